from fxpdecoder.cli import main

main()

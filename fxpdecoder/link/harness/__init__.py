"""The frames that the error-rate harness makes on an FPGA, as the host sets them up and replays them."""

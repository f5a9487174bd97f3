"""Runs cocotb's runner as `python -m cosim.launch build|test SIMULATOR BUILD_DIR [BUILD_ARGUMENT...]`.

The runner reads and changes the process's environment and may exit, so it gets a process of its own.
"""

import sys
from pathlib import Path

from cocotb_tools.runner import get_runner

TOP = "cosim_top"


def main(step: str, simulator: str, build_dir: str, *build_arguments: str) -> None:
    runner = get_runner(simulator)
    if step == "build":
        sources = sorted(Path(build_dir).glob("*.vlt")) + sorted(Path(build_dir).glob("*.v"))
        runner.build(
            sources=sources,
            hdl_toplevel=TOP,
            build_dir=build_dir,
            build_args=list(build_arguments),
            timescale=("1ns", "1ps"),
        )
    else:
        runner.test(
            "cosim.testbench", TOP, hdl_toplevel_lang="verilog", build_dir=build_dir, test_dir=Path.cwd()
        )


if __name__ == "__main__":
    main(*sys.argv[1:])

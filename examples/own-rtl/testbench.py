"""Checks check_node.v against the emulator. Run it with `python testbench.py`."""

from pathlib import Path

import cocotb

import fxpdecoder as fxp
from cosim.kit import NodeBench, run_testbench

DESIGN = fxp.Design("tanner-155", rule="minsum", minsum_scale=0.75, minsum_offset=0.25, c2v_bits=5)


@cocotb.test()
async def check_node_matches_the_emulator(dut):
    bench = NodeBench(
        dut,
        DESIGN,
        "check",
        inputs={"v2c": "from_bits", "valid": "in_valid", "ready": "in_ready"},
        outputs={"c2v": "to_bits", "valid": "out_valid", "ready": "out_ready"},
        latency=2,
        sign_magnitude=True,
        clock="clock",
        reset="reset_n",
        reset_level=0,
    )
    await bench.run()


if __name__ == "__main__":
    run_testbench([Path(__file__).with_name("check_node.v")], "check_node", __file__)
    print("PASS")

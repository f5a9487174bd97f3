# amaranth: UnusedElaboratable=no
"""Cycles, LUTs and clock rates of decoders with three frames in flight. Exits with 1 if a target is missed.

It takes about an hour. The arguments choose rows by a part of their code's name.
"""

import sys
from typing import NamedTuple

import fxpdecoder as fxp
import hdl
from cosim.decoder.timing import measure_timing
from fxpdecoder.study.rtl.synthesis import counting_resources
from fxpdecoder.support.progress import silent
from hdl.verilog import decoder_sources

ITERATIONS = 10
LEAST_MHZ = 120
MINSUM = {"format": "Q4.1", "rule": "minsum", "minsum_offset": 0.5, "posterior_bits": 7}


class Case(NamedTuple):
    """A layered design, and its targets. One without a target for its LUTs is only simulated."""

    code: str
    keys: dict = MINSUM
    most_cycles: float = 1.15
    least_updates: float | None = 6
    is_routed: bool = False


PIPELINED = MINSUM | {"check_order": "pipelined"}
CASES = (
    Case("ieee802.11n-648-1/2", is_routed=True),
    Case("ieee802.11n-1944-1/2", is_routed=True),
    Case("ieee802.16e-576-5/6", is_routed=True),
    Case("ieee802.16e-2304-1/2"),
    Case("nr-bg1-z32", is_routed=True),
    Case("nr-bg2-z64"),
    Case("ieee802.11n-648-3/4", {"format": "Q4.2"}, least_updates=3),
    Case("ccsds-ar4ja-1024-1/2", MINSUM, 1.3, None),
    Case("ccsds-c2", PIPELINED, 1.3, None),
    Case("dvb-s2-16200-1/2", PIPELINED, 1.3, None),
)


def measure(case: Case) -> bool:
    """Print the case's row, and return whether it meets its targets."""
    keys = {"schedule": "layered", "iterations": ITERATIONS, "hardware": {"frames": 3}}
    design = fxp.load_design(case.code, **keys, **case.keys)
    decoder = hdl.Decoder(design)
    routed = fxp.synthesize(design) if case.is_routed else None
    cycles, mismatch = measure_timing(decoder, decoder_sources(decoder), silent)
    assert cycles and not mismatch, mismatch
    for_a_circulant = cycles / ITERATIONS / decoder.program.circulants
    cells = [case.code, design.rule, str(decoder.lanes), f"{for_a_circulant:.3f}"]
    is_met = for_a_circulant <= case.most_cycles
    if case.least_updates:
        xilinx = routed.xilinx if routed else _counted(design)
        updates = decoder.code.edges * ITERATIONS / cycles / xilinx.luts * 1000
        cells += [f"{xilinx.luts:,}", str(xilinx.brams), f"{updates:.1f}"]
        is_met &= updates >= case.least_updates
    if routed:
        cells += [f"{routed.luts:,}", f"{routed.fmax_mhz:.0f}", f"{routed.coded_mbps:.0f}"]
        is_met &= routed.fmax_mhz >= LEAST_MHZ
    print(f"| {' | '.join(cells)} |", flush=True)
    return is_met


def _counted(design: fxp.Design) -> object:
    with counting_resources(design) as count:
        return count(None)


if __name__ == "__main__":
    chosen = [case for case in CASES if any(name in case.code for name in sys.argv[1:] or [""])]
    print(
        "| Code | Rule | Lanes | Cycles for a circulant | Xilinx LUTs | RAMs | Updates for 1,000 LUTs "
        "| ECP5 LUTs | MHz | Coded Mb/s |\n|---|---|--:|--:|--:|--:|--:|--:|--:|--:|"
    )
    sys.exit(not all(list(map(measure, chosen))))

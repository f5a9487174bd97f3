"""What each remedy costs in memory bits and in LUTs, on one decoder. Prints a Markdown table.

It needs Yosys, and takes about four minutes on two cores.
"""

from concurrent.futures import ThreadPoolExecutor

import fxpdecoder as fxp
from fxpdecoder.study.rtl.synthesis import counting_resources
from fxpdecoder.study.sweep.cost import memory_bits

BASE = {
    "code": "ieee802.11n-648-1/2",
    "format": "Q4.1",
    "rule": "minsum",
    "minsum_offset": 0.5,
    "schedule": "layered",
    "iterations": 10,
}
AS_CONTROLS = {"minsum_offset": 0, "c2v_offsets": 0.5}
FALLING = [1, 0.875, 0.75, 0.625]
REMEDIES = {
    "None": {},
    "Offsets by iteration": AS_CONTROLS | {"c2v_offsets": [1, 0.5, 0.5, 0]},
    "Weights by iteration, in eighths": {"c2v_weights": FALLING},
    "Weights by layer, in eighths": {"c2v_weights": [FALLING * 3]},
    "Weights by iteration, and for unsatisfied checks": {"c2v_weights": FALLING, "unsatisfied_weights": 1.25},
    "Channel weights, in eighths": {"channel_weights": FALLING},
    "Threshold min-sum": AS_CONTROLS | {"weight_threshold": 3},
    "Quasi-uniform c2v, with a v2c of 7 bits": {"c2v_growth": 1.3, "v2c_bits": 7},
    "Layer order": {"row_order": "reversed"},
    "Quenching": {"post_processing": "quench, decode 10"},
    "Both kinds of heating": {"post_processing": "heat 5, decode 10, quench 10, decode 10"},
    "A retry at 5/8": {"post_processing": "retry 10 scale=0.625"},
}


def cost(settings: dict) -> tuple[int, int, int]:
    """Return the memory bits, the LUTs and the block RAMs."""
    design = fxp.load_design(**BASE | settings)
    with counting_resources(design) as count:
        resources = count(None)
    assert not resources.dsps
    return memory_bits(design), resources.luts, resources.brams


if __name__ == "__main__":
    print("| Remedy | Memory bits | LUTs | Block RAMs |\n|---|--:|--:|--:|")
    plain_bits, plain_luts, _ = plain = cost({})
    with ThreadPoolExecutor(2) as threads:
        costs = [plain, *threads.map(cost, list(REMEDIES.values())[1:])]
    for name, (bits, luts, brams) in zip(REMEDIES, costs, strict=True):
        of_bits = f"{bits:,} ({bits / plain_bits - 1:+.0%})"
        print(f"| {name} | {of_bits} | {luts:,} ({luts / plain_luts - 1:+.0%}) | {brams} |")

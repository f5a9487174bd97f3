"""The sampled rate of frames with a wrong information bit, beside plain Monte Carlo, on 5G and AR4JA codes.

Prints a Markdown table. Exits with 1 if a point is off by more than 1.5 times. Takes about 15 minutes on two
cores.
"""

import sys

import fxpdecoder as fxp
from floor_points import INFORMATION, LAYERED, OFFSET, SCALED, Point, with_interval
from sampled import MOST_FACTOR

POINTS = (
    Point("nr-bg2-z8-p12", "Q4.2", 6.0, SCALED | LAYERED),
    Point("nr-bg2-z52-p12", "Q4.2", 4.0, SCALED | LAYERED),
    Point("nr-bg2-z16", "Q4.1", 4.0, {}),
    Point("nr-bg2-z32-p20", "Q4.1", 3.0, OFFSET | LAYERED),
    Point("nr-bg1-z16-p8", "Q4.2", 5.0, OFFSET | LAYERED),
    Point("nr-bg1-z32-p24", "Q4.1", 2.5, SCALED | LAYERED),
    Point("nr-bg1-z8", "Q4.2", 3.5, SCALED),
    Point("ccsds-ar4ja-1024-1/2", "Q4.2", 3.5, SCALED | LAYERED),
    Point("ccsds-ar4ja-1024-2/3", "Q3.2", 5.0, OFFSET | LAYERED),
    Point("ccsds-ar4ja-1024-4/5", "Q4.2", 5.0, {}),
)
ERRORS = 200


def compare_with_monte_carlo() -> bool:
    """Print a row for each point, and return whether every sampled rate is within `MOST_FACTOR`."""
    print("| Code | Decoder | dB | Any bit | Information bits | Sampled | Ratio | Seconds |")
    print("|---|---|--:|--:|--:|---|--:|--:|")
    agrees = True
    for point in POINTS:
        design = point.design()
        (sampled,) = fxp.predict_floor(design, point.ebn0_db, count=INFORMATION).points
        (simulated,) = fxp.simulate(design, point.ebn0_db, errors=ERRORS, count=INFORMATION, seed=1)
        ratio = sampled.info_fer / simulated.info_fer
        agrees &= 1 / MOST_FACTOR <= ratio <= MOST_FACTOR
        mark = " (!)" if sampled.warnings else ""
        print(
            f"{point.cells()}| {simulated.fer:.1e} | {simulated.info_fer:.2e} "
            f"| {with_interval(sampled.counted)}{mark} | {ratio:.2f} | {sampled.diagnostics.seconds:.0f} |",
            flush=True,
        )
    return agrees


if __name__ == "__main__":
    sys.exit(not compare_with_monte_carlo())

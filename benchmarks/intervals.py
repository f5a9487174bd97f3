"""Whether the sampled floor's intervals hold the rate of plain Monte Carlo, on layered and irregular points.

Prints a Markdown table, and exits with 1 if a target is missed. It takes about 40 minutes on two cores. The
simulations are half of that, and build/intervals.db keeps them for the next run.
"""

import sys
import warnings

import numpy as np

import fxpdecoder as fxp
from floor_points import INFORMATION, LAYERED, OFFSET, SCALED, Point

# Each with the errors to simulate, which are more where the sampler's interval is narrow.
POINTS = (
    (Point("ieee802.11n-648-1/2", "Q4.2", 4.0, OFFSET | LAYERED), 5000),
    (Point("ieee802.11n-648-1/2", "Q5.1", 3.0, LAYERED), 1000),
    (Point("ieee802.16e-576-3/4b", "Q5.1", 4.5, SCALED | LAYERED), 1000),
    (Point("nr-bg2-z52-p12", "Q5.1", 2.5, LAYERED), 2000),
    (Point("nr-bg2-z32-p20", "Q4.1", 3.0, OFFSET | LAYERED, INFORMATION), 6000),
    (Point("ccsds-ar4ja-1024-2/3", "Q3.2", 5.0, OFFSET | LAYERED, INFORMATION), 5000),
    (Point("ccsds-tc-256", "Q5.1", 4.25, SCALED | LAYERED), 3000),
    (Point("tanner-155", "Q5.1", 5.0, LAYERED), 5000),
)
SEEDS = range(101, 106)
SIMULATION_SEED = 77
LEAST_COVERAGE = 0.9
MOST_BIAS = 0.05
MOST_SPAN = 2.0


def main() -> bool:
    """Print a row for each point and the totals, and return whether all targets are met."""
    print("| Code | Decoder | dB | Simulated (errors) | Covered | Mean ratio | Widest interval |")
    print("|---|---|--:|--:|--:|--:|--:|")
    runs = []
    for point, errors in POINTS:
        design = point.design()
        (simulated,) = fxp.simulate(
            design,
            point.ebn0_db,
            errors=errors,
            count=point.count,
            seed=SIMULATION_SEED,
            store="build/intervals.db",
        )
        floors = (fxp.predict_floor(design, point.ebn0_db, count=point.count, seed=seed) for seed in SEEDS)
        value, low, high = np.array([floor.points[0].counted for floor in floors]).T / simulated.counted.value
        is_covered = (low <= 1) & (high >= 1)
        runs += zip(is_covered, value, high / low, strict=True)
        print(
            f"{point.cells()}| {simulated.counted.value:.2e} ({errors:,}) "
            f"| {is_covered.sum()} of {len(SEEDS)} | {value.mean():.2f} | {(high / low).max():.2f} |",
            flush=True,
        )
    covered, ratios, spans = np.array(runs).T
    print(f"| All | | | | {covered.sum():.0f} of {len(runs)} | {ratios.mean():.3f} | {spans.max():.2f} |")
    return (
        covered.mean() >= LEAST_COVERAGE and abs(ratios.mean() - 1) <= MOST_BIAS and spans.max() < MOST_SPAN
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", fxp.FxpNotice)
    sys.exit(not main())

"""The sampled floor beside plain Monte Carlo, and then floors that Monte Carlo cannot reach.

Prints Markdown tables. Exits with 1 if a point is off without a warning, too many have one, or a deep floor
misses its precision. Takes about half an hour on two cores.
"""

import argparse
import sys
import time

import fxpdecoder as fxp
from floor_points import LAYERED, OFFSET, SCALED, Point, with_interval

TANNER = "tanner-155"
MARGULIS = "margulis-2640"
WIFI = "ieee802.11n-648-1/2"
REACHABLE = (
    Point(TANNER, "Q4.2", 6.0, {}),
    Point(TANNER, "Q3.2", 7.0, {}),
    Point(TANNER, "Q5.1", 5.5, LAYERED),
    Point(TANNER, "Q5.1", 5.5, SCALED),
    Point(TANNER, "Q3.2", 6.0, {"rule": "phi"} | LAYERED),
    Point(MARGULIS, "Q4.2", 2.6, {}),
    Point(MARGULIS, "Q3.2", 7.5, LAYERED),
    Point(MARGULIS, "Q3.2", 3.5, {"rule": "phi"}),
    Point(MARGULIS, "Q3.2", 4.0, SCALED | LAYERED),
    Point(WIFI, "Q4.2", 6.0, {}),
    Point(WIFI, "Q4.2", 4.0, OFFSET | LAYERED),
    Point(WIFI, "Q3.2", 5.0, {"rule": "phi"} | LAYERED),
    Point(WIFI, "Q5.1", 3.25, LAYERED),
    Point("nr-bg2-z52-p12", "Q5.1", 2.5, LAYERED),
)
DEEP = (
    Point(MARGULIS, "Q5.1", 5.4, {}),
    Point("ieee802.3an", "Q4.2", 5.0, {}),
)
LEAST_ERRORS = 100
MOST_ERRORS = 2000
QUICK_EDGES = 10**10
MOST_FACTOR = 1.5
MOST_FLAGGED = 2
DEEP_PRECISION = 0.3
DEEP_SECONDS = 120


def compare_with_monte_carlo() -> bool:
    """Print a row for each point. Return whether none is off without a warning, and few have one."""
    print("| Code | Decoder | dB | Monte Carlo (errors) | Sampled | Ratio |")
    print("|---|---|--:|---|---|--:|")
    flagged = 0
    wrong = 0
    for each in REACHABLE:
        design = each.design()
        (sampled,) = fxp.predict_floor(design, each.ebn0_db).points
        errors = min(MOST_ERRORS, max(LEAST_ERRORS, round(sampled.fer * QUICK_EDGES / design.code.edges)))
        (simulated,) = fxp.simulate(design, each.ebn0_db, errors=errors, seed=1)
        ratio = sampled.fer / simulated.fer
        flagged += bool(sampled.warnings)
        wrong += not sampled.warnings and not 1 / MOST_FACTOR <= ratio <= MOST_FACTOR
        print(
            f"{each.cells()}| {simulated.fer:.2e} ({errors}) "
            f"| {with_interval(sampled.counted)}{' (!)' * bool(sampled.warnings)} | {ratio:.2f} |",
            flush=True,
        )
    print(f"\nOf {len(REACHABLE)} points, {flagged} have a warning and {wrong} others are off.\n")
    return not wrong and flagged <= MOST_FLAGGED


def reach_deep_floors() -> bool:
    """Print a row for each point, and return whether all are precise enough in time."""
    print("| Code | Decoder | dB | Sampled | ± | Seconds | Leading class |\n|---|---|--:|---|--:|--:|---|")
    met = True
    for each in DEEP:
        design = each.design()
        fxp.find_sets(design.code)
        started = time.perf_counter()
        (point,) = fxp.predict_floor(design, each.ebn0_db).points
        seconds = time.perf_counter() - started
        precision = point.fer_high / point.fer - 1
        leader = point.classes[0]
        met &= precision <= DEEP_PRECISION and seconds <= DEEP_SECONDS and not point.warnings
        print(
            f"{each.cells()}| {with_interval(point.counted)}{' (!)' * bool(point.warnings)} "
            f"| {precision:.0%} | {seconds:.0f} | ({leader.a},{leader.b}) {leader.share:.0%} |",
            flush=True,
        )
    return met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--deep", action="store_true", help="skip the comparison with Monte Carlo")
    agrees = parser.parse_args().deep or compare_with_monte_carlo()
    sys.exit(not (reach_deep_floors() and agrees))

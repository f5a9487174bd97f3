"""The state-space floor beside the sampled one, at points that were fixed before the model was written.

Prints a Markdown table, and exits with 1 if a target is missed. It takes about 20 minutes on two cores.
"""

import sys
import time
import warnings

import fxpdecoder as fxp
from floor_points import MODEL_POINTS, Point

TOTAL_FACTOR = 2.0
CLASS_FACTOR = 3.0
LEAST_SHARE_OF_POINTS = 0.8
MOST_SECONDS = 60
SAMPLED_PRECISION = 0.2


def compare(point: Point) -> tuple[bool, float]:
    """Print the point's row. Return whether the total and the leading class are near enough, and the time."""
    design = point.design()
    started = time.perf_counter()
    floor = fxp.predict_floor(design, point.ebn0_db, method="linear", count=point.count)
    seconds = time.perf_counter() - started
    (modelled,) = floor.points
    (sampled,) = fxp.predict_floor(
        design, point.ebn0_db, count=point.count, precision=SAMPLED_PRECISION, seed=1, store="build/model.db"
    ).points
    leader = sampled.classes[0]
    total = (modelled.counted.value if modelled.counted else 0) / sampled.counted.value
    of_leader = (
        sum(each.fer for each in modelled.classes if (each.a, each.b) == (leader.a, leader.b)) / leader.fer
    )
    marks = " (paper)" * (floor.model == "paper") + " (!)" * bool(floor.warnings or modelled.warnings)
    print(
        f"{point.cells()}| {sampled.counted.value:.1e}{' (!)' * bool(sampled.warnings)} | {total:.2f}{marks} "
        f"| ({leader.a},{leader.b}) {leader.share:.0%} | {of_leader:.2f} | {seconds:.0f} |",
        flush=True,
    )
    return (
        1 / TOTAL_FACTOR <= total <= TOTAL_FACTOR and 1 / CLASS_FACTOR <= of_leader <= CLASS_FACTOR,
        seconds,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", fxp.FxpNotice)
    print("| Code | Decoder | dB | Sampled | Model / sampled | Leading class | Its ratio | Seconds |")
    print("|---|---|--:|--:|--:|---|--:|--:|")
    are_near, times = zip(*map(compare, MODEL_POINTS), strict=True)
    print(
        f"\n{sum(are_near)} of {len(are_near)} points are near enough. The slowest took {max(times):.0f} s."
    )
    sys.exit(sum(are_near) < LEAST_SHARE_OF_POINTS * len(are_near) or max(times) > MOST_SECONDS)

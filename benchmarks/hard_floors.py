"""The sampled floor on the codes that are hardest for it: dense ones, and the longest.

Each run has a process of its own, so that its time and its memory are those that a user sees. Prints a
Markdown table, and exits with 1 if a target is missed. It takes about 25 minutes on two cores.
"""

import multiprocessing
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import fxpdecoder as fxp
from floor_points import INFORMATION, LAYERED, OFFSET, PLAIN, SCALED, Point, with_interval
from fxpdecoder.simulation.counts import Interval

POINTS = (
    Point("array-47-5", "Q4.2", 5.8, PLAIN),
    Point("dvb-s2-64800-3/4", "Q4.2", 3.0, OFFSET | LAYERED),
    Point("dvb-s2-64800-3/4", "Q5.1", 3.0, {}, INFORMATION),
    Point("nr-bg1-z384", "Q4.2", 2.0, SCALED | LAYERED, INFORMATION),
)
SEEDS = (1, 2)
PRECISION = 0.3
# A run that counts information bits samples any bit afterwards, for up to a quarter as long again.
SAMPLING_SECONDS = {"any": 240, INFORMATION: 200}
MOST_SECONDS = 300
MOST_MEGABYTES = 2000


def run(point: Point, seed: int) -> tuple[Interval, float, float]:
    """Return the rate, the seconds from loading the design on, and the peak memory in MB."""
    warnings.simplefilter("ignore", fxp.FxpNotice)
    started = time.perf_counter()
    floor = fxp.predict_floor(
        point.design(),
        point.ebn0_db,
        count=point.count,
        precision=PRECISION,
        seconds=SAMPLING_SECONDS[point.count],
        seed=seed,
    )
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return floor.points[0].counted, time.perf_counter() - started, megabytes


def measure(point: Point) -> bool:
    """Print the point's row, and return whether each seed meets the targets and their intervals overlap."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        rates, seconds, megabytes = zip(*pool.map(run, [point] * len(SEEDS), SEEDS), strict=True)
    cells = [*map(with_interval, rates), f"{max(seconds):.0f}", f"{max(megabytes):,.0f}"]
    print(f"{point.cells()}| {' | '.join(cells)} |", flush=True)
    is_precise = all(rate.high <= (1 + PRECISION) * rate.value for rate in rates)
    agree = max(rate.low for rate in rates) <= min(rate.high for rate in rates)
    return is_precise and agree and max(seconds) <= MOST_SECONDS and max(megabytes) <= MOST_MEGABYTES


if __name__ == "__main__":
    print("| Code | Decoder | dB | Seed 1 | Seed 2 | Most seconds | Most MB |\n|---|---|--:|---|---|--:|--:|")
    sys.exit(not all(list(map(measure, POINTS))))

"""One core: the edge updates a second on the longest codes, as a share of those on Margulis's code.

All take turns, and the best of three counts for each. Exits with 1 if a target is missed.
"""

import os
import resource
import sys
import time
import timeit

import fxpdecoder as fxp

MINSUM = {"format": "Q5.1", "rule": "minsum", "minsum_offset": 0.5}
REFERENCE = "margulis-2640"
# Each code's Eb/N0 lies some tenths of a dB past its waterfall.
POINTS = {
    REFERENCE: 2.8,
    "nr-bg1-z384": 1.5,
    "nr-bg2-z384": 1.0,
    "ccsds-ar4ja-16384-1/2": 1.6,
    "dvb-s2-64800-1/2": 1.5,
    "dvb-s2-64800-3/5": 2.0,
    "dvb-s2-64800-9/10": 4.3,
}
SCHEDULES = {
    "flooding": {"schedule": "flooding"},
    "layered": {"schedule": "layered"},
    "layered, by blocks": {"schedule": "layered", "check_order": "blocks"},
}
SECONDS = 1
ROUNDS = 3
LEAST_SHARE = 0.7
MOST_MEGABYTES = 500


def edge_rate(design: fxp.Design, ebn0_db: float, frames: int) -> float:
    """Return the edge updates a second of `simulate`, with its encoding, noise and counting."""
    started = time.perf_counter()
    (point,) = fxp.simulate(design, ebn0_db, frames=frames, jobs=1)
    return point.frames * point.mean_iterations * design.code.edges / (time.perf_counter() - started)


def shares_are_met(name: str, keys: dict) -> bool:
    """Print a row for each code. Only DVB-S2 has other bits by blocks."""
    codes = [code for code in POINTS if "check_order" not in keys or code.startswith("dvb")]
    designs = {code: fxp.load_design(code, **MINSUM, **keys) for code in codes}
    designs[REFERENCE] = fxp.load_design(REFERENCE, **MINSUM, schedule=keys["schedule"])
    frames = {
        code: fxp.simulate(each, POINTS[code], seconds=SECONDS, jobs=1)[0].frames
        for code, each in designs.items()
    }
    rounds = [
        {code: edge_rate(each, POINTS[code], frames[code]) for code, each in designs.items()}
        for _ in range(ROUNDS)
    ]
    best = {code: max(each[code] for each in rounds) for code in designs}
    for code in codes:
        print(
            f"| {name} | `{code}` | {best[code] / 1e6:,.0f} | {best[code] / best[REFERENCE]:.0%} |",
            flush=True,
        )
    return min(best.values()) >= LEAST_SHARE * best[REFERENCE]


def print_single_frames() -> None:
    """Print the time of `decode` on one frame, with all its checks and set-up."""
    for code in ("nr-bg1-z384", "dvb-s2-64800-1/2"):
        design = fxp.load_design(code, **MINSUM)
        llrs = fxp.transmit(design, POINTS[code], 0)[1]
        seconds = min(
            timeit.repeat(lambda design=design, llrs=llrs: fxp.decode(design, llrs), number=1, repeat=9)
        )
        print(f"One frame of {code}, flooding: {1000 * seconds:.1f} ms")


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print("| Schedule | Code | M edge updates/s | Share |\n|---|---|--:|--:|")
    results = [shares_are_met(*each) for each in SCHEDULES.items()]
    print_single_frames()
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )
    print(f"Peak memory over all of these: {megabytes:.0f} MB")
    sys.exit(not (all(results) and megabytes <= MOST_MEGABYTES))

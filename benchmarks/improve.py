"""`improve` on narrow designs, and on Kwak's code against the published weights.

Prints a Markdown table, and exits with 1 if a target is missed. It takes about 50 minutes on two cores. The
arguments choose rows by a part of their code's name, and the folders are left in build/improve.
"""

import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import fxpdecoder as fxp
from floor_points import INFORMATION, LAYERED, OFFSET, PLAIN, Point, with_interval
from fxpdecoder.study.improving.answer import times

MOST_LOSS_DB = 0.05
KWAK_FER = 1.85e-7


class Case(NamedTuple):
    """A point, and what `improve` must reach there."""

    point: Point
    least_gain: float = 10
    most_rate: float = 1
    budget: float = 300
    options: tuple[tuple[str, object], ...] = ()


WHOLE_OFFSET = {"rule": "minsum", "minsum_offset": 1}
KWAK = Point("ieee802.16e-576-3/4b", "Q4.1", 5.0, PLAIN | {"rounding": "half_even"})
# All of their decoder's messages are uniform words of 5 bits, and it takes 50 iterations.
AS_NARROW_AS_KWAKS = ("forbid", "nonuniform,wider_sums")
AS_QUICK_AS_KWAKS = ("extra_iterations", 0)
# These were fixed before the search was written. Do not change them to suit it.
CASES = (
    Case(Point("ieee802.11n-1944-5/6", "Q5.0", 5.0, WHOLE_OFFSET | LAYERED | {"iterations": 15})),
    Case(Point("ieee802.16e-1152-1/2", "Q4.1", 3.5, LAYERED | {"iterations": 20})),
    Case(Point("nr-bg2-z32-p20", "Q4.1", 3.5, OFFSET | LAYERED | {"iterations": 20}, INFORMATION)),
    Case(Point("ccsds-ar4ja-1024-1/2", "Q4.1", 3.0, OFFSET | LAYERED | {"iterations": 30}, INFORMATION)),
    Case(Point("tanner-155", "Q4.2", 6.0, {})),
    Case(Point("margulis-2640", "Q4.2", 2.8, {})),
    Case(Point("ieee802.3an", "Q4.0", 4.8, WHOLE_OFFSET | {"iterations": 20}), least_gain=100),
    Case(KWAK, least_gain=1, most_rate=KWAK_FER, options=(AS_NARROW_AS_KWAKS,)),
    Case(KWAK, least_gain=1, most_rate=KWAK_FER, budget=900, options=(AS_NARROW_AS_KWAKS, AS_QUICK_AS_KWAKS)),
)


def measure(case: Case) -> bool:
    """Print the case's row, and return whether it meets its target."""
    point = case.point
    folder = Path("build", "improve", f"{point.code}-{case.budget}s".replace("/", "_"))
    found = fxp.improve_design(
        point.design(), point.ebn0_db, folder, budget=case.budget, count=point.count, **dict(case.options)
    )
    before = found.before
    after = found.after
    loss = found.waterfall_loss.db if found.waterfall_loss else float("nan")
    luts = f"{after.resources.luts / before.resources.luts - 1:+.0%}" if after.resources else "-"
    cells = [
        with_interval(before.counted),
        with_interval(after.counted) + "*" * bool(after.method == "sampled" and after.sampled.warnings),
        times(found.gain or found.gain_low),
        f"{found.with_more_iterations.counted.value:.1e}" if found.with_more_iterations else "-",
        f"{found.extra_iterations:+}",
        f"{loss:+.2f}",
        f"{after.memory_bits / before.memory_bits - 1:+.0%}",
        luts,
        f"{found.seconds:.0f}",
    ]
    print(f"{point.cells()}| {' | '.join(cells)} |", flush=True)
    is_low = (found.gain or found.gain_low) >= case.least_gain and (after.rate or 0) <= case.most_rate
    return is_low and loss <= MOST_LOSS_DB and found.seconds <= case.budget


if __name__ == "__main__":
    warnings.simplefilter("ignore", fxp.FxpNotice)
    chosen = [case for case in CASES if any(name in case.point.code for name in sys.argv[1:] or [""])]
    print(
        "| Code | Decoder | dB | Given | Improved | Gain | Iterations alone | Extra iterations | Loss, dB "
        "| Memory | LUTs | Seconds |\n|---|---|--:|---|---|--:|--:|--:|--:|--:|--:|--:|"
    )
    sys.exit(not all(list(map(measure, chosen))))

"""Richardson's estimates for the two sets of Margulis's code."""

import math

from fxpdecoder.floor.estimate import FloorPoint
from paper import published
from paper.decoders import FINE_FORMAT, ITERATIONS, design_for, rate_text, richardson
from paper.page import Page

EBN0_DB = 2.8
PAIRS = (12, 4), (14, 4)
RATIO_FACTOR = 1.5
FLOOR_FACTOR = 2.0
SECONDS = {7: 10, 15: 20, 25: 30, 50: 50, 100: 100, 200: None, None: 300}
"""For each clip. None is the default effort, which the highest clip tests in float64."""


def estimate(clip: int | None, word_format: str, seconds: float | None) -> FloorPoint:
    """Measure the failures on both classes of sets, by Richardson's method."""
    return richardson(
        design_for(PAIRS[0], clip, word_format), EBN0_DB, classes=PAIRS, seconds=seconds
    ).points[0]


def ratio_of(point: FloorPoint) -> tuple[float, float]:
    """Return the ratio, and the factor of its 95 % interval."""
    classes = sorted(point.classes, key=lambda each: each.a)
    if not (classes and all(each.fer for each in classes)):
        return math.nan, math.nan
    spread = math.hypot(*(math.log(each.fer_high / each.fer) for each in classes))
    return classes[0].fer / classes[1].fer, math.exp(spread)


def write(page: Page) -> dict[int | None, FloorPoint]:
    """Write the ratios and the floors, and return the point of each clip."""
    page.write(f"""
        ## Richardson's method

        Margulis's code at 2.8 dB with {ITERATIONS} iterations, and 95 % intervals. (!) marks a small
        effective sample. Most clipped decoders are run in {FINE_FORMAT}, which is several times faster than
        float64, and on a short time limit. The clip of 200 is run in float64, with the default effort.
    """)
    runs = [
        (clip, FINE_FORMAT if clip and seconds else "float64", seconds) for clip, seconds in SECONDS.items()
    ]
    points = {}
    rows = []
    for clip, word_format, seconds in runs:
        name = f"clip {clip or 'none'}"
        point = page.measured(
            f"Richardson, {name}, {word_format}", lambda r=(clip, word_format, seconds): estimate(*r)
        )
        points[clip] = point
        ratio, factor = ratio_of(point)
        theirs = published.RATIOS[clip]
        rates = [rate_text(each) for each in sorted(point.classes, key=lambda each: each.a)] or [
            "no failure"
        ] * 2
        ours = f"{ratio:.2f} [{ratio / factor:.2f}, {ratio * factor:.2f}]{' (!)' * bool(point.warnings)}"
        distance = abs(math.log(ratio / theirs))
        agrees = page.verdict(
            f"ratio at {name}",
            distance <= math.log(RATIO_FACTOR),
            distance <= math.log(RATIO_FACTOR * factor),
        )
        rows.append([clip or "none", word_format, *rates, ours, theirs, agrees])
    page.table(["Clip", "Format", "(12,4) FER", "(14,4) FER", "Ratio", "Paper", "Within 1.5×"], rows)

    rows = []
    for clip, theirs in published.FLOORS.items():
        ours, low, high = points[clip].counted or (0, 0, 0)
        agrees = 1 / FLOOR_FACTOR <= ours / theirs <= FLOOR_FACTOR
        rows.append(
            [
                clip or "none",
                rate_text(points[clip]),
                f"{theirs:.0e}",
                page.verdict(f"floor at clip {clip or 'none'}", agrees, low <= theirs <= high),
            ]
        )
    page.table(["Clip", "FER of both classes", "Paper", "Within 2×"], rows)
    return points

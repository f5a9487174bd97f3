"""The share of Tanner's failures that are on its (8,2) sets."""

import tempfile
from pathlib import Path

import fxpdecoder as fxp
from fxpdecoder.floor.estimate import FloorPoint
from fxpdecoder.lab.captures import read_capture
from fxpdecoder.simulation.counts import SimulatedPoint, clopper_pearson
from fxpdecoder.study.decoders import make_decoder
from paper import published
from paper.decoders import FINE_FORMAT, design_for, rate_text, richardson
from paper.page import Page

TANNER = (8, 2)
# The paper states neither its Eb/N0 nor how it classes an oscillation, and they move a share by this much.
_KNOWN_SHARE_GAP = 0.07
_DEEP_CLIP = 25
_DEEP_POINTS = (5.5, 5.8, 6.0, 6.5)


def deep(ebn0_db: float) -> tuple[FloorPoint, FloorPoint, list[tuple[int, int]]]:
    """Return all failures, those on the class, and the class of some typical ones in their last iteration."""
    design = design_for(TANNER, _DEEP_CLIP, FINE_FORMAT)
    with tempfile.TemporaryDirectory() as folder:
        (whole,) = fxp.predict_floor(
            design, ebn0_db, seconds=15, save_failures=Path(folder, "failed.txt")
        ).points
        frames = read_capture(Path(folder, "failed.txt"), make_decoder(design))
    last = [(int(each.errors.sum()), int(design.code.syndrome(each.errors).sum())) for each in frames]
    return whole, richardson(design, ebn0_db, classes=[TANNER], seconds=10).points[0], last


def share_text(count: int, total: int) -> str:
    """Return a share with its Clopper-Pearson interval, as one cell."""
    return "{:.1%} [{:.1%}, {:.1%}]".format(count / total, *clopper_pearson(count, total))


def write(page: Page, tanner: dict[tuple[int, float], SimulatedPoint]) -> None:
    """Write the shares of the simulated points, and then of points beyond simulation's reach."""
    page.write("The share of Tanner's failures that are on (8,2) sets, by plain simulation in float64:")
    rows = []
    for (clip, ebn0_db), point in tanner.items():
        count = sum(each.count for each in point.classes if (each.a, each.b) == TANNER)
        low, high = clopper_pearson(count, point.frame_errors)
        theirs = published.TANNER_SHARES[clip]
        ours = share_text(count, point.frame_errors)
        is_near = low - _KNOWN_SHARE_GAP <= theirs <= high + _KNOWN_SHARE_GAP
        agrees = page.verdict(
            f"Tanner's share at clip {clip} and {ebn0_db} dB", low <= theirs <= high, is_near
        )
        rows.append([clip, ebn0_db, f"{count} of {point.frame_errors}", ours, f"{theirs:.1%}", agrees])
    page.table(["Clip", "dB", "Failures", "Share", "Paper", "In the interval"], rows)

    page.write(f"""
        The paper gives no Eb/N0 for its 6.8 %, and speaks of a FER of 1e-7 beside it. The share rises steeply
        there. These rows are in {FINE_FORMAT} at clip {_DEEP_CLIP}. The first share is Richardson's
        estimate over the sampled one; the second classes 100 typical failures by their last iteration alone.
    """)
    rows = []
    for ebn0_db in _DEEP_POINTS:
        whole, part, last = page.measured(f"Tanner's share at {ebn0_db} dB", lambda x=ebn0_db: deep(x))
        share = (
            f"{part.fer / whole.fer:.1%} [{part.fer_low / whole.fer_high:.1%}, "
            f"{part.fer_high / whole.fer_low:.1%}]"
        )
        rows.append([ebn0_db, rate_text(whole), share, share_text(last.count(TANNER), len(last))])
    page.table(["dB", "FER", "Share, by the last 12 iterations", "Share, by the last one"], rows)

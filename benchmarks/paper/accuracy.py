"""The linear model against measured floors."""

import math
from collections.abc import Iterator

import fxpdecoder as fxp
from fxpdecoder.floor.estimate import FloorPoint
from paper import published, ratios, shares
from paper.decoders import (
    FINE_FORMAT,
    Measured,
    at_the_point,
    design_for,
    gap_db,
    gap_text,
    model_curves,
    rate_text,
    richardson,
)
from paper.page import Page

MARGULIS = (12, 4)
ETHERNET = (8, 8)
TANNER = (8, 2)
QUASI_CYCLIC = (5, 5)
CLAIMED_DB = {MARGULIS: 0.15, ETHERNET: 0.1, TANNER: 0.2}
# The known differences, which docs/model.md explains. The paper's bounds are round figures for whole curves.
_KNOWN_EXCESS_DB = 0.05
# There the modified gains shrink, and leave the model at about half of the measured rate.
_NEAR_WATERFALL_DB = 5.0
_LEAST_MODIFIED = 1 / 3
_TANNER_RUNS = ((7, 4.86, 20), (7, 5.5, 30), (25, 4.86, 40))
_GAIN_RUNS = [(clip, ebn0_db) for clip in (15, 25) for ebn0_db in (5.0, 6.0, 7.0)]


def sampled(pair: tuple[int, int], clip: int, ebn0_db: float, seconds: float) -> FloorPoint:
    """Measure the floor of the code that has these (a,b) sets, by importance sampling."""
    design = design_for(pair, clip, FINE_FORMAT)
    return fxp.predict_floor(design, ebn0_db, seconds=seconds, max_a=pair[0], max_b=pair[1]).points[0]


def by_richardson(pair: tuple[int, int], clip: int, ebn0_db: float, seconds: float) -> FloorPoint:
    """Measure the failures on these (a,b) sets alone, by Richardson's method."""
    return richardson(design_for(pair, clip, FINE_FORMAT), ebn0_db, classes=[pair], seconds=seconds).points[0]


def curves(page: Page, pair: tuple[int, int], clip: int, ebn0_db: float) -> dict:
    """Return the linear model's curve around this point, for each gain model."""
    return page.measured(
        f"model of {pair}, clip {clip}, {ebn0_db} dB", lambda: model_curves(pair, clip, ebn0_db)
    )


def write(page: Page, margulis: dict[int | None, FloorPoint]) -> None:
    """Write the gap between the model and each measured floor, and then Tanner's shares."""
    tanner = {
        (clip, ebn0_db): page.measured(
            f"Tanner, clip {clip}, {ebn0_db} dB",
            lambda c=clip, x=ebn0_db, s=seconds: fxp.simulate(
                design_for(TANNER, c), x, errors=1000, seconds=s
            )[0],
        )
        for clip, ebn0_db, seconds in _TANNER_RUNS
    }

    def floors() -> Iterator[tuple[tuple[int, int], int, str, Measured]]:
        for clip in (7, 15):
            point = page.measured(
                f"Margulis sampled, clip {clip}", lambda c=clip: sampled(MARGULIS, c, ratios.EBN0_DB, 25)
            )
            yield MARGULIS, clip, "sampled, all failures", point
        for clip in (25, 50, 100, 200):
            yield MARGULIS, clip, "Richardson, both classes", margulis[clip]
        for clip, seconds in ((15, 15), (100, 40)):
            point = page.measured(
                f"802.3an, clip {clip}", lambda c=clip, s=seconds: by_richardson(ETHERNET, c, 5.0, s)
            )
            yield ETHERNET, clip, "Richardson", point
        yield from ((TANNER, 7, "simulated, all failures", tanner[7, x]) for x in (4.86, 5.5))

    page.write("""
        ## The linear model against measured floors

        As in the paper, the model takes one class, modified mean gains and 16 iterations of inputs from the
        float64 decoder. The gap is the further Eb/N0 at which the model gives the measured rate, so it is
        positive where the model is too high.
    """)
    rows = []
    for pair, clip, method, point in floors():
        curve = curves(page, pair, clip, point.ebn0_db)["modified"]
        name = f"`{published.SETS[pair][0]}` ({pair[0]},{pair[1]})"
        gap, least, most = (gap_db(curve, fer) for fer in (point.fer, point.fer_high, point.fer_low))
        is_near = least <= CLAIMED_DB[pair] + _KNOWN_EXCESS_DB and most >= -CLAIMED_DB[pair]
        agrees = page.verdict(f"gap of {name} at clip {clip}", abs(gap) <= CLAIMED_DB[pair], is_near)
        measured = f"{rate_text(point)}{' (!)' * bool(getattr(point, 'warnings', ()))}"
        rows.append(
            [
                name,
                clip,
                point.ebn0_db,
                method,
                measured,
                f"{at_the_point(curve):.1e}",
                gap_text(curve, point),
                CLAIMED_DB[pair],
                agrees,
            ]
        )
    page.table(
        ["Set", "Clip", "dB", "Method", "FER", "Model", "Gap in dB", "Paper: at most", "Within it"], rows
    )

    shares.write(page, tanner)


def write_gains(page: Page) -> None:
    """Write how near each gain model comes to Richardson's estimate on (5,5) sets."""
    page.write("""
        ## The three gain models

        The paper's (640,192) matrix is not public. This is **another code**, `examples/qc-640-dv5.qc`, with
        the same length, rate, variable degree 5 and 64 disjoint (5,5) sets. On its own code, the paper finds
        mean gains within 0.5 dB of simulation and much better than unit gains, and modified mean gains within
        0.1 dB. Each cell has the model over
        Richardson's estimate, and the gap in dB.
    """)
    rows = []
    for clip, ebn0_db in _GAIN_RUNS:
        point = page.measured(
            f"(5,5), clip {clip}, {ebn0_db} dB",
            lambda c=clip, x=ebn0_db: by_richardson(QUASI_CYCLIC, c, x, 8),
        )
        models = curves(page, QUASI_CYCLIC, clip, ebn0_db)
        factors = [at_the_point(curve) / point.fer for curve in models.values()]
        unit, mean, modified = (abs(math.log(factor)) for factor in factors)
        is_near_waterfall = (
            ebn0_db == _NEAR_WATERFALL_DB and mean < unit and _LEAST_MODIFIED < factors[-1] < 1
        )
        agrees = page.verdict(
            f"order of the gain models at {ebn0_db} dB", modified < mean < unit, is_near_waterfall
        )
        cells = (
            f"{factor:.2f}×; {gap_text(curve, point)}"
            for factor, curve in zip(factors, models.values(), strict=True)
        )
        rows.append([clip, ebn0_db, rate_text(point), *cells, agrees])
    page.table(
        ["Clip", "dB", "(5,5) FER", "Unit", "Mean", "Modified mean", "Each closer than the last"], rows
    )

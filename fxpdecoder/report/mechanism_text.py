"""Why a set fails, in sentences and in the rows of a table."""

from collections.abc import Iterator

from fxpdecoder.floor.estimate import FloorPoint, Mechanism
from fxpdecoder.report.rate_tables import Table
from fxpdecoder.simulation.counting import RATE_NAMES

# Growths that differ by less are told as the same.
_NO_EFFECT = 0.005


def mechanism_lines(mechanism: Mechanism) -> Iterator[str]:
    """Yield a sentence each on the growth, on the clip and, if it matters, on the order of the layers."""
    yield _growth_line(mechanism)
    yield _clip_line(mechanism)
    if not (mechanism.least_growth and mechanism.most_growth):
        return
    if mechanism.most_growth - mechanism.least_growth < _NO_EFFECT:
        yield "The order of the layers does not change this growth."
    else:
        yield (
            f"The order of the layers moves the growth between {mechanism.least_growth:.3f}, with "
            f"row_order = {list(mechanism.best_order or ())}, and {mechanism.most_growth:.3f}, with "
            f"row_order = {list(mechanism.worst_order or ())}. Other sets change too, so measure the floor "
            "of a new order."
        )


def mechanism_table(point: FloorPoint) -> Table:
    """List the classes of a point of the saturating model that come with a mechanism."""
    rows = [
        [
            f"({each.a},{each.b})",
            f"{each.fer:.1e}",
            f"{each.share:.0%}",
            *(_number(value) for value in (why.growth, why.gain)),
            f"{why.least_growth:.2f} to {why.most_growth:.2f}" if why.least_growth else "-",
            f"{why.first_clip}, iteration {why.clip_iteration}" if why.first_clip else "-",
            each.kind,
        ]
        for each in point.classes
        if (why := each.mechanism)
    ]
    headings = [
        "set (a,b)",
        RATE_NAMES[point.count],
        "share",
        "growth",
        "gain",
        "in any order",
        "first clip",
        "kind",
    ]
    return Table(f"Trapping sets at {point.ebn0_db:g} dB, each by its likeliest example", headings, rows)


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def _growth_line(mechanism: Mechanism) -> str:
    if mechanism.growth is None:
        return "A check meets more than two of its bits, so it has no single rate of growth."
    if not mechanism.growth:
        return "It has no cycle, so nothing grows in it: its own wrong channel words hold it."
    return (
        f"Its wrong messages can grow {mechanism.growth:.3f} times in each iteration of this schedule. With "
        f"what the checks pass on, the gain is {mechanism.gain:.3f}."
    )


def _clip_line(mechanism: Mechanism) -> str:
    if mechanism.correcting_llr is None:
        return "It is a codeword, so no check corrects it, and wider words cannot help."
    level = f"The messages that would correct it level off at a mean LLR of {mechanism.correcting_llr:.2f}"
    if mechanism.first_clip is None:
        return (
            f"{level}. No word is mostly clipped on their way: weak neighbours or the check rule limit them."
        )
    return (
        f"{level}. The first word to clip on their way is {mechanism.first_clip}, in iteration "
        f"{mechanism.clip_iteration}."
    )

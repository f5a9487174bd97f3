"""A study's plots. Modelled values are dashed lines."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fxpdecoder.report.study.study_tables import best_of_each_width, modelled_points, rate_title
from fxpdecoder.study.sweep.candidate import Candidate
from fxpdecoder.study.sweep.cost import widths
from fxpdecoder.study.sweep.findings import Study
from fxpdecoder.support.drawing import BLUE, DARK, GOLD, GREEN, ORANGE, PINK, SKY
from fxpdecoder.support.rate_axes import MODELLED, SAMPLED, SIMULATED, draw_points, finished

_SIDE_BY_SIDE = 0.11


def curves(study: Study, size: tuple[float, float]) -> Figure:
    """Plot the featured design's error rate against Eb/N0, with float64 and the user's own points."""
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots()
    name = study.design.format
    draw_points(axes, study.simulated, f"{name}, simulated", color=BLUE, **SIMULATED)
    draw_points(axes, study.sampled.points, f"{name}, sampled", color=BLUE, zorder=3, **SAMPLED)
    draw_points(
        axes, study.reference, "float64, simulated", color=DARK, marker="s", markersize=3.5, linewidth=1
    )
    draw_points(axes, modelled_points(study), f"{name} floor, modelled", color=ORANGE, **MODELLED)
    labels = dict.fromkeys(point.label for point in study.measured)
    for label, colour, marker in zip(labels, cycle((GREEN, PINK, GOLD)), cycle("XP^h"), strict=False):
        own = [point for point in study.measured if point.label == label]
        draw_points(
            axes,
            own,
            f"measured: {label[:30]}" if label else "measured",
            color=colour,
            marker=marker,
            linestyle="",
        )
    if study.target_fer:
        axes.plot(
            study.ebn0_db, study.target_fer, "*", color="black", markersize=12, zorder=4, label="target"
        )
    return finished(figure, axes, "Eb/N0 (dB)", rate_title(study))


def floors(study: Study, size: tuple[float, float]) -> Figure:
    """Each design stands at the width of its c2v, which is most of its memory."""
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots()
    places = _places(study.candidates)
    families = dict.fromkeys((each.design.rule, each.design.schedule) for each in study.candidates)
    for family, colour in zip(families, cycle((BLUE, GREEN, PINK, GOLD, DARK, SKY)), strict=False):
        members = [each for each in study.candidates if (each.design.rule, each.design.schedule) == family]
        for method, style in (("simulated", SIMULATED | {"linestyle": ""}), ("sampled", SAMPLED)):
            shown = [each for each in members if each.method == method]
            label = f"{' '.join(family)}, {method}" if len(families) > 1 else method
            draw_points(axes, shown, label, [places[each] for each in shown], color=colour, **style)
    best = best_of_each_width(study)
    if modelled := [each for each in best.values() if each.modelled_fer]:
        x = [places[each] for each in modelled]
        y = [each.modelled_fer or 0 for each in modelled]
        axes.plot(x, y, "--", color=ORANGE, marker="_", label="floor of each width's best, modelled")
    for each in best.values():
        place = places[each], each.counted.low or each.counted.high
        axes.annotate(
            each.design.format, place, (0, -10), textcoords="offset points", fontsize=9, ha="center", va="top"
        )
    axes.margins(y=0.1)
    if study.target_fer:
        axes.axhline(study.target_fer, color="black", linewidth=1, label="target")
    if chosen := study.recommended:
        ring: dict[str, Any] = {"markersize": 15, "markerfacecolor": "none", "color": "black"}
        axes.plot(
            places[chosen], chosen.counted.value or chosen.counted.high, "o", label="recommended", **ring
        )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_xlim(min(best) - 0.6, max(best) + 0.8)
    return finished(figure, axes, "bits of a check message", f"{rate_title(study)} at {study.ebn0_db:g} dB")


def _places(candidates: Sequence[Candidate]) -> dict[Candidate, float]:
    places: dict[Candidate, float] = {}
    for width in {widths(each.design)["c2v"] for each in candidates}:
        alike = [each for each in candidates if widths(each.design)["c2v"] == width]
        step = min(_SIDE_BY_SIDE, 0.7 / len(alike))
        places |= {each: width + step * (index - (len(alike) - 1) / 2) for index, each in enumerate(alike)}
    return places

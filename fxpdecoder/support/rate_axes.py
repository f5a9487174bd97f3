"""Error rates on a logarithmic axis. Simulated values are filled, sampled ones hollow, and models dashed."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fxpdecoder.errors import FxpError
from fxpdecoder.support.curve import Curve
from fxpdecoder.support.drawing import BLUE, DARK, GOLD, GREEN, ORANGE, PINK, SKY
from fxpdecoder.support.fonts import give_fonts

# In inches, for a desktop and for a phone.
WIDE = (8.0, 5.4)
NARROW = (4.0, 5.4)
_LOWEST_RATE = 1e-30
_LEGEND_WIDTH = 85
SIMULATED: dict[str, Any] = {"marker": "o", "markersize": 4.5}
SAMPLED: dict[str, Any] = {"marker": "D", "markersize": 6, "markerfacecolor": "white", "linestyle": ""}
MODELLED: dict[str, Any] = {"marker": "_", "linestyle": "--"}
_STYLES = {
    "simulated": SIMULATED,
    "sampled": SAMPLED | {"zorder": 3},
    "modelled": MODELLED,
    "measured": {"marker": "X", "linestyle": ":"},
}
_COLOURS = BLUE, ORANGE, GREEN, PINK, GOLD, DARK, SKY
_RATE_TITLES = {"any": "frame error rate", "information": "information-bit frame error rate"}


def draw_points(
    axes: Axes, points: Sequence[Any], label: str, x: Sequence[float] | None = None, **style: Any
) -> None:
    """Bars are 95 % intervals. A point without failures is a triangle at its upper bound.

    A point with a warning has the mark (!), as it has in a table.
    """
    places = [point.ebn0_db for point in points] if x is None else x
    rated = [(x, point) for x, point in zip(places, points, strict=True) if point.counted]
    placed = sorted((x, point.counted) for x, point in rated)
    if seen := [(x, value, value - low, high - value) for x, (value, low, high) in placed if value]:
        xs, rates, *bars = zip(*seen, strict=True)
        axes.errorbar(xs, rates, bars, capsize=3, label=label, **style)
    if bounds := [(x, high) for x, (value, _, high) in placed if high and not value]:
        axes.plot(*zip(*bounds, strict=True), "v", color=style["color"], label=f"{label}, upper bound")
    for at, point in rated:
        if getattr(point, "warnings", None) and point.counted[0]:
            mark: dict[str, Any] = {"textcoords": "offset points", "va": "center", "fontsize": "small"}
            axes.annotate("(!)", (at, point.counted[0]), (7, 0), color=style["color"], **mark)


def axes_or_current(axes: object) -> Axes:
    """Return the user's axis, or that of pyplot."""
    if axes is None:
        from matplotlib import pyplot

        return pyplot.gca()
    if not isinstance(axes, Axes):
        raise FxpError(f"ax must be a Matplotlib axis, not {axes!r:.60}")
    return axes


def draw_curves(axes: Axes, curves: Sequence[Curve], label: str | None = None) -> Axes:
    """Add the curves, and renew the legend. Curves of one label share a colour, also from call to call."""
    counts = {str(getattr(point, "count", "")) for curve in curves for point in curve.points} - {""}
    for curve in (each for each in curves if each.points):
        name = ": ".join(filter(None, [label, curve.label]))
        text = _legend_text(curve, name, names_its_count=len(counts) > 1)
        draw_points(axes, curve.points, text, color=_colour_of(axes, name), **_STYLES[curve.method])
    _scale(axes, "Eb/N0 (dB)", _RATE_TITLES[counts.pop() if len(counts) == 1 else "any"])
    if axes.get_legend_handles_labels()[0]:
        _as_plain_text(axes.legend(fontsize="small"))
    return axes


def _legend_text(curve: Curve, name: str, names_its_count: bool) -> str:
    """A file's points keep their name alone, since it is not known how they came about."""
    method = "" if name and curve.method == "measured" else curve.method
    is_information = names_its_count and getattr(curve.points[0], "count", None) == "information"
    text = fill(", ".join(filter(None, [name, method, "information bits" * is_information])), _LEGEND_WIDTH)
    # Matplotlib would leave out a label that began with an underscore.
    return f" {text}" if text.startswith("_") else text


def _colour_of(axes: Axes, name: str) -> str:
    names = vars(axes).setdefault("_fxpdecoder_names", [])
    if not name or name not in names:
        names.append(name)
    return _COLOURS[(names.index(name) if name else len(names) - 1) % len(_COLOURS)]


def finished(figure: Figure, axes: Axes, x_label: str, y_label: str) -> Figure:
    """Label the axes, and put the legend below them."""
    _scale(axes, x_label, y_label)
    return with_legend_below(figure, axes, columns=3 if figure.get_figwidth() > NARROW[0] else 1)


def with_legend_below(figure: Figure, axes: Axes, columns: int) -> Figure:
    """Put the legend where it hides no point."""
    if inner := axes.get_legend():
        inner.remove()
    handles = [*axes.containers, *(line for line in axes.lines if not str(line.get_label()).startswith("_"))]
    _as_plain_text(figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False))
    return figure


def _scale(axes: Axes, x_label: str, y_label: str) -> None:
    axes.set(yscale="log", xlabel=x_label, ylabel=y_label)
    axes.autoscale(axis="y")
    top = min(axes.get_ylim()[1], 2)
    axes.set_ylim(min(max(axes.get_ylim()[0], _LOWEST_RATE), top / 10), top)
    axes.grid(True, alpha=0.3)


def _as_plain_text(legend: Any) -> None:
    for text in legend.get_texts():
        text.set_parse_math(False)
    give_fonts(legend)

"""Error rates on a logarithmic axis. Simulated values are filled, and sampled ones hollow."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fxpdecoder.lab.measured.points import MeasuredPoint
from fxpdecoder.simulation.counts import Interval

# In inches, for a desktop and for a phone.
WIDE = (8.0, 5.4)
NARROW = (4.0, 5.4)
_LOWEST_RATE = 1e-30
SIMULATED: dict[str, Any] = {"marker": "o", "markersize": 4.5}
SAMPLED: dict[str, Any] = {"marker": "D", "markersize": 6, "markerfacecolor": "white", "linestyle": ""}


def draw_points(
    axes: Axes, points: Sequence[Any], label: str, x: Sequence[float] | None = None, **style: Any
) -> None:
    """Bars are 95 % intervals. A point without failures is a triangle at its upper bound."""
    places = [point.ebn0_db for point in points] if x is None else x
    placed = [(x, rate) for x, rate in zip(places, map(_interval_of, points), strict=True) if rate]
    if seen := [(x, value, value - low, high - value) for x, (value, low, high) in placed if value]:
        xs, rates, *bars = zip(*seen, strict=True)
        axes.errorbar(xs, rates, bars, capsize=3, label=label, **style)
    if bounds := [(x, rate.high) for x, rate in placed if rate.high and not rate.value]:
        axes.plot(*zip(*bounds, strict=True), "v", color=style["color"], label=f"{label}, upper bound")


def _interval_of(point: Any) -> Interval | None:
    if not isinstance(point, MeasuredPoint):
        return point.counted
    low = point.fer if point.fer_low is None else point.fer_low
    return Interval(point.fer, low, point.fer_high or point.fer)


def finished(figure: Figure, axes: Axes, x_label: str, y_label: str) -> Figure:
    """Label the axes, and put the legend below them."""
    axes.set(yscale="log", xlabel=x_label, ylabel=y_label)
    top = min(axes.get_ylim()[1], 2)
    axes.set_ylim(min(max(axes.get_ylim()[0], _LOWEST_RATE), top / 10), top)
    axes.grid(alpha=0.3)
    handles = [*axes.containers, *(line for line in axes.lines if not str(line.get_label()).startswith("_"))]
    columns = 3 if figure.get_figwidth() > NARROW[0] else 1
    legend = figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure

"""Plots of error rates, from results, stores and measured curves together."""

from collections.abc import Iterable, Iterator
from os import PathLike as OsPath
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from fxpdecoder.api.stores import refuse_same_file
from fxpdecoder.designs import DesignLike, load_design
from fxpdecoder.errors import FxpError, as_list, notify
from fxpdecoder.lab.measured.points import read_measured
from fxpdecoder.simulation.counting import ANY, RATE_NAMES, require_count
from fxpdecoder.simulation.store import is_store, open_store
from fxpdecoder.study.stored_curves import stored_curves
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.curve import Curve
from fxpdecoder.support.drawing import picture_kind, render
from fxpdecoder.support.files import PathLike, require_path
from fxpdecoder.support.outputs import write_output
from fxpdecoder.support.rate_axes import WIDE, axes_or_current, draw_curves, with_legend_below
from fxpdecoder.support.results import Plottable

_INCHES_PER_ENTRY = 0.22
_LONGEST_LABEL_IN_TWO_COLUMNS = 30


@checked_arguments
def plot_rates(
    sources: Any,
    path: PathLike | None = None,
    *,
    ax: Any = None,
    count: str = ANY,
    design: DesignLike | None = None,
    title: str | None = None,
) -> Any:
    """Draw error rates with their 95 % intervals, from several sources in one plot.

    Args:
        sources: A list of stores, files of measured points, and results such as those of `simulate` and
            `predict_floor`. One of these alone will do as well.
        path: A picture to write, whose name ends in .png, .svg or .pdf.
        ax: A Matplotlib axis to draw on. Without this and `path`, it is pyplot's current one.
        count: Which wrong bits make a frame wrong in a store's curves: "any", or "information".
        design: The design of a measured file that has only Es/N0, which gives its rate and modulation.
        title: A line above the plot.

    Returns:
        The Matplotlib axis.

    Raises:
        FxpError: If a source cannot be read, none has a point, or the picture cannot be written.

    Example:
        >>> _ = fxp.simulate("tanner-155", [1, 2], errors=20, store="runs.db")
        >>> fxp.plot_rates(["runs.db"], "rates.png").get_ylabel()
        'frame error rate'
    """
    require_count(count)
    kind = None if path is None else picture_kind(path)
    loaded = None if design is None else load_design(design)
    listed = [sources] if isinstance(sources, str | OsPath | Plottable) else as_list("sources", sources)
    curves = [curve for source in listed for curve in _curves_of(source, count, loaded, path)]
    if not any(point.counted for curve in curves for point in curve.points):
        raise FxpError("there is no point to draw")
    has_own_figure = path is not None and ax is None
    axes = _new_axes(curves) if has_own_figure else axes_or_current(ax)
    draw_curves(axes, curves)
    if title:
        axes.set_title(title, parse_math=False)
    figure: Any = axes.figure
    if has_own_figure:
        is_short = max(len(curve.label) for curve in curves) <= _LONGEST_LABEL_IN_TWO_COLUMNS
        with_legend_below(figure, axes, columns=1 + is_short)
    if path is not None and kind:
        write_output(path, render(figure, kind))
    return axes


def _curves_of(source: Any, count: str, design: Any, output: PathLike | None) -> Iterator[Curve]:
    if isinstance(source, Plottable):
        yield from source._curves()
        return
    path = require_path(source)
    if is_store(path):
        if output is not None:
            refuse_same_file(output, path)
        with open_store(path, create=False) as store:
            curves, left_out = stored_curves(store, count)
        if left_out:
            name = RATE_NAMES[count]
            notify(f"{path}: {left_out} sampled points are left out, since they do not give the {name}")
        yield from curves
        return
    link = (design.code.rate, design.link.modulation) if design else ()
    points = read_measured(path, *link)
    for label in dict.fromkeys(point.label for point in points):
        yield Curve(label or Path(path).stem, "measured", [point for point in points if point.label == label])


def _new_axes(curves: Iterable[Curve]) -> Any:
    width, height = WIDE
    return Figure(
        figsize=(width, height + _INCHES_PER_ENTRY * len(list(curves))), layout="constrained"
    ).subplots()

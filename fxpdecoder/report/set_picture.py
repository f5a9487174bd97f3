"""Draws a trapping set, and beside it the messages that it received."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from fxpdecoder.codes.code import Code
from fxpdecoder.floor.replay import History
from fxpdecoder.floor.sets.anatomy import Anatomy, checks_around
from fxpdecoder.support.drawing import BLUE, DARK, ORANGE, render
from fxpdecoder.support.outputs import write_output

_LAYOUT_STARTS = 6
_LAYOUT_STEPS = 150


def draw_set(code: Code, anatomy: Anatomy, history: History | None, path: Path) -> Path:
    """Write `set_figure` in the format that the path's suffix names."""
    return write_output(path, render(set_figure(code, anatomy, history), path.suffix[1:]))


def set_figure(code: Code, anatomy: Anatomy, history: History | None) -> Figure:
    """Draw the set's bits and checks, and with a `history` its messages in a second panel."""
    figure = Figure(figsize=(11, 5.2) if history else (4.8, 4.8), layout="constrained")
    panels = figure.subplots(1, 2 if history else 1, squeeze=False)[0]
    _draw_graph(panels[0], code, anatomy)
    if history:
        _draw_history(panels[1], history)
    return figure


def _draw_graph(axes: Axes, code: Code, anatomy: Anatomy) -> None:
    bits = np.array(anatomy.bits)
    _, at, members_at = np.unique(checks_around(code, bits), return_inverse=True, return_counts=True)
    edges = np.column_stack([np.repeat(np.arange(len(bits)), code.variable_degrees[bits]), len(bits) + at])
    places = _layout(edges, len(bits) + len(members_at))
    axes.add_collection(LineCollection(list(places[edges]), colors="#999999", zorder=1))
    checks = places[len(bits) :]
    odd = members_at % 2 == 1
    axes.scatter(
        checks[~odd, 0],
        checks[~odd, 1],
        s=60,
        marker="s",
        c="white",
        edgecolors=DARK,
        label="satisfied check",
    )
    axes.scatter(checks[odd, 0], checks[odd, 1], s=60, marker="s", c=ORANGE, label="unsatisfied check")
    circle = {"boxstyle": "circle", "facecolor": BLUE, "linewidth": 0}
    for bit, place in zip(anatomy.bits, places, strict=False):
        axes.annotate(str(bit), place, ha="center", va="center", fontsize=8, color="white", bbox=circle)
    growth = "" if anatomy.spectral_radius is None else f"; r = {anatomy.spectral_radius:.4f}"
    axes.set_title(f"({anatomy.a},{anatomy.b}), {anatomy.kind}{growth}", wrap=True)
    axes.set_aspect("equal")
    axes.margins(0.08)
    axes.set_axis_off()
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)


def _layout(edges: NDArray, nodes: int) -> NDArray[np.float64]:
    """Stress majorization: make distances on the page like those in the graph."""
    adjacent = np.zeros((nodes, nodes))
    adjacent[tuple(edges.T)] = 1
    wanted = shortest_path(adjacent, directed=False)
    wanted[np.isinf(wanted)] = wanted[np.isfinite(wanted)].max() + 1
    weights = np.maximum(wanted, 1) ** -2.0
    solver = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    layouts = []
    for places in np.random.default_rng(0).normal(size=(_LAYOUT_STARTS, nodes, 2)):
        for _ in range(_LAYOUT_STEPS):
            distances = np.linalg.norm(places[:, np.newaxis] - places, axis=2)
            pull = weights * wanted / np.maximum(distances, 1e-9)
            places = solver @ (np.diag(pull.sum(axis=1)) - pull) @ places
        layouts.append(((weights * (distances - wanted) ** 2).sum(), places))
    return min(layouts, key=lambda layout: layout[0])[1]


def _draw_history(axes: Axes, history: History) -> None:
    for means, colour, source in (
        (history.correcting, ORANGE, "unsatisfied"),
        (history.reinforcing, BLUE, "satisfied"),
    ):
        if means:
            axes.plot(range(1, len(means) + 1), means, ".-", color=colour, label=f"from {source} checks")
    if history.ceiling is not None:
        axes.axhline(history.ceiling, color=DARK, linestyle="--", linewidth=1, label="the most they can send")
    if iteration := history.saturation_iteration:
        axes.axvline(iteration, color=DARK, linestyle=":", label=f"saturated at iteration {iteration}")
    axes.set(title="Messages into the set", xlabel="iteration", ylabel="mean LLR; positive is right")
    axes.grid(alpha=0.3)
    if axes.lines:
        axes.legend(fontsize="small")

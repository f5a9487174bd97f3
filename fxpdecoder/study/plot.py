"""The study's figure. Simulated values are points with intervals; modelled ones are dashed lines."""

import io
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fxpdecoder.floor.estimate import FloorClass, FloorEstimate
from fxpdecoder.simulation.counts import SimulatedPoint
from fxpdecoder.study import tables
from fxpdecoder.study.results import Study

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, DARK, ORANGE = "#0072b2", "#333333", "#d55e00"
_CLASS_COLOURS = ("#009e73", "#cc79a7", "#e69f00")
_LOWEST_RATE = 1e-30


def draw(study: Study) -> Figure:
    design = study.design
    figure = Figure(figsize=(8, 5.8), layout="constrained")
    axes = figure.subplots()
    _draw_curve(axes, study.simulated, f"{design.format if design.is_float else design.word()}", BLUE, "o")
    _draw_curve(axes, study.reference, "float64, no saturation", DARK, "s")
    _draw_floor(axes, study.floor, tables.focus(study)[0].classes)
    axes.set(yscale="log", xlabel="Eb/N0 (dB)", ylabel="frame error rate")
    axes.set_ylim(max(axes.get_ylim()[0], _LOWEST_RATE), min(axes.get_ylim()[1], 2))
    axes.set_title(
        f"{design.code.name}: {design.rule}, {design.schedule}, {design.iterations} iterations",
        parse_math=False,
    )
    axes.grid(alpha=0.3)
    handles = [*axes.containers, *(line for line in axes.lines if not str(line.get_label()).startswith("_"))]
    axes.legend(handles=handles, loc="lower left", fontsize="small")
    footer = (
        f"Bars: 95 % intervals. Triangles: upper bounds where no frame failed.\n{tables.cosim_line(study)}"
    )
    figure.supxlabel(footer, fontsize="small")
    return figure


def render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=130)
    return buffer.getvalue()


def _draw_curve(axes: Axes, points: Sequence[SimulatedPoint], label: str, colour: str, marker: str) -> None:
    if not points:
        return
    seen, unseen = (
        [point for point in points if bool(point.frame_errors) == failed] for failed in (True, False)
    )
    bars = [[point.fer - point.fer_low for point in seen], [point.fer_high - point.fer for point in seen]]
    x, y = [point.ebn0_db for point in seen], [point.fer for point in seen]
    axes.errorbar(x, y, bars, color=colour, marker=marker, markersize=4, capsize=3, label=label)
    axes.plot([point.ebn0_db for point in unseen], [point.fer_high for point in unseen], "v", color=colour)


def _draw_floor(axes: Axes, floor: FloorEstimate, ranked: Sequence[FloorClass]) -> None:
    points = [point for point in floor.points if point.fer]
    if not points:
        return
    x, y = [point.ebn0_db for point in points], [point.fer or 0 for point in points]
    axes.plot(x, y, "--", color=ORANGE, marker=".", label="predicted floor (linear model)")
    if doubted := [index for index, point in enumerate(points) if point.warnings or floor.warnings]:
        axes.plot(
            [x[i] for i in doubted], [y[i] for i in doubted], "x", color=ORANGE, label="the model warns here"
        )
    for leader, colour in zip(ranked, _CLASS_COLOURS, strict=False):
        alone = [
            each.fer for point in points for each in point.classes if (each.a, each.b) == (leader.a, leader.b)
        ]
        label = f"{leader.count:,} ({leader.a},{leader.b}) sets alone"
        axes.plot(x, alone, ":", color=colour, linewidth=1.2, label=label)

"""Writes the result of `improve` as one self-contained page, with its plot and its data beside it."""

import json
from pathlib import Path

from matplotlib.figure import Figure

from fxpdecoder.report import rate_tables
from fxpdecoder.report.improvement import tables
from fxpdecoder.report.pages import page_text, write_plot
from fxpdecoder.report.records import csv_text, plain
from fxpdecoder.simulation.counting import RATE_NAMES
from fxpdecoder.study.improving.breakdown import is_sampler_overruled
from fxpdecoder.study.improving.findings import Improvement
from fxpdecoder.support.drawing import BLUE, DARK, ORANGE
from fxpdecoder.support.outputs import write_output
from fxpdecoder.support.rate_axes import SAMPLED, SIMULATED, draw_points, finished
from fxpdecoder.version import VERSION

REPORT_VERSION = 1
REPORT_FILES = ("report.json", "curves.csv", "report.html", "fer.svg", "fer.png")


def write_report(found: Improvement, folder: Path) -> None:
    """Write `REPORT_FILES`. The data comes first, so that it survives whatever goes wrong in drawing."""
    opening = {"version": REPORT_VERSION, "command": "improve", "fxpdecoder": VERSION}
    opening["code_sha256"] = found.before.design.code.digest
    write_output(folder / "report.json", json.dumps(opening | plain(found), indent=1) + "\n")
    write_output(folder / "curves.csv", _curves_csv(found))
    plots = {"fer": write_plot(lambda size: _curves(found, size), folder, "fer")}
    page = page_text(
        "improvement.html", found=found, plots=plots, tables=tables, rate_tables=rate_tables, version=VERSION
    )
    write_output(folder / "report.html", page)


def _curves_csv(found: Improvement) -> str:
    rows = (
        [
            name,
            method,
            point.ebn0_db,
            found.count,
            *(point.counted or [None] * 3),
            getattr(point, "frames", None),
        ]
        for name, judged in tables.designs_of(found).items()
        for method, points in (("simulated", judged.curve), ("sampled", judged.sampled_curve))
        for point in points
    )
    return csv_text(["design", "method", "ebn0_db", "count", "rate", "rate_low", "rate_high", "frames"], rows)


def _curves(found: Improvement, size: tuple[float, float]) -> Figure:
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots()
    for (name, judged), colour in zip(tables.designs_of(found).items(), (ORANGE, BLUE), strict=False):
        # A bound from a short run would only hide the sampled point below it.
        simulated = [point for point in judged.curve if point.counted_errors or judged.method == "simulated"]
        draw_points(axes, simulated, f"{name}, simulated", color=colour, **SIMULATED)
        if not is_sampler_overruled(judged):
            draw_points(axes, judged.sampled_curve, f"{name}, sampled", color=colour, zorder=3, **SAMPLED)
    if control := found.with_more_iterations:
        label = f"given, with {found.after.most_iterations} iterations"
        draw_points(axes, [control], label, color=DARK, marker="x", linestyle="", zorder=4)
    return finished(figure, axes, "Eb/N0 (dB)", RATE_NAMES[found.count])

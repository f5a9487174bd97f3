"""Writes a study as one self-contained page, with its figures and its data beside it."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from fxpdecoder.floor.estimate import FloorClass
from fxpdecoder.floor.sets.anatomy import Anatomy
from fxpdecoder.report import rate_tables, set_tables
from fxpdecoder.report.pages import embedded, page_text, write_plot
from fxpdecoder.report.set_picture import set_figure
from fxpdecoder.report.study import data, figures, study_tables
from fxpdecoder.study.sweep.findings import Study
from fxpdecoder.support.drawing import render
from fxpdecoder.support.outputs import write_output

_DATA_FILES = {
    "report.json": data.report_json,
    "curves.csv": data.curves_csv,
    "designs.csv": data.designs_csv,
}
REPORT_FILES = (*_DATA_FILES, "report.html", "fer.svg", "fer.png", "floors.svg", "floors.png")
_DRAWN_SETS = 3
_LEAST_DRAWN_SHARE = 0.02


def write_report(study: Study, folder: Path, design_text: str) -> None:
    """Write `REPORT_FILES` and the pictures of the leading sets. `design_text` is the given design's."""
    # The data comes first, so that it survives whatever goes wrong in drawing.
    for name, text_of in _DATA_FILES.items():
        write_output(folder / name, text_of(study))
    drawn = {"fer": figures.curves} | ({"floors": figures.floors} if study.candidates else {})
    plots = {name: write_plot(partial(draw, study), folder, name) for name, draw in drawn.items()}
    page = page_text(
        "study.html",
        study=study,
        plots=plots,
        sets=list(_drawn_sets(study, folder)),
        design_text=design_text,
        study_tables=study_tables,
        rate_tables=rate_tables,
        set_tables=set_tables,
    )
    write_output(folder / "report.html", page)


def _drawn_sets(study: Study, folder: Path) -> Iterator[tuple[FloorClass, str]]:
    code = study.design.code
    for index, each in enumerate(study_tables.focus(study).classes[:_DRAWN_SETS]):
        if not index or each.share >= _LEAST_DRAWN_SHARE:
            svg = render(set_figure(code, Anatomy.of(code, np.array(each.example)), None), "svg")
            write_output(folder / f"set-{each.a}-{each.b}.svg", svg)
            yield each, embedded(svg)

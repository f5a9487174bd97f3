"""Writes a study as one self-contained page, with its figure and its data beside it."""

import base64
import json
from pathlib import Path

import jinja2

from fxpdecoder.files import write_file
from fxpdecoder.study import plot, tables
from fxpdecoder.study.results import REPORT_VERSION, Study, plain
from fxpdecoder.version import VERSION


def write_report(study: Study, folder: Path) -> None:
    # The data comes first, so that it survives whatever goes wrong in drawing.
    record = {"version": REPORT_VERSION, "fxpdecoder": VERSION, "code_sha256": study.design.code.digest}
    write_file(folder / "report.json", json.dumps(record | plain(study), indent=1) + "\n")
    figure = plot.draw(study)
    svg = plot.render(figure, "svg")
    write_file(folder / "fer.svg", svg)
    write_file(folder / "fer.png", plot.render(figure, "png"))
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("fxpdecoder.study", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    page = templates.get_template("report.html").render(
        study=study, tables=tables, figure=base64.b64encode(svg).decode(), version=VERSION
    )
    write_file(folder / "report.html", page)

"""A study's numbers as JSON and CSV."""

import json
from collections.abc import Iterator
from typing import Any

from fxpdecoder.link.measures import MEASURE_NAMES, measures_of
from fxpdecoder.report.records import csv_text, plain
from fxpdecoder.study.sweep.cost import widths
from fxpdecoder.study.sweep.findings import Study
from fxpdecoder.version import VERSION

REPORT_VERSION = 1
_INFORMATION_COLUMNS = ("info_fer", "info_fer_low", "info_fer_high", "count")


def report_json(study: Study) -> str:
    """Write the whole study, with the versions of the format and the package and the hash of the code."""
    record = {"version": REPORT_VERSION, "fxpdecoder": VERSION, "code_sha256": study.design.code.digest}
    return json.dumps(record | plain(study), indent=1) + "\n"


def curves_csv(study: Study) -> str:
    """Give every point of the plot of error rates a row, with the method that it came from."""
    name = study.design.format
    numbers = ("ebn0_db", "fer", "fer_low", "fer_high", "frames", "frame_errors")
    series: list[tuple[str, str, Any]] = [
        (name, "simulated", study.simulated),
        (name, "sampled", study.sampled.points),
        (name, "modelled", study.floor.points),
        ("float64", "simulated", study.reference),
        *((point.label, "measured", [point]) for point in study.measured),
    ]
    rows = (
        [
            label,
            method,
            *(getattr(point, key, None) for key in numbers),
            " ".join(getattr(point, "warnings", ())),
            *(getattr(point, key, None) for key in _INFORMATION_COLUMNS),
            *measures_of(study.design, point.ebn0_db).values(),
        ]
        for label, method, points in series
        for point in points
    )
    return csv_text(["label", "method", *numbers, "warnings", *_INFORMATION_COLUMNS, *MEASURE_NAMES], rows)


def designs_csv(study: Study) -> str:
    """Give every measured design a row, with its widths, its cost and its verdict."""
    settings = ("format", "rule", "schedule", "llr_scale")
    figures = ("memory_bits", "verdict", "method", "fer", "fer_low", "fer_high", "cause", "modelled_fer")

    def rows() -> Iterator[list[Any]]:
        for each in study.candidates:
            loss = vars(each.waterfall_loss).values() if each.waterfall_loss else [None] * 3
            described = [*(getattr(each.design, key) for key in settings), *widths(each.design).values()]
            yield [
                *described,
                study.ebn0_db,
                *(getattr(each, key) for key in figures),
                *loss,
                each == study.recommended,
                *(getattr(each, key) for key in _INFORMATION_COLUMNS),
            ]

    bits = ("channel_bits", "v2c_bits", "c2v_bits", "posterior_bits")
    losses = ("loss_db", "loss_low", "loss_high")
    return csv_text(
        [*settings, *bits, "ebn0_db", *figures, *losses, "recommended", *_INFORMATION_COLUMNS], rows()
    )

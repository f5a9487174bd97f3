"""Results as plain data for JSON and CSV."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.design_file import design_record
from fxpdecoder.codes.bit_lists import format_bits
from fxpdecoder.designs import fixed_point


def plain(value: Any) -> Any:
    """Return a result as dicts, lists and scalars. A field of the metadata "recorded": False is left out."""
    if isinstance(value, Design):
        code = value.code
        unsent = {"punctured": format_bits(code.punctured), "shortened": format_bits(code.shortened)}
        return design_record(value, code.name) | unsent | {"n": code.n, "k": code.k, "words": _words(value)}
    if is_dataclass(value):
        return {
            field.name: plain(getattr(value, field.name))
            for field in fields(value)
            if field.metadata.get("recorded", True)
        }
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, tuple | list):
        return [plain(each) for each in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value


def _words(design: Design) -> dict[str, Any] | None:
    if design.is_float:
        return None
    arithmetic = fixed_point(design)
    words = {
        name: {"name": word.name, "bits": word.bits, "step": word.step, "range": word.largest * word.step}
        for name, word in arithmetic.words.items()
    }
    if levels := arithmetic.levels:
        words["c2v"] |= {"name": "non-uniform", "bits": levels.bits, "levels": list(levels.magnitudes)}
    return words


def csv_text(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Write rows so that a spreadsheet opens them safely."""

    def as_text(cell: Any) -> Any:
        """A spreadsheet would take such a cell for a formula."""
        return (
            f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
        )

    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(
        [headings, *(map(as_text, row) for row in rows)]
    )
    return text.getvalue()

"""Rows of numbers, however an editor, a spreadsheet or a script has laid them out."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.errors import FxpError

_COMMENT = re.compile(r"#|%|//")
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?|nan)", re.IGNORECASE | re.ASCII)
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(e[-+]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    def error(self, cause: str) -> FxpError:
        return FxpError(f"line {self.line}: {cause}")

    def floats(self) -> NDArray[np.float64]:
        for position, cell in enumerate(self.cells, 1):
            if not _NUMBER.fullmatch(cell):
                raise self.error(f"value {position}, {cell[:40]!r}, is not a number")
        return np.array(self.cells, dtype=np.float64)


def number_rows(text: str) -> Iterator[Row]:
    """Skip comments, empty lines, and the titles above the first row of numbers."""
    started = False
    for number, line in enumerate(text.split("\n"), 1):
        cells = _cells(_COMMENT.split(line, maxsplit=1)[0])
        if cells and (started or not _is_title(cells)):
            started = True
            yield Row(number, cells)


def _is_title(cells: list[str]) -> bool:
    """A row of data with a slip in it must not pass for a title, and vanish."""
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    words = sum(bool(re.match(r"[^\W\d]", cell)) and not _NUMBER.fullmatch(cell) for cell in cells)
    if not words:
        return not re.search(r"\d", "".join(cells)) and not numbers
    return numbers <= 3 * words if not _NUMBER.fullmatch(cells[0]) else numbers <= words


def _cells(line: str) -> list[str]:
    line = line.replace("∞", "inf").strip().strip("[]").rstrip(",; \t]")
    if not line:
        return []
    if '"' in line:
        unquoted = re.sub(r'"[^"]*"', "", line)
        delimiter = next((mark for mark in ";\t," if mark in unquoted), " ")
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [line]
        if len(cells) == 1 and '"' not in cells[0]:
            return _cells(cells[0])
    elif ";" in line:
        cells = line.split(";")
    elif "," in line and not re.search(r"[^,\s]\s+[^,\s]", line):
        cells = line.split(",")
    else:
        cells = re.split(r"\s*,\s+|\s+", line)
    # A comma that is left inside a cell cannot be a separator.
    cells = [cell.strip() for cell in cells]
    return [cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell for cell in cells]

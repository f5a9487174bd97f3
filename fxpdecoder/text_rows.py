"""Rows of numbers, however an editor, a spreadsheet or a script has laid them out."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.errors import FxpError

_COMMENT = re.compile(r"#|%|//")
# What spreadsheets, R and Microsoft's printf write for special values must not pass for comments or titles.
_MISSING = re.compile(r"#(N/A|NUM!|DIV/0!|VALUE!|NAME\?|REF!)|1\.#(IND|QNAN)0*|\bNA\b")
_WINDOWS_INFINITY = re.compile(r"1\.#INF0*")
_OPENING = re.compile(r"^(\w+\s*=\s*)?[\[{\s]*[\[{]")
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?|nan)", re.IGNORECASE | re.ASCII)
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(e[-+]?\d+)?", re.IGNORECASE)
_INTEGERS = re.compile(r"-?[0-9]{1,15}(?: -?[0-9]{1,15})*+")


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

    def integers(self) -> list[int]:
        """Whole numbers may also be written as 1.0 or 1e0."""
        joined = " ".join(self.cells)
        if _INTEGERS.fullmatch(joined) and joined.count(" ") < len(self.cells):
            return list(map(int, self.cells))
        values = self.floats()
        if not (whole := (np.abs(values) < 1e15) & (np.floor(values) == values)).all():
            position = whole.argmin()
            raise self.error(
                f"value {position + 1}, {self.cells[position][:40]!r}, is not a usable whole number"
            )
        return values.astype(np.int64).tolist()

    @property
    def is_prose(self) -> bool:
        pieces = re.split(r"[\s,;]+", " ".join(self.cells))
        others = [piece for piece in pieces if not _NUMBER.fullmatch(piece)]
        numbers, words = (
            len(pieces) - len(others),
            sum(bool(re.search(r"[^\W\d_]", piece)) for piece in others),
        )
        if not words:
            return not numbers and not re.search(r"\d", "".join(pieces)) and set(pieces) != {"-"}
        return numbers <= (words if _NUMBER.fullmatch(pieces[0]) else 3 * words)


class Rows:
    """The lines that hold something, without their comments. Only those that are looked ahead at are kept."""

    def __init__(self, text: str) -> None:
        lines = enumerate(io.StringIO(text), 1)
        self._coming = (Row(number, cells) for number, line in lines if (cells := cells_of(line)))
        self._ahead: deque[Row] = deque()
        self._line = 1

    def peek(self, index: int = 0) -> Row | None:
        while len(self._ahead) <= index and (row := next(self._coming, None)):
            self._ahead.append(row)
        return self._ahead[index] if index < len(self._ahead) else None

    def take(self, what: str) -> Row:
        if not self.peek():
            raise self.error(f"the file ends where {what} should follow")
        self._line = self._ahead[0].line
        return self._ahead.popleft()

    def __iter__(self) -> Iterator[Row]:
        while self.peek():
            yield self.take("a row")

    def error(self, cause: str) -> FxpError:
        """Name the line that was taken last."""
        return FxpError(f"line {self._line}: {cause}")

    def skip_titles(self) -> "Rows":
        while (row := self.peek()) and row.is_prose:
            # A row of data with one slip in it must not pass for a title, and vanish.
            below, slips = self.peek(1), sum(not _NUMBER.fullmatch(cell) for cell in row.cells)
            if below and len(below.cells) == len(row.cells) > 2 and slips == 1 and len(row.cells[0]) < 4:
                break
            self.take("a title")
        return self

    def finish(self, what: str) -> None:
        """Allow closing remarks, but no more data."""
        for row in self:
            if not row.is_prose:
                raise row.error(f"unexpected numbers after {what}")


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def cells_of(line: str) -> list[str]:
    if "#" in line or "N" in line:
        line = _MISSING.sub("nan", _WINDOWS_INFINITY.sub("inf", line))
    line = _COMMENT.split(line, maxsplit=1)[0].replace("∞", "inf").strip()
    line = _OPENING.sub("", line).rstrip(",; \t]}")
    if line in ("", '"'):
        return []
    if '"' in line:
        unquoted = re.sub(r'"[^"]*"', "", line)
        delimiter = next((mark for mark in ";\t," if mark in unquoted), " ")
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [line]
        while cells and not cells[-1].strip():
            cells.pop()
        if len(cells) == 1 and '"' not in cells[0]:
            return cells_of(cells[0])
    elif ";" in line:
        cells = line.split(";")
    elif "," not in line:
        return line.split()
    elif not re.search(r"[^,\s]\s+[^,\s]", line):
        return [cell.strip() for cell in line.split(",")]
    else:
        cells = re.split(r"\s*,\s+|\s+", line)
    # A comma that is left inside a cell cannot be a separator.
    cells = [cell.strip() for cell in cells]
    return [cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell for cell in cells]

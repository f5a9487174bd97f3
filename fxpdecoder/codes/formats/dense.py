"""A row of H on each line. Entries other than 0 and 1 make it a base matrix instead."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from fxpdecoder.codes.code import Code
from fxpdecoder.codes.formats.base_matrix import read_bare
from fxpdecoder.codes.limits import require_size
from fxpdecoder.codes.matrices import NEEDS_Z
from fxpdecoder.errors import FxpError
from fxpdecoder.text_rows import Row, Rows

# A base matrix shows what it is within this many rows; a larger file is then read without being held whole.
_ROWS_LOOKED_AT = 8


def read_grid(rows: Rows, z: int | None, is_base: bool | None = None) -> Code:
    """A line with the two sizes may come first."""
    first, second = rows.peek(), rows.peek(1)
    sizes = rows.take("the sizes") if first and second and len(first.cells) == 2 < len(second.cells) else None
    if is_base is None:
        sample = filter(None, map(rows.peek, range(_ROWS_LOOKED_AT)))
        is_base = z is not None and not all(_is_binary(row) for row in sample)
    lines = chain([rows.take("the first row")], rows)
    code = read_bare(lines, z) if is_base else _read_ones(_without_labels(lines))
    height, width = (size // (z if z and is_base else 1) for size in (code.m, code.n))
    if sizes and sorted(sizes.integers()) != sorted([height, width]):
        raise sizes.error(f"these sizes contradict the {height} rows of {width} entries that follow")
    return code


def _is_binary(row: Row) -> bool:
    try:
        return set(_entries(row)) <= {0, 1}
    except FxpError:
        return False


def _entries(row: Row) -> list[int]:
    if len(row.cells) == 1 and not row.cells[0].strip("01"):
        return list(map(int, row.cells[0]))
    if any(
        cell == "-" or "&" in cell or ("+" in cell and cell.replace("+", "").isdigit())
        for cell in set(row.cells)
    ):
        raise row.error(NEEDS_Z)
    return row.integers()


def _without_labels(lines: Iterator[Row]) -> Iterator[Row]:
    """Drop the column and row numbers that a data frame is saved with."""
    first = next(lines)
    labels = first.cells[not first.cells[0] :]
    if len(labels) < 3 or labels not in (
        [str(bit + start) for bit in range(len(labels))] for start in (0, 1)
    ):
        return chain([first], lines)
    below = next(lines, first)
    return (Row(line.line, line.cells[not first.cells[0] :]) for line in chain([below], lines))


def _read_ones(lines: Iterator[Row]) -> Code:
    width, edges, columns = 0, 0, []
    for line in lines:
        entries = np.array(_entries(line))
        if len(others := np.flatnonzero((entries != 0) & (entries != 1))):
            raise line.error(f"entry {others[0] + 1} is {entries[others[0]]}: {NEEDS_Z}")
        if width not in (0, len(entries)):
            raise line.error(f"this row has {len(entries)} entries, but the first has {width}")
        columns.append(np.flatnonzero(entries))
        width, edges = len(entries), edges + len(columns[-1])
        require_size(len(columns), width, edges, where=f"line {line.line}: ")
    return Code(
        (len(columns), width),
        np.repeat(np.arange(len(columns)), list(map(len, columns))),
        np.concatenate(columns),
    )

"""Draws the cell in which each axis is received straight from its chance, given the point that was sent.

Arrays of points and of cells are laid out by slice, axis and the slice's 64 frames.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.encoder import FRAMES_PER_SLICE
from fxpdecoder.emulator.simd.state import FRAMES_PER_GROUP
from fxpdecoder.link.mapping import Mapping
from fxpdecoder.link.random_numbers import draw, first_at_least, uniform
from fxpdecoder.support.compiled import kernel, step

MOST_CELLS = (1 << 16) - 1
_RANDOM_BITS = 32
_GROUPS_PER_SLICE = FRAMES_PER_SLICE // FRAMES_PER_GROUP
_DRAWS_PER_AXIS = FRAMES_PER_SLICE // 2


class Keys(NamedTuple):
    """Of the two random streams."""

    cell: np.uint64
    remainder: np.uint64


class _Tables(NamedTuple):
    columns: NDArray[np.uint64]
    """For each point in turn. From the top: the height, the cell below it, and the cell from it up."""
    column_bits: int
    remainders: NDArray[np.float64]
    """The running sums, by point and cell."""


class _Scratch(NamedTuple):
    points: NDArray[np.uint8]
    draws: NDArray[np.uint64]
    picks: NDArray[np.uint32]
    """The memory of `draws`, in halves."""
    cells: NDArray[np.uint16]


class CellSampler:
    """Walker's alias method, on 32 random bits.

    Each cell owns as many whole units as its chance covers. The few units left over lead to a second draw
    among the remainders, so that the rarest cells keep their chance too.

    Args:
        chances: By point and cell.
        unit_bits: There are 2 to this power of units. Fewer make the second draw more common.
    """

    def __init__(self, chances: NDArray[np.float64], unit_bits: int = _RANDOM_BITS) -> None:
        remainders, whole = np.modf(chances / chances.sum(axis=1, keepdims=True) * 2.0**unit_bits)
        units = whole.astype(np.int64) << _RANDOM_BITS - unit_bits
        units = np.column_stack([units, (1 << _RANDOM_BITS) - units.sum(axis=1)])
        column_bits = int(np.count_nonzero(units, axis=1).max()).bit_length()
        columns = np.concatenate([_alias_columns(row, column_bits) for row in units])
        self._tables = _Tables(columns, column_bits, remainders.cumsum(axis=1))

    def cells(self, keys: Keys, points: NDArray[np.uint8]) -> NDArray[np.uint16]:
        """Return a cell for each of the points."""
        cells = np.empty(points.shape, np.uint16)
        by_axis = -1, FRAMES_PER_SLICE
        _draw_cells(self._tables, _scratch(), keys, points.reshape(by_axis), cells.reshape(by_axis))
        return cells

    def words(
        self, keys: Keys, mapping: Mapping, sent: NDArray[np.uint64], first_slice: int, words_of_cell: NDArray
    ) -> NDArray:
        """Do `sent_points`, `cells` and `received_rows` at once, for some slices of an endless sequence."""
        rows = _empty_rows(mapping, len(sent), words_of_cell.dtype)
        _draw_words(
            self._tables, _scratch(), keys, mapping.bits, mapping.rows, sent, first_slice, words_of_cell, rows
        )
        return rows


def sent_points(mapping: Mapping, sent: NDArray[np.uint64]) -> NDArray[np.uint8]:
    """Return the number of each point that bit-sliced codewords send."""
    points = np.empty((len(sent), len(mapping.bits), FRAMES_PER_SLICE), np.uint8)
    _fill_points(mapping.bits, sent, points)
    return points


def received_rows(mapping: Mapping, cells: NDArray[np.uint16], words_of_cell: NDArray) -> NDArray:
    """Return the grouped words of all rows. `words_of_cell` is by level and cell."""
    rows = _empty_rows(mapping, len(cells), words_of_cell.dtype)
    _fill_rows(mapping.rows, cells, words_of_cell, rows)
    return rows


def grouped_rows(mapping: Mapping, words: NDArray) -> NDArray:
    """Likewise, from the words themselves, with the levels along a first axis."""
    levels, slices, axes, _ = words.shape
    rows = _empty_rows(mapping, slices, words.dtype)
    in_groups = words.reshape(levels, slices, axes, _GROUPS_PER_SLICE, FRAMES_PER_GROUP)
    by_slice = rows.reshape(slices, _GROUPS_PER_SLICE, mapping.row_count, FRAMES_PER_GROUP)
    by_slice[:, :, mapping.rows] = in_groups.transpose(1, 3, 2, 0, 4)
    return rows


def _empty_rows(mapping: Mapping, slices: int, dtype: np.dtype) -> NDArray:
    return np.empty((slices * _GROUPS_PER_SLICE, mapping.row_count, FRAMES_PER_GROUP), dtype)


def _scratch() -> _Scratch:
    draws = np.empty(_DRAWS_PER_AXIS, np.uint64)
    points = np.empty(FRAMES_PER_SLICE, np.uint8)
    return _Scratch(points, draws, draws.view(np.uint32), np.empty(FRAMES_PER_SLICE, np.uint16))


def _alias_columns(units: NDArray[np.int64], column_bits: int) -> NDArray[np.uint64]:
    """Share the units out over equal columns, with at most two cells in each."""
    capacity = 1 << _RANDOM_BITS - column_bits
    held = np.flatnonzero(units)
    cells, left = (np.pad(each, (0, (1 << column_bits) - len(held))).tolist() for each in (held, units[held]))
    columns = [capacity << 32 | cell << 16 for cell in cells]
    short = [column for column, count in enumerate(left) if count < capacity]
    long = [column for column, count in enumerate(left) if count > capacity]
    while short:
        column = short.pop()
        donor = long[-1]
        columns[column] = left[column] << 32 | cells[column] << 16 | cells[donor]
        left[donor] -= capacity - left[column]
        if left[donor] <= capacity:
            long.pop()
        if left[donor] < capacity:
            short.append(donor)
    return np.array(columns, np.uint64)


@kernel
def _draw_words(
    tables: _Tables,
    scratch: _Scratch,
    keys: Keys,
    bits: NDArray,
    rows: NDArray,
    sent: NDArray,
    first_slice: int,
    words_of_cell: NDArray,
    words: NDArray,
) -> None:
    for index in range(len(sent)):
        for axis in range(len(bits)):
            _points_of(bits[axis], sent[index], scratch.points)
            _draw(
                tables, scratch, keys, (first_slice + index) * len(bits) + axis, scratch.points, scratch.cells
            )
            _look_up(rows[axis], scratch.cells, words_of_cell, index, words)


@kernel
def _fill_points(bits: NDArray, sent: NDArray, points: NDArray) -> None:
    for index in range(len(sent)):
        for axis in range(len(bits)):
            _points_of(bits[axis], sent[index], points[index, axis])


@kernel
def _draw_cells(tables: _Tables, scratch: _Scratch, keys: Keys, points: NDArray, cells: NDArray) -> None:
    for number in range(len(points)):
        _draw(tables, scratch, keys, number, points[number], cells[number])


@kernel
def _fill_rows(rows: NDArray, cells: NDArray, words_of_cell: NDArray, words: NDArray) -> None:
    for index in range(len(cells)):
        for axis in range(len(rows)):
            _look_up(rows[axis], cells[index, axis], words_of_cell, index, words)


@step
def _points_of(bits: NDArray, codewords: NDArray, points: NDArray) -> None:
    for frame in range(len(points)):
        points[frame] = 0
    for level in range(len(bits)):
        ones = codewords[bits[level]] if bits[level] >= 0 else np.uint64(0)
        for frame in range(len(points)):
            points[frame] |= np.uint8((ones >> np.uint64(frame) & np.uint64(1)) << np.uint64(level))


@step
def _draw(
    tables: _Tables, scratch: _Scratch, keys: Keys, number: int, points: NDArray, cells: NDArray
) -> None:
    columns, column_bits, remainders = tables
    for index in range(len(scratch.draws)):
        scratch.draws[index] = draw(keys.cell, number * _DRAWS_PER_AXIS + index)
    height_bits = np.uint64(_RANDOM_BITS - column_bits)
    height_mask = (np.uint64(1) << height_bits) - np.uint64(1)
    left_over = np.uint16(remainders.shape[1])
    has_left_over = False
    for frame in range(len(cells)):
        pick = np.uint64(scratch.picks[frame])
        column = columns[np.uint64(points[frame]) << np.uint64(column_bits) | pick >> height_bits]
        is_below = pick & height_mask < column >> np.uint64(32)
        cells[frame] = np.uint16(column >> np.uint64(16 * is_below))
        has_left_over |= cells[frame] == left_over
    for frame in range(len(cells) if has_left_over else 0):
        if cells[frame] == left_over:
            sums = remainders[points[frame]]
            target = uniform(keys.remainder, number * FRAMES_PER_SLICE + frame) * sums[-1]
            cells[frame] = first_at_least(sums, target)


@step
def _look_up(rows: NDArray, cells: NDArray, words_of_cell: NDArray, slice_index: int, words: NDArray) -> None:
    for level in range(len(rows)):
        table = words_of_cell[level]
        for group in range(_GROUPS_PER_SLICE):
            seats = words[slice_index * _GROUPS_PER_SLICE + group, rows[level]]
            for seat in range(FRAMES_PER_GROUP):
                seats[seat] = table[cells[group * FRAMES_PER_GROUP + seat]]

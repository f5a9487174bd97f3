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
from fxpdecoder.link.signs import BITS_OF_BYTE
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
    """For the 64 frames of one axis. A name that ends in 64 is the same memory in 64-bit words."""

    points: NDArray[np.uint8]
    points64: NDArray[np.uint64]
    picks: NDArray[np.uint32]
    picks64: NDArray[np.uint64]
    cells: NDArray[np.uint16]
    packed: NDArray[np.uint64]
    words: NDArray
    words64: NDArray[np.uint64]
    bits_of_byte: NDArray[np.uint64]

    @classmethod
    def of(cls, word_bytes: int = 1) -> "_Scratch":
        points, picks, cells, packed, words = (
            np.empty(FRAMES_PER_SLICE, f"<u{size}") for size in (1, 4, 2, 8, word_bytes)
        )
        points64, picks64, words64 = (each.view(np.uint64) for each in (points, picks, words))
        return cls(points, points64, picks, picks64, cells, packed, words, words64, BITS_OF_BYTE)


class CellWords(NamedTuple):
    """The channel words that each cell gives, with those of all levels in one number."""

    packed: NDArray[np.uint64]
    dtype: np.dtype

    @classmethod
    def of(cls, words: NDArray) -> "CellWords":
        """Take words by level and cell. Those of one cell must fit in 64 bits."""
        padded = np.zeros((words.shape[1], 8 // words.itemsize), words.dtype)
        padded[:, : len(words)] = words.T
        return cls(padded.view(np.uint64).ravel(), words.dtype)

    def rows(self, mapping: Mapping, cells: NDArray[np.uint16]) -> NDArray:
        """Return the grouped words of all rows."""
        rows = _empty_rows(mapping, len(cells), self.dtype)
        _fill_rows(_Scratch.of(rows.itemsize), mapping.rows, cells, self.packed, rows.view(np.uint64))
        return rows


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
        _draw_cells(self._tables, _Scratch.of(), keys, points.reshape(by_axis), cells.reshape(by_axis))
        return cells

    def rows(
        self, keys: Keys, mapping: Mapping, sent: NDArray[np.uint64], first_slice: int, words: CellWords
    ) -> NDArray:
        """Do `sent_points`, `cells` and `CellWords.rows` at once, for some slices of an endless sequence."""
        rows = _empty_rows(mapping, len(sent), words.dtype)
        scratch = _Scratch.of(rows.itemsize)
        places = mapping.bits, mapping.rows
        _draw_rows(
            self._tables, scratch, keys, *places, sent, first_slice, words.packed, rows.view(np.uint64)
        )
        return rows


def sent_points(mapping: Mapping, sent: NDArray[np.uint64]) -> NDArray[np.uint8]:
    """Return the number of each point that bit-sliced codewords send."""
    points = np.empty((len(sent), len(mapping.bits), FRAMES_PER_SLICE), np.uint8)
    _fill_points(BITS_OF_BYTE, mapping.bits, sent, points.view(np.uint64))
    return points


def grouped_rows(mapping: Mapping, words: NDArray) -> NDArray:
    """Return the grouped words of all rows, from words that have the levels along a first axis."""
    levels, slices, axes, _ = words.shape
    rows = _empty_rows(mapping, slices, words.dtype)
    in_groups = words.reshape(levels, slices, axes, _GROUPS_PER_SLICE, FRAMES_PER_GROUP)
    by_slice = rows.reshape(slices, _GROUPS_PER_SLICE, mapping.row_count, FRAMES_PER_GROUP)
    by_slice[:, :, mapping.rows] = in_groups.transpose(1, 3, 2, 0, 4)
    return rows


def _empty_rows(mapping: Mapping, slices: int, dtype: np.dtype) -> NDArray:
    return np.empty((slices * _GROUPS_PER_SLICE, mapping.row_count, FRAMES_PER_GROUP), dtype)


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
def _draw_rows(
    tables: _Tables,
    scratch: _Scratch,
    keys: Keys,
    bits: NDArray,
    rows: NDArray,
    sent: NDArray,
    first_slice: int,
    packed_words: NDArray,
    words64: NDArray,
) -> None:
    for index in range(len(sent)):
        for axis in range(len(bits)):
            _points_of(scratch.bits_of_byte, bits[axis], sent[index], scratch.points64)
            _draw(
                tables, scratch, keys, (first_slice + index) * len(bits) + axis, scratch.points, scratch.cells
            )
            _look_up(scratch, rows[axis], scratch.cells, packed_words, index, words64)


@kernel
def _fill_points(bits_of_byte: NDArray, bits: NDArray, sent: NDArray, points64: NDArray) -> None:
    for index in range(len(sent)):
        for axis in range(len(bits)):
            _points_of(bits_of_byte, bits[axis], sent[index], points64[index, axis])


@kernel
def _draw_cells(tables: _Tables, scratch: _Scratch, keys: Keys, points: NDArray, cells: NDArray) -> None:
    for number in range(len(points)):
        _draw(tables, scratch, keys, number, points[number], cells[number])


@kernel
def _fill_rows(
    scratch: _Scratch, rows: NDArray, cells: NDArray, packed_words: NDArray, words64: NDArray
) -> None:
    for index in range(len(cells)):
        for axis in range(len(rows)):
            _look_up(scratch, rows[axis], cells[index, axis], packed_words, index, words64)


@step
def _points_of(bits_of_byte: NDArray, bits: NDArray, codewords: NDArray, points64: NDArray) -> None:
    for eighth in range(8):
        points64[eighth] = 0
    for level in range(len(bits)):
        ones = codewords[bits[level]] if bits[level] >= 0 else np.uint64(0)
        for eighth in range(8):
            points64[eighth] |= bits_of_byte[np.uint8(ones >> np.uint64(8 * eighth))] << np.uint64(level)


@step
def _draw(
    tables: _Tables, scratch: _Scratch, keys: Keys, number: int, points: NDArray, cells: NDArray
) -> None:
    columns, column_bits, remainders = tables
    picks = scratch.picks
    for index in range(len(scratch.picks64)):
        scratch.picks64[index] = draw(keys.cell, number * _DRAWS_PER_AXIS + index)
    height_bits = np.uint64(_RANDOM_BITS - column_bits & 63)
    height_mask = (np.uint64(1) << height_bits) - np.uint64(1)
    # In three loops, of which the first and the last run on vectors.
    packed = scratch.packed
    for frame in range(len(cells)):
        packed[frame] = (np.uint64(points[frame]) << np.uint64(_RANDOM_BITS) | picks[frame]) >> height_bits
    for frame in range(FRAMES_PER_SLICE):
        packed[frame] = columns[packed[frame]]
    left_over = np.uint16(remainders.shape[1])
    largest = np.uint16(0)
    for frame in range(len(cells)):
        is_below = picks[frame] & height_mask < packed[frame] >> np.uint64(32)
        cell = np.uint16(packed[frame] >> np.uint64(16) if is_below else packed[frame])
        cells[frame] = cell
        largest = max(largest, cell)
    for frame in range(len(cells) if largest == left_over else 0):
        if cells[frame] == left_over:
            sums = remainders[points[frame]]
            target = uniform(keys.remainder, number * FRAMES_PER_SLICE + frame) * sums[-1]
            cells[frame] = first_at_least(sums, target)


@step
def _look_up(
    scratch: _Scratch,
    rows: NDArray,
    cells: NDArray,
    packed_words: NDArray,
    slice_index: int,
    words64: NDArray,
) -> None:
    packed = scratch.packed
    for frame in range(FRAMES_PER_SLICE):
        packed[frame] = packed_words[cells[frame]]
    word_bytes = scratch.words.itemsize
    in_a_group = FRAMES_PER_GROUP * word_bytes // 8
    for level in range(len(rows)):
        shift = np.uint64(8 * word_bytes * level & 63)
        for frame in range(len(packed)):
            scratch.words[frame] = packed[frame] >> shift
        for group in range(_GROUPS_PER_SLICE):
            seats = words64[np.uint64(slice_index * _GROUPS_PER_SLICE + group), np.uint32(rows[level])]
            for part in range(in_a_group):
                seats[part] = scratch.words64[np.uint64(group * in_a_group + part)]

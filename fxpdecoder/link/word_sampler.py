"""Draws channel words straight from their probabilities, with no Gaussian noise in between."""

from functools import cache
from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from fxpdecoder.emulator.simd.look_ups import can_shuffle, look_up_bytes
from fxpdecoder.emulator.simd.machine_code import MachineCode, this_cpu
from fxpdecoder.emulator.simd.vectors import Memory, Vector, vector_type
from fxpdecoder.link.random_numbers import GOLDEN, MIXING, draw, first_at_least, uniform
from fxpdecoder.support.compiled import call_address, kernel

BLOCK = 64
"""Words are drawn in blocks: 8 random numbers give their columns, and 8 more their levels."""

# The table's shape. A column is picked by 6 random bits, and a level by a byte.
_COLUMNS = 64
_LEVELS = 256
_DRAWS_PER_BLOCK = 16
_BLOCKS_PER_TILE = 64


class _Tables(NamedTuple):
    cells: NDArray
    thresholds: NDArray
    """The running sum of the remainders."""
    columns: int
    """The address of each column's height and other word."""
    shuffler: int
    """The address of machine code that draws from those, or 0 to draw from `cells`."""


class _Scratch(NamedTuple):
    arguments: NDArray
    """For the machine code."""
    draws: NDArray
    picks: NDArray
    """The memory of `draws`, in bytes."""
    left_over: NDArray
    """For each block of a tile, a bit for each word to draw again."""


class WordSampler:
    """Draws the words -L … L with given probabilities, by picking a cell of a table.

    Each word owns as many whole cells as its probability covers. The few cells left over hold -L - 1, and
    lead to a second draw among the remainders, so that the rarest words keep their probability too.
    """

    def __init__(self, probabilities: NDArray[np.float64]) -> None:
        largest = len(probabilities) // 2
        remainders, whole_cells = np.modf(probabilities * _COLUMNS * _LEVELS)
        counts = np.append(_COLUMNS * _LEVELS - whole_cells.sum(), whole_cells).astype(int)
        self._thresholds = np.cumsum(remainders)
        self._columns = np.zeros((2, _COLUMNS), np.uint8)
        self._is_narrow = len(counts) <= _COLUMNS
        if self._is_narrow:
            self._columns[:] = heights, others = _two_words_per_column(counts)
            cells = np.where(
                np.arange(_LEVELS) < heights[:, None], np.arange(_COLUMNS)[:, None], others[:, None]
            )
        else:
            cells = np.repeat(np.arange(len(counts)), counts)
        self._cells = (cells.ravel() - largest - 1).astype(np.min_scalar_type(-largest - 1))

    def sample(self, cell_key: np.uint64, remainder_key: np.uint64, first_block: int, count: int) -> NDArray:
        """Return `count` words of an endless sequence."""
        words = np.empty((-(-count // BLOCK), BLOCK), self._cells.dtype)
        shuffles = self._is_narrow and can_shuffle(this_cpu().vector_bits // 8)
        # If two threads compile it at once, the cache keeps only one, and the other lives by this name alone.
        machine_code = _shuffling_sampler() if shuffles else None
        shuffler = machine_code.address("sample") if machine_code else 0
        tables = _Tables(self._cells, self._thresholds, self._columns.ctypes.data, shuffler)
        draws = np.empty(_DRAWS_PER_BLOCK, np.uint64)
        left_over = np.empty(_BLOCKS_PER_TILE, np.uint64)
        scratch = _Scratch(np.zeros(6, np.uint64), draws, draws.view(np.uint8), left_over)
        _sample(tables, scratch, cell_key, remainder_key, first_block, words)
        return words.ravel()[:count]


def _two_words_per_column(counts: NDArray) -> tuple[NDArray, NDArray]:
    """Walker's alias method: column c holds word c up to a height, and one other word above it."""
    left = np.pad(counts, (0, _COLUMNS - len(counts))).tolist()
    heights = np.zeros(_COLUMNS, int)
    others = np.arange(_COLUMNS)
    unfilled = list(range(_COLUMNS))
    while unfilled:
        column = min(unfilled, key=left.__getitem__)
        donor = max(unfilled, key=left.__getitem__)
        unfilled.remove(column)
        if left[column] < _LEVELS:
            heights[column] = left[column]
            others[column] = donor
            left[donor] -= _LEVELS - left[column]
    return heights, others


@cache
def _shuffling_sampler() -> MachineCode:
    """With two words in a column, shuffles stand in for the table. The words drawn are the same."""
    word = ir.IntType(64)
    size = this_cpu().vector_bits // 8
    function = ir.Function(module := ir.Module(), ir.FunctionType(word, [word, word]), "sample")
    builder = ir.IRBuilder(function.append_basic_block())
    key, first_draw, lowest, tables, target, marks = (
        Memory(builder, function.args[0], word).load(word(i)) for i in range(6)
    )
    heights, others = (Memory(builder, tables, vector_type(_COLUMNS, 8))[word(row)] for row in range(2))
    words = Memory(builder, target, vector_type(size, 8))
    offset = Vector.repeated(builder, lowest, size).resize(8)

    def random_bytes(block: ir.Value, first: int) -> Vector:
        counter = builder.add(first_draw, builder.mul(block, word(_DRAWS_PER_BLOCK)))
        z = Vector.repeated(builder, builder.add(key, builder.mul(counter, word(GOLDEN))), size // 8)
        z += Vector(
            builder, ir.Constant(z.value.type, [(first + i) * GOLDEN % 2**64 for i in range(z.count)])
        )
        for shift, factor in MIXING:
            z = (z ^ z >> shift) * factor
        return z.reinterpret(8)

    with cgutils.for_range(builder, function.args[1]) as loop:
        for part in range(BLOCK // size):
            column = random_bytes(loop.index, part * size // 8) & _COLUMNS - 1
            level = random_bytes(loop.index, (BLOCK + part * size) // 8)
            drawn = level.is_below(look_up_bytes(heights, column)).choose(
                column, look_up_bytes(others, column)
            )
            place = builder.add(builder.mul(loop.index, word(BLOCK // size)), word(part))
            words[place] = drawn - offset
            Memory(builder, marks, ir.IntType(size)).store(
                place, builder.bitcast(drawn.equals(0).value, ir.IntType(size))
            )
    builder.ret(word(0))
    return MachineCode(module)


@kernel
def _sample(
    tables: _Tables,
    scratch: _Scratch,
    cell_key: np.uint64,
    remainder_key: np.uint64,
    first_block: int,
    words: NDArray,
) -> None:
    cells, thresholds, columns, shuffler = tables
    arguments, draws, picks, left_over = scratch
    largest = len(thresholds) >> 1
    for first in range(0, len(words), _BLOCKS_PER_TILE):
        tile = words[first : first + _BLOCKS_PER_TILE]
        number = first_block + first
        if shuffler:
            arguments[0] = cell_key
            arguments[1] = number * _DRAWS_PER_BLOCK
            arguments[2] = largest + 1
            arguments[3] = columns
            arguments[4] = tile.ctypes.data
            arguments[5] = left_over.ctypes.data
            call_address(shuffler, arguments.ctypes.data, len(tile))
        for row in range(len(tile)):
            if not shuffler:
                for index in range(_DRAWS_PER_BLOCK):
                    draws[index] = draw(cell_key, (number + row) * _DRAWS_PER_BLOCK + index)
                mask = np.uint64(0)
                for index in range(BLOCK):
                    word = cells[np.uint16((picks[index] & _COLUMNS - 1) << 8 | picks[BLOCK + index])]
                    tile[row, index] = word
                    if word < -largest:
                        mask |= np.uint64(1) << np.uint64(index)
                left_over[row] = mask
            while left_over[row]:
                index = int(np.int64(trailing_zeros(left_over[row])))
                left_over[row] &= left_over[row] - np.uint64(1)
                target = uniform(remainder_key, (number + row) * BLOCK + index) * thresholds[-1]
                tile[row, index] = first_at_least(thresholds, target) - largest

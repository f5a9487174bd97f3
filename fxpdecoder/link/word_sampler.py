"""Draws channel words straight from their probabilities, with no Gaussian noise in between."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from fxpdecoder.emulator.simd.look_ups import can_shuffle
from fxpdecoder.link.random_numbers import first_at_least, uniform
from fxpdecoder.link.table_draws import BLOCK, COLUMNS, DRAWS_PER_BLOCK, LEVELS, by_loads, by_shuffles
from fxpdecoder.support.compiled import call_address, kernel
from fxpdecoder.support.llvm.machine_code import addresses_of, this_cpu

_BLOCKS_PER_TILE = 64
# Of the arguments of `table_draws`, those that change from tile to tile.
_FIRST_DRAW = 1
_WORDS = 4


class _Drawer(NamedTuple):
    """The machine code that picks the cells of a tile."""

    address: int
    arguments: NDArray
    marks: NDArray
    """For each block, a bit for each word to draw again."""
    places: NDArray
    """Its scratch memory, in which those words are then listed."""


class WordSampler:
    """Draws the words -L … L with given probabilities, by picking a cell of a table.

    Each word owns as many whole cells as its probability covers. The few cells left over hold -L - 1, and
    lead to a second draw among the remainders, so that the rarest words keep their probability too.
    """

    def __init__(self, probabilities: NDArray[np.float64]) -> None:
        largest = len(probabilities) // 2
        remainders, whole_cells = np.modf(probabilities * COLUMNS * LEVELS)
        counts = np.append(COLUMNS * LEVELS - whole_cells.sum(), whole_cells).astype(int)
        self._thresholds = np.cumsum(remainders)
        self._columns = np.zeros((2, COLUMNS), np.uint8)
        self._is_narrow = len(counts) <= COLUMNS
        if self._is_narrow:
            self._columns[:] = heights, others = _two_words_per_column(counts)
            cells = np.where(
                np.arange(LEVELS) < heights[:, None], np.arange(COLUMNS)[:, None], others[:, None]
            )
        else:
            cells = np.repeat(np.arange(len(counts)), counts)
        self._cells = (cells.ravel() - largest - 1).astype(np.min_scalar_type(-largest - 1))

    def sample(self, cell_key: np.uint64, remainder_key: np.uint64, first_block: int, count: int) -> NDArray:
        """Return `count` words of an endless sequence."""
        words = np.empty((-(-count // BLOCK), BLOCK), self._cells.dtype)
        shuffles = self._is_narrow and can_shuffle(this_cpu().vector_bits // 8)
        # If two threads compile it at once, the cache keeps only one, and the other lives by this name alone.
        machine_code = by_shuffles() if shuffles else by_loads(8 * words.itemsize)
        table = self._columns if shuffles else self._cells
        left_over = -(len(self._thresholds) // 2) - 1
        marks = np.empty(_BLOCKS_PER_TILE, np.uint64)
        places = np.empty(_BLOCKS_PER_TILE * BLOCK, np.uint16)
        arguments = addresses_of([int(cell_key), 0, left_over % 2**64, table, words, marks, places])
        drawer = _Drawer(machine_code.address("draw"), arguments, marks, places)
        _sample(drawer, self._thresholds, remainder_key, first_block, words.ravel())
        return words.ravel()[:count]


def _two_words_per_column(counts: NDArray) -> tuple[NDArray, NDArray]:
    """Walker's alias method: column c holds word c up to a height, and one other word above it."""
    left = np.pad(counts, (0, COLUMNS - len(counts))).tolist()
    heights = np.zeros(COLUMNS, int)
    others = np.arange(COLUMNS)
    unfilled = list(range(COLUMNS))
    while unfilled:
        column = min(unfilled, key=left.__getitem__)
        donor = max(unfilled, key=left.__getitem__)
        unfilled.remove(column)
        if left[column] < LEVELS:
            heights[column] = left[column]
            others[column] = donor
            left[donor] -= LEVELS - left[column]
    return heights, others


@kernel
def _sample(
    drawer: _Drawer, thresholds: NDArray, remainder_key: np.uint64, first_block: int, words: NDArray
) -> None:
    for first in range(0, len(words), _BLOCKS_PER_TILE * BLOCK):
        tile = words[first : first + _BLOCKS_PER_TILE * BLOCK]
        block = first_block + first // BLOCK
        drawer.arguments[_FIRST_DRAW] = block * DRAWS_PER_BLOCK
        drawer.arguments[_WORDS] = tile.ctypes.data
        call_address(drawer.address, drawer.arguments.ctypes.data, len(tile) // BLOCK)

        # With the words listed first, the CPU can overlap their searches.
        count = 0
        for row in range(np.uint64(len(tile) // BLOCK)):
            marks = drawer.marks[row]
            while marks:
                drawer.places[count] = row * np.uint64(BLOCK) + trailing_zeros(marks)
                marks &= marks - np.uint64(1)
                count += 1
        for place in drawer.places[:count]:
            target = uniform(remainder_key, block * BLOCK + place) * thresholds[-1]
            tile[place] = first_at_least(thresholds, target) - len(thresholds) // 2

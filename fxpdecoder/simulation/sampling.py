"""Counter-based random numbers: what a frame draws depends on the seed and its index alone."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from fxpdecoder.compiled import kernel, step

_CELL_BITS = 14
_CELLS_PER_DRAW = 4
_TILE = 2048
_PIECES, _TAIL_PIECES = 4096, 64
_SIGNS_OF_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8), bitorder="little").view(np.uint64)


def stream_keys(seed: int, count: int) -> list[np.uint64]:
    return list(np.random.SeedSequence(seed).generate_state(count, np.uint64))


@step
def _draw(key: np.uint64, counter: int) -> np.uint64:
    """SplitMix64, read at any position of its sequence."""
    z = key + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@step
def _uniform(key: np.uint64, counter: int) -> float:
    return (np.int64(_draw(key, counter) >> np.uint64(12)) + 0.5) * 2.0**-52


def random_bits(key: np.uint64, first_row: int, rows: int, columns: int) -> NDArray[np.uint64]:
    """Return some rows of an endless matrix of random 64-bit words."""
    bits = np.empty(rows * columns, dtype=np.uint64)
    _fill_bits(key, first_row * columns, bits)
    return bits.reshape(rows, columns)


@kernel
def _fill_bits(key: np.uint64, first: int, bits: NDArray) -> None:
    for index in range(len(bits)):
        bits[index] = _draw(key, first + index)


def uniforms(key: np.uint64, first_row: int, rows: int, columns: int) -> NDArray[np.float64]:
    """Return some rows of an endless matrix of numbers strictly between 0 and 1."""
    values = np.empty(rows * columns)
    _fill_uniforms(key, first_row * columns, values)
    return values.reshape(rows, columns)


@kernel
def _fill_uniforms(key: np.uint64, first: int, values: NDArray) -> None:
    for index in range(len(values)):
        values[index] = _uniform(key, first + index)


def standard_normal(key: np.uint64, first_row: int, rows: int, columns: int) -> NDArray[np.float64]:
    """Return some rows of an endless Gaussian matrix, whose tails reach 8.2 standard deviations.

    The tails invert the distribution exactly. Between them, cubic pieces do so to within 1e-9.
    """
    values, tails = np.empty(rows * columns), np.empty(rows * columns, np.intp)
    _fill_uniforms(key, first_row * columns, values)
    tails = tails[: _invert_middle(_normal_pieces(), values, tails)]
    values[tails] = ndtri(values[tails])
    return values.reshape(rows, columns)


@cache
def _normal_pieces() -> NDArray[np.float64]:
    """Hermite's coefficients, from the constant up, for each piece of the inverse distribution."""
    knots = ndtri(np.clip(np.arange(_PIECES + 1), 1, _PIECES - 1) / _PIECES)
    slopes, rise = np.sqrt(2 * np.pi) * np.exp(knots**2 / 2) / _PIECES, np.diff(knots)
    start, end = slopes[:-1], slopes[1:]
    return np.column_stack([knots[:-1], start, 3 * rise - 2 * start - end, start + end - 2 * rise])


@kernel
def _invert_middle(pieces: NDArray, values: NDArray, tails: NDArray) -> int:
    """List the uniform values that lie in the tails, and leave those as they are."""
    count = 0
    for index in range(len(values)):
        piece = np.uint32(values[index] * _PIECES)
        if _TAIL_PIECES <= piece < _PIECES - _TAIL_PIECES:
            x, c = values[index] * _PIECES - piece, pieces[piece]
            values[index] = c[0] + x * (c[1] + x * (c[2] + x * c[3]))
        else:
            tails[count] = index
            count += 1
    return count


class WordSampler:
    """Draws the words -L … L with given probabilities, at the cost of one table look-up each.

    Each word owns as many whole cells of a table as its probability covers. The few cells left over
    lead to a second draw among the remainders, so that the rarest words keep their probability too.
    """

    def __init__(self, probabilities: NDArray[np.float64]) -> None:
        largest = len(probabilities) // 2
        remainders, whole_cells = np.modf(probabilities * 2**_CELL_BITS)
        owned = np.repeat(np.arange(-largest, largest + 1), whole_cells.astype(int))
        self._cells = np.full(2**_CELL_BITS, -largest - 1, dtype=np.min_scalar_type(-largest - 1))
        self._cells[: len(owned)] = owned
        self._thresholds = np.cumsum(remainders)

    def sample(
        self, cell_key: np.uint64, remainder_key: np.uint64, first_row: int, rows: int, columns: int
    ) -> NDArray:
        """Return some rows of an endless matrix of words."""
        words = np.empty((rows, columns), dtype=self._cells.dtype)
        draws = np.empty(-(-min(columns, _TILE) // _CELLS_PER_DRAW), dtype=np.uint64)
        keys = cell_key, remainder_key
        _sample_words(self._cells, self._thresholds, *keys, first_row, draws, draws.view(np.uint16), words)
        return words


@kernel
def _sample_words(
    cells: NDArray,
    thresholds: NDArray,
    cell_key: np.uint64,
    remainder_key: np.uint64,
    first_row: int,
    draws: NDArray,
    picks: NDArray,
    words: NDArray,
) -> None:
    """`picks` is the memory of `draws`, in 16-bit pieces."""
    columns, largest = words.shape[1], len(thresholds) >> 1
    draws_in_row = (columns + _CELLS_PER_DRAW - 1) // _CELLS_PER_DRAW
    for row in range(len(words)):
        for first in range(0, columns, _TILE):
            drawn, counter = (
                words[row, first : first + _TILE],
                (first_row + row) * draws_in_row + first // _CELLS_PER_DRAW,
            )
            for index in range(len(draws)):
                draws[index] = _draw(cell_key, counter + index)
            for index in range(len(drawn)):
                word = cells[np.uint16(picks[index] >> (16 - _CELL_BITS))]
                drawn[index] = word
                if word < -largest:
                    target = (
                        _uniform(remainder_key, (first_row + row) * columns + first + index) * thresholds[-1]
                    )
                    drawn[index] = _first_at_least(thresholds, target) - largest


def negate_ones(groups: NDArray, sent: NDArray[np.uint64]) -> None:
    """Negate each word of [group, bit, frame] whose bit is 1 in the bit-sliced codewords."""
    signs = np.empty(groups.shape[1:], np.int8)
    in_bytes = sent.astype("<u8", copy=False).view(np.uint8).reshape(*sent.shape, 8)
    _negate_ones(
        in_bytes,
        _SIGNS_OF_BYTE,
        signs.view(np.uint64),
        signs.ravel(),
        groups.reshape(len(groups), signs.size),
    )


@kernel
def _negate_ones(
    sent: NDArray, signs_of_byte: NDArray, packed_signs: NDArray, signs: NDArray, groups: NDArray
) -> None:
    for group in range(len(groups)):
        ones, first, words = sent[group >> 2], 2 * (group & 3), groups[group]
        for bit in range(len(ones)):
            packed_signs[bit, 0], packed_signs[bit, 1] = (
                signs_of_byte[ones[bit, first]],
                signs_of_byte[ones[bit, first + 1]],
            )
        for index in range(len(words)):
            words[index] = -words[index] if signs[index] else words[index]


def choose(key: np.uint64, cumulative: NDArray[np.float64], rows: NDArray) -> NDArray[np.int64]:
    """Draw an index for each of `rows`, from the distribution that this row of `cumulative` holds."""
    chosen = rows.astype(np.int64)
    _choose(key, cumulative, chosen)
    return chosen


@kernel
def _choose(key: np.uint64, cumulative: NDArray, chosen: NDArray) -> None:
    for index in range(len(chosen)):
        chosen[index] = _first_at_least(cumulative[chosen[index]], _uniform(key, index))


@step
def _first_at_least(ascending: NDArray, target: float) -> int:
    """np.searchsorted, which takes a second to compile."""
    low, high = 0, len(ascending) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if ascending[middle] < target else (low, middle)
    return low

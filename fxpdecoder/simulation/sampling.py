"""Counter-based random numbers: what a frame draws depends on the seed and its index alone."""

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.special import ndtri

_CELL_BITS = 14
_CELLS_PER_DRAW = 4


def stream_keys(seed: int, count: int) -> list[np.uint64]:
    return list(np.random.SeedSequence(seed).generate_state(count, np.uint64))


@njit(cache=True, inline="always")
def _draw(key: np.uint64, counter: int) -> np.uint64:
    """SplitMix64, read at any position of its sequence."""
    z = key + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@njit(cache=True, inline="always")
def _uniform(key: np.uint64, counter: int) -> float:
    return (np.int64(_draw(key, counter) >> np.uint64(12)) + 0.5) * 2.0**-52


@njit(cache=True, nogil=True)
def random_bits(key: np.uint64, first_row: int, rows: int, columns: int) -> NDArray[np.uint64]:
    """Return some rows of an endless matrix of random 64-bit words."""
    bits = np.empty(rows * columns, dtype=np.uint64)
    for index in range(len(bits)):
        bits[index] = _draw(key, first_row * columns + index)
    return bits.reshape(rows, columns)


def standard_normal(key: np.uint64, first_row: int, rows: int, columns: int) -> NDArray[np.float64]:
    """Return some rows of an endless Gaussian matrix, whose tails reach 8.2 standard deviations."""
    values = _uniforms(key, first_row * columns, rows * columns)
    return ndtri(values, out=values).reshape(rows, columns)


@njit(cache=True, nogil=True)
def _uniforms(key: np.uint64, first: int, count: int) -> NDArray[np.float64]:
    values = np.empty(count)
    for index in range(count):
        values[index] = _uniform(key, first + index)
    return values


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
        self, cell_key: np.uint64, remainder_key: np.uint64, first_frame: int, sent: NDArray
    ) -> NDArray:
        """Draw a word for each sent bit, negated where the bit is 1."""
        words = np.empty(sent.shape, dtype=self._cells.dtype)
        _sample_words(self._cells, self._thresholds, cell_key, remainder_key, first_frame, sent, words)
        return words


@njit(cache=True, nogil=True)
def _sample_words(
    cells: NDArray,
    thresholds: NDArray,
    cell_key: np.uint64,
    remainder_key: np.uint64,
    first_frame: int,
    sent: NDArray,
    words: NDArray,
) -> None:
    n, largest = sent.shape[1], len(thresholds) // 2
    draws = np.empty(-(-n // _CELLS_PER_DRAW), dtype=np.uint64)
    picks = draws.view(np.uint16)
    for row in range(len(sent)):
        frame, bits, drawn = first_frame + row, sent[row], words[row]
        for index in range(len(draws)):
            draws[index] = _draw(cell_key, frame * len(draws) + index)
        for bit in range(n):
            word = cells[np.uint16(picks[bit] >> (16 - _CELL_BITS))]
            drawn[bit] = word
            if word < -largest:
                target = _uniform(remainder_key, frame * n + bit) * thresholds[-1]
                drawn[bit] = np.searchsorted(thresholds, target) - largest
        for bit in range(n):
            drawn[bit] = -drawn[bit] if bits[bit] else drawn[bit]

"""Counter-based random numbers: what a frame draws depends on the seed and its index alone."""

from functools import cache

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray
from scipy.special import ndtri

from fxpdecoder.support.compiled import kernel, step
from fxpdecoder.support.llvm.vectors import Vector

# SplitMix64's constants. Numba's cache of `word_sampler` does not notice a change here.
GOLDEN = 0x9E3779B97F4A7C15
MIXING = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))
_SHIFTS, _FACTORS = np.array(MIXING, np.uint64).T.copy()
# Of the inverse normal distribution; so many at each end are too steep for a cubic.
_PIECES = 4096
_TAIL_PIECES = 64


def stream_keys(seed: int, count: int) -> list[np.uint64]:
    """Return keys for `count` independent streams. A longer list begins with the shorter one."""
    return list(np.random.SeedSequence(seed).generate_state(count, np.uint64))


@step
def draw(key: np.uint64, counter: int) -> np.uint64:
    """SplitMix64, read at any position of its sequence."""
    z = key + np.uint64(counter) * np.uint64(GOLDEN)
    for index in range(len(_SHIFTS)):
        z = (z ^ z >> _SHIFTS[index]) * _FACTORS[index]
    return z


def draw_vector(builder: ir.IRBuilder, key: ir.Value, first: ir.Value, count: int) -> Vector:
    """Emit `draw` for so many counters, from the `first` on."""
    z = Vector.repeated(builder, builder.add(key, builder.mul(first, first.type(GOLDEN))), count)
    z += Vector(builder, ir.Constant(z.value.type, [index * GOLDEN % 2**64 for index in range(count)]))
    for shift, factor in MIXING:
        z = (z ^ z >> shift) * factor
    return z


@step
def uniform(key: np.uint64, counter: int) -> float:
    """Return the number strictly between 0 and 1 at this position of a stream."""
    return (np.int64(draw(key, counter) >> np.uint64(12)) + 0.5) * 2.0**-52


def random_bits(key: np.uint64, first_row: int, rows: int, columns: int) -> NDArray[np.uint64]:
    """Return some rows of an endless matrix of random 64-bit words."""
    bits = np.empty(rows * columns, dtype=np.uint64)
    _fill_bits(key, first_row * columns, bits)
    return bits.reshape(rows, columns)


@kernel
def _fill_bits(key: np.uint64, first: int, bits: NDArray) -> None:
    for index in range(len(bits)):
        bits[index] = draw(key, first + index)


def uniforms(key: np.uint64, first_row: int, rows: int, columns: int) -> NDArray[np.float64]:
    """Return some rows of an endless matrix of numbers strictly between 0 and 1."""
    values = np.empty(rows * columns)
    _fill_uniforms(key, first_row * columns, values)
    return values.reshape(rows, columns)


@kernel
def _fill_uniforms(key: np.uint64, first: int, values: NDArray) -> None:
    for index in range(len(values)):
        values[index] = uniform(key, first + index)


def standard_normal(key: np.uint64, first_row: int, rows: int, columns: int) -> NDArray[np.float64]:
    """Return some rows of an endless Gaussian matrix, whose tails reach 8.2 standard deviations.

    The tails invert the distribution exactly. Between them, cubic pieces do so to within 1e-9.
    """
    values = np.empty(rows * columns)
    tails = np.empty(rows * columns, np.intp)
    _fill_uniforms(key, first_row * columns, values)
    tails = tails[: _invert_middle(_normal_pieces(), values, tails)]
    values[tails] = ndtri(values[tails])
    return values.reshape(rows, columns)


@cache
def _normal_pieces() -> NDArray[np.float64]:
    """Hermite's coefficients, from the constant up, for each piece of the inverse distribution."""
    knots = ndtri(np.clip(np.arange(_PIECES + 1), 1, _PIECES - 1) / _PIECES)
    slopes = np.sqrt(2 * np.pi) * np.exp(knots**2 / 2) / _PIECES
    rise = np.diff(knots)
    start = slopes[:-1]
    end = slopes[1:]
    return np.column_stack([knots[:-1], start, 3 * rise - 2 * start - end, start + end - 2 * rise])


@kernel
def _invert_middle(pieces: NDArray, values: NDArray, tails: NDArray) -> int:
    """List the uniform values that lie in the tails, and leave those as they are."""
    count = 0
    for index in range(len(values)):
        piece = np.uint32(values[index] * _PIECES)
        if _TAIL_PIECES <= piece < _PIECES - _TAIL_PIECES:
            x = values[index] * _PIECES - piece
            c = pieces[piece]
            values[index] = c[0] + x * (c[1] + x * (c[2] + x * c[3]))
        else:
            tails[count] = index
            count += 1
    return count


def choose(key: np.uint64, cumulative: NDArray[np.float64], rows: NDArray) -> NDArray[np.int64]:
    """Draw an index for each of `rows`, from the distribution that this row of `cumulative` holds."""
    chosen = rows.astype(np.int64)
    _choose(key, cumulative, chosen)
    return chosen


@kernel
def _choose(key: np.uint64, cumulative: NDArray, chosen: NDArray) -> None:
    for index in range(len(chosen)):
        chosen[index] = first_at_least(cumulative[chosen[index]], uniform(key, index))


@step
def first_at_least(ascending: NDArray, target: float) -> int:
    """np.searchsorted, which takes a second to compile."""
    first = np.uint64(0)
    left = np.uint64(len(ascending))
    # The number of turns does not depend on the target, so the CPU predicts it.
    while left > 1:
        half = left >> np.uint64(1)
        first += half * np.uint64(ascending[first + half - np.uint64(1)] < target)
        left -= half
    return int(np.int64(first))

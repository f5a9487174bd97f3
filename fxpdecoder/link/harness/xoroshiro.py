"""The random generator xoroshiro128++ of Blackman and Vigna. It needs no multiplier, and can jump ahead."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.support.compiled import kernel, step

BITS = 64
"""Of an output, and of each half of the state."""
OUTPUT_ROTATION = 17
LOW_ROTATION = 49
SHIFT = 21
HIGH_ROTATION = 28


@step
def _rotated(word: np.uint64, places: int) -> np.uint64:
    return word << np.uint64(places) | word >> np.uint64(BITS - places)


@kernel
def fill(states: NDArray, numbers: NDArray) -> None:
    """Give each row of `numbers` the next output of every generator. `states` has a row for each of those."""
    for generator in range(len(states)):
        low = states[generator, 0]
        high = states[generator, 1]
        for row in range(len(numbers)):
            numbers[row, generator] = _rotated(low + high, OUTPUT_ROTATION) + low
            mixed = low ^ high
            low = _rotated(low, LOW_ROTATION) ^ mixed ^ mixed << np.uint64(SHIFT)
            high = _rotated(mixed, HIGH_ROTATION)
        states[generator, 0] = low
        states[generator, 1] = high


def jumped(states: NDArray[np.uint64], steps: int) -> NDArray[np.uint64]:
    """Return the states after so many outputs. A step is linear over GF(2), so its matrix can be squared."""
    digits = _digits(states)
    for power in range(steps.bit_length()):
        if steps >> power & 1:
            digits = digits @ _steps_matrix(power) % 2
    return _states(digits)


@cache
def _steps_matrix(power: int) -> NDArray[np.float32]:
    """Return the matrix of 2^power steps."""
    if power:
        return _steps_matrix(power - 1) @ _steps_matrix(power - 1) % 2
    units = _states(np.eye(2 * BITS))
    fill(units, np.empty((1, len(units)), np.uint64))
    return _digits(units)


def _digits(states: NDArray[np.uint64]) -> NDArray[np.float32]:
    return np.unpackbits(states.astype("<u8").view(np.uint8), axis=1, bitorder="little").astype(np.float32)


def _states(digits: NDArray) -> NDArray[np.uint64]:
    return np.packbits(digits.astype(np.uint8), axis=1, bitorder="little").view("<u8").astype(np.uint64)

"""The NumPy back end. A word is an array of 64-bit integers, with one element for each independent case."""

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.algebra.program import Program
from fxpdecoder.arithmetic.algebra.words import Step


class ArrayBackEnd:
    """What each operation means. The other back ends are tested against this one."""

    def constant(self, step: Step) -> np.int64:
        return np.int64(step.low)

    def add(self, step: Step, x: NDArray, y: NDArray) -> NDArray:
        return x + y

    def subtract(self, step: Step, x: NDArray, y: NDArray) -> NDArray:
        return x - y

    def multiply(self, step: Step, x: NDArray) -> NDArray:
        return x * step.parameter

    def product(self, step: Step, x: NDArray, y: NDArray) -> NDArray:
        return x * y

    def shift_right(self, step: Step, x: NDArray) -> NDArray:
        return x >> step.parameter

    def minimum(self, step: Step, x: NDArray, y: NDArray) -> NDArray:
        return np.minimum(x, y)

    def maximum(self, step: Step, x: NDArray, y: NDArray) -> NDArray:
        return np.maximum(x, y)

    def distance(self, step: Step, x: NDArray, y: NDArray) -> NDArray:
        return np.abs(x - y)

    def subtract_to_zero(self, step: Step, x: NDArray, y: NDArray) -> NDArray:
        return np.maximum(x - y, 0)

    def add_up_to(self, step: Step, x: NDArray, y: NDArray) -> NDArray:
        return np.minimum(x + y, step.parameter)

    def saturate(self, step: Step, x: NDArray) -> NDArray:
        return step.parameter.saturate(x)

    def wrap(self, step: Step, x: NDArray) -> NDArray:
        smallest, largest = step.parameter.on_a_port
        return ((x - smallest) & (largest - smallest)) + smallest

    def magnitude(self, step: Step, x: NDArray) -> NDArray:
        return np.minimum(np.abs(x), step.parameter.largest)

    def with_sign(self, step: Step, size: NDArray, negative: NDArray) -> NDArray:
        return np.where(negative, -size, size)

    def select(self, step: Step, condition: NDArray, if_true: NDArray, if_false: NDArray) -> NDArray:
        return np.where(condition, if_true, if_false)

    def look_up(self, step: Step, index: NDArray) -> NDArray:
        return step.parameter.entries.take(index, mode="clip")

    def is_negative(self, step: Step, x: NDArray) -> NDArray:
        return x < 0

    def less(self, step: Step, x: NDArray, y: NDArray) -> NDArray:
        return x < y

    def equal(self, step: Step, x: NDArray, y: NDArray) -> NDArray:
        return x == y

    def both(self, step: Step, x: NDArray, y: NDArray) -> NDArray:
        return x & y

    def either(self, step: Step, x: NDArray, y: NDArray) -> NDArray:
        return x | y

    def differ(self, step: Step, x: NDArray, y: NDArray) -> NDArray:
        return x ^ y

    def opposite(self, step: Step, x: NDArray) -> NDArray:
        return ~x


def on_arrays(program: Program, *inputs: NDArray, back_end: ArrayBackEnd | None = None) -> NDArray:
    """Run a program on arrays of one shape, and stack its outputs along a new first axis."""
    outputs = program.run(back_end or ArrayBackEnd(), *inputs)
    # An output that is a constant takes the shape of the inputs.
    return np.array(np.broadcast_arrays(inputs[0], *outputs)[1:])

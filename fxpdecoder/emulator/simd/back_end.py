"""The SIMD back end of the word algebra. A word is a vector, with a frame in each seat.

A word that cannot be negative is held as unsigned, so that the sum of two magnitudes needs no wider element.
A condition is either a vector of single bits, or any vector whose sign bits stand for it.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

from fxpdecoder.arithmetic.algebra.program import Program
from fxpdecoder.arithmetic.algebra.words import Condition, Step
from fxpdecoder.emulator.simd.look_ups import VectorTable, negated_where
from fxpdecoder.support.llvm.vectors import Vector, vector_type


def element_bits(low: int, high: int) -> int:
    """Return the narrowest element that holds this range: as unsigned if it can, or else as signed."""
    needed = high.bit_length() if low >= 0 else max(high, -low - 1).bit_length() + 1
    return next(bits for bits in (8, 16, 32, 64) if needed <= bits)


class VectorBackEnd:
    """Emits LLVM instructions. Elements have `message_bits`, and more only where a word needs more."""

    def __init__(self, builder: ir.IRBuilder, seats: int, message_bits: int) -> None:
        self._builder = builder
        self._seats = seats
        self._message_bits = message_bits

    def run(self, program: Program, *inputs: Vector, bits: int | None = None) -> list[Vector]:
        """Return the program's outputs, with elements of so many `bits` if that is given."""
        outputs = zip(program.outputs, program.run(self, *inputs), strict=True)
        return [
            value if isinstance(step, Condition) else self._resized(step, value, bits or value.bits)
            for step, value in outputs
        ]

    def constant(self, step: Step) -> Vector:
        element = vector_type(self._seats, self._bits_for(step))
        return Vector(self._builder, ir.Constant(element, [step.low] * self._seats))

    def add(self, step: Step, x: Vector, y: Vector) -> Vector:
        return self._wrapping(Vector.__add__, step, x, y)

    def subtract(self, step: Step, x: Vector, y: Vector) -> Vector:
        return self._wrapping(Vector.__sub__, step, x, y)

    def multiply(self, step: Step, x: Vector) -> Vector:
        return self._wrapping(lambda widened: widened * step.parameter, step, x)

    def product(self, step: Step, x: Vector, y: Vector) -> Vector:
        return self._wrapping(Vector.__mul__, step, x, y)

    def shift_right(self, step: Step, x: Vector) -> Vector:
        (x,) = self._comparable(step, x)
        shift = min(step.parameter, x.bits - 1)
        if step.operands[0].low < 0:
            return self._fitted(step, x.shift_right_signed(shift))
        return self._fitted(step, x >> shift if shift == step.parameter else x.constant(0))

    def minimum(self, step: Step, x: Vector, y: Vector) -> Vector:
        x, y = self._comparable(step, x, y)
        return self._fitted(step, x.signed_min(y) if _is_signed(step) else x.min(y))

    def maximum(self, step: Step, x: Vector, y: Vector) -> Vector:
        x, y = self._comparable(step, x, y)
        return self._fitted(step, x.signed_max(y) if _is_signed(step) else x.max(y))

    def distance(self, step: Step, x: Vector, y: Vector) -> Vector:
        x, y = self._comparable(step, x, y)
        return self._fitted(step, x.max(y) - x.min(y))

    def subtract_to_zero(self, step: Step, x: Vector, y: Vector) -> Vector:
        x, y = self._comparable(step, x, y)
        return self._fitted(step, x.subtract_to_zero(y))

    def add_up_to(self, step: Step, x: Vector, y: Vector) -> Vector:
        """The clip is left to `_resized`. A chain of such sums, which only grow, then has one at its end."""
        bits = max(x.bits, y.bits, element_bits(0, step.parameter))

        def widened(operand: Step, value: Vector) -> Vector:
            is_in_the_chain = _is_sum_up_to(operand, step.parameter)
            return value.zero_extend(bits) if is_in_the_chain else self._resized(operand, value, bits)

        x, y = map(widened, step.operands, (x, y))
        return x.add_saturating(y)

    def saturate(self, step: Step, x: Vector) -> Vector:
        (x,) = self._comparable(step, x)
        word = step.parameter
        return x.clip(word.smallest, word.largest) if _is_signed(step) else x.min(word.largest)

    def wrap(self, step: Step, x: Vector) -> Vector:
        x = self._resized(step.operands[0], x, max(x.bits, self._bits_for(step)))
        spare = x.bits - step.parameter.bits
        return (x << spare).shift_right_signed(spare)

    def magnitude(self, step: Step, x: Vector) -> Vector:
        (x,) = self._comparable(step, x)
        size = abs(self._packed(x)) if _is_signed(step) else x
        return size.min(step.parameter.largest)

    def with_sign(self, step: Step, size: Vector, negative: Vector) -> Vector:
        size = self._resized(step.operands[0], size, self._bits_for(step))
        return negated_where(size, negative)

    def select(self, step: Step, condition: Vector, if_true: Vector, if_false: Vector) -> Vector:
        bits = self._bits_for(step)
        if_true = self._resized(step.operands[1], if_true, bits)
        if_false = self._resized(step.operands[2], if_false, bits)
        return as_mask(condition).choose(if_true, if_false)

    def look_up(self, step: Step, index: Vector) -> Vector:
        entries = step.parameter.entries
        (source,) = step.operands
        bits = max(self._bits_for(source), element_bits(0, int(entries.max())))
        found = VectorTable(entries).look_up(self._resized(source, index, bits), source.high)
        return self._fitted(step, found)

    def is_negative(self, step: Step, x: Vector) -> Vector:
        (x,) = self._comparable(step, x)
        return self._packed(x)

    def less(self, step: Step, x: Vector, y: Vector) -> Vector:
        x, y = self._comparable(step, x, y)
        return x.is_less(y) if _is_signed(step) else x.is_below(y)

    def equal(self, step: Step, x: Vector, y: Vector) -> Vector:
        x, y = self._comparable(step, x, y)
        return x.equals(y)

    def both(self, step: Step, x: Vector, y: Vector) -> Vector:
        return as_mask(x) & as_mask(y)

    def either(self, step: Step, x: Vector, y: Vector) -> Vector:
        return as_mask(x) | as_mask(y)

    def differ(self, step: Step, x: Vector, y: Vector) -> Vector:
        return x ^ y if x.bits == y.bits else as_mask(x) ^ as_mask(y)

    def opposite(self, step: Step, x: Vector) -> Vector:
        return as_mask(x) ^ 1

    def _bits_for(self, step: Step) -> int:
        return max(self._message_bits, element_bits(step.low, step.high))

    def _resized(self, step: Step, value: Vector, bits: int) -> Vector:
        """Return the step's true value in elements of this width."""
        if step.operation == "add_up_to":
            value = value.min(step.parameter)
        return value.resize(bits) if step.low < 0 or bits < value.bits else value.zero_extend(bits)

    def _fitted(self, step: Step, result: Vector) -> Vector:
        """Return to narrow elements, if the result no longer needs the wide ones of its operands."""
        return result.resize(min(result.bits, self._bits_for(step)))

    def _wrapping(self, operation: Callable[..., Any], step: Step, *values: Vector) -> Vector:
        """Compute modulo the element's size, which is exact since the result fits."""
        bits = max(element_bits(step.low, step.high), *(value.bits for value in values))
        operands = zip(step.operands, values, strict=True)
        return operation(*(self._resized(operand, value, bits) for operand, value in operands))

    def _comparable(self, step: Step, *values: Vector) -> list[Vector]:
        """Return the operands in one width, in which all are signed or none is."""
        low = min(operand.low for operand in step.operands)
        high = max(operand.high for operand in step.operands)
        bits = max(element_bits(low, high), *(value.bits for value in values))
        operands = zip(step.operands, values, strict=True)
        return [self._resized(operand, value, bits) for operand, value in operands]

    def _packed(self, signed: Vector) -> Vector:
        """Clip to the element of a message, which keeps the sign and is one packing instruction."""
        bits = self._message_bits
        return signed.packed(bits) if signed.bits > bits else signed.resize(bits)


def _is_signed(step: Step) -> bool:
    return any(operand.low < 0 for operand in step.operands)


def _is_sum_up_to(step: Step, limit: int) -> bool:
    return step.operation == "add_up_to" and step.parameter == limit


def as_mask(condition: Vector) -> Vector:
    """Return a condition as a vector of single bits."""
    return condition if condition.bits == 1 else condition.is_negative()

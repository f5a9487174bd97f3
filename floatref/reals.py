"""Vectors of float64 for the kernel, with an exp and a log of plain arithmetic.

Each operation is rounded as IEEE 754 prescribes, and none is reordered, so every CPU gives the same bits.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from llvmlite import ir
from numba.core import cgutils

from fxpdecoder.support.llvm.vectors import Vector, vector_type

_MANTISSA_BITS = 52
# ln 2 in two parts. The first has so few digits that its multiples are exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
# Adding it rounds to a whole number, and leaves that number in the low bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
_EXP_IS_ZERO_FROM = 708.0
_EXPM1_SERIES = [1 / math.factorial(k) for k in range(1, 13)]
_ATANH_SERIES = [2 / k for k in range(1, 21, 2)]


@dataclass(frozen=True)
class Reals:
    """A vector of float64 values, one for each seat. Each operation emits LLVM instructions."""

    builder: ir.IRBuilder
    value: ir.Value

    def constant(self, number: float) -> "Reals":
        return Reals(self.builder, ir.Constant(self.value.type, [float(number)] * self.value.type.count))

    def __add__(self, other: "Operand") -> "Reals":
        return Reals(self.builder, self.builder.fadd(self.value, self._operand(other)))

    def __sub__(self, other: "Operand") -> "Reals":
        return Reals(self.builder, self.builder.fsub(self.value, self._operand(other)))

    def __rsub__(self, other: float) -> "Reals":
        return self.constant(other) - self

    def __mul__(self, other: "Operand") -> "Reals":
        return Reals(self.builder, self.builder.fmul(self.value, self._operand(other)))

    def __truediv__(self, other: "Operand") -> "Reals":
        return Reals(self.builder, self.builder.fdiv(self.value, self._operand(other)))

    def __lt__(self, other: "Operand") -> Vector:
        return Vector(self.builder, self.builder.fcmp_ordered("<", self.value, self._operand(other)))

    def __gt__(self, other: "Operand") -> Vector:
        return Vector(self.builder, self.builder.fcmp_ordered(">", self.value, self._operand(other)))

    def __abs__(self) -> "Reals":
        return self._from_bits(self._bits & (1 << 63) - 1)

    def times_plus(self, factor: "Operand", addend: "Operand") -> "Reals":
        """Rounded once."""
        operands = self._operand(factor), self._operand(addend)
        name = f"llvm.fma.v{self.value.type.count}f64"
        return Reals(self.builder, Vector(self.builder, self.value).call(name, *operands).value)

    def where(self, condition: Vector, otherwise: "Operand") -> "Reals":
        return Reals(self.builder, self.builder.select(condition.value, self.value, self._operand(otherwise)))

    def min(self, other: "Operand") -> "Reals":
        return self.where(self < other, other)

    def max(self, other: "Operand") -> "Reals":
        return self.where(self > other, other)

    def sign_bit(self) -> Vector:
        """Zero counts as positive, whichever its sign."""
        return (self + 0.0)._bits & -(1 << 63)

    def flipped(self, sign_bit: Vector) -> "Reals":
        return self._from_bits(self._bits ^ sign_bit)

    def decay(self) -> tuple["Reals", "Reals"]:
        """Return e^-x and 1 - e^-x for x ≥ 0, each to its own last digits."""
        x = self.min(_EXP_IS_ZERO_FROM)
        rounded = x.times_plus(-1 / math.log(2), _ROUNDER)
        halvings = _ROUNDER - rounded
        rest = halvings.times_plus(_LN2_LOW, halvings.times_plus(_LN2_HIGH, x * -1))
        power = self._from_bits((rounded._bits + 1023) << _MANTISSA_BITS).where(self < _EXP_IS_ZERO_FROM, 0)
        excess = power * (rest * rest._polynomial(_EXPM1_SERIES))
        return power + excess, (1 - power) - excess

    def log1p_over(self, below: "Reals") -> "Reals":
        """Return ln(1 + x / below), with one division and without cancellation, for x ≥ 0 and below > 0."""
        above = self + below
        # The difference of two floats' bits is close enough to the logarithm of their ratio.
        doublings = (above._bits - below._bits + (1 << _MANTISSA_BITS - 1)) >> _MANTISSA_BITS
        scaled = self._from_bits(below._bits + (doublings << _MANTISSA_BITS))
        s = ((below - scaled) + self) / (above + scaled)
        whole = self._from_bits(doublings | self.constant(_ROUNDER)._bits) - _ROUNDER
        return s.times_plus((s * s)._polynomial(_ATANH_SERIES), whole * math.log(2))

    def _polynomial(self, coefficients: Sequence[float]) -> "Reals":
        """Estrin's scheme, whose chains are shorter than Horner's."""
        terms = [self.constant(each) for each in coefficients]
        power = self
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            terms = [high.times_plus(power, low) for low, high in pairs] + terms[len(terms) // 2 * 2 :]
            power = power * power
        return terms[0]

    @property
    def _bits(self) -> Vector:
        return Vector(self.builder, self.builder.bitcast(self.value, vector_type(self.value.type.count, 64)))

    def _from_bits(self, bits: Vector) -> "Reals":
        return Reals(self.builder, self.builder.bitcast(bits.value, self.value.type))

    def _operand(self, other: "Operand") -> ir.Value:
        return (other if isinstance(other, Reals) else self.constant(other)).value


Operand = Reals | float


def in_any_seat(condition: Vector) -> ir.Value:
    """Return a single bit, which is set if the condition holds in any seat."""
    return cgutils.is_not_null(
        condition.builder, condition.builder.bitcast(condition.value, ir.IntType(condition.count))
    )

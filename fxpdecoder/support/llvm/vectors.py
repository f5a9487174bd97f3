"""Integer vectors for writing kernels: each Python operation emits one LLVM instruction.

A seat holds one frame. Python loops over these values run while compiling, so they unroll.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.typing import NDArray

CACHE_LINE = 64


@dataclass(frozen=True)
class Vector:
    """An LLVM value of `count` integers, and the builder that emits what is done with it."""

    builder: ir.IRBuilder
    value: ir.Value

    @property
    def count(self) -> int:
        return self.value.type.count

    @property
    def bits(self) -> int:
        return self.value.type.element.width

    @classmethod
    def repeated(cls, builder: ir.IRBuilder, scalar: ir.Value, count: int) -> "Vector":
        single = builder.insert_element(ir.VectorType(scalar.type, 1)(None), scalar, cgutils.int32_t(0))
        return cls(builder, single).picked([0] * count)

    def constant(self, number: int) -> "Vector":
        return self._new(ir.Constant(self.value.type, [int(number)] * self.count))

    def resize(self, bits: int) -> "Vector":
        """Sign-extend or truncate. At the same width, a subclass such as `Capped` keeps what it knows."""
        if bits == self.bits:
            return self
        convert = self.builder.sext if bits > self.bits else self.builder.trunc
        return self._new(convert(self.value, vector_type(self.count, bits)))

    def zero_extend(self, bits: int) -> "Vector":
        """Like `resize`, for widening unsigned seats."""
        if bits == self.bits:
            return self
        return self._new(self.builder.zext(self.value, vector_type(self.count, bits)))

    def reinterpret(self, bits: int) -> "Vector":
        return self._new(self.builder.bitcast(self.value, vector_type(self.count * self.bits // bits, bits)))

    def as_bits(self) -> "Vector":
        """Turn one whole number into a vector of its bits."""
        return self._new(self.builder.bitcast(self.value, vector_type(self.value.type.width, 1)))

    def picked(self, places: Iterable[int], more: "Vector | None" = None) -> "Vector":
        """Return these seats, counting on into `more`."""
        order = [cgutils.int32_t(place) for place in places]
        constant = ir.Constant(ir.VectorType(cgutils.int32_t, len(order)), order)
        return self._new(self.builder.shuffle_vector(self.value, (more or self).value, constant))

    def __add__(self, other: "Operand") -> "Vector":
        return self._new(self.builder.add(self.value, self._operand(other)))

    def __sub__(self, other: "Operand") -> "Vector":
        return self._new(self.builder.sub(self.value, self._operand(other)))

    def __mul__(self, other: "Operand") -> "Vector":
        return self._new(self.builder.mul(self.value, self._operand(other)))

    def __rshift__(self, other: "Operand") -> "Vector":
        return self._new(self.builder.lshr(self.value, self._operand(other)))

    def __lshift__(self, other: "Operand") -> "Vector":
        return self._new(self.builder.shl(self.value, self._operand(other)))

    def __and__(self, other: "Operand") -> "Vector":
        return self._new(self.builder.and_(self.value, self._operand(other)))

    def __or__(self, other: "Operand") -> "Vector":
        return self._new(self.builder.or_(self.value, self._operand(other)))

    def __xor__(self, other: "Operand") -> "Vector":
        return self._new(self.builder.xor(self.value, self._operand(other)))

    def __neg__(self) -> "Vector":
        return self.constant(0) - self

    def __abs__(self) -> "Vector":
        return self._generic("abs", cgutils.false_bit)

    def clip(self, smallest: int, largest: int) -> "Vector":
        """Saturate signed values."""
        beyond = 1 << (self.bits - 1)
        below = self.signed_min(largest) if largest < beyond else self
        return below.signed_max(smallest) if smallest > -beyond else below

    def packed(self, bits: int) -> "Vector":
        """Saturate signed values to elements of so many `bits`."""
        return self.clip(-(1 << bits - 1), (1 << bits - 1) - 1).resize(bits)

    def subtract_saturating(self, other: "Operand") -> "Vector":
        """Of signed values."""
        return self._generic("ssub.sat", self._operand(other))

    def signed_min(self, other: "Operand") -> "Vector":
        return self._generic("smin", self._operand(other))

    def signed_max(self, other: "Operand") -> "Vector":
        return self._generic("smax", self._operand(other))

    def shift_right_signed(self, other: "Operand") -> "Vector":
        return self._new(self.builder.ashr(self.value, self._operand(other)))

    def is_less(self, other: "Operand") -> "Vector":
        return self._new(self.builder.icmp_signed("<", self.value, self._operand(other)))

    def is_negative(self) -> "Vector":
        return self.is_less(0)

    def equals(self, other: "Operand") -> "Vector":
        return self._new(self.builder.icmp_unsigned("==", self.value, self._operand(other)))

    def choose(self, if_set: "Vector", otherwise: "Vector") -> "Vector":
        """Select by these one-bit seats."""
        return self._new(self.builder.select(self.value, if_set.value, otherwise.value))

    # The operations below read seats as unsigned, so that the sum of two magnitudes always fits.

    def is_below(self, other: "Operand") -> "Vector":
        return self._new(self.builder.icmp_unsigned("<", self.value, self._operand(other)))

    def min(self, other: "Operand") -> "Vector":
        limit = number_in(other)
        if limit is not None and limit >= 1 << self.bits:
            return self
        least = self._generic("umin", self._operand(other))
        return least if limit is None else Capped(self.builder, least.value, self, limit)

    def max(self, other: "Operand") -> "Vector":
        return self._generic("umax", self._operand(other))

    def add_saturating(self, other: "Operand") -> "Vector":
        return self._generic("uadd.sat", self._operand(other))

    def subtract_to_zero(self, other: "Operand") -> "Vector":
        return self._generic("usub.sat", self._operand(other))

    def call(self, name: str, *arguments: ir.Value) -> "Vector":
        """Apply an LLVM intrinsic that returns the type of its first argument, this vector."""
        values = [self.value, *arguments]
        signature = ir.FunctionType(self.value.type, [value.type for value in values])
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self._new(self.builder.call(function, values))

    def _generic(self, operation: str, *arguments: ir.Value) -> "Vector":
        return self.call(f"llvm.{operation}.v{self.count}i{self.bits}", *arguments)

    def _operand(self, other: "Operand") -> ir.Value:
        return (other if isinstance(other, Vector) else self.constant(other)).value

    def _new(self, value: ir.Value) -> "Vector":
        return Vector(self.builder, value)


Operand = Vector | int


@dataclass(frozen=True)
class Capped(Vector):
    """The lesser of `uncapped` and `limit`. A reader that treats all larger values alike can skip the cap."""

    uncapped: Vector
    limit: int


def number_in(operand: Operand) -> int | None:
    """Return the number that an operand has in every seat, if that is known while the code is emitted."""
    if not isinstance(operand, Vector):
        return operand
    value = operand.value
    if not (isinstance(value, ir.Constant) and isinstance(value.constant, list)):
        return None
    numbers = {each.constant for each in value.constant}
    return numbers.pop() if len(numbers) == 1 else None


def vector_type(count: int, bits: int) -> ir.VectorType:
    """Return LLVM's type for `count` integers of so many `bits`."""
    return ir.VectorType(ir.IntType(bits), count)


def aligned_zeros(shape: tuple[int, ...], dtype: np.dtype) -> NDArray:
    """Return an array that begins at a cache line."""
    size = math.prod(shape) * dtype.itemsize
    raw = np.zeros(size + CACHE_LINE, dtype=np.uint8)
    start = -raw.ctypes.data % CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


class Memory:
    """An array of scalars or vectors at a raw address, of which this view takes every `stride`-th."""

    def __init__(
        self,
        builder: ir.IRBuilder,
        address: ir.Value,
        item: ir.Type,
        stride: int = 1,
        offset: int = 0,
        wrap: Any = Vector,
    ) -> None:
        self._builder = builder
        self._offset = offset
        self._wrap = wrap
        self._base = builder.inttoptr(address, ir.ArrayType(item, stride).as_pointer())

    def load(self, index: ir.Value) -> ir.Value:
        return self._builder.load(self._pointer(index), align=1)

    def store(self, index: ir.Value, value: ir.Value) -> None:
        self._builder.store(value, self._pointer(index), align=1)

    def prefetch(self, index: ir.Value, size: int, level: int = 1) -> None:
        """Ask the CPU to bring a row of so many bytes into its cache of this `level`. No address can fail."""
        builder = self._builder
        number = cgutils.int32_t
        signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], signature)
        row = builder.bitcast(self._pointer(index), cgutils.voidptr_t)
        for offset in range(0, size, CACHE_LINE):
            # For a read, with this locality, of data.
            address = builder.gep(row, [number(offset)])
            builder.call(function, [address, number(0), number(4 - level), number(1)])

    def __getitem__(self, index: ir.Value) -> Any:
        return self._wrap(self._builder, self.load(index))

    def __setitem__(self, index: ir.Value, seats: Any) -> None:
        self.store(index, seats.value)

    def _pointer(self, index: ir.Value) -> ir.Value:
        """A constant in the index is added last, so that neighbouring rows share one register."""
        start, rows = _without_constant(index)
        pointer = self._builder.gep(self._base, [start], inbounds=True)
        return self._builder.gep(pointer, [index.type(rows), index.type(self._offset)], inbounds=True)


def _without_constant(index: ir.Value) -> tuple[ir.Value, int]:
    if getattr(index, "opname", None) == "add" and isinstance(index.operands[1], ir.Constant):
        start, rows = _without_constant(index.operands[0])
        return start, rows + index.operands[1].constant
    return index, 0


class Unaligned(Memory):
    """An array of words, whose indices count words. It is read and written a vector at a time."""

    def __init__(self, builder: ir.IRBuilder, address: ir.Value, vector: ir.VectorType) -> None:
        super().__init__(builder, address, vector.element)
        self._vector = vector

    def clear_word(self, index: ir.Value) -> None:
        """Set one word to zero."""
        self._builder.store(self._vector.element(0), super()._pointer(index), align=1)

    def _pointer(self, index: ir.Value) -> ir.Value:
        return self._builder.bitcast(super()._pointer(index), self._vector.as_pointer())


class Variable:
    """A value that a loop carries from one turn to the next."""

    def __init__(self, first: Any) -> None:
        self._builder = first.builder
        # What a subclass knows of the first value does not hold for later ones.
        self._wrap = Vector if isinstance(first, Vector) else type(first)
        self._slot = cgutils.alloca_once_value(first.builder, first.value)

    @property
    def value(self) -> Any:
        return self._wrap(self._builder, self._builder.load(self._slot))

    @value.setter
    def value(self, seats: Any) -> None:
        self._builder.store(seats.value, self._slot)

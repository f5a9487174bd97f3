"""Look-ups in every seat at once: the only part of the kernels that depends on the CPU."""

import hashlib
from dataclasses import dataclass

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from fxpdecoder.arithmetic.formats import Words
from fxpdecoder.emulator.simd.state import SHUFFLE_BYTES
from fxpdecoder.support.llvm.machine_code import this_cpu
from fxpdecoder.support.llvm.vectors import Capped, Operand, Vector, number_in, vector_type

# A shuffle gives zero for any selector from here on.
_SELECTORS = 128
# With more, the shuffles' selectors would overflow their byte.
_MOST_SHUFFLED_ENTRIES = 240
# A judgement: up to here, a comparison for each change of value beats a gather.
_MOST_STEPS = 16
# What one AVX2 gather loads.
_GATHERED_SEATS = 8
# By the bytes in a vector: the feature, and its instruction.
_SHUFFLES = {
    16: ("ssse3", "llvm.x86.ssse3.pshuf.b.128"),
    32: ("avx2", "llvm.x86.avx2.pshuf.b"),
    64: ("avx512bw", "llvm.x86.avx512.pshuf.b.512"),
}
_SIGNS = {(32, 8): "llvm.x86.avx2.psign.b", (16, 16): "llvm.x86.avx2.psign.w"}
_PERMUTED_SEATS = {8: "qi", 16: "hi", 32: "si"}


def can_shuffle(size: int) -> bool:
    """Whether this CPU has a byte shuffle for vectors of `size` bytes."""
    return size in _SHUFFLES and this_cpu().has(_SHUFFLES[size][0])


def shuffle_bytes(table: Vector, selector: Vector) -> Vector:
    """Return the byte of 16 that each selector's low bits name. On x86, its top bit gives zero instead."""
    builder = selector.builder
    size = selector.count
    if can_shuffle(size):
        return table.picked([seat % SHUFFLE_BYTES for seat in range(size)]).call(
            _SHUFFLES[size][1], selector.value
        )
    if size > SHUFFLE_BYTES:
        low, high = (shuffle_bytes(table, selector.picked(range(i, i + size // 2))) for i in (0, size // 2))
        return low.picked(range(size), high)
    found = selector.constant(0).value
    indices = (selector & (SHUFFLE_BYTES - 1)).value
    for seat in map(cgutils.int32_t, range(size)):
        byte = builder.extract_element(table.value, builder.extract_element(indices, seat))
        found = builder.insert_element(found, byte, seat)
    return Vector(builder, found)


def negated_where(size: Vector, negative: Vector) -> Vector:
    """Negate the seats in which `negative` has its top bit set. AVX2 has one instruction for it."""
    if negative.bits == size.bits and (name := _SIGNS.get((size.count, size.bits))) and can_shuffle(32):
        # The instruction would give zero for a zero.
        return size.call(name, (negative | 1).value)
    return (negative if negative.bits == 1 else negative.is_negative()).choose(-size, size)


def look_up_bytes(table: Vector, index: Vector) -> Vector:
    """Needs a CPU that can shuffle these seats."""
    if table.count == index.count == 64:
        return table.call("llvm.x86.avx512.permvar.qi.512", index.value)
    if table.count == SHUFFLE_BYTES:
        return shuffle_bytes(table, index)
    if table.count <= _SELECTORS:
        return _look_up_in_few(table, index, table.count - 1)
    found = index.constant(0)
    for first in range(0, table.count, SHUFFLE_BYTES):
        in_part = (index - first).add_saturating(128 - SHUFFLE_BYTES)
        found |= shuffle_bytes(table.picked(range(first, first + SHUFFLE_BYTES)), in_part)
    return found


def _look_up_in_few(table: Vector, index: Vector, largest_index: int) -> Vector:
    """For a table of up to 128 bytes and indices of one or two bytes. Any index beyond the table gives zero.

    One sum turns an index into a selector for all entries up to the end of a part. Those before that part get
    a wrong entry from it, which the parts before it cancel, because each holds its difference from the next.
    """
    found = index.constant(0)
    later = None
    for end in range(table.count, 0, -SHUFFLE_BYTES):
        part = table.picked(range(end - SHUFFLE_BYTES, end))
        # The selector in a high byte has its top bit set.
        bias = (1 << index.bits) - 256 + _SELECTORS - end
        selector = index + bias if largest_index + bias < 1 << index.bits else index.add_saturating(bias)
        found ^= shuffle_bytes(part if later is None else part ^ later, selector.reinterpret(8)).reinterpret(
            index.bits
        )
        later = part
    return found


class VectorTable:
    """A table that ends with a zero, which holds for every later index."""

    def __init__(self, entries: Words) -> None:
        self._entries = entries
        self._last = len(entries) - 1
        self._steps = np.flatnonzero(np.diff(entries))

    def look_up(self, index: Vector, largest_index: int) -> Vector:
        size = index.count * index.bits // 8
        if size == 64 and index.bits in _PERMUTED_SEATS and self._last < index.count:
            return self._permute(index if largest_index < index.count else index.min(self._last))
        if can_shuffle(size) and self._last <= _MOST_SHUFFLED_ENTRIES and self._entries.max() < 256:
            return self._shuffle(index, largest_index)
        if len(self._steps) <= _MOST_STEPS:
            return self._compare(index)
        return self._gather(index)

    def _constant(self, like: Vector, count: int) -> Vector:
        entries = np.pad(self._entries, (0, count - len(self._entries))).tolist()
        return Vector(like.builder, ir.Constant(ir.VectorType(like.value.type.element, count), entries))

    def _permute(self, index: Vector) -> Vector:
        name = f"llvm.x86.avx512.permvar.{_PERMUTED_SEATS[index.bits]}.512"
        return self._constant(index, index.count).call(name, index.value)

    def _shuffle(self, index: Vector, largest_index: int) -> Vector:
        count = (self._last // SHUFFLE_BYTES + 1) * SHUFFLE_BYTES
        is_within_one_part = largest_index < SHUFFLE_BYTES
        if count <= _SELECTORS and index.bits <= 16 and not is_within_one_part:
            if isinstance(index, Capped) and index.limit >= self._last:
                return self._shuffle(index.uncapped, (1 << index.bits) - 1)
            found = _look_up_in_few(self._constant(index.reinterpret(8), count), index, largest_index)
            return _Entry(index.builder, found.value, self._entries, index, largest_index)
        in_bytes = (index if is_within_one_part else index.min(self._last)).reinterpret(8)
        return look_up_bytes(self._constant(in_bytes, count), in_bytes).reinterpret(index.bits) & 0xFF

    def _compare(self, index: Vector) -> Vector:
        found = index.constant(0)
        for position in self._steps[::-1].tolist():
            if position + 1 >= 1 << index.bits:
                found = index.constant(self._entries[position])
                continue
            found = index.is_below(position + 1).choose(index.constant(self._entries[position]), found)
        return found

    def _gather(self, index: Vector) -> Vector:
        builder = index.builder
        data = self._entries.astype(np.uint32).tobytes()
        name = f"table_{hashlib.sha256(data).hexdigest()[:16]}"
        table = builder.module.globals.get(name)
        if table is None:
            table = cgutils.global_constant(builder, name, cgutils.make_bytearray(data))
        clamped = index.min(self._last)
        places = (
            clamped.resize(32)
            if index.bits >= 32
            else Vector(builder, builder.zext(clamped.value, vector_type(index.count, 32)))
        )
        return _gather_words(builder.bitcast(table, cgutils.int32_t.as_pointer()), places).resize(index.bits)


@dataclass(frozen=True)
class _Entry(Vector):
    """The result of a look-up by shuffles."""

    entries: Words
    index: Vector
    largest_index: int

    def min(self, other: Operand) -> Vector:
        """A limit goes into the table, and costs nothing. LLVM then drops the first look-up."""
        limit = number_in(other)
        if limit is None or limit < 0:
            return super().min(other)
        return VectorTable(np.minimum(self.entries, limit)).look_up(self.index, self.largest_index)


def _gather_words(table: ir.Value, places: Vector) -> Vector:
    builder = places.builder
    count = places.count
    found = places.constant(0)
    if count > _GATHERED_SEATS:
        low, high = (_gather_words(table, places.picked(range(i, i + count // 2))) for i in (0, count // 2))
        return low.picked(range(count), high)
    if count == _GATHERED_SEATS and this_cpu().has("avx2"):
        every_seat = places.constant(-1).value
        bytes_apart = cgutils.int8_t(4)
        address = builder.bitcast(table, cgutils.voidptr_t)
        return found.call("llvm.x86.avx2.gather.d.d.256", address, places.value, every_seat, bytes_apart)
    value = found.value
    for seat in map(cgutils.int32_t, range(count)):
        entry = builder.load(builder.gep(table, [builder.extract_element(places.value, seat)]), align=1)
        value = builder.insert_element(value, entry, seat)
    return Vector(builder, value)

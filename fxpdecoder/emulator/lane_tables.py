"""Table look-up in every lane at once: the only part of the kernels that depends on the CPU."""

import hashlib

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from fxpdecoder.arithmetic.words import Words
from fxpdecoder.emulator.lanes import Lanes

_SHUFFLE_ENTRIES = 16
_MOST_SHUFFLED_ENTRIES = 240
_MOST_STEPS = 16


class LaneTable:
    """A table that never rises and ends with a zero, which holds for every later index."""

    def __init__(self, entries: Words, has_avx2: bool) -> None:
        self._entries = entries
        self._last = len(entries) - 1
        self._steps = np.flatnonzero(np.diff(entries))
        self._can_shuffle = has_avx2 and self._last <= _MOST_SHUFFLED_ENTRIES and entries[0] < 256

    def __getitem__(self, index: Lanes) -> Lanes:
        if self._can_shuffle and index.count * index.bits == 256:
            return self._shuffle(index)
        if len(self._steps) <= _MOST_STEPS:
            return self._compare(index)
        return self._gather(index)

    def _shuffle(self, index: Lanes) -> Lanes:
        """Each byte shuffle serves 16 entries and gives zero where an index has its top bit."""
        index_bytes = index.min(self._last).reinterpret(8)
        if self._last < _SHUFFLE_ENTRIES:
            found = self._shuffle_part(index_bytes, 0)
        else:
            found = index_bytes.constant(0)
            for first in range(0, self._last, _SHUFFLE_ENTRIES):
                found |= self._shuffle_part(
                    (index_bytes - first).add_saturating(128 - _SHUFFLE_ENTRIES), first
                )
        return found.reinterpret(index.bits) & 0xFF

    def _shuffle_part(self, selector: Lanes, first: int) -> Lanes:
        part = np.pad(self._entries[first:], (0, _SHUFFLE_ENTRIES))[:_SHUFFLE_ENTRIES].tolist()
        both_halves = Lanes(selector.builder, ir.Constant(selector.value.type, 2 * part))
        return both_halves.call("llvm.x86.avx2.pshuf.b", selector.value)

    def _compare(self, index: Lanes) -> Lanes:
        found = index.constant(0)
        for position in self._steps[::-1].tolist():
            found = index.is_below(position + 1).choose(index.constant(self._entries[position]), found)
        return found

    def _gather(self, index: Lanes) -> Lanes:
        builder = index.builder
        data = self._entries.astype(f"u{index.bits // 8}").tobytes()
        name = f"table_{hashlib.sha256(data).hexdigest()[:16]}"
        table = builder.module.globals.get(name)
        if table is None:
            table = cgutils.global_constant(builder, name, cgutils.make_bytearray(data))
        base = builder.bitcast(table, index.value.type.element.as_pointer())
        clamped, found = index.min(self._last).value, index.constant(0).value
        for lane in map(cgutils.int32_t, range(index.count)):
            position = builder.zext(builder.extract_element(clamped, lane), cgutils.intp_t)
            found = builder.insert_element(found, builder.load(builder.gep(base, [position]), align=1), lane)
        return Lanes(builder, found)

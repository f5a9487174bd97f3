"""Turns what was received for a sent 0 into what is received for a codeword, on a symmetric link."""

from functools import cache

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.typing import NDArray

from fxpdecoder.codes.encoder import FRAMES_PER_SLICE
from fxpdecoder.emulator.simd.state import FRAMES_PER_GROUP
from fxpdecoder.support.llvm.machine_code import WORD, MachineCode, open_function
from fxpdecoder.support.llvm.vectors import Memory, vector_type

BITS_OF_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8), bitorder="little").view(np.uint64)
"""Each byte's eight bits, spread over eight bytes."""

_GROUPS_PER_SLICE = FRAMES_PER_SLICE // FRAMES_PER_GROUP


def signs_of(sent: NDArray[np.uint8]) -> NDArray[np.int8]:
    """Return +1 for each 0 and -1 for each 1."""
    return 1 - 2 * sent.view(np.int8)


def negate_ones(groups: NDArray, sent: NDArray[np.uint64]) -> None:
    """Negate each word of [group, bit, frame] whose bit is 1 in the bit-sliced codewords."""
    n = sent.shape[1]
    assert groups.flags.c_contiguous and groups.shape[1:] == (n, FRAMES_PER_GROUP)
    assert len(groups) <= len(sent) * _GROUPS_PER_SLICE
    negator = _negator(8 * groups.itemsize, groups.dtype.kind == "f")
    negator.call("negate", [groups, np.ascontiguousarray(sent, "<u8"), n], len(groups))


@cache
def _negator(bits: int, is_float: bool) -> MachineCode:
    module = ir.Module()
    builder, (groups, sent, n), group_count = open_function(module, "negate", 3)
    words = Memory(builder, groups, vector_type(FRAMES_PER_GROUP, bits))
    # The words of a slice hold the bits of its groups side by side.
    masks = Memory(builder, sent, ir.IntType(FRAMES_PER_GROUP))
    per_slice = WORD(_GROUPS_PER_SLICE)
    with cgutils.for_range(builder, group_count) as group:
        first_row = builder.mul(builder.udiv(group.index, per_slice), n)
        first_mask = builder.add(builder.mul(first_row, per_slice), builder.urem(group.index, per_slice))
        with cgutils.for_range(builder, n) as bit:
            mask = masks[builder.add(first_mask, builder.mul(bit.index, per_slice))]
            place = builder.add(builder.mul(group.index, n), bit.index)
            received = words[place]
            negated = received ^ -(1 << bits - 1) if is_float else -received
            words[place] = mask.as_bits().choose(negated, received)
    builder.ret(WORD(0))
    return MachineCode(module)

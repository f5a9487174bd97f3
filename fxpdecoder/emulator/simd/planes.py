"""Compares the decisions in one seat with the codeword that was sent.

Both come as a mask for each variable, with a bit for each frame. A *plane* has one byte of every mask, so
that a comparison reads a byte for each variable, and not the whole mask.
"""

from functools import cache

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.typing import NDArray

from fxpdecoder.support.llvm.machine_code import WORD, MachineCode, open_function
from fxpdecoder.support.llvm.vectors import Unaligned, Vector, vector_type

PLANE_BITS = 8
_VARIABLES_AT_ONCE = 32


def empty_planes(count: int, n: int) -> NDArray[np.uint64]:
    """Return planes for n variables, in words of eight. The bytes beyond the last variable stay zero."""
    return np.zeros((count, -(-n // 8)), np.uint64)


def planes_of(rows: NDArray) -> NDArray[np.uint64]:
    """Return the planes of each row of masks, one row after another."""
    planes = empty_planes(len(rows) * rows.itemsize, rows.shape[1])
    splitter(rows.itemsize).call("split", split_arguments(np.ascontiguousarray(rows), planes), len(rows))
    return planes


def split_arguments(masks: NDArray, planes: NDArray[np.uint64]) -> list[NDArray | int]:
    """Return the arguments of a `splitter`."""
    return [masks, masks.shape[-1], planes, planes.shape[1] * planes.itemsize]


@cache
def splitter(mask_bytes: int) -> MachineCode:
    """Return the function `split`, whose number is a count of rows."""
    module = ir.Module()
    builder, (masks, n, planes, plane_bytes), row_count = open_function(module, "split", 4)

    def split(row: ir.Value, first: ir.Value, end: ir.Value, at_once: int) -> None:
        start = _row(builder, masks, row, builder.mul(n, WORD(mask_bytes)))
        source = Unaligned(builder, start, vector_type(at_once * mask_bytes, 8))
        with cgutils.for_range_slice(builder, first, end, WORD(at_once)) as (variable, _):
            in_bytes = source[builder.mul(variable, WORD(mask_bytes))]
            for byte, plane in enumerate(_dealt(in_bytes, mask_bytes)):
                number = builder.add(builder.mul(row, WORD(mask_bytes)), WORD(byte))
                target = Unaligned(
                    builder, _row(builder, planes, number, plane_bytes), vector_type(at_once, 8)
                )
                target[variable] = plane

    whole = builder.and_(n, WORD(-_VARIABLES_AT_ONCE))
    with cgutils.for_range(builder, row_count) as row:
        split(row.index, WORD(0), whole, _VARIABLES_AT_ONCE)
        split(row.index, whole, n, 1)
    builder.ret(WORD(0))
    return MachineCode(module)


def _row(builder: ir.IRBuilder, address: ir.Value, number: ir.Value, row_bytes: ir.Value) -> ir.Value:
    return builder.add(address, builder.mul(number, row_bytes))


def _dealt(in_bytes: Vector, hands: int) -> list[Vector]:
    return [in_bytes.picked(range(hand, in_bytes.count, hands)) for hand in range(hands)]

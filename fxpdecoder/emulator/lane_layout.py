"""Lane widths that no word or sum of a design can overflow, and the memory that holds them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.codes.code import Code

_VECTOR_BITS = 256
_CACHE_LINE = 64


@dataclass(frozen=True)
class LaneLayout:
    channel_bits: int
    message_bits: int
    sum_bits: int
    flooding: bool

    @classmethod
    def of(cls, arithmetic: FixedPoint, schedule: str) -> "LaneLayout":
        flooding = schedule == "flooding"
        largest_message = max(arithmetic.v2c.largest, arithmetic.largest_c2v)
        if arithmetic.rule == "boxplus":
            largest_message = max(largest_message, int(arithmetic.table[0]))
        largest_sum = arithmetic.largest_sum
        if arithmetic.posterior_clips:
            # A clipped posterior no longer contains the c2v that is taken from it.
            largest_t = arithmetic.posterior.largest + arithmetic.largest_c2v
            if flooding:
                largest_sum = max(largest_sum, largest_t)
            else:
                largest_sum = max(arithmetic.channel.largest, largest_t + arithmetic.largest_c2v)
        return cls(
            _lane_bits(arithmetic.channel.largest),
            _lane_bits(largest_message),
            _lane_bits(largest_sum),
            flooding,
        )

    @property
    def lanes(self) -> int:
        return _VECTOR_BITS // self.message_bits

    @property
    def slots(self) -> int:
        """Sums held for each variable. Flooding keeps the old posterior beside the new, on one cache line."""
        return 2 if self.flooding else 1


def _lane_bits(largest: int) -> int:
    return next(bits for bits in (8, 16, 32, 64) if largest < 1 << (bits - 1))


def lane_dtype(bits: int) -> type:
    return np.dtype(f"i{bits // 8}").type


class LaneState:
    """The memory of as many frames as there are lanes."""

    def __init__(self, layout: LaneLayout, code: Code) -> None:
        self.channel = _aligned((code.n, layout.lanes), layout.channel_bits)
        self.sums = _aligned((code.n, layout.slots * layout.lanes), layout.sum_bits)
        """The first slot is the posterior, before its clip in flooding."""
        self.c2v = _aligned((code.edges, layout.lanes), layout.message_bits)
        one_check = (int(code.check_degrees.max()), layout.lanes)
        self._scratch = _aligned(one_check, layout.sum_bits), _aligned(one_check, layout.message_bits)
        self.decisions = _aligned((code.n,), 32).view(np.uint32)
        """For each variable, a bit for each lane."""
        arrays = (
            self.channel,
            self.sums,
            self.c2v,
            *self._scratch,
            self.decisions,
            code.row_start,
            code.columns,
        )
        self.arguments = np.array([*(array.ctypes.data for array in arrays), code.n, code.m], dtype=np.uintp)
        """What the kernel reads: eight addresses and two sizes."""


def _aligned(shape: tuple[int, ...], bits: int) -> NDArray:
    size = int(np.prod(shape)) * bits // 8
    raw = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(lane_dtype(bits)).reshape(shape)

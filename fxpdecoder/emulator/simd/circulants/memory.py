"""The arrays of the kernels that decode one frame."""

from dataclasses import dataclass, replace

from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.emulator.simd.circulants.plan import Gathers, Merges, Plan
from fxpdecoder.emulator.simd.layout import Layout
from fxpdecoder.emulator.simd.state import FRAMES_PER_GROUP, KernelArray, KernelMemory


@dataclass(frozen=True)
class BlockMemory(KernelMemory):
    """Here a "variable" is a vector of a block of bits.

    "channel" holds all blocks of one frame of a group, and then those of the next. "sums" holds the
    posteriors. The checks read those from "copies", if there is such an array. Two more kinds of array have
    a block for each "circulant", or for each circulant of "one block row".
    """

    flooding: bool = False

    @classmethod
    def of(cls, arithmetic: FixedPoint, layout: Layout) -> "BlockMemory":
        of_checks = layout_of_checks(arithmetic, layout).memory.arrays
        read = of_checks["sums"].dtype
        message = of_checks["c2v"].dtype
        arrays = {**of_checks, "sums": KernelArray("variable", layout.memory.arrays["sums"].dtype)}
        arrays["channel"] = KernelArray("variable", arrays["channel"].dtype, FRAMES_PER_GROUP)
        if read != arrays["sums"].dtype:
            arrays["copies"] = KernelArray("variable", read)
        if layout.flooding:
            arrays["c2v"] = KernelArray("circulant", message)
            arrays["spared"] = KernelArray("one check", message)
        else:
            arrays["scratch"] = KernelArray("one block row", read)
        return cls(layout.memory.seats, arrays, flooding=layout.flooding)

    @property
    def argument_names(self) -> list[str]:
        return [*self.arrays, *Plan._fields, *(Gathers if self.flooding else Merges)._fields]


def layout_of_checks(arithmetic: FixedPoint, layout: Layout) -> Layout:
    """A check may read posteriors that are clipped to the element of a message, if no v2c can tell.

    The change of a c2v must fit that element too.
    """
    needed = arithmetic.most_c2v + max(arithmetic.check_rule.v2c.largest, arithmetic.most_c2v)
    fits = arithmetic.v2c_is_plain and needed < 1 << layout.message_bits - 1
    return replace(layout, sum_bits=min(layout.sum_bits, layout.message_bits)) if fits else layout

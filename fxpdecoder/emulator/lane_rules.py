"""The check node on lanes. The equations are those of `fxpdecoder.arithmetic.nodes`."""

from collections.abc import Callable
from functools import reduce
from operator import xor

from fxpdecoder.arithmetic.design import MINSUM_SCALE_BITS
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.emulator.lane_tables import LaneTable
from fxpdecoder.emulator.lanes import Lanes


class LaneCheckNode:
    def __init__(self, arithmetic: FixedPoint, message_bits: int, has_avx2: bool) -> None:
        self._arithmetic = arithmetic
        self._message_bits = message_bits
        self._has_avx2 = has_avx2

    def __call__(self, extrinsics: list[Lanes]) -> list[Lanes]:
        """Return c2v for each edge, given t = post - c2v before it is clipped."""
        arithmetic, bits = self._arithmetic, self._message_bits
        if len(extrinsics) == 1:
            return [extrinsics[0].resize(bits).constant(arithmetic.largest_c2v)]
        # Clipping to the narrower lane keeps the sign, and is one packing instruction.
        signed = [(t.clip((1 << (bits - 1)) - 1) if t.bits > bits else t).resize(bits) for t in extrinsics]
        rule = {"boxplus": self._boxplus, "phi": self._phi, "minsum": self._minsum}[arithmetic.rule]
        magnitudes = rule([abs(v2c).min(arithmetic.v2c.largest) for v2c in signed])
        if arithmetic.largest_c2v < arithmetic.v2c.largest:
            magnitudes = [magnitude.min(arithmetic.largest_c2v) for magnitude in magnitudes]
        parity = reduce(xor, signed)
        return [
            (parity ^ v2c).is_negative().choose(-magnitude, magnitude)
            for v2c, magnitude in zip(signed, magnitudes, strict=True)
        ]

    def _boxplus(self, magnitudes: list[Lanes]) -> list[Lanes]:
        table = LaneTable(self._arithmetic.table, self._has_avx2)

        def box(x: Lanes, y: Lanes) -> Lanes:
            least = x.min(y)
            return (least + table[x + y]).subtract_to_zero(table[x.max(y) - least])

        return _fold_others(magnitudes, box)

    def _phi(self, magnitudes: list[Lanes]) -> list[Lanes]:
        table = LaneTable(self._arithmetic.table, self._has_avx2)
        # No term is negative, so a sum that fills its lane is above L whatever else is added.
        sums = _fold_others([table[magnitude] for magnitude in magnitudes], Lanes.add_saturating)
        return [table[total.min(self._arithmetic.v2c.largest)] for total in sums]

    def _minsum(self, magnitudes: list[Lanes]) -> list[Lanes]:
        least, second = magnitudes[0].min(magnitudes[1]), magnitudes[0].max(magnitudes[1])
        for magnitude in magnitudes[2:]:
            least, second = least.min(magnitude), second.min(least.max(magnitude))
        for_others, for_least = self._correct(least), self._correct(second)
        return [magnitude.equals(least).choose(for_least, for_others) for magnitude in magnitudes]

    def _correct(self, magnitude: Lanes) -> Lanes:
        product = magnitude.resize(2 * magnitude.bits) * self._arithmetic.minsum_sixteenths
        scaled = (product >> MINSUM_SCALE_BITS).resize(magnitude.bits)
        return scaled.subtract_to_zero(self._arithmetic.minsum_offset)


def _fold_others(values: list[Lanes], combine: Callable[[Lanes, Lanes], Lanes]) -> list[Lanes]:
    """For each position, combine the fold of all earlier values with the fold of all later ones."""
    before, after = [values[0]], [values[-1]]
    # The two chains advance in turn, so that the CPU always has independent work at hand.
    for from_left, from_right in zip(values[1:-1], values[-2:0:-1], strict=True):
        before.append(combine(before[-1], from_left))
        after.insert(0, combine(from_right, after[0]))
    return [after[0], *map(combine, before[:-1], after[1:]), before[-1]]

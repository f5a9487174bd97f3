"""The check node on lanes. The equations are those of `fxpdecoder.arithmetic.nodes`.

Every rule turns each v2c into a term, combines the terms of the other edges, and turns that into a magnitude.
"""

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
        if arithmetic.rule != "minsum":
            self._table = LaneTable(arithmetic.table, has_avx2)

    def __call__(self, extrinsics: list[Lanes]) -> list[Lanes]:
        """Return c2v for each edge, given t = post - c2v before it is clipped."""
        signed = [self.narrow(t) for t in extrinsics]
        if len(signed) == 1:
            return [signed[0].constant(self._arithmetic.largest_c2v)]
        terms = [self.term(v2c) for v2c in signed]
        if self._arithmetic.rule == "minsum":
            magnitudes = self._from_two_least(terms)
        else:
            magnitudes = [self.magnitude(others) for others in _fold_others(terms, self.combine)]
        parity = reduce(xor, signed)
        return [with_sign(magnitude, parity ^ v2c) for v2c, magnitude in zip(signed, magnitudes, strict=True)]

    def narrow(self, t: Lanes) -> Lanes:
        """Clip to the message lane, which keeps the sign and is one packing instruction."""
        bits = self._message_bits
        return (t.clip((1 << (bits - 1)) - 1) if t.bits > bits else t).resize(bits)

    def term(self, narrowed: Lanes) -> Lanes:
        magnitude = abs(narrowed).min(self._arithmetic.v2c.largest)
        return self._table[magnitude] if self._arithmetic.rule == "phi" else magnitude

    def combine(self, x: Lanes, y: Lanes) -> Lanes:
        if self._arithmetic.rule == "phi":
            # No term is negative, so a sum that fills its lane is above L whatever else is added.
            return x.add_saturating(y)
        least = x.min(y)
        if self._arithmetic.rule == "minsum":
            return least
        return (least + self._table[x + y]).subtract_to_zero(self._table[x.max(y) - least])

    def magnitude(self, combined: Lanes) -> Lanes:
        arithmetic, out = self._arithmetic, combined
        if arithmetic.rule == "phi":
            out = self._table[combined.min(arithmetic.v2c.largest)]
        elif arithmetic.rule == "minsum":
            product = combined.resize(2 * combined.bits) * arithmetic.minsum_sixteenths
            out = (
                (product >> MINSUM_SCALE_BITS)
                .resize(combined.bits)
                .subtract_to_zero(arithmetic.minsum_offset)
            )
        return out.min(arithmetic.largest_c2v) if arithmetic.largest_c2v < arithmetic.v2c.largest else out

    def _from_two_least(self, terms: list[Lanes]) -> list[Lanes]:
        """Min-sum has only two distinct outputs, which is cheaper than folding."""
        least, second = terms[0].min(terms[1]), terms[0].max(terms[1])
        for term in terms[2:]:
            least, second = least.min(term), second.min(least.max(term))
        for_others, for_least = self.magnitude(least), self.magnitude(second)
        return [term.equals(least).choose(for_least, for_others) for term in terms]


def with_sign(magnitude: Lanes, sign: Lanes) -> Lanes:
    return sign.is_negative().choose(-magnitude, magnitude)


def _fold_others(values: list[Lanes], combine: Callable[[Lanes, Lanes], Lanes]) -> list[Lanes]:
    """For each position, combine the fold of all earlier values with the fold of all later ones."""
    before, after = [values[0]], [values[-1]]
    # The two chains advance in turn, so that the CPU always has independent work at hand.
    for from_left, from_right in zip(values[1:-1], values[-2:0:-1], strict=True):
        before.append(combine(before[-1], from_left))
        after.insert(0, combine(from_right, after[0]))
    return [after[0], *map(combine, before[:-1], after[1:]), before[-1]]

"""Sum-product through Gallager's log-tanh table."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

from fxpdecoder.arithmetic.algebra.table import Table
from fxpdecoder.arithmetic.algebra.words import Word, add_up_to, known, look_up, minimum
from fxpdecoder.arithmetic.formats import (
    MAX_BITS,
    MAX_FRACTION_BITS,
    MIN_BITS,
    WordFormat,
    Words,
    whole_steps,
)
from fxpdecoder.arithmetic.orders import in_a_tree, tree_levels
from fxpdecoder.arithmetic.rules.sum_product import SumProduct, given_table, phi_table
from fxpdecoder.errors import FxpError

_FINER_BITS = (2, 0, 4, 6)
# In LLR units. The table stays safe near the border, and a higher output lowers the floor.
_ZERO_ABOVE_THE_BORDER = (1, 2.5)


def phi_format(v2c: WordFormat, fraction_bits: int | None) -> WordFormat:
    """Return the format between the two look-ups. It has the range of v2c, and `fraction_bits` of its own."""
    finer = 0 if fraction_bits is None else fraction_bits - v2c.fraction_bits
    word = WordFormat(v2c.bits + finer, v2c.fraction_bits + finer, v2c.own_step and v2c.own_step / 2**finer)
    if not v2c.limits:
        return word
    largest = max(1, int((v2c.largest + 1) * 2.0**finer) - 1)
    return replace(word, limits=(-largest, largest))


class Phi(SumProduct):
    """out_j = Ψ[min(L', Σ_(i≠j) Φ[m_i])]"""

    name = "phi"
    keys = MappingProxyType(
        {"phi_fraction_bits": None, "phi_table": None, "phi_inverse_table": None, "phi_zero": None}
    )
    cure_for_divergence = (
        "With phi, the usual cause is a sum that rounds to 0 and so gives a full-scale output: lower that "
        "output with phi_zero, to about 4, or set phi_fraction_bits."
    )

    def __init__(self, v2c: WordFormat, settings: Mapping[str, Any]) -> None:
        super().__init__(v2c, settings)
        self.phi = phi_format(v2c, settings["phi_fraction_bits"])
        if not MIN_BITS <= self.phi.bits <= MAX_BITS or self.phi.step < 2.0**-MAX_FRACTION_BITS:
            raise FxpError(
                f"phi_fraction_bits gives a word of {self.phi.bits} bits and step {self.phi.step:g}; "
                f"a word has {MIN_BITS} to {MAX_BITS} bits, and a step of at least 2^-{MAX_FRACTION_BITS}"
            )
        self._check_table("phi_table", self.phi.largest)
        self._check_table("phi_inverse_table", v2c.largest)
        if settings["phi_zero"] is not None:
            self._check_zero(settings["phi_zero"])

    @property
    def largest_term(self) -> int:
        return self.phi.largest

    @property
    def takes_any_order(self) -> bool:
        return self.source_file is None

    @property
    def table(self) -> Words:
        given = self.settings["phi_table"]
        return given_table(given, self.v2c.largest) if given else phi_table(self.v2c, self.phi)

    @property
    def has_inverse_table(self) -> bool:
        """Whether the second look-up has a table of its own."""
        settings = self.settings
        return bool(settings["phi_inverse_table"] or settings["phi_zero"]) or self.phi.bits != self.v2c.bits

    @property
    def inverse_table(self) -> Words:
        if given := self.settings["phi_inverse_table"]:
            return given_table(given, self.phi.largest)
        table = phi_table(self.phi, self.v2c) if self.phi.bits != self.v2c.bits else self.table
        if zero := self.settings["phi_zero"]:
            return given_table((int(whole_steps(zero, self.v2c.step)), *table[1:].tolist()), self.phi.largest)
        return table

    def _check_zero(self, zero: float) -> None:
        step = self.v2c.step
        if self.settings["phi_inverse_table"]:
            raise FxpError("phi_zero is the first entry of phi_inverse_table: give only one of the two")
        if whole_steps(zero, step) % 1:
            raise FxpError(f"phi_zero must be a multiple of the step {step:g}, not {zero:g}")
        least = self.inverse_table[1] * step
        most = self.v2c.largest * step
        if not least <= zero <= most:
            raise FxpError(
                f"phi_zero must be from the table's next value, {least:g}, to {most:g}; not {zero:g}"
            )

    def enter(self, magnitude: Word) -> Word:
        return look_up(self._first, magnitude)

    def join(self, x: Word, y: Word) -> Word:
        return add_up_to(x, y, self.largest_term)

    def leave(self, joined: Word) -> Word:
        return look_up(self._second, joined)

    def _pipelined_magnitudes(self, inputs: list[Word]) -> list[Word]:
        """One exact total, from which each edge takes its own term."""
        terms = [self.enter(each) for each in inputs]
        total = in_a_tree(terms, Word.__add__)
        # The total holds the term.
        others = [known(total - term, 0, total.high) for term in terms]
        return [self.leave(minimum(each, self.largest_term)) for each in others]

    def least_stages(self, degree: int) -> int:
        return tree_levels(degree) + 2

    @classmethod
    def advice(cls, design: Any) -> str | None:
        if design.phi_fraction_bits or design.c2v_limit or design.phi_zero:
            return None
        return (
            "The usual cause with phi is its coarse table: let the search tune it, set phi_zero, c2v_limit "
            "or phi_fraction_bits, list finer formats such as Q4.5, or try boxplus."
        )

    @classmethod
    def tunings(cls, design: Any) -> list[dict[str, Any]]:
        """A lower output for a sum of zero, and a finer word between the look-ups."""
        if design.phi_table or design.phi_inverse_table:
            return []
        v2c = design.check_rule().v2c
        tunings = []
        for finer in _FINER_BITS:
            fraction_bits = v2c.fraction_bits + finer
            # A sum of zero stands for any below half a step. This is the output at that border.
            border = -math.log(math.tanh(v2c.step / 2**finer / 4))
            for above in _ZERO_ABOVE_THE_BORDER:
                zero = min(round((border + above) / v2c.step), v2c.largest) * v2c.step
                tunings.append({"phi_fraction_bits": fraction_bits if finer else None, "phi_zero": zero})
        return tunings

    @cached_property
    def _first(self) -> Table:
        return Table(self.table)

    @cached_property
    def _second(self) -> Table:
        return Table(self.inverse_table, "inverse table") if self.has_inverse_table else self._first

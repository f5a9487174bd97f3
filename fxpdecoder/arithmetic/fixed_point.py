"""A design's arithmetic in whole steps: the one source of constants for model, kernels and RTL."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import MINSUM_SCALE_BITS, Design
from fxpdecoder.arithmetic.tables import boxplus_table, phi_table
from fxpdecoder.arithmetic.words import Word, Words, round_half_away
from fxpdecoder.errors import FxpError


@dataclass(frozen=True)
class FixedPoint:
    rule: str
    channel: Word
    v2c: Word
    c2v: Word
    posterior: Word
    largest_c2v: int
    """The check output's clip: its word's range, or `c2v_limit` if that is lower."""
    largest_sum: int
    """The most that a channel word and all of one variable's check messages add up to."""
    minsum_sixteenths: int
    minsum_offset: int
    llr_scale: float

    @classmethod
    def of(cls, design: Design, max_variable_degree: int) -> "FixedPoint":
        if design.is_float:
            raise FxpError("this needs a fixed-point format such as Q4.2, not float64")
        channel, v2c, c2v = map(design.word, (design.channel_bits, design.v2c_bits, design.c2v_bits))
        largest_c2v = math.floor(min(c2v.largest, (design.c2v_limit or math.inf) / c2v.step))
        largest_sum = channel.largest + int(max_variable_degree) * largest_c2v
        return cls(
            rule=design.rule,
            channel=channel,
            v2c=v2c,
            c2v=c2v,
            posterior=design.word(design.posterior_bits or largest_sum.bit_length() + 1),
            largest_c2v=largest_c2v,
            largest_sum=largest_sum,
            minsum_sixteenths=int(design.minsum_scale * 2**MINSUM_SCALE_BITS),
            # A larger offset changes nothing: every output is zero already.
            minsum_offset=int(min(design.minsum_offset / v2c.step, v2c.largest)),
            llr_scale=design.llr_scale,
        )

    @property
    def table(self) -> Words:
        """The look-up table of a sum-product rule."""
        return {"boxplus": boxplus_table, "phi": phi_table}[self.rule](self.v2c)

    @property
    def words(self) -> dict[str, Word]:
        return {"channel": self.channel, "v2c": self.v2c, "c2v": self.c2v, "posterior": self.posterior}

    @property
    def extrinsic(self) -> Word:
        """The word that holds t = post - c2v exactly."""
        return Word(max(self.posterior.bits, self.c2v.bits) + 1, self.posterior.fraction_bits)

    @property
    def posterior_clips(self) -> bool:
        return self.posterior.largest < self.largest_sum

    def quantize(self, llrs: NDArray[np.float64]) -> Words:
        """q = sat_channel(round(llr_scale · LLR / Δ)). Clipping first gives the same, and admits infinity."""
        with np.errstate(over="ignore"):
            return round_half_away(self.channel.saturate(self.llr_scale * llrs / self.channel.step))

    def __str__(self) -> str:
        names_by_word: dict[Word, list[str]] = {}
        for name, word in self.words.items():
            names_by_word.setdefault(word, []).append(name)
        return "; ".join(f"{', '.join(names)} {word}" for word, names in names_by_word.items())

"""A design's arithmetic in whole steps: the one source of constants for model, kernels and RTL."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.formats import ROUNDINGS, WordFormat, Words, whole_steps
from fxpdecoder.arithmetic.maps import WordMap
from fxpdecoder.arithmetic.option_checks import bits_for_limits
from fxpdecoder.arithmetic.remedies.checks import changed_controls
from fxpdecoder.arithmetic.remedies.controls import Controls, ControlTable
from fxpdecoder.arithmetic.remedies.levels import Levels
from fxpdecoder.arithmetic.remedies.phases import HEAT, QUENCH
from fxpdecoder.arithmetic.rules.base import CheckRule, FoldedRule
from fxpdecoder.errors import FxpError


class StopTest(NamedTuple):
    """When a frame counts as decoded. The fields are the design's keys of like names."""

    on_v2c: bool = False
    """Whether the signs of the v2c are tested, in place of the decisions."""
    first: bool = False
    """Whether a frame can stop before its first iteration."""
    zero_decides: int = 0
    """The bit that a posterior of zero stands for."""
    zero_fails_check: bool = False
    """Whether a tested word of zero fails its checks."""


@dataclass(frozen=True)
class FixedPoint:
    """A design's words, clips and check rule. `fxpdecoder.fixed_point` makes one."""

    check_rule: CheckRule
    """The rule, with the design's settings for it."""
    channel: WordFormat
    """The format of a channel word."""
    v2c: WordFormat
    """That of a message from a variable to a check."""
    c2v: WordFormat
    """That of a message from a check to a variable."""
    posterior: WordFormat
    """That of a bit's posterior."""
    largest_c2v: int
    """The check output's clip: its word's range, or `c2v_limit` if that is lower."""
    smallest_c2v: int
    """The same on the negative side."""
    largest_sum: int
    """A bound on the magnitude of a channel word plus all of one variable's check messages."""
    llr_scale: float
    """The factor on an LLR before it is quantized."""
    rounding: str
    """How it is then rounded."""
    stop: StopTest
    """The stop test."""
    v2c_map: WordMap
    """The table or the scale that turns t into a v2c, before its clip."""
    first_v2c_unscaled: bool
    """Whether the first iteration leaves that out."""
    self_correction: bool
    """Whether a v2c that changes its sign is erased."""
    posterior_from_v2c: bool
    """Whether the layered schedule adds a new c2v to the clipped word, and not to t."""
    flooding_sum: str
    """Whether that sum is "exact", or else the order in which it is added and clipped."""
    sticky: bool
    """Whether an infinite posterior stays so."""
    largest_before_wrap: int
    """The clip on the magnitude of a c2v that then wraps around."""
    degree1: WordFormat | None
    """The limits on the channel word of a bit of degree 1, if any."""
    output: WordFormat | None
    """The limits on a posterior that leaves the decoder, if any."""
    levels: Levels | None = None
    """Those of a non-uniform c2v. The format `c2v` then describes its value, and not what is stored."""
    controls: Controls = field(default_factory=Controls)
    """The ranges of the weights and of the post-processing's settings. It is false if there are none."""

    @classmethod
    def of(cls, design: Design, max_variable_degree: int) -> "FixedPoint":
        """Return the arithmetic of a `design`, whose posterior must hold `max_variable_degree` messages."""
        if design.is_float:
            raise FxpError("this needs a fixed-point format such as Q4.2, not float64")
        rule = design.check_rule()
        channel = _stage_word(design, "channel", design.channel_bits)
        v2c = _stage_word(design, "v2c", design.v2c_bits)
        c2v = _stage_word(design, "c2v", design.c2v_bits)
        if levels := Levels.of(design):
            reach = (-levels.largest, levels.largest)
            c2v = replace(c2v, bits=bits_for_limits(reach, False), limits=reach, full_range=False)
        table = ControlTable.of(design) if changed_controls(design) else None
        limit = _c2v_limit(design, int(max_variable_degree))
        largest_size = math.floor(min(limit, _largest_size(rule, bool(table and table.has_weights))))
        c2v = replace(c2v, wraps=c2v.wraps and largest_size > c2v.largest)
        largest_c2v = math.floor(min(c2v.largest, limit))
        # Only a c2v that is narrower than the rule's output reaches its most negative word.
        smallest_c2v = -min(-c2v.smallest, max(largest_size, largest_c2v))
        most_c2v = max(largest_c2v, -smallest_c2v)
        largest_sum = channel.most + int(max_variable_degree) * most_c2v
        if design.posterior_from == "v2c" and min(v2c.largest, -v2c.smallest) < largest_sum:
            # Once a v2c is clipped, the posterior is no longer the sum of its messages.
            largest_sum = max(largest_sum, v2c.most + most_c2v)
        posterior = _posterior_word(design, largest_sum)
        arithmetic = cls(
            check_rule=rule,
            channel=channel,
            v2c=replace(v2c, has_infinity=posterior.has_infinity),
            c2v=c2v,
            posterior=posterior,
            largest_c2v=largest_c2v,
            smallest_c2v=smallest_c2v,
            largest_sum=largest_sum,
            llr_scale=design.llr_scale,
            rounding=design.rounding,
            stop=StopTest(
                on_v2c=design.stop_test == "v2c",
                first=design.test_first and design.early_stop,
                zero_decides=design.zero_decides,
                zero_fails_check=design.zero_fails_check,
            ),
            v2c_map=design.word_map("v2c"),
            first_v2c_unscaled=design.first_v2c_unscaled and bool(design.word_map("v2c")),
            self_correction=design.self_correction,
            posterior_from_v2c=design.posterior_from == "v2c",
            flooding_sum=design.flooding_sum,
            sticky=design.posterior_overflow == "sticky_infinity",
            largest_before_wrap=largest_size,
            degree1=_further_clip(channel, design.degree1_limits),
            output=_further_clip(posterior, design.output_limits),
            levels=levels,
        )
        if not table:
            return arithmetic
        return replace(arithmetic, controls=table.controls(design, arithmetic.largest_controls))

    @property
    def largest_size(self) -> int:
        """The largest magnitude that a check can compute, with its weight and before its clip."""
        return _largest_size(self.check_rule, "weight" in self.controls)

    @property
    def largest_controls(self) -> dict[str, int]:
        """For each control that counts steps, the value beyond which it changes nothing more."""
        return {
            **dict.fromkeys(("offset", "unsatisfied_offset"), _largest_size(self.check_rule, True)),
            "threshold": self.check_rule.v2c.largest,
            QUENCH: self.v2c.most,
            HEAT: self.posterior.most + self.channel.most,
        }

    @property
    def stored_c2v_bits(self) -> int:
        """The width of a c2v in memory."""
        return self.levels.bits if self.levels else self.c2v.bits

    @property
    def most_c2v(self) -> int:
        """The largest magnitude of a c2v."""
        return max(self.largest_c2v, -self.smallest_c2v)

    @property
    def limits_c2v(self) -> bool:
        """Whether the rule can give a magnitude that a c2v cannot have."""
        return min(self.largest_c2v, -self.smallest_c2v) < self.largest_size

    @property
    def clips_each_addition(self) -> bool:
        """Whether a flooding sum is clipped after each c2v."""
        return self.flooding_sum != "exact"

    @property
    def v2c_is_plain(self) -> bool:
        """Whether t can stand for v2c in a check, and is what the layered schedule keeps."""
        word = self.v2c
        is_only_clipped = not (self.v2c_map or word.wraps or word.has_infinity or self.self_correction)
        clip_is_hidden = self.check_rule.v2c.largest <= min(word.largest, -word.smallest)
        return is_only_clipped and clip_is_hidden and not (self.posterior_from_v2c or self.controls.biases)

    @property
    def rule(self) -> str:
        """The check rule's name."""
        return self.check_rule.name

    @property
    def tree(self) -> bool:
        """Whether a check joins its edges in a tree, and not from both ends."""
        return isinstance(self.check_rule, FoldedRule) and self.check_rule.in_a_tree

    @property
    def phi(self) -> WordFormat:
        """The format between the two look-ups of `phi`. With other rules it is that of v2c."""
        return getattr(self.check_rule, "phi", self.v2c)

    @property
    def table(self) -> Words:
        """The first table that the rule looks up. A rule without any has the single entry 0."""
        return next((table.entries for table in self.check_rule.tables.values()), np.zeros(1, np.int64))

    @property
    def inverse_table(self) -> Words:
        """The table of the second look-up of `phi`. With other rules it is `table`."""
        return getattr(self.check_rule, "inverse_table", self.table)

    @property
    def has_inverse_table(self) -> bool:
        """Whether that differs from `table`."""
        return getattr(self.check_rule, "has_inverse_table", False)

    @property
    def minsum_sixteenths(self) -> int:
        """Min-sum's scale, times 16."""
        return getattr(self.check_rule, "minsum_sixteenths", 16)

    @property
    def minsum_offset(self) -> int:
        """Min-sum's offset, in steps."""
        return getattr(self.check_rule, "minsum_offset", 0)

    @property
    def given_table(self) -> Sequence[int] | None:
        """The design's own entries for `table`, if it has any."""
        settings = self.check_rule.settings
        return settings.get("boxplus_table") or settings.get("phi_table")

    @property
    def given_inverse_table(self) -> Sequence[int] | None:
        """Likewise, for `inverse_table`."""
        return self.check_rule.settings.get("phi_inverse_table")

    @property
    def words(self) -> dict[str, WordFormat]:
        """The four formats, by name."""
        return {"channel": self.channel, "v2c": self.v2c, "c2v": self.c2v, "posterior": self.posterior}

    @property
    def extrinsic(self) -> WordFormat:
        """The word that holds t = post - c2v exactly, or what the layered schedule keeps in its place."""
        bits = max(self.posterior.bits, self.c2v.bits) + 1
        if self.posterior_from_v2c:
            bits = max(bits, self.v2c.bits)
        return replace(self.posterior, bits=bits, limits=None, wraps=False, has_infinity=False)

    @property
    def posterior_clips(self) -> bool:
        """Whether the posterior is too narrow for the largest sum."""
        return min(self.posterior.largest, -self.posterior.smallest) < self.largest_sum

    def quantize(self, llrs: NDArray[np.float64]) -> Words:
        """q = sat_channel(round(llr_scale · LLR / Δ)). Clipping first gives the same, and admits infinity."""
        with np.errstate(over="ignore"):
            steps = self.channel.saturate(self.llr_scale * llrs / self.channel.step)
        return ROUNDINGS[self.rounding](steps).astype(np.int64, copy=False)

    def channel_thresholds(self) -> NDArray[np.float64]:
        """Return the thresholds of all channel words but the smallest."""
        return self.thresholds_of(np.arange(self.channel.smallest, self.channel.largest) + 1)

    def thresholds_of(self, words: NDArray) -> NDArray[np.float64]:
        """Return the scaled LLRs, in steps, from which rounding gives each of these words."""
        return words - np.asarray({"floor": 0, "truncate": words <= 0}.get(self.rounding, 0.5), float)

    def __str__(self) -> str:
        words: dict[str, WordFormat | str] = dict(self.words)
        if self.levels:
            reach = f"±{self.levels.largest * self.c2v.step:.15g}"
            count = len(self.levels.magnitudes)
            words["c2v"] = f"non-uniform ({self.levels.bits} bits, {count} levels, range {reach})"
        names_by_word: dict[WordFormat | str, list[str]] = {}
        for name, word in words.items():
            names_by_word.setdefault(word, []).append(name)
        return "; ".join(f"{', '.join(names)} {word}" for word, names in names_by_word.items())


def _largest_size(rule: CheckRule, has_weights: bool) -> int:
    return max(rule.largest_output, rule.v2c.largest) if has_weights else rule.largest_output


def _stage_word(design: Design, stage: str, bits: int | None) -> WordFormat:
    word = design.word(bits)
    wraps = getattr(design, f"{stage}_overflow", None) == "wrap"
    limits = getattr(design, f"{stage}_limits")
    return replace(word, limits=limits, wraps=wraps, full_range=word.full_range or wraps)


def _posterior_word(design: Design, largest_sum: int) -> WordFormat:
    has_infinity = "infinity" in design.posterior_overflow
    limits = design.posterior_limits
    fitting = bits_for_limits(limits, has_infinity) if limits else largest_sum.bit_length() + 1
    word = _stage_word(design, "posterior", design.posterior_bits or fitting)
    if not has_infinity:
        return word
    return replace(word, has_infinity=True, limits=word.limits or (1 - word.widest, word.widest - 1))


def _c2v_limit(design: Design, max_variable_degree: int) -> float:
    """Return the clip on a c2v's magnitude, in steps, that does not come from its own word."""
    limit = whole_steps(design.c2v_limit or math.inf, design.word().step)
    if design.c2v_headroom is None or design.posterior_bits is None:
        return limit
    bits = design.posterior_bits - design.c2v_headroom - (max_variable_degree.bit_length() - 1)
    return min(limit, WordFormat(max(2, bits), 0).largest)


def _further_clip(word: WordFormat, limits: Sequence[int] | None) -> WordFormat | None:
    """Return the format with these limits, or with those that its width holds if they are wider."""
    if limits is None:
        return None
    smallest = max(limits[0], word.on_a_port[0])
    largest = min(limits[1], word.widest)
    return replace(word, limits=(smallest, largest), wraps=False, has_infinity=False)

"""What the nodes compute besides the check rule, in the word algebra. docs/arithmetic.md is the contract.

The plain model, the SIMD kernels and the RTL all run these functions, each through its own back end.
"""

from collections.abc import Sequence
from dataclasses import replace
from operator import xor
from typing import TypeVar

from fxpdecoder.arithmetic.algebra.words import (
    Condition,
    Word,
    known,
    magnitude,
    minimum,
    saturate,
    select,
    with_sign,
    wrap,
)
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.formats import WordFormat
from fxpdecoder.arithmetic.orders import in_a_tree

Bit = TypeVar("Bit")

# From a posterior to a check.


def extrinsic(posterior: Word, c2v: Word) -> Word:
    """t = post - c2v, exactly."""
    return posterior - c2v


def scaled(arithmetic: FixedPoint, t: Word, is_first: Condition | None) -> Word:
    """Apply the design's scale or table for v2c. `is_first` is None where it is known to be false."""
    if is_first is None or not arithmetic.first_v2c_unscaled:
        return arithmetic.v2c_map(t)
    return select(is_first, t, arithmetic.v2c_map(t))


def v2c(arithmetic: FixedPoint, posterior: Word, scaled: Word, last_v2c: Word | None) -> Word:
    """v2c = sat_v2c(t), after any scale. Self-correction erases it if its sign has changed."""
    word = _v2c_word(arithmetic, posterior, scaled)
    if last_v2c is None or not arithmetic.self_correction:
        return word
    return select((last_v2c != 0) & ((word < 0) ^ (last_v2c < 0)), 0, word)


def kept(arithmetic: FixedPoint, posterior: Word, t: Word) -> Word:
    """Return the word to which the layered schedule will add the new c2v. By default it is t."""
    if arithmetic.sticky:
        # So large that any sum with it overflows again.
        beyond = arithmetic.posterior.widest + arithmetic.most_c2v
        finite = fitted(t, arithmetic.v2c) if arithmetic.posterior_from_v2c else t
        return _unless_infinite(arithmetic, posterior, beyond, finite)
    if arithmetic.posterior_from_v2c:
        return _v2c_word(arithmetic, posterior, t)
    return _unless_infinite(arithmetic, posterior, arithmetic.posterior.widest, t)


# In a check.


def input_magnitude(arithmetic: FixedPoint, v2c: Word) -> Word:
    """m = min(|v2c|, L). Where `arithmetic.v2c_is_plain`, t has the same magnitude and sign."""
    return magnitude(v2c, arithmetic.check_rule.v2c)


def input_sign(v2c: Word) -> Condition:
    """Zero counts as positive."""
    return v2c < 0


def parity(bits: Sequence[Bit]) -> Bit:
    """Whether an odd number are set. The bits are conditions, or anything else that has `^`."""
    return in_a_tree(list(bits), xor)


def output_signs(signs: Sequence[Bit]) -> list[Bit]:
    """For each edge, whether an odd number of the other edges are negative."""
    every = parity(signs)
    return [parity([every, own]) for own in signs]


def limited(arithmetic: FixedPoint, size: Word, negative: Condition) -> Word:
    """Clip the magnitude of a c2v. The limit may depend on the sign, as it does in two's complement."""
    if arithmetic.levels:
        return arithmetic.levels.level(size)
    if arithmetic.c2v.wraps:
        return minimum(size, arithmetic.largest_before_wrap)
    if_negative = minimum(size, -arithmetic.smallest_c2v)
    if arithmetic.smallest_c2v == -arithmetic.largest_c2v:
        return if_negative
    return select(negative, if_negative, minimum(size, arithmetic.largest_c2v))


def signed_c2v(arithmetic: FixedPoint, limited: Word, negative: Condition) -> Word:
    """Give a limited magnitude its sign."""
    word = with_sign(limited, negative)
    return wrap(word, arithmetic.c2v) if arithmetic.c2v.wraps else word


def c2v(arithmetic: FixedPoint, size: Word, negative: Condition) -> Word:
    """c2v = sat_c2v(sign · magnitude)."""
    return signed_c2v(arithmetic, limited(arithmetic, size, negative), negative)


# From the checks to a posterior.


def degree1_channel(arithmetic: FixedPoint, channel: Word) -> Word:
    """Return the channel word of a bit of degree 1, as it enters the bit's sum."""
    return saturate(channel, arithmetic.degree1) if arithmetic.degree1 else channel


def starting_posterior(arithmetic: FixedPoint, channel: Word) -> Word:
    """post = sat_posterior(q). Beside an infinity, only the width clips it, so q may be infinite or not."""
    word = arithmetic.posterior
    return fitted(channel, replace(word, limits=None, full_range=False) if word.has_infinity else word)


def plus_message(total: Word, c2v: Word) -> Word:
    """Add a c2v exactly: to the kept word in the layered schedule, or to a bit's running sum in flooding."""
    return total + c2v


def posterior(arithmetic: FixedPoint, total: Word) -> Word:
    """post = sat_posterior(total), or whatever else the design does when it overflows."""
    word = arithmetic.posterior
    if not word.has_infinity:
        return fitted(total, word)
    chosen = select(total > word.largest, word.widest, select(total < word.smallest, -word.widest, total))
    # `total` is chosen only within the limits.
    return known(chosen, *word.span)


def stuck(arithmetic: FixedPoint, old: Word, new: Word) -> Word:
    """Return the new posterior, unless the old one is a sticky infinity."""
    return _unless_infinite(arithmetic, old, arithmetic.posterior.widest, new) if arithmetic.sticky else new


def layered_posterior(arithmetic: FixedPoint, kept: Word, c2v: Word) -> Word:
    """post = sat_posterior(t + new c2v)."""
    return posterior(arithmetic, plus_message(kept, c2v))


def plus_and_clip(arithmetic: FixedPoint, total: Word, c2v: Word) -> Word:
    """One addition of a flooding sum that is clipped after each."""
    return stuck(arithmetic, total, posterior(arithmetic, plus_message(total, c2v)))


def flooding_sums(arithmetic: FixedPoint, channel: Word, c2v: Sequence[Word]) -> tuple[Word, list[Word]]:
    """Return post = sat_posterior(q + Σ c2v), and each sum that was clipped on the way to it."""
    if len(c2v) == 1:
        channel = degree1_channel(arithmetic, channel)
    if c2v and not arithmetic.clips_each_addition:
        total = in_a_tree([channel, *c2v], plus_message)
        return posterior(arithmetic, total), [total]
    total = starting_posterior(arithmetic, channel)
    sums = []
    for each in c2v:
        sums.append(plus_message(total, each))
        total = plus_and_clip(arithmetic, total, each)
    return total, sums


def output(arithmetic: FixedPoint, posterior: Word) -> Word:
    """Return a posterior as it leaves the decoder."""
    return saturate(posterior, arithmetic.output) if arithmetic.output else posterior


# The stop test passes if the `parity` of the decisions, or of the v2c signs, is even at every check.


def decision(arithmetic: FixedPoint, posterior: Word) -> Condition:
    """Whether a bit is 1."""
    return posterior < arithmetic.stop.zero_decides


def is_zero(word: Word) -> Condition:
    """With `zero_fails_check`, such a word fails its checks whatever the parity."""
    return word == 0


# For all stages.


def fitted(word: Word, to: WordFormat) -> Word:
    """Bring a word into a format's limits, by a clip or by wrapping around."""
    return wrap(word, to) if to.wraps else saturate(word, to)


def overflows(word: Word, of: WordFormat) -> Condition:
    """Whether a word lies beyond a format's limits."""
    return (word > of.largest) | (word < of.smallest)


def _v2c_word(arithmetic: FixedPoint, posterior: Word, word: Word) -> Word:
    return _unless_infinite(arithmetic, posterior, arithmetic.v2c.widest, fitted(word, arithmetic.v2c))


def _unless_infinite(arithmetic: FixedPoint, posterior: Word, infinite: int, finite: Word) -> Word:
    """Return `finite`, or else ±`infinite` with the sign of an infinite posterior."""
    if not arithmetic.posterior.has_infinity:
        return finite
    infinity = arithmetic.posterior.widest
    return select(posterior > infinity - 1, infinite, select(posterior < 1 - infinity, -infinite, finite))

"""What a design does to a message on its way: a table, or a scale with its rounding and an offset."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from itertools import count
from typing import cast

from fxpdecoder.arithmetic.algebra.table import Table
from fxpdecoder.arithmetic.algebra.words import Condition, Word, look_up, select, subtract_to_zero, with_sign

# Three decimals, or ten binary places.
_MOST_DENOMINATOR = 1024
_ON_MAGNITUDES = {"truncate": "floor", "half_away": "half_up"}


def as_fraction(scale: float) -> Fraction:
    """Return the simple fraction that is nearest to a scale, such as 4/5 for 0.8."""
    return Fraction(scale).limit_denominator(_MOST_DENOMINATOR)


def is_binary(scale: Fraction) -> bool:
    """Whether a scale is a sum of powers of two."""
    return scale.denominator.bit_count() == 1


@dataclass(frozen=True)
class WordMap:
    """A function from words to words. With the defaults, it changes nothing and counts as false."""

    stage: str
    """The message to which it applies, after which its table is named."""
    entries: tuple[int, ...] | None = None
    """A magnitude for each magnitude, in place of the rest. The last one holds for all larger ones."""
    scale: Fraction = Fraction(1)
    """The factor on a word."""
    rounding: str = "floor"
    """How that product is rounded, as for the design key `c2v_rounding`."""
    offset: int = 0
    """Steps that are taken from a magnitude after the scale, down to zero."""

    def __bool__(self) -> bool:
        return bool(self.entries or self.scale != 1 or self.offset)

    def __call__(self, word: Word) -> Word:
        if not self:
            return word
        if word.low < 0 and (self.entries or self.rounding in _ON_MAGNITUDES):
            return with_sign(self(abs(word)), word < 0)
        if self.entries:
            return look_up(self._table, word)
        scaled = _scaled(word, self.scale, _ON_MAGNITUDES.get(self.rounding, self.rounding))
        return subtract_to_zero(scaled, self.offset) if self.offset else scaled

    @cached_property
    def _table(self) -> Table:
        return Table(self.entries or (), f"{self.stage} table")


def on_each(function: Callable[[Word], Word], words: Sequence[Word]) -> list[Word]:
    """Map the outputs of a check. Where they are selected from fewer words, only those are mapped."""
    sources = {source.number for word in words for source in _sources(word)}
    through_selects = len(sources) < len(words)

    @cache
    def mapped(word: Word) -> Word:
        if not (through_selects and word.operation == "select"):
            return function(word)
        condition, *choices = word.operands
        return select(cast(Condition, condition), *map(mapped, choices))

    return list(map(mapped, words))


def _sources(word: Word) -> list[Word]:
    """Return the words from which `word` is selected, or else the word itself."""
    found = {}
    waiting = [word]
    while waiting:
        each = waiting.pop()
        if each.number not in found and each.operation == "select":
            waiting += cast(tuple[Word, ...], each.operands[1:])
        found[each.number] = each
    return [each for each in found.values() if each.operation != "select"]


def _scaled(word: Word, scale: Fraction, rounding: str) -> Word:
    numerator, denominator = scale.as_integer_ratio()
    if rounding == "each_term":
        places = denominator.bit_length()
        first, *others = (word >> shift for shift in range(places) if numerator >> (places - 1 - shift) & 1)
        return sum(others, first)
    added = {"floor": 0, "ceil": denominator - 1, "half_up": denominator // 2}[rounding]
    return _floored(word, numerator, added, denominator)


def _floored(word: Word, factor: int, added: int, divisor: int) -> Word:
    """Return floor((factor · word + added) / divisor) exactly, with a shift in place of the division."""
    if divisor.bit_count() == 1:
        return (factor * word + added) >> (divisor.bit_length() - 1)
    # The bound below holds for words that are not negative, so whole multiples of the divisor lift them.
    lifts = -(min(0, word.low) // divisor)
    lifted = word + lifts * divisor
    for shift in count():
        # Both are rounded up. The result is exact if their excess never adds up to 1 / divisor.
        big_factor, factor_excess = _divided_up(factor << shift, divisor)
        big_added, added_excess = _divided_up(added << shift, divisor)
        if lifted.high * factor_excess + added_excess < 1 << shift:
            return ((big_factor * lifted + big_added) >> shift) - lifts * factor
    raise AssertionError


def _divided_up(number: int, divisor: int) -> tuple[int, int]:
    """Return the quotient, rounded up, and by how much its multiple exceeds the number."""
    return -(-number // divisor), -number % divisor

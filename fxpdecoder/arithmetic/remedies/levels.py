"""A non-uniform c2v: a sign, and the index of one of a few magnitudes."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

from fxpdecoder.arithmetic.algebra.table import Table
from fxpdecoder.arithmetic.algebra.words import Word, look_up, maximum, select
from fxpdecoder.errors import FxpError, require_integer

if TYPE_CHECKING:
    from fxpdecoder.arithmetic.design import Design

_MOST_LEVELS = 128
_LARGEST_LEVEL = (1 << 24) - 1
# One shuffle, or one LUT for each bit, serves a table of this length. Higher thresholds are compared.
_TABLE_LENGTH = 64


@dataclass(frozen=True)
class Levels:
    """Thresholds that turn a magnitude into an index, and the table that turns the index back."""

    magnitudes: tuple[int, ...]
    """Of each index, in steps. They rise."""
    thresholds: tuple[int, ...]
    """The least output of the rule that gets each index but the first."""
    bits: int
    """The width of the stored word, with its sign."""

    @classmethod
    def of(cls, design: "Design") -> "Levels | None":
        """Return the levels of a fixed-point design, or None if its c2v is uniform."""
        bits = design.word(design.c2v_bits).bits
        if design.c2v_growth is not None and design.c2v_levels is not None:
            raise FxpError("c2v_growth computes c2v_levels: give only one of the two")
        magnitudes = (
            design.c2v_levels if design.c2v_growth is None else quasi_uniform(bits, design.c2v_growth)
        )
        if magnitudes is None:
            if design.c2v_thresholds is not None:
                raise FxpError("c2v_thresholds needs c2v_levels, the magnitude that each index stands for")
            return None
        most = min(_MOST_LEVELS, 1 << bits - 1)
        if not 2 <= len(magnitudes) <= most:
            raise FxpError(
                f"c2v_levels must have 2 to {most} entries for a c2v of {bits} bits, not {len(magnitudes):,}"
            )
        _require_rising("c2v_levels", magnitudes, least=0)
        thresholds = magnitudes[1:] if design.c2v_thresholds is None else design.c2v_thresholds
        if len(thresholds) != len(magnitudes) - 1:
            raise FxpError(
                f"c2v_thresholds must have {len(magnitudes) - 1} entries, one for each level but the first; "
                f"not {len(thresholds):,}"
            )
        _require_rising("c2v_thresholds", thresholds, least=1)
        return cls(tuple(magnitudes), tuple(thresholds), bits)

    @property
    def largest(self) -> int:
        """The largest magnitude of a c2v."""
        return self.magnitudes[-1]

    def level(self, size: Word) -> Word:
        """Return the magnitude of the c2v for an output of the rule."""
        return _staircase(maximum(size, 0), self.thresholds, self.magnitudes, "c2v levels")

    def index_of(self, level: Word) -> Word:
        """Return what a memory holds for a c2v of this magnitude."""
        return _staircase(level, self.magnitudes[1:], range(len(self.magnitudes)), "c2v indices")

    def level_at(self, index: Word) -> Word:
        """Undo `index_of`."""
        return look_up(Table(self.magnitudes, "c2v reconstruction"), index)


def quasi_uniform(bits: int, growth: float) -> tuple[int, ...]:
    """Return X. Zhang and Siegel's levels: the lower half counts steps, and the rest grow by a factor."""
    if not 3 <= bits <= _MOST_LEVELS.bit_length():
        raise FxpError(f"c2v_growth needs a c2v of 3 to {_MOST_LEVELS.bit_length()} bits, not {bits}")
    if not 1 < growth <= 16:
        raise FxpError(f"c2v_growth must be above 1 and at most 16, not {growth:g}")
    last_uniform = (1 << bits - 2) - 1
    levels = list(range(last_uniform + 1))
    for power in range(1, last_uniform + 2):
        levels.append(max(levels[-1] + 1, math.floor(last_uniform * growth**power + 0.5)))
    if levels[-1] > _LARGEST_LEVEL:
        raise FxpError(f"c2v_growth = {growth:g} takes a c2v of {bits} bits beyond {_LARGEST_LEVEL:,} steps")
    return tuple(levels)


def _require_rising(key: str, entries: Sequence[int], least: int) -> None:
    for index, entry in enumerate(entries):
        require_integer(f"{key}[{index}]", entry, least, _LARGEST_LEVEL)
    for before, entry in pairwise(entries):
        if entry <= before:
            raise FxpError(f"{key} must rise, but {entry} follows {before}")


def _staircase(word: Word, thresholds: Sequence[int], values: Sequence[int], name: str) -> Word:
    """Return the value whose place is the number of thresholds that `word` has reached."""
    in_table = bisect_right(thresholds, _TABLE_LENGTH - 1)
    length = thresholds[in_table - 1] + 1 if in_table else 1
    result = look_up(Table([values[bisect_right(thresholds, each)] for each in range(length)], name), word)
    for threshold, value in zip(thresholds[in_table:], values[in_table + 1 :], strict=True):
        result = select(word < threshold, result, value)
    return result

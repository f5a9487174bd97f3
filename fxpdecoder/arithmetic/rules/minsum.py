"""Min-sum, with a scale and an offset."""

import math
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from fxpdecoder.arithmetic.algebra.words import Word, as_word, maximum, minimum, select, subtract_to_zero
from fxpdecoder.arithmetic.formats import WordFormat, whole_steps
from fxpdecoder.arithmetic.orders import in_a_tree, tree_levels
from fxpdecoder.arithmetic.rules.base import FoldedRule, Grid
from fxpdecoder.errors import FxpError

_SCALE_BITS = 4
TwoLeast = tuple[Word, Word]


class MinSum(FoldedRule):
    """out_j = max(0, floor(scale · min_(i≠j) m_i) - offset)"""

    name = "minsum"
    keys = MappingProxyType({"minsum_scale": 1.0, "minsum_offset": 0.0})
    float_form = "min-sum"
    has_tables = False
    # The usual scale in hardware, since it takes one shift and one subtraction.
    study_settings = MappingProxyType({"minsum_scale": 0.75})

    def __init__(self, v2c: WordFormat, settings: Mapping[str, Any]) -> None:
        super().__init__(v2c, settings)
        scale = settings["minsum_scale"]
        offset = settings["minsum_offset"]
        if whole_steps(offset, v2c.step) % 1:
            raise FxpError(f"minsum_offset must be a multiple of the step {v2c.step:g}, not {offset:g}")
        if scale % 2.0**-_SCALE_BITS:
            raise FxpError(f"minsum_scale must be a multiple of 1/16 in fixed point, not {scale:g}")
        self.minsum_sixteenths = int(scale * 2**_SCALE_BITS)
        # A larger offset changes nothing: every output is zero already.
        self.minsum_offset = int(min(whole_steps(offset, v2c.step), v2c.largest))

    @property
    def takes_any_order(self) -> bool:
        return self.source_file is None

    @property
    def keeps_the_least(self) -> bool:
        return self.source_file is None

    def join(self, x: Word, y: Word) -> Word:
        return minimum(x, y)

    def leave(self, joined: Word) -> Word:
        is_scaled = self.minsum_sixteenths != 2**_SCALE_BITS
        scaled = self.minsum_sixteenths * joined >> _SCALE_BITS if is_scaled else joined
        return subtract_to_zero(scaled, self.minsum_offset)

    def magnitudes(self, inputs: list[Word]) -> list[Word]:
        """A check has only two distinct outputs, which is cheaper than folding."""
        least, second = smallest(inputs, 2)
        return self._outputs(inputs, least, second)

    def _pipelined_magnitudes(self, inputs: list[Word]) -> list[Word]:
        alone = [(each, as_word(self.v2c.largest)) for each in inputs]
        return self._outputs(inputs, *in_a_tree(alone, _merged))

    def least_stages(self, degree: int) -> int:
        return tree_levels(degree) + 2

    def _outputs(self, inputs: list[Word], least: Word, second: Word) -> list[Word]:
        for_others = self.leave(least)
        for_least = self.leave(second)
        return [select(own == least, for_least, for_others) for own in inputs]

    @classmethod
    def on_a_grid(cls, settings: Mapping[str, Any], step: float, limit: float, degree: int) -> Grid:
        scale = settings["minsum_scale"]
        offset = settings["minsum_offset"]

        def leave(least: np.ndarray) -> np.ndarray:
            return np.rint(np.maximum(0, scale * least - offset / step))

        return Grid(math.ceil((limit + offset) / scale / step), np.minimum, leave)


def smallest(words: Iterable[Word], count: int) -> list[Word]:
    """Return the smallest words, in rising order. This takes the place of Python's `sorted`.

    Args:
        words: The words to choose from.
        count: How many to return. If there are fewer words, all of them are returned.

    Example:
        >>> from fxpdecoder.rules import Word, smallest
        >>> smallest([Word.between(0, 31), Word.between(0, 7), Word.between(0, 15)], 2)
        [<Word from 0 to 7>, <Word from 0 to 15>]
    """
    ranked: list[Word] = []
    for word in words:
        for place, held in enumerate(ranked):
            ranked[place] = minimum(held, word)
            word = maximum(held, word)
        if len(ranked) < count:
            ranked.append(word)
    return ranked


def _merged(first: TwoLeast, other: TwoLeast) -> TwoLeast:
    """All three comparisons run side by side, so a level of the tree fits in one stage."""
    if_first_leads = minimum(first[1], other[0])
    if_other_leads = minimum(other[1], first[0])
    return minimum(first[0], other[0]), select(first[0] < other[0], if_first_leads, if_other_leads)

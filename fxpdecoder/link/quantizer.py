"""A decoder's quantizer as a link sees it: its cells, and the words of the bits that are not sent.

The cells cut the LLRs into an odd number of ranges that mirror about zero, and that each lie in one word.
So a cell can be drawn for a sent 0 and negated for a sent 1, even where the words are not symmetric.
"""

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.emulator.decoder import Decoder


def is_symmetric(arithmetic: FixedPoint) -> bool:
    """Whether the word of -x is minus that of x, so that the cells are the words themselves."""
    return arithmetic.rounding != "floor" and arithmetic.channel.smallest == -arithmetic.channel.largest


def cell_thresholds(arithmetic: FixedPoint) -> NDArray[np.float64]:
    """Return the LLR, before the design scales it, at which each cell but the lowest begins."""
    return _cell_edges(arithmetic) * arithmetic.channel.step / arithmetic.llr_scale


def cell_words(arithmetic: FixedPoint) -> NDArray[np.int64]:
    """Return the word in which each cell lies."""
    starts = np.append(-np.inf, _cell_edges(arithmetic))
    above_smallest = np.searchsorted(arithmetic.channel_thresholds(), starts, side="right")
    return above_smallest + arithmetic.channel.smallest


def known_zero(decoder: Decoder) -> NDArray:
    """Return, as an array of one, the channel word of a bit that is known to be 0."""
    return decoder.quantize(np.array([np.inf]))


def fill_unsent(decoder: Decoder, words: NDArray) -> None:
    """Set the words of the punctured and the shortened bits. Bits run along the second axis."""
    words[:, decoder.code.punctured] = 0
    if len(decoder.code.shortened):
        words[:, decoder.code.shortened] = known_zero(decoder)


def _cell_edges(arithmetic: FixedPoint) -> NDArray[np.float64]:
    """In steps of the scaled LLR."""
    edges = np.unique(np.abs(arithmetic.channel_thresholds()))
    return np.concatenate([-edges[::-1], edges])

"""From standard normal noise, which harms where it is negative, to the channel words of an alphabet."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from fxpdecoder.floor.density.alphabet import Alphabet
from fxpdecoder.link.base import Link


class Quantizer(NamedTuple):
    """A row for a sent 0 and one for a sent 1, with the most harmful word first."""

    ends: NDArray[np.float64]
    """The noise up to which each word is received."""
    words: NDArray[np.int32]

    @classmethod
    def of(cls, alphabet: Alphabet, limits: tuple[int, int], link: Link) -> "Quantizer":
        """Return the quantizer that gives each word within the `limits` its chance on this link."""
        thresholds = alphabet.channel_thresholds
        words = alphabet.channel_smallest + np.arange(len(thresholds) + 1)
        is_held = (limits[0] <= words) & (words <= limits[1])
        thresholds = thresholds[is_held[1:] & is_held[:-1]]
        zero, one = (link.chances(thresholds, sent_bit) for sent_bit in (0, 1))
        ends = ndtri(np.minimum(1, np.array([zero, one[::-1]]).cumsum(axis=1)))
        return cls(ends, np.array([words[is_held], words[is_held][::-1]], np.int32))

    def noise_for(self, word: int) -> float:
        """Return how far the noise must go for a sent 0 to be received as this word, or a lower one."""
        return float(-self.ends[0].take(word - self.words[0, 0], mode="clip"))

"""From standard normal noise, which harms where it is negative, to the channel words of an alphabet."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from fxpdecoder.floor.density.alphabet import Alphabet
from fxpdecoder.link.base import Link


class Quantizer(NamedTuple):
    """Words are listed with the most harmful first. After the link's kinds of bits come the shortened and
    the punctured kind."""

    ends: NDArray[np.float64]
    """The noise up to which each word is received, by kind and sent bit."""
    words: NDArray[np.int32]
    """A row for a sent 0, and one for a sent 1."""
    kind_of_bit: NDArray[np.intp]
    chances: NDArray[np.float64]
    """By kind: the chance of each word of a sent 0, where a sent 1 counts with its sign turned."""
    typical_ends: NDArray[np.float64]
    """The `ends` of those, over all sent bits."""

    @classmethod
    def of(cls, alphabet: Alphabet, limits: tuple[int, int], link: Link) -> "Quantizer":
        """Return the quantizer that gives each word within the `limits` its chance on this link."""
        thresholds = alphabet.channel_thresholds
        words = alphabet.channel_smallest + np.arange(len(thresholds) + 1)
        is_held = (limits[0] <= words) & (words <= limits[1])
        words = words[is_held]
        of_sent = link.word_chances(thresholds[is_held[1:] & is_held[:-1]])
        of_unsent = [[words == words[-1], words == words[0]], [words == 0, words == 0]]
        zero, one = np.concatenate([of_sent, of_unsent]).transpose(1, 0, 2)
        kinds = link.mapping.kind_of_bit.copy()
        kinds[link.code.shortened] = len(of_sent)
        kinds[link.code.punctured] = len(of_sent) + 1
        turned = (-words).clip(words[0], words[-1]) - words[0]
        chances = (zero + [np.bincount(turned, row, len(words)) for row in one]) / 2
        typical = link.mapping.kind_shares @ chances[: len(of_sent)]
        ends = ends_of(np.stack([zero, one[:, ::-1]], axis=1))
        return cls(ends, np.array([words, words[::-1]], np.int32), kinds, chances, ends_of(typical))

    def noise_for(self, word: int) -> float:
        """Return how far the noise must go for a sent 0 to be received as this word, or a lower one."""
        return float(-self.typical_ends.take(word - self.words[0, 0], mode="clip"))


def ends_of(chances: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the noise up to which each word is received, from the words' chances along the last axis."""
    return ndtri(np.minimum(1, chances.cumsum(axis=-1)))

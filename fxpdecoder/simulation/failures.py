"""Classes a failed frame by (a, b): a bits are wrong, and they leave b checks unsatisfied."""

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.emulator.decoder import Decoder

# Failures oscillate, so the last iteration alone often shows another set than the one that holds the frame.
WINDOW = 12
_FRAMES_AT_ONCE = 32


def classify(
    decoder: Decoder, words: NDArray, sent: NDArray, wrong_at_end: NDArray, converged: NDArray
) -> list[tuple[int, int]]:
    """Take the bits that are wrong in any of the last iterations, or those of a wrong codeword."""
    wrong = wrong_at_end.copy()
    stuck = np.flatnonzero(~converged)
    for first in range(0, len(stuck), _FRAMES_AT_ONCE):
        frames = stuck[first : first + _FRAMES_AT_ONCE]
        for iteration, snapshot in enumerate(decoder.iterate(words[frames])):
            if iteration >= decoder.design.iterations - WINDOW:
                wrong[frames] |= (snapshot.posterior < 0) != sent[frames]
    unsatisfied = decoder.code.syndrome(wrong).sum(axis=1)
    return list(zip(wrong.sum(axis=1).tolist(), unsatisfied.tolist(), strict=True))

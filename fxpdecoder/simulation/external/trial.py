"""Tries an external decoder on a few frames before a long run, which shows most faults of a wrapper."""

import hashlib
import math

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.emulator.decoder import decisions
from fxpdecoder.errors import notify
from fxpdecoder.link.awgn import BpskAwgn
from fxpdecoder.link.base import gaussian_limit_db
from fxpdecoder.link.channel import Channel
from fxpdecoder.link.choice import link_type, shannon_limit_db
from fxpdecoder.simulation.external.decoder import ExternalDecoder

# These were chosen by judgement. Stored counts depend on them, through the hash of the answers.
_FRAMES = 4
# The ratio of signal to noise, as amplitudes. One bit in 300 arrives wrong, which any decoder corrects.
_EASY_MARGIN = 2.7
# One bit in 6 arrives wrong. Most decoders then run all their iterations, and few agree on the result.
_HARD_MARGIN = 1.0
# Of the bits. If more are wrong, the output is nearer to the opposite word than chance would bring it.
_MOSTLY = 0.75
_CONVENTION = "A positive word must stand for the bit 0, in the channel words and in the posteriors"


def try_out(decoder: ExternalDecoder) -> None:
    """Give a notice if the decoder seems to be wrongly wrapped, and note its `behaviour`."""
    sent, easy = _frames(decoder, _EASY_MARGIN)
    _, hard = _frames(decoder, _HARD_MARGIN)
    posterior, iterations = decoder.model.decode(np.concatenate([easy, hard, hard[:1]]))
    answers = np.column_stack([posterior, iterations]).astype("<f8")
    decoder.behaviour = hashlib.sha256(answers.tobytes()).hexdigest()
    name = f"the external decoder {decoder.model.name}"
    if doubt := _doubt(decoder, sent, easy, posterior[:_FRAMES]):
        notify(f"{name} {doubt}")
    if (answers[_FRAMES] != answers[-1]).any():
        notify(
            f"{name} gave two different answers to one frame. If it keeps state from frame to frame, or is "
            "random, its counts are not repeatable"
        )


def _frames(decoder: ExternalDecoder, margin: float) -> tuple[NDArray[np.uint8], NDArray]:
    ebn0_db = 10 * math.log10(margin**2 / (2 * decoder.code.rate))
    if link_type(decoder.design) is not BpskAwgn:
        # Another link needs so much more than BPSK to be as good.
        ebn0_db += shannon_limit_db(decoder.design) - gaussian_limit_db(decoder.code.rate)
    return Channel(decoder, ebn0_db, seed=0).transmit(0, _FRAMES)


def _doubt(decoder: ExternalDecoder, sent: NDArray, words: NDArray, posterior: NDArray) -> str | None:
    def wrong_in(values: NDArray) -> NDArray[np.bool_]:
        return (decisions(decoder.design, values) != sent)[:, decoder.code.information_bits]

    def decodes_most(values: NDArray) -> bool:
        return bool(wrong_in(values).any(axis=1).mean() < 0.5)

    if decodes_most(posterior):
        return None
    if sent.any() and np.isin(posterior, (0, 1)).all():
        return "returns only 0 and 1, which look like bits. For hard decisions, return +1 for 0 and -1 for 1"
    if wrong_in(posterior).mean() > _MOSTLY:
        return f"seems to use the opposite sign convention, since most bits come out inverted. {_CONVENTION}"
    # The most negative word has no opposite in its format, and the model may rely on that format.
    opposite = np.clip(-words.astype(np.float64), words.min(), words.max()).astype(words.dtype)
    answer, _ = decoder.model.decode(opposite)
    if decodes_most(answer) or decodes_most(-answer.astype(np.float64)):
        return f"seems to use the opposite sign convention, since it decodes negated words. {_CONVENTION}"
    if not wrong_in(posterior).any(axis=1).all():
        return None
    return (
        f"failed on all of {_FRAMES} frames with very little noise. Check that it is built for this code, "
        "for this order of the bits and for these channel words, and that a positive word stands for 0"
    )

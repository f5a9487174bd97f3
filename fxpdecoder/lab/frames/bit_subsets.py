"""Frames that hold only some of a code's n bits."""

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code


def frame_lengths(code: Code) -> list[int]:
    """A frame of channel values may leave out the punctured bits, the shortened ones, or both.

    It may also be as it was sent, with any interleaving, repeats and fill.
    """
    without_some = len(code.sent), code.n - len(code.punctured), code.n - len(code.shortened)
    return list(dict.fromkeys([code.n, len(code.selected), *without_some]))


def is_as_sent(length: int, code: Code) -> bool:
    """Whether so many values are in the order of sending. A frame of n is always in the code's order."""
    return length == len(code.selected) != code.n


def lengths_needed(code: Code, unit: str) -> str:
    """Return the end of a message about a frame of the wrong length."""
    others = {
        code.n - len(code.shortened): "without the shortened bits",
        code.n - len(code.punctured): "without the punctured bits",
        len(code.sent): "for the sent bits alone",
    }
    if code.framing.is_of_a_standard:
        others[len(code.selected)] = "as they are sent"
    choices = "".join(f", or {length} {which}" for length, which in others.items() if length != code.n)
    return f"the code needs {code.n} {unit} in each frame{choices}"


def held_bits(frames: NDArray, code: Code) -> NDArray:
    """Return the bits that the values along the last axis stand for. Their number is a frame length."""
    length = frames.shape[-1]
    if is_as_sent(length, code):
        return code.frame
    if length == len(code.sent):
        return code.sent
    if length == code.n:
        return np.arange(code.n)
    with_shortened = np.union1d(code.sent, code.shortened)
    with_punctured = np.union1d(code.sent, code.punctured)
    if len(with_shortened) != len(with_punctured):
        return with_shortened if length == len(with_shortened) else with_punctured
    # Both are equally long, and only the zeros of punctured bits tell them apart.
    return with_shortened if frames[..., np.isin(with_punctured, code.punctured)].any() else with_punctured


def spread(frames: NDArray, code: Code) -> NDArray[np.float64]:
    """Return frames of n values, with 0 for the bits that were left out. Repeats are added."""
    whole = np.zeros((*frames.shape[:-1], code.n))
    bits = held_bits(frames, code)
    if len(bits) == len(code.selected) > len(code.sent):
        with np.errstate(invalid="ignore"):
            np.add.at(whole.T, bits, frames.T)
    else:
        whole[..., bits] = frames
    return whole


def output_subsets(code: Code) -> dict[int, NDArray]:
    """Return, by their number, the bits that a sent or decoded word may hold."""
    subsets = (
        np.union1d(code.sent, code.punctured),
        np.union1d(code.sent, code.shortened),
        np.union1d(code.information_bits, code.shortened),
        code.sent,
        code.frame,
        code.information_bits,
        np.arange(code.n),
    )
    return {len(bits): bits for bits in subsets}

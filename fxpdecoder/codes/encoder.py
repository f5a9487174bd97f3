"""Systematic encoding for any H, rank-deficient or not, 64 frames at a time."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxpdecoder.codes.code import Code, as_array
from fxpdecoder.codes.encoding_kernel import Plan, encoded
from fxpdecoder.errors import FxpError
from fxpdecoder.support.compiled import kernel

FRAMES_PER_SLICE = 64
"""One frame for each bit of a machine word."""


class Encoder:
    """Places a message on `code.information_bits` and solves for the other bits."""

    def __init__(self, code: Code) -> None:
        self.code = code
        self._plan = Plan.of(code)

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        """Return the codeword of each message of k bits."""
        bits = as_array(messages, "messages")
        if bits.dtype.kind not in "biufO":
            raise FxpError(f"a message must be {self.code.k} bits, each 0 or 1; got type {bits.dtype}")
        if bits.ndim not in (1, 2) or bits.shape[-1] != self.code.k:
            raise FxpError(f"a message must be {self.code.k} bits, each 0 or 1; got shape {bits.shape}")
        if len(others := bits[~np.isin(bits, (0, 1))]):
            raise FxpError(f"a message must be {self.code.k} bits, each 0 or 1; got {others[0]!s:.40}")
        frames = np.atleast_2d(bits).astype(np.uint8)
        padded = np.pad(frames, ((0, -len(frames) % FRAMES_PER_SLICE), (0, 0)))
        packed = np.packbits(padded.T, axis=1, bitorder="little")
        slices = np.ascontiguousarray(np.ascontiguousarray(packed).view("<u8").T)
        return self.encode_slices(slices)[: len(frames)].reshape(*bits.shape[:-1], self.code.n)

    def encode_slices(self, slices: NDArray[np.uint64]) -> NDArray[np.uint8]:
        """Encode bit-sliced messages: bit f of `slices[s, i]` is message bit i of frame 64·s + f."""
        codewords = np.empty((len(slices), FRAMES_PER_SLICE, self.code.n), dtype=np.uint8)
        _unslice(self.sliced_codewords(slices), np.empty(self.code.n, np.uint8), codewords)
        return codewords.reshape(-1, self.code.n)

    def sliced_codewords(self, slices: NDArray[np.uint64]) -> NDArray[np.uint64]:
        """As `encode_slices`, but the codewords stay bit-sliced."""
        return encoded(self._plan, slices)


@kernel
def _unslice(words: NDArray, plane: NDArray, frames: NDArray) -> None:
    for number in range(len(words) * FRAMES_PER_SLICE):
        word = words[number // FRAMES_PER_SLICE]
        index = number % FRAMES_PER_SLICE
        if index & 7 == 0:
            for bit in range(len(word)):
                plane[bit] = word[bit] >> np.uint64(index)
        frame = frames[number // FRAMES_PER_SLICE, index]
        mask = np.uint8(1 << (index & 7))
        for bit in range(len(word)):
            frame[bit] = np.uint8(plane[bit] & mask) != 0

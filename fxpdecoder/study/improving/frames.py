"""Frames that are kept so that many designs can be tried on them, and what a design makes of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.encoder import FRAMES_PER_SLICE
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.emulator.simd.state import grouped
from fxpdecoder.link.channel import Channel
from fxpdecoder.simulation.counting import is_counted


class Outcome(NamedTuple):
    """An entry for each frame."""

    failed: NDArray[np.bool_]
    """Whether it ended with a wrong bit that counts."""
    undetected: NDArray[np.bool_]
    """Whether it did so although it passed the stop test. No post-processing sees such a frame."""
    iterations: NDArray[np.int32]

    @classmethod
    def joined(cls, parts: list["Outcome"]) -> "Outcome":
        """Return the entries of one or more parts."""
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def with_rows(self, rows: NDArray, other: "Outcome") -> "Outcome":
        """Return a copy in which these rows have the entries of the `other`."""
        copy = Outcome._make(map(np.copy, self))
        for whole, part in zip(copy, other, strict=True):
            whole[rows] = part
        return copy


@dataclass(frozen=True, eq=False)
class Frames:
    """A row for each frame."""

    words: NDArray
    """The channel words."""
    sent: NDArray[np.uint8]
    """The codeword."""
    weights: NDArray[np.float64]
    """The part of all frames on the true channel that each stands for."""

    def __len__(self) -> int:
        return len(self.weights)

    @classmethod
    def ordinary(cls, channel: Channel, first: int, count: int) -> "Frames":
        """Return some frames of the true channel, each with a weight of 1."""
        sent, words = channel.transmit(first, count)
        return cls(words, sent, np.ones(count))

    @classmethod
    def joined(cls, parts: list["Frames"]) -> "Frames":
        """Return the frames of one or more parts."""
        return cls(
            *(np.concatenate(arrays) for arrays in zip(*(each.arrays() for each in parts), strict=True))
        )

    def arrays(self) -> tuple[NDArray, NDArray, NDArray]:
        return self.words, self.sent, self.weights

    def rows(self, rows: NDArray) -> "Frames":
        return Frames(self.words[rows], self.sent[rows], self.weights[rows])

    def weighted(self, weights: NDArray[np.float64]) -> "Frames":
        """Return the same frames with other weights."""
        return Frames(self.words, self.sent, weights)

    def thinned(self, count: int, random: np.random.Generator, power: float = 1) -> "Frames":
        """Return up to `count` of them, by priority sampling, which keeps every weighted sum unbiased.

        A frame's chance to be kept goes with this `power` of its weight.
        """
        if len(self) <= count:
            return self
        sizes = self.weights**power
        priorities = sizes / (1 - random.random(len(self)))
        order = np.argsort(-priorities)
        chances = np.minimum(1, sizes[order[:count]] / priorities[order[count]])
        kept = self.rows(order[:count])
        return kept.weighted(kept.weights / chances)

    def outcome(self, decoder: Decoder, count: str) -> Outcome:
        """Decode them all. `count` says which wrong bits make a failure."""
        screened = decoder.screen(*self._for_a_kernel, len(self))
        wrong = screened.decoded.bits != self.sent[screened.failed]
        counts = is_counted(wrong.take(decoder.code.information_bits, axis=1).any(axis=1), count)
        failed, undetected = np.zeros((2, len(self)), bool)
        failed[screened.failed] = counts
        undetected[screened.failed] = counts & screened.decoded.converged
        return Outcome(failed, undetected, screened.iterations)

    @cached_property
    def _for_a_kernel(self) -> tuple[NDArray, NDArray[np.uint64]]:
        """The words in groups, and the codewords in slices."""
        padded = np.pad(self.sent, ((0, -len(self) % FRAMES_PER_SLICE), (0, 0)))
        by_slice = padded.reshape(
            len(padded) // FRAMES_PER_SLICE, FRAMES_PER_SLICE, padded.shape[1]
        ).transpose(0, 2, 1)
        packed = np.packbits(by_slice, axis=2, bitorder="little")
        return grouped(self.words), np.ascontiguousarray(packed).view("<u8")[..., 0]

"""What the rest of the package may ask of a link, whatever its modulation and its noise."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.link.mapping import Mapping, mapping_of
from fxpdecoder.link.points import require_ebn0, require_information
from fxpdecoder.link.repeats import sum_span

_MOST_LISTED_BITS = 10


class Receiver(Protocol):
    """A link with a decoder's quantizer and a seed: it turns codewords into channel words."""

    word_bytes: int
    """The memory that one word takes while it is made, from which callers size their batches."""

    def receive(self, sent: NDArray[np.uint64], first_slice: int) -> NDArray:
        """Return the grouped words of bit-sliced codewords. The noise depends on the slice's number alone.

        The words of bits that are not sent may be anything; `Channel` sets them.
        """


class Link(ABC):
    """The way from a code's bits to their LLRs, at one Eb/N0. A positive LLR means 0.

    `mapping` explains the levels and the kinds of bits.

    Args:
        design: With its code loaded.
        ebn0_db: The energy of an information bit over the noise density.

    Raises:
        FxpError: If Eb/N0 is out of range, or the code carries no information.
    """

    name: ClassVar[str]
    """Names, in a store's keys, the frames that a seed stands for. Other frames need another name."""

    def __init__(self, design: Design, ebn0_db: float) -> None:
        require_ebn0(ebn0_db)
        require_information(design.code)
        self.design = design
        self.code: Code = design.code
        self.ebn0_db = ebn0_db

    @classmethod
    @abstractmethod
    def shannon_limit_db(cls, design: Design) -> float:
        """Return an Eb/N0 below which no code of the design's rate works. Searches start from it."""

    @property
    @abstractmethod
    def level_moments(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The mean and the variance of an LLR at each level, whose sign is positive where it is right."""

    @abstractmethod
    def level_chances(self, thresholds: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the chance of an LLR below the ascending thresholds, between each two, and above them.

        The result is by level, sent bit and that range.
        """

    @abstractmethod
    def receiver(self, decoder: Decoder, noise_keys: list[np.uint64]) -> Receiver:
        """Return what makes this decoder's channel words, from the random streams of two keys."""

    @property
    def mapping(self) -> Mapping:
        return mapping_of(self.code, self.design.link.bits_per_symbol)

    def bit_moments(self, llr_scale: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the mean and the variance of each bit's scaled LLR, summed over its copies; 0 if unsent."""
        kinds = self.mapping.kinds
        means, variances = (
            np.array([*(of_level[list(levels)].sum() for levels in kinds), 0])[self.mapping.kind_of_bit]
            for of_level in self.level_moments
        )
        return llr_scale * means, llr_scale**2 * variances

    def word_chances(self, thresholds: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the chance of each word of a quantizer with these thresholds, by kind, sent bit and word."""
        of_level = self.level_chances(thresholds)
        smallest = -int(np.searchsorted(thresholds, 0, side="right"))
        span = smallest, smallest + len(thresholds)
        return np.array(
            [
                [self._of_a_sum(of_level[list(levels), bit], span) for bit in (0, 1)]
                for levels in self.mapping.kinds
            ]
        )

    def clipped_share(self, arithmetic: FixedPoint) -> float:
        """Return the part of the sent bits of which a copy, or the sum of the copies, is clipped."""
        word = arithmetic.channel
        smallest, largest = word.smallest, word.largest
        # A bit with one copy needs only the two ends, whatever the width.
        words = np.array([smallest, largest + 1])
        of_level = self.level_chances(arithmetic.thresholds_of(words) * word.step / arithmetic.llr_scale)
        beyond = of_level[..., [0, -1]].sum(axis=(1, 2)) / 2
        shares = [beyond[list(levels)].sum() for levels in self.mapping.kinds]
        if self.mapping.repeats.turns:
            # Words that are too wide to list are taken in larger steps, which changes next to nothing.
            scale = 1 << max(0, word.bits - _MOST_LISTED_BITS)
            span = -(-smallest // scale), largest // scale
            edges = arithmetic.thresholds_of(np.arange(span[0], span[1] + 2)) * scale
            within = self.level_chances(edges * word.step / arithmetic.llr_scale)[..., 1:-1]
            for kind, levels in enumerate(self.mapping.kinds):
                kept = sum(
                    self._of_a_sum(within[list(levels), bit], span, drops=True).sum() for bit in (0, 1)
                )
                shares[kind] = max(0.0, 1 - kept / 2) if len(levels) > 1 else shares[kind]
        return float(self.mapping.kind_shares @ shares)

    def _of_a_sum(self, copies: NDArray, span: tuple[int, int], drops: bool = False) -> NDArray[np.float64]:
        """Return the chances of the combined word. With `drops`, a sum that clips is left out."""
        limits = None if self.design.is_float else sum_span(span, self.design.link.combining_headroom)
        total, *others = copies
        first = span[0]
        for copy in others:
            total = np.convolve(total, copy)
            first += span[0]
            if limits:
                total = _clipped(total, first, limits, drops)
                first = limits[0]
        return _clipped(total, first, span, drops)


def _clipped(chances: NDArray, first: int, span: tuple[int, int], drops: bool) -> NDArray[np.float64]:
    words = first + np.arange(len(chances))
    held = words.clip(*span)
    kept = chances * (held == words) if drops else chances
    return np.bincount(held - span[0], kept, span[1] - span[0] + 1).astype(float)


def gaussian_limit_db(bits_per_axis: float) -> float:
    """Return the least Eb/N0 at which Gaussian signalling carries so much information."""
    return 10 * math.log10((4**bits_per_axis - 1) / (2 * bits_per_axis))

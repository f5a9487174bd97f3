"""The channel noise in bins, and the tilted distributions over those bins from which frames are drawn."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri

from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.emulator.simd.state import FRAMES_PER_GROUP
from fxpdecoder.floor.sampled import constants
from fxpdecoder.link.awgn import require_bpsk_awgn
from fxpdecoder.link.choice import link_of
from fxpdecoder.link.quantizer import cell_thresholds, is_symmetric
from fxpdecoder.link.random_numbers import uniforms
from fxpdecoder.link.signs import negate_ones
from fxpdecoder.link.word_sampler import WordSampler


class Bins:
    """Bin 0 holds the most harmful noise. In a narrow format, the bins are the channel words of a sent 0."""

    def __init__(self, decoder: Decoder, ebn0_db: float) -> None:
        self._decoder = decoder
        self._link = require_bpsk_awgn(link_of(decoder.design, ebn0_db), "the sampled method")
        self.margin = self._link.margin
        """The noise that cancels the signal, in standard deviations."""
        arithmetic = decoder.arithmetic
        design = decoder.design
        most = 2 * (design.c2v_limit or 0)
        if arithmetic:
            # Lopsided limits let a sent 0 or a sent 1 get further wrong. One more negative word is no matter.
            channel = arithmetic.channel
            most = max(channel.largest, -channel.smallest - 1) * channel.step
        self.full_scale = min(
            constants.SHIFTS[-1], self.margin + most / design.llr_scale / self._link.llr_deviation
        )
        """The noise that makes a bit as wrong as it can be, or in float64 wrong enough to beat two checks."""
        self._are_words = bool(
            arithmetic
            and arithmetic.channel.bits <= constants.WORDS_AS_BINS_BITS
            and is_symmetric(arithmetic)
        )
        if arithmetic and self._are_words:
            self.boundaries = self._link.noise_boundaries(cell_thresholds(arithmetic))
        else:
            self.boundaries = np.concatenate([[-np.inf], constants.BOUNDARIES, [np.inf]])
        self.count = len(self.boundaries) - 1

    def log_chances(self, shifts: float | NDArray = 0.0) -> NDArray[np.float64]:
        """Return a row for each shift of the noise towards harm."""
        low, high = (np.add.outer(shifts, side) for side in (self.boundaries[:-1], self.boundaries[1:]))
        # Each tail is taken from its own side, where the difference does not cancel.
        near = log_ndtr(np.where(low < 0, high, -low))
        far = log_ndtr(np.where(low < 0, low, -high))
        return near + np.log(np.maximum(-np.expm1(np.minimum(far - near, 0)), 1e-300))

    @property
    def word_bytes(self) -> int:
        """The memory that one word takes while it is made."""
        return 1 if self._are_words else np.dtype(float).itemsize

    def words(self, bins: NDArray[np.uint8], sent: NDArray[np.uint64], key: np.uint64) -> NDArray:
        """Return the words of grouped bins and bit-sliced codewords, with noise within a bin if need be."""
        if self._are_words:
            words = (bins - np.uint8(self.count // 2)).view(np.int8)
            negate_ones(words, sent)
            return words
        below = ndtr(self.boundaries)
        within = uniforms(key, 0, 1, bins.size).reshape(bins.shape)
        llrs = self._link.llrs(ndtri(below[bins] + np.diff(below)[bins] * within))
        negate_ones(llrs, sent)
        return self._decoder.quantize(llrs)


class Profiles:
    """Distributions for one bit: plain noise, mixed with a share of shifted noise. The first is plain."""

    def __init__(self, bins: Bins) -> None:
        # A shift far into the lowest bin changes nothing more.
        self._shifts = constants.SHIFTS[: max(4, np.searchsorted(constants.SHIFTS, 1.5 - bins.boundaries[1]))]
        plain = bins.log_chances()
        shifted = bins.log_chances(self._shifts)
        mixed = [
            np.logaddexp(math.log(s) + shifted, math.log(1 - s) + plain) for s in constants.SHIFTED_SHARES
        ]
        self._log_chances = np.vstack([plain, *mixed])
        self.log_ratios = self._log_chances - plain
        self.chances = np.exp(self._log_chances)
        self.cumulative = self.chances.cumsum(axis=1)

    def nearest(self, shift: float, share: float) -> int:
        """Return the profile that is closest to shifting a bit by `shift` with the chance `share`."""
        row = np.abs(np.log(constants.SHIFTED_SHARES) - math.log(share)).argmin()
        return int(1 + row * len(self._shifts) + np.abs(self._shifts - shift).argmin())

    def likeliest(self, histograms: NDArray[np.float64]) -> NDArray[np.intp]:
        """Return the profile that best explains each row of counts over the bins."""
        return (histograms @ np.maximum(self._log_chances, -700).T).argmax(axis=1)


class Ladder:
    """Distributions for a whole frame, each a worse channel than the last. The first is the true channel.

    Each tilts the noise by the information that it destroys, which is what decides the waterfall.
    """

    def __init__(self, bins: Bins, sent_bits: int) -> None:
        plain = bins.log_chances()
        self.loss = np.minimum(np.logaddexp(0, bins.log_chances(2 * bins.margin) - plain), 700)

        def tilted(slope: float) -> NDArray[np.float64]:
            return np.exp(plain + slope * self.loss - logsumexp(plain + slope * self.loss))

        def excess(slope: float, divergence: float) -> float:
            mean = slope * tilted(slope) @ self.loss - logsumexp(plain + slope * self.loss)
            return float(sent_bits * mean - divergence)

        reachable = [each for each in constants.DIVERGENCES if excess(1, each) > 0]
        self.slopes = np.array([0, *(brentq(excess, 0, 1, (each,)) for each in reachable)])
        self.offsets = sent_bits * logsumexp(plain + np.outer(self.slopes, self.loss), axis=1)
        """A frame's log likelihood ratio is slope × its loss - offset."""
        self._samplers = [WordSampler(tilted(slope)) for slope in self.slopes]

    def __len__(self) -> int:
        return len(self.slopes)

    def draw(self, counts: NDArray, n: int, random: np.random.Generator) -> NDArray[np.uint8]:
        """Return the grouped bins of so many frames from each rung in turn, which must fill whole groups."""
        bins = np.empty((counts.sum() // FRAMES_PER_GROUP, n, FRAMES_PER_GROUP), np.uint8)
        for sampler, end, count in zip(self._samplers, counts.cumsum(), counts, strict=True):
            first, taken = divmod(end - count, FRAMES_PER_GROUP)
            groups = bins[first : -(-end // FRAMES_PER_GROUP)]
            cell_key, remainder_key = random.integers(2**63, size=2, dtype=np.uint64)
            centred = sampler.sample(cell_key, remainder_key, 0, groups.size).reshape(groups.shape)
            if count:
                # The first seats of the first group belong to earlier rungs.
                earlier = groups[0, :, :taken].copy()
                np.add(centred.view(np.uint8), np.uint8(len(self.loss) // 2), out=groups)
                groups[0, :, :taken] = earlier
        return bins

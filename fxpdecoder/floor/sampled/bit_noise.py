"""The noise of BPSK, where each bit has its own, and a sent 1 mirrors a sent 0."""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.emulator.simd.state import FRAMES_PER_GROUP, ungrouped
from fxpdecoder.floor.sampled import constants
from fxpdecoder.floor.sampled.noise import Bins, Drawn, Ladder, Plan, Profiles, Seen, Steering
from fxpdecoder.link.awgn import BpskAwgn
from fxpdecoder.link.quantizer import cell_thresholds, is_symmetric
from fxpdecoder.link.random_numbers import choose, uniforms
from fxpdecoder.link.signs import negate_ones
from fxpdecoder.link.word_sampler import WordSampler
from fxpdecoder.support.compiled import kernel


class BitNoise:
    """In a narrow format, the bins are the channel words of a sent 0."""

    def __init__(self, decoder: Decoder, link: BpskAwgn) -> None:
        self._decoder = decoder
        self._link = link
        arithmetic = decoder.arithmetic
        boundaries = constants.BOUNDARIES
        self._are_words = bool(
            arithmetic
            and arithmetic.channel.bits <= constants.WORDS_AS_BINS_BITS
            and is_symmetric(arithmetic)
        )
        if arithmetic and self._are_words:
            boundaries = link.noise_boundaries(cell_thresholds(arithmetic))[1:-1]
        self.word_bytes = 1 if self._are_words else np.dtype(float).itemsize
        self.bins = bins = Bins.of(decoder, boundaries, link.margin)
        self.profiles = Profiles(bins)
        self._cumulative = self.profiles.chances.cumsum(axis=1)
        plain = bins.log_chances()
        loss = np.minimum(np.logaddexp(0, bins.log_chances(2 * bins.margin) - plain), 700)
        self.ladder = Ladder(plain[np.newaxis], loss[np.newaxis], len(link.code.sent))
        self._samplers = [WordSampler(chances) for (chances,) in self.ladder.chances]
        no_columns = np.empty(0, np.int32)
        self.steering = Steering(self.profiles.log_ratios, np.empty((0, 0)), no_columns, no_columns)

    def frailties(self, sent: NDArray[np.uint64], frames: NDArray[np.intp]) -> NDArray[np.float32]:
        return np.empty((len(frames), 0), np.float32)

    def draw(self, plan: Plan, sent: NDArray[np.uint64], random: np.random.Generator) -> Drawn:
        bins = self._on_the_rungs(plan.rung_frames, random)
        group, seat = np.divmod(plan.frames, FRAMES_PER_GROUP)
        key = random.integers(2**63, dtype=np.uint64)
        bins[group, plan.bits, seat] = choose(key, self._cumulative, plan.profiles)
        words = self._words(bins, sent, random.integers(2**63, dtype=np.uint64))
        return Drawn(words, partial(self._seen, sent, bins))

    def _on_the_rungs(self, counts: NDArray, random: np.random.Generator) -> NDArray[np.uint8]:
        """Return the grouped bins of so many frames from each rung in turn, which must fill whole groups."""
        bins = np.empty((counts.sum() // FRAMES_PER_GROUP, self._link.code.n, FRAMES_PER_GROUP), np.uint8)
        for sampler, end, count in zip(self._samplers, counts.cumsum(), counts, strict=True):
            first, taken = divmod(end - count, FRAMES_PER_GROUP)
            groups = bins[first : -(-end // FRAMES_PER_GROUP)]
            cell_key, remainder_key = random.integers(2**63, size=2, dtype=np.uint64)
            # Also for an empty rung, so that a batch of no frames compiles the sampler.
            centred = sampler.sample(cell_key, remainder_key, 0, groups.size).reshape(groups.shape)
            if count:
                # The first seats of the first group belong to earlier rungs.
                earlier = groups[0, :, :taken].copy()
                np.add(centred.view(np.uint8), np.uint8(self.bins.count // 2), out=groups)
                groups[0, :, :taken] = earlier
        return bins

    def _words(self, bins: NDArray[np.uint8], sent: NDArray[np.uint64], key: np.uint64) -> NDArray:
        """Return the words of grouped bins and bit-sliced codewords, with noise within a bin if need be."""
        if self._are_words:
            words = (bins - np.uint8(self.bins.count // 2)).view(np.int8)
            negate_ones(words, sent)
            return words
        below = ndtr(self.bins.boundaries)
        within = uniforms(key, 0, 1, bins.size).reshape(bins.shape)
        llrs = self._link.llrs(ndtri(below[bins] + np.diff(below)[bins] * within))
        negate_ones(llrs, sent)
        return self._decoder.quantize(llrs)

    def _seen(self, sent: NDArray[np.uint64], groups: NDArray[np.uint8], frames: NDArray[np.intp]) -> Seen:
        code = self._link.code
        bins = ungrouped(groups, frames)
        bins[:, np.append(code.punctured, code.shortened)] = self.bins.count
        losses = np.empty(len(frames))
        _sum_losses(bins, code.sent, self.ladder.loss[0], losses)
        ratios = self.ladder.log_ratios(losses, np.full((len(frames), 1), len(code.sent)))
        return Seen(bins, np.empty((len(frames), 0), np.uint8), ratios, self.frailties(sent, frames))


@kernel
def _sum_losses(bins: NDArray, sent_bits: NDArray, loss_of: NDArray, losses: NDArray) -> None:
    for row in range(len(bins)):
        total = 0.0
        for bit in sent_bits:
            total += loss_of[bins[row, np.uint32(bit)]]
        losses[row] = total

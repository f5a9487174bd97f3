"""Draws, decodes and weighs one batch of frames."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.encoder import FRAMES_PER_SLICE
from fxpdecoder.emulator.decoder import Decoder, unsliced
from fxpdecoder.emulator.simd.decoder import VectorDecoder
from fxpdecoder.emulator.simd.state import ungrouped
from fxpdecoder.floor.sampled.mixture import Mixture, Sources, Weighed
from fxpdecoder.floor.sampled.noise import Noise, Seen
from fxpdecoder.floor.sets.anatomy import largest_set
from fxpdecoder.link.channel import Channel
from fxpdecoder.link.quantizer import fill_unsent
from fxpdecoder.simulation.failures import Failures


class Batch(NamedTuple):
    """What decoding some frames of a mixture gave."""

    sources: Sources
    """Of each frame."""
    iterations: NDArray[np.int32]
    """Of each frame."""
    failing: NDArray[np.intp]
    """The frames whose failure counts. The other fields have a row for each of those."""
    seen: Seen
    """The noise."""
    weighed: Weighed
    """The weight, and the components that share in it."""
    sent: NDArray[np.uint8]
    """The codeword."""
    words: NDArray
    """The channel words."""
    failures: Failures
    """The wrong and the trapped bits."""
    classes: NDArray[np.int64]
    """(a, b)."""
    information_errors: NDArray[np.int64]
    """The number of wrong information bits."""
    rank: NDArray[np.float64]
    """The failures of highest rank are a random choice in proportion to weight, and so are typical ones."""


class Batches:
    """All that a worker needs for one point, but the mixture, which changes from round to round."""

    def __init__(self, decoder: Decoder, noise: Noise, ebn0_db: float, seed: int, count: str) -> None:
        self.decoder = decoder
        self.noise = noise
        self._seed = seed
        self.count = count
        self._channel = Channel(decoder, ebn0_db, seed)
        self._ordinary = None
        if decoder.design.post_processing and isinstance(decoder, VectorDecoder):
            self._ordinary = VectorDecoder(decoder.design, decoder.code, decoder.design.iterations)

    def run(self, mixture: Mixture, first: int, frames: int) -> Batch:
        """Return a batch of whole slices that begins at frame `first`. That and the seed decide its noise."""
        code = self.decoder.code
        random = np.random.default_rng([self._seed, first])
        slices = self._channel.sliced_codewords(first // FRAMES_PER_SLICE, frames // FRAMES_PER_SLICE)
        sources, plan = mixture.plan(frames, partial(self.noise.frailties, slices), random)
        groups, seen_in = self.noise.draw(plan, slices, random)
        fill_unsent(self.decoder, groups)
        screened = self.decoder.screen(groups, slices, frames)
        sent = unsliced(slices, screened.failed)
        failures = Failures.of(screened.decoded, sent).counted(code, self.count)
        rows = screened.failed[failures.frames]
        words = ungrouped(groups, rows)
        sent = sent[failures.frames]
        failures, on_sets = self._with_sets(failures, words, sent)
        classes = failures.classes(code)
        seen = seen_in(rows)
        weighed = mixture.weigh(sources.rows(rows), seen, on_sets)
        return Batch(
            sources=sources,
            iterations=screened.iterations,
            failing=rows,
            seen=seen,
            weighed=weighed,
            sent=sent,
            words=words,
            failures=failures,
            classes=classes,
            information_errors=failures.information_errors(code),
            rank=weighed.weight / random.exponential(size=len(rows)),
        )

    def _with_sets(
        self, failures: Failures, words: NDArray, sent: NDArray
    ) -> tuple[Failures, NDArray[np.bool_]]:
        """Also return the bits of the sets that may have caused each failure; none in the waterfall.

        Post-processing can leave a frame far from the set on which its ordinary iterations failed. That set
        is still its cause, and then names its class.
        """
        largest = largest_set(self.decoder.code)
        is_small = failures.trapped.sum(axis=1, keepdims=True) <= largest
        on_sets = failures.trapped & is_small
        if not self._ordinary:
            return failures, on_sets
        decoded = self._ordinary.decode(words)
        earlier = (decoded.bits != sent) | decoded.oscillating
        earlier &= earlier.sum(axis=1, keepdims=True) <= largest
        has_wandered = ~is_small & earlier.any(axis=1, keepdims=True)
        return replace(failures, trapped=np.where(has_wandered, earlier, failures.trapped)), on_sets | earlier

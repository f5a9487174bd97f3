"""Draws, decodes and weighs one batch of frames."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.encoder import FRAMES_PER_SLICE
from fxpdecoder.emulator.decoder import Decoder, unsliced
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
        classes = failures.classes(code)
        seen = seen_in(rows)
        on_sets = failures.trapped & (classes[:, :1] <= largest_set(code))
        weighed = mixture.weigh(sources.rows(rows), seen, on_sets)
        return Batch(
            sources=sources,
            iterations=screened.iterations,
            failing=rows,
            seen=seen,
            weighed=weighed,
            sent=sent[failures.frames],
            words=ungrouped(groups, rows),
            failures=failures,
            classes=classes,
            information_errors=failures.information_errors(code),
            rank=weighed.weight / random.exponential(size=len(rows)),
        )

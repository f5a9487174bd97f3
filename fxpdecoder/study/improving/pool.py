"""The failures of every design that was sampled so far, weighted so that together they judge a new one.

A new design's rate on the pool is that of the frames on which both it and a sampled design fail. So the pool
cannot see failures of a new kind. Sampling the new design finds those, and adds them.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.floor.rates import effective_count
from fxpdecoder.floor.sampled.batches import Batch
from fxpdecoder.study.improving.frames import Frames

# No frame carries more than this part of a sample's weight. That biases a rate low, but a search that
# trusted one heavy frame would only learn to decode that frame.
_HEAVIEST_SHARE = 0.004
# This bounds the memory, and the time to judge a design on the pool.
_MOST_SAMPLES = 20

Membership = Callable[[Frames], NDArray[np.bool_]]


class Collector:
    """Watches a run of the sampler, and keeps up to `most` of its failures."""

    def __init__(self, most: int, random: np.random.Generator) -> None:
        self._most = most
        self._random = random
        self._parts: list[Frames] = []
        self._decoded = 0

    def __call__(self, batch: Batch) -> None:
        self._decoded += len(batch.iterations)
        failures = Frames(batch.words, batch.sent, batch.weighed.weight)
        self._parts.append(failures.rows(np.flatnonzero(failures.weights)))
        if sum(map(len, self._parts)) > 2 * self._most:
            self._parts = [Frames.joined(self._parts).thinned(self._most, self._random)]

    def failures(self) -> Frames:
        """Return them with weights that add up to an estimate of the design's rate."""
        kept = Frames.joined(self._parts).thinned(self._most, self._random)
        return kept.weighted(kept.weights / self._decoded)


class Pool:
    """Each sample is drawn from a set of frames, such as those that one design fails."""

    def __init__(self) -> None:
        self.samples: list[Frames] = []
        self._sets: list[Membership] = []
        self._frames: Frames | None = None

    def add(self, sample: Frames, is_member: Membership) -> None:
        """Add a sample of the set of frames that `is_member` marks. The first sample is never dropped."""
        if not len(sample):
            return
        self.samples.append(sample.weighted(_levelled(sample.weights)))
        self._sets.append(is_member)
        if len(self.samples) > _MOST_SAMPLES:
            del self.samples[1], self._sets[1]
        self._frames = None

    def frames(self) -> Frames:
        """Return all frames. One that several samples could hold is shared out by how dense each is there."""
        if self._frames is None:
            densities = np.array(
                [effective_count(each.weights) / each.weights.sum() for each in self.samples]
            )
            parts = []
            for sample, own in zip(self.samples, densities, strict=True):
                of_all = densities @ [is_member(sample) for is_member in self._sets]
                parts.append(sample.weighted(sample.weights * own / np.maximum(own, of_all)))
            self._frames = Frames.joined(parts)
        return self._frames


def _levelled(weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Lower the heaviest weights, and keep the sum."""
    share = max(_HEAVIEST_SHARE, 2 / len(weights))
    cut = weights
    while cut.max() > 1.1 * share * cut.sum():
        cut = np.minimum(cut, share * cut.sum())
    return cut * (weights.sum() / cut.sum())

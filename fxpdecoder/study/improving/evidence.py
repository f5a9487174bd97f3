"""All that a search knows of its designs' failures, and the rates that it reads from them."""

import time
from typing import NamedTuple

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.floor.estimate import FloorPoint, Goal
from fxpdecoder.link.channel import Channel
from fxpdecoder.simulation.batch_costs import frames_for
from fxpdecoder.simulation.counting import ANY
from fxpdecoder.study.improving.frames import Frames, Outcome
from fxpdecoder.study.improving.pool import Collector, Pool
from fxpdecoder.study.improving.trials import Trials
from fxpdecoder.study.sweep.bench import Bench
from fxpdecoder.support.progress import silent

_SAMPLE_BYTES = 12 << 20
_SAMPLE_FRAMES = 256, 6000
# The sampler goes on to this, since the search wants many failures more than a precise rate.
_PRECISION = 0.04
_EDGES_AT_ONCE = 10**7
_ENOUGH_UNFINISHED = 1000
# The frames of the search lie far from those of the final verdict, which takes the seeds next to the user's.
_SEED_DISTANCE = 1 << 32


class Rates(NamedTuple):
    """A design's failures on some frames."""

    detected: float
    """Those that fail the stop test, which more post-processing might cure."""
    undetected: float

    @classmethod
    def of(cls, frames: Frames, outcome: Outcome) -> "Rates":
        weights = frames.weights
        return cls(
            float(weights[outcome.failed & ~outcome.undetected].sum()),
            float(weights[outcome.undetected].sum()),
        )


class Evidence:
    """Samples designs at one Eb/N0, and keeps their failures in a pool."""

    def __init__(
        self, bench: Bench, trials: Trials, ebn0_db: float, n: int, random: np.random.Generator
    ) -> None:
        self._bench = bench
        self._trials = trials
        self._ebn0_db = ebn0_db
        self._random = random
        self._seed = bench.seed + _SEED_DISTANCE
        self._pool = Pool()
        self.sample_size = int(np.clip(_SAMPLE_BYTES // n, *_SAMPLE_FRAMES))
        """The most frames that one run of the sampler adds."""
        self.sampled: dict[Design, FloorPoint] = {}
        """The latest estimate for each design."""

    def new_seed(self) -> int:
        """Return a seed that no frame of the search has had."""
        self._seed = (self._seed + 1) % 2**64
        return self._seed

    def sample(self, design: Design, seconds: float) -> None:
        """Run the sampler on a design, and add its failures."""
        bench = self._bench
        collector = Collector(self.sample_size, self._random)
        sampler = bench.sampler(design, self.new_seed(), bench.count)
        goal = Goal(_PRECISION, seconds)
        self.sampled[design], _ = sampler.estimate(
            self._ebn0_db, goal, bench.workers, silent, watch=collector
        )
        self._pool.add(collector.failures(), lambda frames: self._trials.outcome(design, frames).failed)

    def add_unfinished(self, design: Design, seconds: float) -> None:
        """Add ordinary frames that never pass the stop test, though no bit that counts is wrong.

        Post-processing acts on those too, and they can be a million times commoner than the failures.
        """
        if self._bench.count == ANY:
            return

        def is_unfinished(frames: Frames) -> np.ndarray:
            outcome = self._trials.outcome(design, frames)
            return ~outcome.failed & (outcome.iterations == design.most_iterations)

        channel = Channel(self._bench.decoder(design), self._ebn0_db, self.new_seed())
        at_once = max(1, min(self.sample_size, frames_for(channel.decoder, _EDGES_AT_ONCE)))
        deadline = time.monotonic() + seconds
        parts: list[Frames] = []
        while not parts or (time.monotonic() < deadline and sum(map(len, parts)) < _ENOUGH_UNFINISHED):
            frames = Frames.ordinary(channel, len(parts) * at_once, at_once)
            parts.append(frames.rows(np.flatnonzero(is_unfinished(frames))))
        found = Frames.joined(parts)
        self._pool.add(found.weighted(found.weights / (len(parts) * at_once)), is_unfinished)

    @property
    def is_empty(self) -> bool:
        """Whether no failure has been seen."""
        return not self._pool.samples

    def rates(self, design: Design) -> Rates:
        """Return a design's rates on the whole pool."""
        return Rates.of(self._pool.frames(), self._outcome(design))

    def around(self, design: Design, after_iterations: int = 0) -> tuple[Frames, Frames]:
        """Return the frames that the design fails, and those that it decodes but a change to it might not.

        Both are only those that take more than `after_iterations`.
        """
        outcome = self._outcome(design)
        is_reached = outcome.iterations > after_iterations
        return self._rows(is_reached & outcome.failed), self._rows(is_reached & ~outcome.failed)

    def unfinished(self, design: Design) -> tuple[Frames, Frames]:
        """Likewise, of the frames that one more phase would see."""
        outcome = self._outcome(design)
        is_reached = (outcome.iterations == design.most_iterations) & ~outcome.undetected
        # If any wrong bit counts, a frame without one has passed the stop test.
        is_at_risk = is_reached & ~outcome.failed & (self._bench.count != ANY)
        return self._rows(is_reached & outcome.failed), self._rows(is_at_risk)

    def _rows(self, marked: np.ndarray) -> Frames:
        return self._pool.frames().rows(np.flatnonzero(marked))

    def _outcome(self, design: Design) -> Outcome:
        return Outcome.joined([self._trials.outcome(design, sample) for sample in self._pool.samples])

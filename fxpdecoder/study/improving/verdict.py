"""Measures the given design and the search's winner on frames that the search has never seen."""

import time
from dataclasses import replace

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.emulator.simd.decoder import VectorDecoder
from fxpdecoder.floor.estimate import FloorPoint, Goal
from fxpdecoder.floor.sampled.batches import Batch
from fxpdecoder.floor.sampled.sampler import Sampler
from fxpdecoder.floor.sets.impulses import search_with_decoder
from fxpdecoder.simulation.counts import Interval, SimulatedPoint
from fxpdecoder.simulation.monte_carlo import Limits, PointRun
from fxpdecoder.study.improving.breakdown import is_sampler_overruled
from fxpdecoder.study.improving.findings import JudgedDesign
from fxpdecoder.study.rate_text import interval_text
from fxpdecoder.study.sweep.bench import Bench
from fxpdecoder.study.sweep.cost import memory_bits
from fxpdecoder.study.sweep.waterfall import Grid

_PRECISION = 0.1
_ROUGH_PRECISION = 0.25
_ERRORS = 200
_ERRORS_TO_RELY_ON = 100
_ERRORS_TO_COMPARE = 10
# So many errors in the first tenth of a simulation promise ten times as many.
_ERRORS_TO_GO_ON = 4
_PROBE_SHARE = 0.1
_IMPULSE_SHARE = 0.1
_LEAST_SECONDS = 0.1


class Judge:
    """Each method takes about the `seconds` that it is given."""

    def __init__(self, bench: Bench, ebn0_db: float, jobs: int) -> None:
        self._bench = bench
        self._ebn0_db = ebn0_db
        self._jobs = jobs
        self._samplers: dict[Design, Sampler] = {}
        self._simulated: dict[Design, SimulatedPoint] = {}
        self.warnings: list[str] = []

    def simulate_if_in_reach(self, design: Design, seconds: float) -> bool:
        """Return whether plain Monte Carlo gives the rate in that time. If not, a tenth of it is spent."""
        point = self._simulate(design, self._ebn0_db, _PROBE_SHARE * seconds)
        if point.counted_errors < _ERRORS_TO_GO_ON:
            return False
        if point.counted_errors < _ERRORS_TO_RELY_ON:
            point = self._run(
                design, self._ebn0_db, Limits(_ERRORS_TO_RELY_ON, seconds=max(_LEAST_SECONDS, seconds))
            )
        self._simulated[design] = point
        return True

    def sampled(self, design: Design, seconds: float) -> JudgedDesign:
        """Search for the sets on which this very design fails, and sample it from those and the code's."""
        bench = self._bench
        started = time.monotonic()
        decoder = VectorDecoder(design, design.code)
        own = search_with_decoder(decoder, started + _IMPULSE_SHARE * seconds, self._jobs, bench.progress)
        sampler = self._samplers[design] = bench.sampler(design, bench.seed, bench.count).with_sets(own)
        hopeless = _HopelessShare()
        goal = Goal(_PRECISION, max(_LEAST_SECONDS, started + seconds - time.monotonic()))
        point, _ = sampler.estimate(self._ebn0_db, goal, bench.workers, bench.progress, watch=hopeless)
        rate, low, high = point.counted or Interval(0.0, 0.0, 1.0)
        costs = memory_bits(design), design.most_iterations
        return JudgedDesign(
            design, rate or None, low, high, "sampled", point, hopeless.share, *costs, sampled_curve=(point,)
        )

    def with_more_iterations(self, design: Design, iterations: int, seconds: float) -> FloorPoint:
        """Sample a design with so many ordinary iterations and no post-processing."""
        longer = replace(design, iterations=iterations, post_processing=())
        return self._bench.sample(longer, self._ebn0_db, Goal(_ROUGH_PRECISION, max(_LEAST_SECONDS, seconds)))

    def with_curve(self, judged: JudgedDesign, grid: Grid, seconds: float) -> JudgedDesign:
        """Simulate down the curve while errors come, and then at the search's own Eb/N0 with what is left."""
        deadline = time.monotonic() + seconds
        curve = []
        for ebn0_db in (each for each in grid.around(self._ebn0_db) if each < self._ebn0_db):
            curve.append(self._simulate(judged.design, ebn0_db, (deadline - time.monotonic()) / 4))
            if curve[-1].counted_errors < _ERRORS_TO_COMPARE:
                break
        speed = curve[-1].frames / curve[-1].seconds if curve else np.inf
        left = deadline - time.monotonic()
        # Without a hope of errors, the point only bounds the rate.
        is_in_reach = judged.rate_high * speed * left >= 1
        point = self._simulated.get(judged.design) or self._simulate(
            judged.design, self._ebn0_db, left if is_in_reach else left / 8
        )
        judged = replace(judged, curve=(*curve, point))
        if not is_better_evidence(
            point.counted, point.counted_errors, judged.counted, bool(judged.sampled.warnings)
        ):
            return judged
        rate, low, high = point.counted
        return replace(judged, rate=rate or None, rate_low=low, rate_high=high, method="simulated")

    def cross_checked(self, judged: JudgedDesign, seconds: float) -> JudgedDesign:
        """Sample the last point that simulation reached, and warn if the sampler is too low there."""
        reached = [point for point in judged.curve if point.counted_errors >= _ERRORS_TO_COMPARE]
        if not reached or is_sampler_overruled(judged):
            return judged
        simulated = reached[-1]
        sampled = judged.sampled
        if simulated.ebn0_db != self._ebn0_db:
            bench = self._bench
            goal = Goal(_ROUGH_PRECISION, max(_LEAST_SECONDS, seconds))
            sampled, _ = self._samplers[judged.design].estimate(
                simulated.ebn0_db, goal, bench.workers, bench.progress
            )
            judged = replace(judged, sampled_curve=(sampled, *judged.sampled_curve))
        if sampled.counted and sampled.counted.high < simulated.counted.low:
            rates = (
                f"{interval_text(sampled.counted)}, below the simulated {interval_text(simulated.counted)}"
            )
            self.warnings.append(
                f"At {simulated.ebn0_db:g} dB the sampler gave {rates}. Its other points may be too low too."
            )
        return judged

    def mean_iterations(self, designs: list[Design], seconds: float) -> list[float]:
        """Return the mean of each design on the same ordinary frames."""
        first = self._run(
            designs[0], self._ebn0_db, Limits(seconds=max(_LEAST_SECONDS, seconds / len(designs)))
        )
        others = (self._run(design, self._ebn0_db, Limits(frames=first.frames)) for design in designs[1:])
        return [point.mean_iterations for point in (first, *others)]

    def _simulate(self, design: Design, ebn0_db: float, seconds: float) -> SimulatedPoint:
        return self._run(design, ebn0_db, Limits(_ERRORS, seconds=max(_LEAST_SECONDS, seconds)))

    def _run(self, design: Design, ebn0_db: float, limits: Limits) -> SimulatedPoint:
        bench = self._bench
        run = PointRun(bench.decoder(design), ebn0_db, bench.seed, count=bench.count)
        return run.run(limits, bench.workers, lambda _, done, note: bench.progress("simulating", done, note))


def is_better_evidence(simulated: Interval, errors: int, sampled: Interval, is_doubted: bool) -> bool:
    """Whether a simulation with so many `errors` should stand in place of a sampled rate.

    That `is_doubted` if it has a warning.
    """
    if errors >= _ERRORS_TO_RELY_ON or simulated.low > sampled.high or not sampled.value:
        return True
    is_narrower = simulated.high * sampled.low < sampled.high * simulated.low
    return errors >= _ERRORS_TO_COMPARE and (is_narrower or is_doubted)


class _HopelessShare:
    """Watches a run of the sampler for the failures that a maximum-likelihood decoder would have too."""

    def __init__(self) -> None:
        self._total = 0.0
        self._hopeless = 0.0

    def __call__(self, batch: Batch) -> None:
        weights = batch.weighed.weight
        failures = batch.failures
        rows = np.flatnonzero((batch.classes[:, 1] == 0) & (failures.wrong == failures.trapped).all(axis=1))
        for_the_sent_word = np.where(batch.sent[rows], -1, 1) * batch.words[rows] * failures.wrong[rows]
        # A tie goes either way.
        self._hopeless += weights[rows] @ (1 - np.sign(for_the_sent_word.sum(axis=1))) / 2
        self._total += weights.sum()

    @property
    def share(self) -> float:
        return float(self._hopeless / self._total) if self._total else 0.0

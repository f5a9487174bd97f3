"""Pr{failure on one set} = ∫ Pr{failure | s} p(s) ds, where s ~ N(0, σ²/a)."""

import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from fxpdecoder.floor.estimate import Conditional, Goal
from fxpdecoder.floor.rates import LEAST_EFFECTIVE_FAILURES, Rate, effective_count
from fxpdecoder.floor.richardson.splitting import Outcome, batch_frames, make_plan, run_batch
from fxpdecoder.floor.richardson.trials import Trials, log_normal
from fxpdecoder.simulation.counting import is_counted
from fxpdecoder.simulation.workers import Workers, in_order
from fxpdecoder.support.progress import Progress

# Chosen by judgement. With few effective failures the interval is itself unreliable, and a run that stopped
# on it would tend to be low.
_EFFECTIVE_TO_STOP = 100
# A class whose interval is wider has overtime, if the goal allows any. Short runs at high clips came out four
# times too low.
_ROUGH_FACTOR = 1.5
# The interval is computed from all batches, so only after each tenth more. Chosen by judgement; time only.
_CHECK_GROWTH = 1.1
# The spacing in s of the reported curve. It changes no estimate.
_CURVE_STEP = 0.05


@dataclass(frozen=True)
class Integral:
    """The failures that were sampled on one class of sets, at one Eb/N0."""

    trials: Trials
    """What drew them."""
    frames: int
    """That were drawn, before any splitting."""
    failures: Outcome
    """Of all batches, whether they count or not."""
    count: str
    """Which wrong bits make a failure count."""

    @property
    def counted(self) -> NDArray[np.bool_]:
        """Marks the failures that count."""
        return is_counted(self.failures.information_errors, self.count)

    def weights(self, sigma: float, times: NDArray | float = 1.0) -> NDArray:
        """Return what each drawn frame adds, through all the failures that descend from it.

        With another σ than that of the trials, this is Richardson's extrapolation: only p(s) changes.
        """
        failures = self.failures
        root_a = math.sqrt(self.trials.a)
        here, there = (log_normal(failures.s, 0, each / root_a) for each in (self.trials.sigma, sigma))
        return np.bincount(
            np.unique(failures.ancestor, return_inverse=True)[1],
            failures.weight * np.exp(there - here) * times,
        )

    def curve(self) -> tuple[Conditional, ...]:
        """Return Pr{failure | s} at each s near which a frame failed."""
        cells, index = np.unique(np.rint(self.failures.s / _CURVE_STEP), return_inverse=True)
        sums = np.bincount(index, self.failures.weight * self.counted)
        step = _CURVE_STEP * math.sqrt(self.trials.a) / self.trials.sigma
        chances = ndtr((0.5 - np.abs(cells)) * step) - ndtr((-0.5 - np.abs(cells)) * step)
        given_s = np.minimum(1, sums / self.frames / np.maximum(chances, 1e-300))
        columns = (cells * _CURVE_STEP).round(2), np.bincount(index), given_s, sums / (sums.sum() or 1)
        return tuple(map(Conditional, *(column.tolist() for column in columns)))


def _compile(trials: Trials) -> None:
    trials.scored(trials.draw(0, 0, 0, np.random.default_rng(0)))


def integrate(
    trials: Trials, goal: Goal, count: str, workers: Workers, task: str, progress: Progress
) -> Integral:
    """Plan the splitting, and run batches until the goal's precision or its time is reached."""
    progress(task, 0, "")
    # The plan is made here, and the frames are decoded on the workers.
    _compile(trials)
    workers.warm_up(_compile, trials)
    started = time.monotonic()
    size = batch_frames(trials)
    plan = make_plan(trials, started + goal.seconds)
    shared = workers.share(trials)
    parts: list[Outcome] = []

    def futures() -> Iterator[Any]:
        for first in itertools.count(0, size):
            yield workers.submit(run_batch, shared, plan, first)

    checked = 0
    seconds = goal.seconds
    note = ""
    with in_order(workers, futures()) as results:
        while True:
            parts.append(next(results))
            used = (time.monotonic() - started) / seconds
            progress(task, used, note)
            if used < 1 and len(parts) < _CHECK_GROWTH * checked:
                continue
            integral = Integral(
                trials, len(parts) * size, Outcome(*map(np.concatenate, zip(*parts, strict=True))), count
            )
            weights = integral.weights(trials.sigma, integral.counted)
            checked = len(parts)
            factor = Rate.of(weights, integral.frames).factor
            effective = effective_count(weights)
            if factor <= 1 + goal.precision and effective >= _EFFECTIVE_TO_STOP:
                return integral
            if time.monotonic() - started >= goal.seconds:
                is_rough = effective and (factor > _ROUGH_FACTOR or effective < LEAST_EFFECTIVE_FAILURES)
                seconds = goal.seconds * goal.overtime
                if not is_rough or time.monotonic() - started >= seconds:
                    return integral
            note = f"± {factor - 1:.0%}" if factor < 10 else ""

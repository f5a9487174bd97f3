"""Multiplies the frames that come near to failing, level by level.

With wide messages, fewer than one frame in a million fails at the values of s that matter. So a frame whose
score passes a level is replaced by the states of Markov chains that leave the true noise distribution, given
that level, unchanged. They share its weight, and the estimate stays unbiased.
"""

import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.floor.richardson.trials import FAILED, Frames, Trials

_MOST_FRAMES, _LEAST_FRAMES, _MOST_BITS = 1024, 128, 1 << 22
_STEPS = 8
_MOST_OVERGROWTH = 4
# How much of the noise one step renews, and how much of that inside the set.
_RENEWAL, _INSIDE_RENEWAL = (0.15, 0.45), 0.7
_FIRST_S = -1.2
_MOST_PILOTS = 4
# In standard deviations of s.
_NEAR_ENOUGH = 0.8
# Shares of the drawn frames, and of a level's.
_FIRST_PASSING, _PASSING, _ENOUGH_FAILING = 0.02, 0.2, 0.08
_MOST_LEVELS = 40


class Level(NamedTuple):
    score: float
    weight: float
    """That the frames which pass it have together in a typical batch."""


class Plan(NamedTuple):
    centre: float
    levels: tuple[Level, ...]


class Outcome(NamedTuple):
    """A row for each failure."""

    s: NDArray[np.float64]
    weight: NDArray[np.float64]
    ancestor: NDArray[np.int64]
    information_errors: NDArray[np.int64]


def batch_frames(trials: Trials) -> int:
    return int(np.clip(_MOST_BITS // trials.decoder.code.n // 64 * 64, _LEAST_FRAMES, _MOST_FRAMES))


def make_plan(trials: Trials, deadline: float) -> Plan:
    """Centre s where the failures are, and choose the levels. The estimate does not use these frames."""
    random, centre = np.random.default_rng([trials.seed, trials.a]), _FIRST_S / trials.sigma
    for _ in range(_MOST_PILOTS):
        plan, reached = _pilot(trials, centre, random, deadline)
        centre = float(np.average(reached.mean_noise, 0, reached.weight))
        if abs(centre - plan.centre) * trials.a**0.5 < _NEAR_ENOUGH or time.monotonic() >= deadline:
            break
    return plan


def _pilot(
    trials: Trials, centre: float, random: np.random.Generator, deadline: float
) -> tuple[Plan, Frames]:
    """Also return the frames that came nearest to failing."""
    frames = trials.scored(trials.draw(centre, 0, batch_frames(trials), random))
    # Frames beyond the centre pass easily, but they weigh too little to carry a level.
    say = np.minimum(frames.weight, np.median(frames.weight))
    score = np.quantile(frames.score, 1 - _FIRST_PASSING, method="inverted_cdf", weights=say)
    levels: list[Level] = []
    while score < FAILED and len(levels) < _MOST_LEVELS and time.monotonic() < deadline:
        levels.append(Level(score, float(frames.weight[frames.score >= score].sum())))
        frames = _split(trials, frames, levels[-1], random)
        higher = frames.score[frames.score > score]
        if not len(higher) or (frames.score == FAILED).mean() >= _ENOUGH_FAILING:
            break
        score = max(np.quantile(frames.score, 1 - _PASSING, method="lower"), higher.min())
    return Plan(centre, tuple(levels)), frames.rows(frames.score >= score)


def run_batch(trials: Trials, plan: Plan, first: int) -> Outcome:
    random = np.random.default_rng([trials.seed, trials.a, first + 1])
    frames = trials.scored(trials.draw(plan.centre, first, batch_frames(trials), random), bool(plan.levels))
    for level in plan.levels:
        frames = _split(trials, frames, level, random)
    failed = frames.rows(frames.score == FAILED)
    return Outcome(
        trials.sigma * failed.mean_noise, failed.weight, failed.ancestor, failed.information_errors
    )


def _split(trials: Trials, frames: Frames, level: Level, random: np.random.Generator) -> Frames:
    passing, usual = frames.rows(frames.score >= level.score), batch_frames(trials) // (2 * _STEPS)
    if not passing.weight.any():
        return frames.rows(np.empty(0, np.intp))
    # A batch gets chains in proportion to its weight, in whole groups of lanes.
    total = passing.weight.sum()
    count = 16 * int(np.clip(np.ceil(usual * total / level.weight / 16), 1, _MOST_OVERGROWTH * usual / 16))
    marks = (np.arange(count) + random.random()) * total / count
    chains = passing.rows(np.searchsorted(passing.weight.cumsum(), marks).clip(max=len(passing.weight) - 1))
    chains, states = chains._replace(weight=np.full(count, total / (count * _STEPS))), []
    for _ in range(_STEPS):
        renewal, fresh = random.uniform(*_RENEWAL, (count, 1)), trials.fresh_noise(count, random)
        inside = (np.take_along_axis(each, chains.members, axis=1) for each in (chains.noise, fresh))
        noise = _renewed(renewal, chains.noise, fresh)
        np.put_along_axis(noise, chains.members, _renewed(_INSIDE_RENEWAL * renewal, *inside), axis=1)
        moved = trials.scored(chains._replace(noise=noise))
        states.append(
            chains := Frames.joined([chains, moved]).rows(
                np.arange(count) + count * (moved.score >= level.score)
            )
        )
    return Frames.joined(states)


def _renewed(renewal: NDArray, noise: NDArray, fresh: NDArray) -> NDArray[np.float64]:
    return np.sqrt(1 - renewal**2) * noise + renewal * fresh

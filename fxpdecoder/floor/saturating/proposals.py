"""Gaussian noise that is steered towards the failures of each system, and fitted by the cross-entropy method.

The constants were chosen by judgement. They change the precision of an integral, and not its value.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.floor.saturating.quantizer import Quantizer
from fxpdecoder.floor.saturating.systems import ODD_CHECK, PULLED_LEAF, SENT_CORE, UNUSED

# The first round's shifts, in deviations. Those of the core begin at this part of the noise that cancels the
# signal, and a quarter of them lie beyond full scale.
_LEAST_MARGINS = 0.7
_BEYOND_FULL_SCALE = (0.5, 2.5)
_DEEPEST_FULL_SCALE = 8.0
_MOST_SHIFTS = {PULLED_LEAF: 3.5, ODD_CHECK: 5.0}
_KEPT_SHIFTS = 3
# Weights are flattened until so many failures share in a fit, or a third of them.
_LEAST_EFFECTIVE = 16
_FLATTENINGS = (0.1, 0.2, 0.35, 0.6, 1.0)
# In failures: how strongly a source is drawn towards the others of its role.
_POOLING = 6.0
# Any one of a few unsatisfied checks may be the weak one. Wider noise on them covers all of those ways.
_FEW_CHECKS = 3
_SPREAD_FOR_EACH_SHIFT = 0.8


class Proposals(NamedTuple):
    """A row for each system, with a column for each source of noise."""

    roles: NDArray[np.int8]
    shifts: NDArray[np.float32]
    """The means."""

    @classmethod
    def cheapest(cls, roles: NDArray, tried: NDArray, has_failed: NDArray) -> "Proposals":
        """Start from the smallest of the `trial_shifts` that failed. Each system must have one."""
        costs = np.where(has_failed, (tried**2).sum(axis=2), np.inf)
        trials = np.argsort(costs, axis=1)[:, :_KEPT_SHIFTS, np.newaxis]
        is_kept = np.take_along_axis(has_failed[..., np.newaxis], trials, axis=1)
        shifts = (np.take_along_axis(tried, trials, axis=1) * is_kept).sum(axis=1) / is_kept.sum(axis=1)
        return cls(roles, shifts.astype(np.float32))

    def draw(
        self, trials: int, random: np.random.Generator
    ) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
        """Return noise by system, trial and source, and the logarithm of each trial's weight."""
        spreads = self._spreads()[:, np.newaxis]
        plain = random.standard_normal((len(self.roles), trials, self.roles.shape[1]), np.float32)
        noise = plain * spreads + self.shifts[:, np.newaxis]
        log_weights = np.einsum("stn,stn->st", plain - noise, plain + noise) / 2 + np.log(spreads).sum(axis=2)
        return noise, log_weights.astype(float)

    def fitted(self, noise: NDArray, log_weights: NDArray, has_failed: NDArray) -> "Proposals":
        """Move each system's means to those of its failures."""
        weights = _flattened(log_weights, has_failed)
        evidence = _effective(weights)
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        change = (weights[:, np.newaxis].astype(np.float32) @ noise)[:, 0] - self.shifts
        together = self._mean_of_role(change)
        step = together + (change - together) * evidence / (evidence + _POOLING)
        is_moved = (self.roles != UNUSED) & (evidence > 0)
        return self._replace(shifts=(self.shifts + step * is_moved).astype(np.float32))

    def _mean_of_role(self, values: NDArray) -> NDArray:
        """Return, for each source, the mean over those of its system that have its role."""
        is_role = self.roles[..., np.newaxis] == np.arange(UNUSED)
        means = (values[..., np.newaxis] * is_role).sum(axis=1) / np.maximum(is_role.sum(axis=1), 1)
        return (is_role * means[:, np.newaxis]).sum(axis=2)

    def _spreads(self) -> NDArray[np.float32]:
        is_odd = self.roles == ODD_CHECK
        checks = is_odd.sum(axis=1, keepdims=True)
        is_wide = is_odd & (checks > 1) & (checks <= _FEW_CHECKS)
        wide = np.hypot(1, _SPREAD_FOR_EACH_SHIFT * self._mean_of_role(self.shifts))
        return np.where(is_wide, wide, 1).astype(np.float32)


def trial_shifts(roles: NDArray, quantizer: Quantizer, trials: int, random: np.random.Generator) -> NDArray:
    """Return shifts by system, trial and source, from mild ones to those that make every bit fully wrong."""
    margin = max(0.0, quantizer.noise_for(0))
    full_scale = max(margin, min(quantizer.noise_for(quantizer.words.min()), _DEEPEST_FULL_SCALE))
    by_role = np.zeros((trials, UNUSED + 1), np.float32)
    ends = _LEAST_MARGINS * margin, *(full_scale + beyond for beyond in _BEYOND_FULL_SCALE)
    by_role[:, SENT_CORE] = np.interp(random.random(trials) ** 1.5, (0, 0.65, 1), ends)
    for role, most in _MOST_SHIFTS.items():
        by_role[:, role] = most * random.random(trials) ** 2
    return -by_role[:, roles].transpose(1, 0, 2)


def _flattened(log_weights: NDArray, has_failed: NDArray) -> NDArray[np.float64]:
    """Return the steepest power of the failures' weights in which enough of them share."""
    relative = np.where(has_failed, log_weights, -1e9)
    relative = relative - relative.max(axis=1, keepdims=True)
    enough = np.minimum(_LEAST_EFFECTIVE, has_failed.sum(axis=1, keepdims=True) / 3)
    weights = has_failed.astype(float)
    for power in _FLATTENINGS:
        steeper = np.exp(power * relative) * has_failed
        weights = np.where(_effective(steeper) >= enough, steeper, weights)
    return weights


def _effective(weights: NDArray) -> NDArray:
    squares = np.maximum((weights**2).sum(axis=1, keepdims=True), np.finfo(float).tiny)
    return weights.sum(axis=1, keepdims=True) ** 2 / squares

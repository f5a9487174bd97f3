"""Rates from weighted failures, with their intervals."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from fxpdecoder.simulation.counts import CONFIDENCE

# Weights are squared, which must not underflow.
LEAST_RATE = 1e-100
# Fewer draw a warning. Chosen by judgement: so many leave a standard error of 18 %. It changes no estimate.
LEAST_EFFECTIVE_FAILURES = 30
# Failures that are too heavy to have been drawn are judged by how far the heaviest stand above the next one.
# If the share of the rate beyond a weight w falls as w^-0.4, as it did on plain Monte Carlo's failures of
# layered decoders, then the unseen share is about 2.5 times that excess of the ten heaviest.
_HEAVIEST = 10
_UNSEEN_FOR_EXCESS = 2.5


class Rate(NamedTuple):
    """An estimate with its 95 % interval."""

    value: float
    """0 if no frame failed."""
    low_factor: float
    """The interval begins at value / low_factor,"""
    factor: float
    """and ends at value × factor. This is the larger one, since what a run has not seen can only add."""

    @classmethod
    def of(cls, weights: NDArray[np.float64], frames: int) -> "Rate":
        """Return the mean over `frames` frames, of which some failed with these weights."""
        return Weights.of(weights).rate(frames)

    @classmethod
    def total(cls, independent: Iterable["Rate"]) -> "Rate":
        """Return the sum of rates that were sampled apart."""
        seen = [rate for rate in independent if rate.value]
        value = sum(rate.value for rate in seen)
        if not seen:
            return cls(0.0, math.inf, math.inf)
        low = math.hypot(*(rate.value / value * math.log(rate.low_factor) for rate in seen))
        high = math.hypot(*(rate.value / value * math.log(rate.factor) for rate in seen))
        return cls(value, math.exp(low), math.exp(high))

    def with_interval(self, name: str) -> dict[str, float]:
        """Return the value and both ends, at most 1, as the fields `name`, `name_low` and `name_high`."""
        ends = {name: self.value, f"{name}_low": self.value / self.low_factor}
        ends[f"{name}_high"] = self.value * self.factor if self.value else 1.0
        return {key: min(1.0, value) for key, value in ends.items()}


@dataclass(frozen=True)
class Weights:
    """What an interval needs to know of some failures' weights. Those of separate frames add up."""

    total: float = 0.0
    norm2: float = 0.0
    """(Σw²)^½"""
    norm4: float = 0.0
    """(Σw⁴)^¼"""
    heaviest: tuple[float, ...] = ()
    """The largest few, in falling order."""

    @classmethod
    def of(cls, weights: NDArray[np.float64]) -> "Weights":
        heaviest = np.sort(weights[weights > 0])[: -_HEAVIEST - 2 : -1]
        return cls(float(weights.sum()), _norm(weights, 2), _norm(weights, 4), tuple(heaviest.tolist()))

    def __add__(self, other: "Weights") -> "Weights":
        return Weights(
            self.total + other.total,
            math.hypot(self.norm2, other.norm2),
            _norm(np.array([self.norm4, other.norm4]), 4),
            tuple(sorted((*self.heaviest, *other.heaviest), reverse=True)[: _HEAVIEST + 1]),
        )

    @property
    def effective_count(self) -> float:
        """(Σw)² / Σw²: how many failures plain Monte Carlo would need for the same precision."""
        return (self.total / self.norm2) ** 2 if self.total else 0.0

    @property
    def unseen_share(self) -> float:
        """How much may lie in failures that are heavier than any so far, as a part of the total."""
        least = self.heaviest[_HEAVIEST] if len(self.heaviest) > _HEAVIEST else 0.0
        return _UNSEEN_FOR_EXCESS * sum(weight - least for weight in self.heaviest) / (self.total or 1)

    def rate(self, frames: int) -> Rate:
        """Student's interval for the logarithm, with fewer degrees of freedom where few weights dominate."""
        if not self.total:
            return Rate(0.0, math.inf, math.inf)
        freedom = 2 * (self.norm2 / self.norm4) ** 4
        error = math.sqrt(max(1 / self.effective_count - 1 / frames, frames**-2))
        spread = stdtrit(freedom, (1 + CONFIDENCE) / 2) * error
        above = math.hypot(spread, math.log1p(self.unseen_share))
        return Rate(self.total / frames, math.exp(spread), math.exp(above))


def effective_count(weights: NDArray[np.float64]) -> float:
    """As in `Weights`."""
    return Weights.of(weights).effective_count


def _norm(weights: NDArray[np.float64], power: int) -> float:
    """Scaled by the largest, so that no power underflows."""
    largest = weights.max(initial=0)
    return float(largest * ((weights / largest) ** power).sum() ** (1 / power)) if largest else 0.0

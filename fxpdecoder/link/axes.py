"""One real dimension of a symbol: its points, and how a receiver turns a received value into LLRs.

All values are in units of the noise's deviation. Bit l of a point's number is its bit at level l. *Borders*
are ascending values that cut the axis into *cells*.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from fxpdecoder.support.compiled import kernel

# Beyond this, the noise is less likely than the smallest float.
_REACH = 38.0
# An LLR that crosses a threshold and turns back within this step is taken as not crossing it.
_SEARCH_STEP = 0.01
# They leave less than 1e-12 of that step.
_BISECTIONS = 34
# Sums of likelihoods that are smaller have lost their digits. The nearest point alone then counts.
_LEAST_SUM = 1e-290


class Axis(ABC):
    """The points that are sent, and the receiver's rule."""

    def __init__(self, points: NDArray[np.float64]) -> None:
        self.points = points
        self.levels = len(points).bit_length() - 1
        self.bits = np.arange(len(points)) >> np.arange(self.levels)[:, np.newaxis] & 1
        """By level and point."""

    @abstractmethod
    def llrs(self, received: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the LLRs of these values, with the levels along a new first axis."""

    @abstractmethod
    def crossings(self, thresholds: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return borders within whose cells no LLR crosses any of the ascending thresholds."""

    @abstractmethod
    def fine_borders(self, step: float, reach: float) -> NDArray[np.float64]:
        """Return borders that tell all that the receiver sees, to a `step`, within `reach` of a point."""

    def cell_llrs(self, borders: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the LLR in the middle of each cell, by level and cell."""
        return self.llrs(middles(borders))

    def log_chances(self, borders: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the logarithm of the chance of each cell, by point and cell."""
        return log_normal_chances(np.concatenate([[-np.inf], borders, [np.inf]]) - self.points[:, np.newaxis])

    def log_bit_chances(self, borders: NDArray[np.float64]) -> NDArray[np.float64]:
        """Likewise, by level, sent bit and cell, when the other bits of the axis are random."""
        of_points = self.log_chances(borders) - math.log(len(self.points) / 2)
        return np.array(
            [[np.logaddexp.reduce(of_points[bits == bit]) for bit in (0, 1)] for bits in self.bits]
        )


class GrayAxis(Axis):
    """Equally spaced points with the Gray map of TS 38.211, section 5.1.

    Args:
        levels: The bits on the axis.
        power: The mean square of the points.
        is_exact: Whether all points count in an LLR, or only the nearest with each bit.
    """

    def __init__(self, levels: int, power: float, is_exact: bool) -> None:
        signs = 1 - 2 * (np.arange(1 << levels) >> np.arange(levels)[:, np.newaxis] & 1)
        amplitudes = signs[-1]
        for level in reversed(range(levels - 1)):
            amplitudes = signs[level] * (2 ** (levels - 1 - level) - amplitudes)
        super().__init__(amplitudes * math.sqrt(power / np.mean(amplitudes**2)))
        self._is_exact = is_exact

    def llrs(self, received: NDArray[np.float64]) -> NDArray[np.float64]:
        llrs = np.empty((self.levels, received.size))
        _demap(self.points, self._is_exact, received.ravel(), np.empty((2, len(self.points))), llrs)
        return llrs.reshape(self.levels, *received.shape)

    def crossings(self, thresholds: NDArray[np.float64]) -> NDArray[np.float64]:
        grid, llrs = self._searched
        ranks = np.searchsorted(thresholds, llrs, side="right")
        counts = np.abs(np.diff(ranks)).ravel()
        steps = np.repeat(np.arange(len(counts)), counts)
        level, place = np.divmod(steps, len(grid) - 1)
        within_step = np.arange(len(steps)) - (counts.cumsum() - counts)[steps]
        crossed = thresholds[np.minimum(ranks[level, place], ranks[level, place + 1]) + within_step]
        low = grid[place]
        high = grid[place + 1]
        rises = ranks[level, place + 1] > ranks[level, place]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_past = (self.llrs(middle)[level, np.arange(len(level))] >= crossed) == rises
            low = np.where(is_past, low, middle)
            high = np.where(is_past, middle, high)
        return np.union1d(high, grid[[0, -1]])

    def fine_borders(self, step: float, reach: float) -> NDArray[np.float64]:
        offsets = np.arange(-math.ceil(reach / step), math.ceil(reach / step) + 1)
        return np.unique(np.round(self.points / step)[:, np.newaxis] + offsets) * step

    @cached_property
    def _searched(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        grid = self.fine_borders(_SEARCH_STEP, _REACH)
        return grid, self.llrs(grid)


class ReadAxis(Axis):
    """Two points, of whose received value only the region between some thresholds is known.

    Args:
        amplitude: Of the point of a 0. That of a 1 is its opposite.
        thresholds: As multiples of the amplitude.
        llrs: For each region, or None for the exact ones.
    """

    def __init__(
        self, amplitude: float, thresholds: Sequence[float], llrs: NDArray[np.float64] | None
    ) -> None:
        super().__init__(np.array([amplitude, -amplitude]))
        self._thresholds = amplitude * np.array(thresholds)
        self._llrs = np.subtract(*self.log_chances(self._thresholds)) if llrs is None else llrs

    def llrs(self, received: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._llrs[np.searchsorted(self._thresholds, received)][np.newaxis]

    def crossings(self, thresholds: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._thresholds

    def fine_borders(self, step: float, reach: float) -> NDArray[np.float64]:
        return self._thresholds


def middles(borders: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return a value within each cell. For the two that have no end, it lies just beyond their border."""
    beyond = _SEARCH_STEP
    return np.concatenate([borders[:1] - beyond, (borders[:-1] + borders[1:]) / 2, borders[-1:] + beyond])


def log_normal_chances(ends: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the logarithm of the chance of standard normal noise between each two ends of the last axis."""
    low = ends[..., :-1]
    high = ends[..., 1:]
    # Each tail is taken from its own side, where the difference does not cancel.
    near = log_ndtr(np.where(low < 0, high, -low))
    far = log_ndtr(np.where(low < 0, low, -high))
    return near + np.log(np.maximum(-np.expm1(np.minimum(far - near, 0)), 1e-300))


@kernel
def _demap(points: NDArray, is_exact: bool, received: NDArray, scratch: NDArray, llrs: NDArray) -> None:
    metrics = scratch[0]
    likelihoods = scratch[1]
    for index in range(len(received)):
        best = -math.inf
        for point in range(len(points)):
            metrics[point] = points[point] * (received[index] - points[point] / 2)
            best = max(best, metrics[point])
        is_summed = is_exact and len(points) > 2
        for point in range(len(points) if is_summed else 0):
            likelihoods[point] = math.exp(metrics[point] - best)
        for level in range(len(llrs)):
            best_zero = best_one = -math.inf
            sum_zero = sum_one = 0.0
            for point in range(len(points)):
                if point >> level & 1:
                    best_one = max(best_one, metrics[point])
                    sum_one += likelihoods[point]
                else:
                    best_zero = max(best_zero, metrics[point])
                    sum_zero += likelihoods[point]
            if is_summed and min(sum_zero, sum_one) > _LEAST_SUM:
                llrs[level, index] = math.log(sum_zero / sum_one)
            else:
                llrs[level, index] = best_zero - best_one

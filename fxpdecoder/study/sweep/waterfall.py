"""Where a design's waterfall lies, what it loses against float64, and how far down it reaches."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, ndtri

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.code import Code
from fxpdecoder.floor.sets.anatomy import largest_set
from fxpdecoder.simulation.counts import SimulatedPoint
from fxpdecoder.study.sweep.bench import Bench
from fxpdecoder.study.sweep.screen import waterfall_spread_db

LOSS_FER = 1e-2
_STEPS_DB = (0.05, 0.1, 0.2, 0.25, 0.5)
_MOST_POINTS = 14
_CLOSE_POINTS = 8
_FAR_POINTS = 4
_LOSS_ERRORS = 300
_DEPTH_ERRORS = 100
_LEAST_ERRORS = 15


@dataclass(frozen=True)
class Grid:
    """The Eb/N0 values of a code's waterfall: from near its threshold, in steps that suit its length."""

    first: int
    """The first point, in steps from 0 dB."""
    step: float
    """In dB."""

    @classmethod
    def of(cls, code: Code, threshold_db: float) -> "Grid":
        step = min(_STEPS_DB, key=lambda each: abs(math.log(each / (0.75 * waterfall_spread_db(code)))))
        return cls(math.floor(threshold_db / step), step)

    def __getitem__(self, index: int) -> float:
        return round((self.first + index) * self.step, 6)

    def around(self, ebn0_db: float) -> list[float]:
        """Return points that lead to this one and a little beyond, further apart once past the waterfall."""
        points = [self[index] for index in range(_CLOSE_POINTS) if self[index] < ebn0_db - self.step / 2]
        stride = self.step * math.ceil(
            max(ebn0_db - self[_CLOSE_POINTS], self.step) / (_FAR_POINTS * self.step)
        )
        beyond = [round(ebn0_db + index * stride, 6) for index in (*range(-_FAR_POINTS, 0), 1)]
        return sorted(
            {*points, ebn0_db, *(x for x in beyond if x > max(points, default=-math.inf) + self.step / 2)}
        )


@dataclass(frozen=True)
class Loss:
    """The further Eb/N0 that a design needs for a frame error rate of 0.01, with its 95 % interval."""

    db: float
    """The shift between its curve and the other one, in dB."""
    low: float
    """The lower end of the interval."""
    high: float
    """The upper end."""


class Waterfalls:
    """Short simulations along a grid, each of up to `seconds`, and what follows from them."""

    def __init__(self, bench: Bench, grid: Grid, seconds: float, errors: int = _LOSS_ERRORS) -> None:
        self._bench = bench
        self._errors = errors
        self._grid = grid
        self._seconds = seconds

    def loss(self, design: Design, reference: Design | None = None) -> Loss | None:
        """Compare with a `reference`, or else float64. Return None if a curve does not get there in time."""
        if not (
            (ours := self.crossing(design)) and (theirs := self.crossing(reference or design.as_float()))
        ):
            return None
        db = ours[0] - theirs[0]
        margin = math.hypot(ours[1], theirs[1])
        return Loss(db, db - margin, db + margin)

    def extrapolated(self, design: Design, ebn0_db: float) -> float | None:
        """Return the rate of failures on too many bits for a trapping set, continued as a Gaussian tail."""
        largest = largest_set(design.code)
        rates = {}
        for point in self._walk(design, _DEPTH_ERRORS):
            failures = sum(each.count for each in point.classes if each.a > largest)
            if failures < _LEAST_ERRORS:
                break
            if failures < point.frames / 2:
                rates[10 ** (point.ebn0_db / 20)] = failures / point.frames
            if point.ebn0_db >= ebn0_db and len(rates) > 1:
                break
        if len(rates) < 2:
            return None
        # The last three points, as the ones above them still bend.
        line = np.polyfit(list(rates)[-3:], ndtri(list(rates.values())[-3:]), 1)
        return float(ndtr(np.polyval(line, 10 ** (ebn0_db / 20))))

    def crossing(self, design: Design) -> tuple[float, float] | None:
        """Return the Eb/N0 at which the rate is `LOSS_FER`, and half the width of its interval."""
        for above, below in pairwise(self._walk(design, self._errors)):
            if 0 < below.counted.value <= LOSS_FER < above.counted.value < 1:
                rates = zip(below.counted, above.counted, strict=True)
                middle, low, high = (self._between(below.ebn0_db, *pair) for pair in rates)
                return middle, (high - low) / 2
            if below.counted.value <= LOSS_FER:
                break
        return None

    def _between(self, ebn0_db: float, below: float, above: float) -> float:
        """On a Gaussian scale, where a waterfall is nearly straight."""
        start, end, wanted = ndtri([min(above, 1 - 1e-9), below, LOSS_FER])
        return float(ebn0_db - self._grid.step * (wanted - end) / (start - end))

    def _walk(self, design: Design, errors: int) -> Iterator[SimulatedPoint]:
        """Step back first if the grid begins too far down this design's curve."""
        first = 0
        while (
            first > -_MOST_POINTS
            and self._bench.glance(design, self._grid[first], errors, self._seconds).counted.value <= LOSS_FER
        ):
            first -= 2
        for index in range(first, first + _MOST_POINTS):
            yield self._bench.glance(design, self._grid[index], errors, self._seconds)

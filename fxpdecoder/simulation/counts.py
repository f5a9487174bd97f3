"""What a simulation counts, and the rates and intervals that follow from it."""

import math
from collections import Counter
from dataclasses import dataclass, field, fields

from scipy.special import betainc

CONFIDENCE = 0.95
_LEAST_LOG_RATE = -50.0
_BISECTIONS = 60


@dataclass(frozen=True)
class Counts:
    """Only sums, so that batches merge by addition."""

    frames: int = 0
    frame_errors: int = 0
    undetected_errors: int = 0
    info_frame_errors: int = 0
    info_bit_errors: int = 0
    iterations: int = 0
    classes: Counter[tuple[int, int]] = field(default_factory=Counter)

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))


@dataclass(frozen=True)
class FailureClass:
    """How many frames failed on a wrong bits that leave b checks unsatisfied."""

    a: int
    b: int
    count: int
    share: float


@dataclass(frozen=True)
class SimulatedPoint:
    ebn0_db: float
    frames: int
    frame_errors: int
    """Frames with any wrong code bit."""
    undetected_errors: int
    """Those of them that ended on another codeword."""
    fer: float
    fer_low: float
    fer_high: float
    """With `fer_low`, the 95 % Clopper-Pearson interval."""
    info_fer: float
    ber: float
    """Like `info_fer`, over the information bits alone."""
    mean_iterations: float
    seconds: float
    """Without compilation."""
    classes: tuple[FailureClass, ...]
    """The commonest first."""
    failed_frames: tuple[int, ...] = ()
    """The numbers of the first 100 failures, from which `transmit` makes them again."""

    @classmethod
    def of(cls, counts: Counts, ebn0_db: float, k: int, seconds: float) -> "SimulatedPoint":
        frames, errors = counts.frames, counts.frame_errors
        ranked = sorted(counts.classes.items(), key=lambda item: (-item[1], item[0]))
        fer_low, fer_high = clopper_pearson(errors, frames)
        return cls(
            ebn0_db=ebn0_db,
            frames=frames,
            frame_errors=errors,
            undetected_errors=counts.undetected_errors,
            fer=errors / frames,
            fer_low=fer_low,
            fer_high=fer_high,
            info_fer=counts.info_frame_errors / frames,
            ber=counts.info_bit_errors / (frames * k),
            mean_iterations=counts.iterations / frames,
            seconds=seconds,
            classes=tuple(FailureClass(a, b, count, count / errors) for (a, b), count in ranked),
        )


def clopper_pearson(events: int, trials: int) -> tuple[float, float]:
    tail = (1 - CONFIDENCE) / 2
    low = _beta_quantile(events, trials - events + 1, tail) if events else 0.0
    high = _beta_quantile(events + 1, trials - events, 1 - tail) if events < trials else 1.0
    return low, high


def _beta_quantile(a: int, b: int, level: float) -> float:
    """By bisection: SciPy's `betaincinv` is wrong by a factor for 1000 events in 3e8 trials."""
    low, high = _LEAST_LOG_RATE, 0.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if betainc(a, b, math.exp(middle)) < level else (low, middle)
    return math.exp(high)

"""What a simulation counts, and the rates and intervals that follow from it."""

import math
from collections import Counter
from dataclasses import dataclass, field, fields
from typing import NamedTuple

from scipy.special import betainc

from fxpdecoder.link.measures import Measures
from fxpdecoder.simulation.counting import ANY, INFORMATION
from fxpdecoder.support.results import Tabular

CONFIDENCE = 0.95
_LEAST_LOG_RATE = -50.0
_BISECTIONS = 60


class Interval(NamedTuple):
    """A frame error rate with its 95 % interval. A value of 0 means that no failure was seen."""

    value: float
    """The estimate."""
    low: float
    """The lower end."""
    high: float
    """The upper end."""


@dataclass(frozen=True)
class Counts:
    """Only sums, so that batches merge by addition."""

    frames: int = 0
    """Decoded, right or wrong."""
    frame_errors: int = 0
    """Frames with any wrong code bit."""
    undetected_errors: int = 0
    """Those of them that ended on another codeword."""
    info_frame_errors: int = 0
    """Frames with a wrong information bit."""
    info_bit_errors: int = 0
    """Wrong information bits."""
    iterations: int = 0
    """Over all frames."""
    classes: Counter[tuple[int, int]] = field(default_factory=Counter)
    """How many of the failures that count had each (a, b)."""

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))


@dataclass(frozen=True)
class FailureClass:
    """How many frames failed on a wrong bits that leave b checks unsatisfied."""

    a: int
    """The bits that were wrong in any of the closing iterations, which are up to the last 12."""
    b: int
    """The checks that meet an odd number of those bits. It is 0 for a codeword."""
    count: int
    """The frames that failed so."""
    share: float
    """Their part of all failures that count."""


@dataclass(frozen=True)
class SimulatedPoint(Measures, Tabular):
    """The error rates that plain Monte Carlo measured at one Eb/N0. `simulate` returns one for each."""

    ebn0_db: float
    """The energy of an information bit over the noise density, in dB."""
    frames: int
    """How many were decoded."""
    frame_errors: int
    """Frames with any wrong code bit."""
    undetected_errors: int
    """Those of them that ended on another codeword."""
    fer: float
    """The frame error rate, `frame_errors / frames`."""
    fer_low: float
    """The lower end of its 95 % Clopper-Pearson interval."""
    fer_high: float
    """The upper end. It bounds the rate even if no frame failed."""
    info_fer: float
    """The rate of frames with a wrong information bit."""
    ber: float
    """The part of the information bits that were wrong."""
    mean_iterations: float
    """Over all frames, with those that failed."""
    seconds: float
    """The time taken, without compilation, and with that of frames which a store already held."""
    classes: tuple[FailureClass, ...]
    """Of the failures that count, the commonest first."""
    failed_frames: tuple[int, ...] = ()
    """The numbers of the first 100 failures that count, from which `transmit` makes them again."""
    count: str = ANY
    """Which wrong bits make a failure count: "any", or "information"."""
    external: str | None = field(default=None, metadata={"recorded": False})
    """The library or the function that decoded the frames; None if the design's own emulator did."""
    info_frame_errors: int = field(init=False)
    """Frames with a wrong information bit."""
    info_fer_low: float = field(init=False)
    """The lower end of the 95 % interval of `info_fer`."""
    info_fer_high: float = field(init=False)
    """Its upper end."""

    def __post_init__(self) -> None:
        # Derived here, since the studies in a store keep points without them.
        errors = round(self.info_fer * self.frames)
        low, high = clopper_pearson(errors, self.frames)
        vars(self).update(info_frame_errors=errors, info_fer_low=low, info_fer_high=high)

    @property
    def counted_errors(self) -> int:
        """The number of failures that count."""
        return self.info_frame_errors if self.count == INFORMATION else self.frame_errors

    @property
    def counted(self) -> Interval:
        """The rate of the failures that count."""
        if self.count == INFORMATION:
            return Interval(self.info_fer, self.info_fer_low, self.info_fer_high)
        return Interval(self.fer, self.fer_low, self.fer_high)

    def _on_a_curve(self) -> tuple[str, str, "SimulatedPoint"]:
        return self.external or "", "simulated", self

    @classmethod
    def of(cls, counts: Counts, ebn0_db: float, k: int, seconds: float, count: str = ANY) -> "SimulatedPoint":
        """Return the rates of at least one frame of a code with `k` information bits."""
        frames = counts.frames
        errors = counts.frame_errors
        ranked = sorted(counts.classes.items(), key=lambda item: (-item[1], item[0]))
        counted_errors = counts.classes.total()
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
            classes=tuple(FailureClass(a, b, number, number / counted_errors) for (a, b), number in ranked),
            count=count,
        )


def clopper_pearson(events: int, trials: int) -> tuple[float, float]:
    """Return the ends of the exact 95 % interval for the chance of an event."""
    tail = (1 - CONFIDENCE) / 2
    low = _beta_quantile(events, trials - events + 1, tail) if events else 0.0
    high = _beta_quantile(events + 1, trials - events, 1 - tail) if events < trials else 1.0
    return low, high


def _beta_quantile(a: int, b: int, level: float) -> float:
    """By bisection: SciPy's `betaincinv` is wrong by a factor for 1000 events in 3e8 trials."""
    low = _LEAST_LOG_RATE
    high = 0.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if betainc(a, b, math.exp(middle)) < level else (low, middle)
    return math.exp(high)

"""What a floor prediction is asked for, and what it says."""

from dataclasses import dataclass, field, replace
from typing import Any

from fxpdecoder.errors import require_positive
from fxpdecoder.link.measures import Measures
from fxpdecoder.simulation.counting import ANY, INFORMATION
from fxpdecoder.simulation.counts import Interval
from fxpdecoder.support.curve import Curve
from fxpdecoder.support.results import Plottable, record_of

MOST_CLASSES = 40
"""That a point lists."""
# Of a point's time. Chosen by judgement: failures of any bit are the commoner, so they need less.
_SHARE_ASIDE = 0.25


@dataclass(frozen=True)
class Goal:
    """A point ends when its interval is within ± `precision` of it, or after `seconds`."""

    precision: float
    """Relative: 0.1 means ± 10 %."""
    seconds: float
    """Without compilation."""
    versus: float | None = None
    """A rate to compare with. The sampler also ends once it is clear on which side of it the point lies."""
    overtime: float = 1.0
    """Richardson's method may take so many times `seconds` for a class whose interval is still rough."""

    def __post_init__(self) -> None:
        require_positive("precision", self.precision)
        require_positive("seconds", self.seconds)

    def aside(self) -> "Goal":
        """Return the goal for `fer`, which is sampled on its own where information bits are what counts."""
        return Goal(self.precision, self.seconds * _SHARE_ASIDE)


@dataclass(frozen=True)
class Conditional:
    """The failures whose mean noise over the set's bits was near s, where the signal is +1."""

    s: float
    """The middle of a range 0.05 wide. At -1 the noise cancels the signal."""
    failures: int
    """How many sampled failures lay in that range."""
    probability: float
    """Pr{failure on the set | s}. It is rough where the share is small, since few frames go there."""
    share: float
    """Of the integral over s."""


@dataclass(frozen=True)
class Mechanism:
    """Why one set fails in one decoder, according to the saturating model."""

    growth: float | None
    """The factor on the set's wrong messages in one iteration of the design's schedule, if its checks passed
    them on whole. It is 0 for a tree, and None if the set is not elementary."""
    gain: float | None
    """That factor with what the checks do pass on, once the rest of the frame has converged."""
    correcting_llr: float | None
    """The mean LLR at which the messages from the unsatisfied checks level off; None for a codeword."""
    first_clip: str | None
    """The first word that is mostly clipped on its way to those checks: "posterior", "v2c" or "c2v". None
    if no word is."""
    clip_iteration: int | None
    """The iteration in which that happens, counted from 1."""
    linear_probability: float | None
    """The chance that this one set fails by Farsiabi and Banihashemi's linear model, which needs a cycle."""
    least_growth: float | None = None
    """The least `growth` in any order of the block rows. Only a layered cycle has this and the rest."""
    most_growth: float | None = None
    """The most."""
    best_order: tuple[int, ...] | None = None
    """A value for the key `row_order` that gives the least. Other sets may then grow faster."""
    worst_order: tuple[int, ...] | None = None
    """One that gives the most."""


@dataclass(frozen=True)
class FloorClass:
    """What the sets of one class (a, b) add to a floor."""

    a: int
    """The bits in such a set."""
    b: int
    """The checks that they leave unsatisfied when all of them are wrong."""
    count: int | None
    """How many such sets the exhaustive search found; None if it found none."""
    spectral_radius: float | None
    """The growth rate r of the example; None if that is not elementary."""
    fer: float
    """The rate of this class alone, in failures that count."""
    share: float
    """Its part of the point's total, in which no failure is counted twice."""
    example: tuple[int, ...]
    """The bits of a set of this class that is likely to fail."""
    kind: str
    """The example in words, such as "fully absorbing"."""
    fer_low: float | None = None
    """The lower end of the 95 % interval of `fer`, from Richardson's method alone."""
    fer_high: float | None = None
    """Its upper end."""
    conditional: tuple[Conditional, ...] = ()
    """Pr{failure | s} in ascending s, from Richardson's method alone."""
    mechanism: Mechanism | None = None
    """Why the example fails; from the saturating model alone, for the leading classes."""


@dataclass(frozen=True)
class Diagnostics:
    """How a sampled point came about. All but `seconds` describe the frames that count, after tuning."""

    frames: int
    """How many were decoded."""
    failures: int
    """Those of them that failed and carry weight."""
    effective_failures: float
    """(Σw)² / Σw²: how many failures plain Monte Carlo would need for the same precision."""
    heaviest_share: float
    """The part of the estimate that one frame carries."""
    waterfall_share: float
    """The part from failures on too many bits to be a trapping set."""
    new_class_share: float
    """The part from classes that first appeared in the second half of the run."""
    sets: int
    """How many sets frames were drawn around, counting their images."""
    seconds: float
    """The time that the point took, with its tuning."""
    information_share: float | None = None
    """The part from failures with a wrong information bit. It is rough where it is small."""


@dataclass(frozen=True)
class FloorPoint(Measures):
    """The predicted error rates at one Eb/N0, and the classes of sets that cause them."""

    ebn0_db: float
    """The energy of an information bit over the noise density, in dB."""
    fer: float | None
    """Frames with any wrong bit. None if no set was found or no frame failed, which is not to say that there
    is no floor."""
    ber: float | None
    """The part of the information bits that are wrong; for the linear model, of all bits. None if unknown."""
    classes: tuple[FloorClass, ...]
    """Of the failures that count, the largest share first."""
    warnings: tuple[str, ...]
    """Reasons not to trust this point."""
    fer_low: float | None = None
    """The lower end of the 95 % interval of `fer`. The linear model has no intervals."""
    fer_high: float | None = None
    """Its upper end."""
    ber_low: float | None = None
    """The lower end of the 95 % interval of `ber`."""
    ber_high: float | None = None
    """Its upper end."""
    diagnostics: Diagnostics | None = None
    """From the sampled method alone."""
    count: str = ANY
    """Which wrong bits make a failure count: "any", or "information"."""
    info_fer: float | None = None
    """Frames with a wrong information bit. It is estimated only if those are what counts."""
    info_fer_low: float | None = None
    """The lower end of the 95 % interval of `info_fer`."""
    info_fer_high: float | None = None
    """Its upper end."""

    @property
    def counted(self) -> Interval | None:
        """The rate of the failures that count. For the linear model, both ends are the value itself."""
        rates = self.fer, self.fer_low, self.fer_high
        if self.count == INFORMATION:
            rates = self.info_fer, self.info_fer_low, self.info_fer_high
        value, low, high = rates
        return None if value is None else Interval(value, low or value, high or value)

    def with_fer_of(self, other: "FloorPoint") -> "FloorPoint":
        """Take `fer` from a point that counts any bit. It cannot lie below `info_fer`."""
        if other.fer is None:
            return self
        known = [rates for rates in (self.counted, other.counted) if rates]
        fer, low, high = (max(ends) for ends in zip(*known, strict=True))
        return replace(self, fer=fer, fer_low=low, fer_high=high)


def rate_field(count: str) -> str:
    """Return the field of a point that holds the rate of the failures that count."""
    return "info_fer" if count == INFORMATION else "fer"


@dataclass(frozen=True)
class FloorEstimate(Plottable):
    """A design's floor by one method, as `predict_floor` returns it."""

    method: str
    """One of "sampled", "linear" and "richardson"."""
    accuracy: str
    """What the method covers and what it leaves out, in words."""
    max_a: int
    """Every connected leafless elementary set was found that has at most this many bits,"""
    max_b: int
    """and at most this many unsatisfied checks."""
    warnings: tuple[str, ...]
    """Reasons not to trust any point."""
    points: tuple[FloorPoint, ...]
    """One for each Eb/N0, in the order given."""
    count: str = ANY
    """Which wrong bits make a failure count: "any", or "information"."""
    external: str | None = field(default=None, metadata={"recorded": False})
    """The library or the function whose floor this is; None for the design's own emulator."""
    model: str | None = None
    """For the method "linear": which state-space model it was, "paper" or "saturating"."""

    def _remarks(self) -> list[str]:
        return [self.accuracy]

    def _curves(self) -> list[Curve]:
        # A warning on the whole estimate marks each of its points.
        points = [replace(point, warnings=point.warnings + self.warnings) for point in self.points]
        return [Curve(self.external or "", "modelled" if self.method == "linear" else "sampled", points)]

    def _records(self) -> list[dict[str, Any]]:
        warned = self._curves()[0].points
        return [record_of(point) | {"method": self.method} for point in warned]

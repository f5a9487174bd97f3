"""What `improve` found."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.floor.estimate import FloorPoint
from fxpdecoder.simulation.counts import Interval, SimulatedPoint
from fxpdecoder.study.sweep.waterfall import Loss
from fxpdecoder.support.curve import Curve
from fxpdecoder.support.results import Plottable, record_of
from hdl.synthesis.resources import Resources


@dataclass(frozen=True)
class SearchStep:
    """A design that the search sampled."""

    change: str
    """What was new in it."""
    rate: float | None
    """A short estimate. The search has learnt from those frames, so it is no verdict."""
    taken: bool
    """Whether the search went on from it."""


@dataclass(frozen=True)
class JudgedDesign:
    """One design, measured on frames that had no part in the search."""

    design: Design
    """The design, with its code."""
    rate: float | None
    """Of the failures that count, at the Eb/N0 of the search. None if none was seen."""
    rate_low: float
    """The lower end of its 95 % interval."""
    rate_high: float
    """The upper end."""
    method: str
    """Where that comes from: "simulated" or "sampled"."""
    sampled: FloorPoint
    """The sampled point at that Eb/N0, with its classes and warnings."""
    hopeless_share: float
    """The part of the sampled failures that end on a codeword that fits the channel words better than the one
    that was sent. No decoder of those words can avoid them."""
    memory_bits: int
    """Its cost, as in `Study.memory_bits`."""
    most_iterations: int
    """In the worst case, with all post-processing."""
    mean_iterations: float | None = None
    """Over ordinary frames at that Eb/N0."""
    curve: tuple[SimulatedPoint, ...] = ()
    """Plain Monte Carlo, in ascending Eb/N0."""
    sampled_curve: tuple[FloorPoint, ...] = ()
    """All sampled points, in ascending Eb/N0."""
    resources: Resources | None = None
    """Of the whole generated decoder in the Xilinx 7 series, if they were counted."""

    @property
    def counted(self) -> Interval:
        """The rate with its interval."""
        return Interval(self.rate or 0.0, self.rate_low, self.rate_high)


@dataclass(frozen=True)
class Improvement(Plottable):
    """All that the report of `improve_design` holds."""

    answer: str
    """The result in a few sentences."""
    improved: bool
    """Whether a remedy lowered the rate within the limits. If not, `after` is the given design."""
    ebn0_db: float
    """At which the floor was lowered, in dB."""
    count: str
    """Which wrong bits make a failure count: "any", or "information"."""
    before: JudgedDesign
    """The given design."""
    after: JudgedDesign
    """The improved design."""
    gain: float | None
    """The rate before, over the rate after. None if either is unknown."""
    gain_low: float | None
    """The same from the nearest ends of the two intervals."""
    gain_high: float | None
    """The same from their furthest ends."""
    extra_iterations: int
    """In the worst case."""
    extra_mean_iterations: float | None
    """On ordinary frames at this Eb/N0. Both designs decoded the same ones."""
    waterfall_loss: Loss | None
    """Against the given design, at a rate of 0.01. It is negative for a gain, and None if it is unknown."""
    with_more_iterations: FloorPoint | None
    """The given design with as many ordinary iterations as the improved one may take, if that is more."""
    changes: dict[str, Any]
    """The keys of the design file that differ, with their new values. A key that was removed has None."""
    allowed: tuple[str, ...]
    """The remedies that the search could use."""
    warnings: tuple[str, ...]
    """Reasons not to trust the result, and what there was no time for."""
    steps: tuple[SearchStep, ...]
    """The designs that the search sampled, in order."""
    designs_tried: int
    """All that it decoded frames with."""
    seed: int
    """That chose the random frames."""
    seconds: float
    """The time that all of it took."""
    design_file: Path | None = None
    """Where the design of `after` is written."""

    def _designs(self) -> dict[str, JudgedDesign]:
        return {"given": self.before} | ({"improved": self.after} if self.improved else {})

    def _records(self) -> list[dict[str, Any]]:
        return [{"design": name} | record_of(judged) for name, judged in self._designs().items()]

    def _remarks(self) -> list[str]:
        return [self.answer, *(f"Warning: {warning}" for warning in self.warnings)]

    def _curves(self) -> list[Curve]:
        return [
            Curve(name, method, points)
            for name, judged in self._designs().items()
            for method, points in (("simulated", judged.curve), ("sampled", judged.sampled_curve))
        ]

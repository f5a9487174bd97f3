"""What a study found."""

from dataclasses import dataclass, field, fields
from pathlib import Path

from cosim.verdict import Verdict
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.floor.estimate import FloorEstimate
from fxpdecoder.lab.measured.points import MeasuredPoint
from fxpdecoder.simulation.counting import ANY
from fxpdecoder.simulation.counts import SimulatedPoint
from fxpdecoder.study.clipping import ClipRates
from fxpdecoder.study.sweep.candidate import Candidate
from fxpdecoder.study.sweep.screen import Screening
from fxpdecoder.support.curve import Curve
from fxpdecoder.support.results import Plottable, Tabular
from hdl.synthesis.resources import Resources


@dataclass(frozen=True)
class Choice(Tabular):
    """The designs that were compared at one Eb/N0."""

    answer: str
    """The outcome in a sentence or two, with advice if no design meets the target."""
    ebn0_db: float
    """Where the designs are compared, in dB."""
    target_fer: float | None
    """The rate to meet there, if one was given."""
    recommended: Candidate | None
    """The cheapest design that meets the target, if any does."""
    next_cheaper: Candidate | None
    """The dearest of the measured designs with less memory."""
    complete: bool
    """False if the budget cut the search short."""
    candidates: tuple[Candidate, ...]
    """Every design that was measured, the cheapest first."""
    screened_out: tuple[Screening, ...]
    """Designs that the models ranked too low to measure."""
    count: str = field(default=ANY, kw_only=True)
    """Which wrong bits make a frame wrong, for the target and the curves: "any", or "information"."""

    def _rows(self) -> tuple[Candidate, ...]:
        return self.candidates

    def _remarks(self) -> list[str]:
        return [self.answer]


@dataclass(frozen=True)
class Study(Choice, Plottable):
    """The comparison of the designs, and all that was measured of the one that the report describes."""

    design: Design
    """The one that the fields below describe: the recommended design, or else the given or the best one."""
    design_file: Path | None
    """The file of the recommended design, if there is one."""
    simulated: tuple[SimulatedPoint, ...]
    """Its curve, down to the first point without errors."""
    reference: tuple[SimulatedPoint, ...]
    """The same decoder in float64 without saturation; empty if the design is that already."""
    sampled: FloorEstimate
    """Its floor by importance sampling, at `ebn0_db` and up to three other points."""
    floor: FloorEstimate
    """Its floor by the state-space model that `floor.model` names."""
    measured: tuple[MeasuredPoint, ...]
    """The user's own points."""
    clips: ClipRates | None
    """How often its words clip at `ebn0_db`. None in float64, or if the time ran out."""
    clips_without_stop: ClipRates | None
    """Over up to 20 iterations without the early stop, as in a frame that a trapping set holds."""
    memory_bits: int | None
    """Its cost: each c2v and each posterior once, and for flooding each channel word. None in float64."""
    resources: Resources | None
    """Yosys's count for the Xilinx 7 series."""
    cosim: Verdict | None
    """The comparison of its RTL with the emulator, if that was run."""
    omitted: tuple[str, ...]
    """What was left out, and why."""
    command: str
    """Run in the report's folder, it repeats the study."""
    seed: int
    """Of all random frames."""
    versions: dict[str, str]
    """Of this package, Python and the main libraries."""
    seconds: float
    """How long this run took."""

    def _curves(self) -> list[Curve]:
        name = self.design.format
        labels = dict.fromkeys(point.label for point in self.measured)
        return [
            Curve(name, "simulated", self.simulated),
            Curve(name, "sampled", self.sampled.points),
            Curve("float64", "simulated", self.reference),
            *(Curve(each, "measured", [p for p in self.measured if p.label == each]) for each in labels),
        ]

    def choice(self) -> Choice:
        """Return the comparison of the designs alone."""
        return Choice(**{each.name: getattr(self, each.name) for each in fields(Choice)})

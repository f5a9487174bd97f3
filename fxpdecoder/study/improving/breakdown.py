"""What a judged design's failures are, from the measurement that can be trusted for it."""

from collections.abc import Sequence
from typing import NamedTuple

from fxpdecoder.floor.estimate import FloorClass
from fxpdecoder.floor.sets.anatomy import largest_set
from fxpdecoder.simulation.counts import FailureClass
from fxpdecoder.study.improving.findings import JudgedDesign


class Breakdown(NamedTuple):
    """The failures of one design, at the Eb/N0 of the search."""

    classes: Sequence[FailureClass | FloorClass]
    """The sets, with the commonest first."""
    larger_share: float | None
    """The part of the failures that are too large for a set. None if no failure was seen."""

    @property
    def codeword_share(self) -> float:
        """The part of the failures that end on another codeword."""
        return sum(each.share for each in self.classes if each.b == 0)


def is_sampler_overruled(judged: JudgedDesign) -> bool:
    """Whether simulated failures stand in place of sampled ones that have a warning."""
    return judged.method == "simulated" and bool(judged.sampled.warnings) and bool(judged.rate)


def breakdown_of(judged: JudgedDesign) -> Breakdown:
    """Return the sampled failures, or the simulated ones where those overrule them."""
    if is_sampler_overruled(judged):
        simulated = judged.curve[-1]
        largest = largest_set(judged.design.code)
        sets = [each for each in simulated.classes if each.a <= largest]
        share = sum(each.share for each in simulated.classes if each.a > largest)
        return Breakdown(sets, share)
    sampled = judged.sampled
    larger_share = sampled.diagnostics.waterfall_share if sampled.diagnostics else None
    return Breakdown(sampled.classes, larger_share)

"""The search for the cheapest design: widen until one meets the target, and then trim each word."""

import math
import time
from collections.abc import Callable, Iterable

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.study.sweep.candidate import MEETS, UNDECIDED, Candidate
from fxpdecoder.study.sweep.clock import Clock, OutOfTime
from fxpdecoder.study.sweep.cost import cost, label, memory_bits
from fxpdecoder.study.sweep.judge import Judge
from fxpdecoder.study.sweep.screen import Screening
from fxpdecoder.study.sweep.space import Space, narrower, retuned, with_a_lower_c2v_limit
from fxpdecoder.support.progress import Progress

# Fractions of the budget: when each stage must end, and what one step may take.
_SEARCH_ENDS = 0.52
_CONFIRMATION_ENDS = 0.62
_SETTLING_ENDS = 0.7
_ONE_DESIGN = 0.045
_ONE_CONFIRMATION = 0.06
_ONE_SCREENING = 0.02
# With less, the sampler is never tuned, and every design stays undecided.
_LEAST_SECONDS = 16
_SECOND_TRY = 2
# In times of one confirmation.
_SETTLING = 3
_MOST_AT_ONE_WIDTH = 5
_MOST_RETUNED = 2
# Beyond this factor above the target, no other variant of the same width is likely to close the gap.
_HOPELESS = 300
# Past this width, the search gives up once further bits no longer lower the rate by this factor.
_NARROW = 6
REAL_GAIN = 1.3
# Trimming seldom brings a design with this many times the memory of the cheapest below it.
_WORTH_TRIMMING = 1.4
# A narrower channel can lower the floor, which may free a bit elsewhere. So it comes first.
_TRIMMED_WORDS = ("channel", "c2v", "posterior", "v2c")


class Search:
    """Decides which designs to measure, and keeps them in `measured`. `screen` ranks them beforehand."""

    def __init__(
        self,
        space: Space,
        screen: Callable[[Design], Screening | None],
        judge: Judge,
        clock: Clock,
        progress: Progress,
    ) -> None:
        self._space = space
        self._screen = screen
        self._judge = judge
        self._clock = clock
        self._progress = progress
        self.measured: dict[Design, Candidate] = {}
        self.screened: dict[Design, Screening] = {}
        self._one_design = max(_ONE_DESIGN * clock.budget, _LEAST_SECONDS)
        self._one_confirmation = max(_ONE_CONFIRMATION * clock.budget, _LEAST_SECONDS)
        self.complete = True
        """False if the time ran out before every design worth trying had been tried."""

    def compare(self, designs: list[Design], seconds: float) -> None:
        """Measure each, the first in any case."""
        for index, design in enumerate(designs):
            share = self._clock.left(_SEARCH_ENDS) / (len(designs) - index)
            if index and not share:
                self.complete = False
                return
            self._record(design, min(seconds, share))

    def recommend(self, target: float, tune: bool) -> Candidate | None:
        """Return the cheapest design that was found to meet the target, if any was."""
        if self._space.formats or not tune:
            self.compare(self._space.listed(), self._one_design)
        try:
            if tune:
                found = [self._widen(family, target) for family in self._space.families()]
                for design in sorted(filter(None, found), key=cost):
                    if memory_bits(design) <= _WORTH_TRIMMING * self._meeting()[0].memory_bits:
                        self._trim(design)
        except OutOfTime:
            self.complete = False
        return self._confirmed() or self._settled(target)

    def _widen(self, family: Design, target: float) -> Design | None:
        """Return a design of the narrowest width at which this rule and schedule meet the target."""
        best = math.inf
        idle_widths = 0
        for width in self._space.widths():
            rivals = [
                each
                for each in self.measured.values()
                if (each.design.rule, each.design.schedule, each.design.word().bits)
                == (family.rule, family.schedule, width)
            ]
            untried = [
                design
                for design in self._ranked(self._space.variants(family, width))
                if design not in self.measured
            ]
            for tried, design in enumerate(untried[:_MOST_AT_ONE_WIDTH]):
                hopeless = tried > 1 and min(each.counted.low for each in rivals) > _HOPELESS * target
                if hopeless or any(each.verdict == MEETS for each in rivals):
                    break
                rivals.append(self._measure(design))
            if rivals and not any(each.verdict == MEETS for each in rivals):
                rivals += self._retuned(min(rivals, key=lambda each: each.counted.high).design)
            if meeting := [each.design for each in rivals if each.verdict == MEETS]:
                return min(meeting, key=cost)
            if leader := min(rivals, key=lambda each: each.counted.high, default=None):
                idle_widths = idle_widths + 1 if leader.counted.high * REAL_GAIN > best else 0
                if width > _NARROW and idle_widths >= (1 if leader.is_beyond_bits else 2):
                    break
                best = min(best, leader.counted.high)
        return None

    def _retuned(self, leader: Design) -> list[Candidate]:
        """Measure the limits and tables that the models prefer to the leader's, until one is good enough."""
        designs = [design for design in retuned(leader) if design not in self.measured]
        ranked = self._ranked([leader, *designs])
        promising = [each for each in ranked if REAL_GAIN * self._predicted(each) < self._predicted(leader)]
        measured = []
        for design in promising[:_MOST_RETUNED]:
            measured.append(self._measure(design))
            if measured[-1].verdict == MEETS:
                break
        return measured

    def _ranked(self, designs: Iterable[Design]) -> list[Design]:
        """Take the best of each shape in turn, since the models cannot see what a clipped channel gains."""
        deadline = time.monotonic() + _ONE_SCREENING * self._clock.budget
        shapes: dict[bool, list[Design]] = {}
        for design in designs:
            if len(shapes) > 1 and time.monotonic() > deadline:
                break
            self._clock.require_time(_SEARCH_ENDS)
            self._progress("screening", self._clock.elapsed / self._clock.budget, label(design))
            if design not in self.screened and (screening := self._screen(design)):
                self.screened[design] = screening
            shapes.setdefault(design.channel_bits is None, []).append(design)
        ranks = {
            design: (rank, uniform)
            for uniform, alike in shapes.items()
            for rank, design in enumerate(sorted(alike, key=self._predicted))
        }
        return sorted(ranks, key=ranks.__getitem__)

    def _predicted(self, design: Design) -> float:
        return self.screened[design].fer if design in self.screened else 1.0

    def _trim(self, design: Design) -> None:
        """End only when no one word can lose a bit."""
        before = None
        while design != before:
            before = design
            for word in _TRIMMED_WORDS:
                while trimmed := self._trimmed(design, word):
                    design = trimmed

    def _trimmed(self, design: Design, word: str) -> Design | None:
        """Return the design with a bit less in this word, if that meets the target."""
        if not (trimmed := narrower(design, word)):
            return None
        choices = [trimmed, with_a_lower_c2v_limit(trimmed) if word == "posterior" else None]
        return next((each for each in choices if each and self._measure(each).verdict == MEETS), None)

    def confirm(self, design: Design, seconds: float) -> Candidate:
        """Measure a design from elsewhere, on the frames that confirm a winner."""
        return self._record(design, max(seconds, _LEAST_SECONDS), again=True)

    def _confirmed(self) -> Candidate | None:
        """Of many designs near the target, some meet it by luck. So the winner runs again on other frames."""
        for candidate in self._meeting():
            seconds = min(self._one_confirmation, self._clock.left(_CONFIRMATION_ENDS))
            if seconds < self._one_confirmation / 4:
                self.complete = False
                return candidate
            if self._record(candidate.design, seconds, again=True).verdict == MEETS:
                return self.measured[candidate.design]
        return None

    def _settled(self, target: float) -> Candidate | None:
        """An answer is worth more than curves, so the likeliest undecided design gets some of their time."""
        undecided = (each for each in self.measured.values() if each.verdict == UNDECIDED)
        likely = [each for each in undecided if 0 < each.counted.value <= target and not each.confirmed]
        seconds = self._clock.left(_SETTLING_ENDS)
        if not likely or seconds < self._one_confirmation:
            return None
        design = min(likely, key=lambda each: each.counted.high).design
        settled = self._record(design, min(seconds, _SETTLING * self._one_confirmation), again=True)
        return settled if settled.verdict == MEETS else None

    def _meeting(self) -> list[Candidate]:
        meeting = (each for each in self.measured.values() if each.verdict == MEETS)
        return sorted(meeting, key=lambda each: (cost(each.design), each.counted.high))

    def _measure(self, design: Design) -> Candidate:
        if design not in self.measured:
            self._clock.require_time(_SEARCH_ENDS)
            seconds = self._one_design
            first = self._record(design, min(seconds, self._clock.left(_CONFIRMATION_ENDS)))
            if first.verdict == UNDECIDED and self._clock.left(_SEARCH_ENDS) > _SECOND_TRY * seconds:
                self._record(design, _SECOND_TRY * seconds)
        return self.measured[design]

    def _record(self, design: Design, seconds: float, again: bool = False) -> Candidate:
        task = f"{'confirming' if again else 'measuring'} {label(design)}"
        self._progress(task, self._clock.elapsed / self._clock.budget, "")
        self.measured[design] = self._judge.judge(design, max(seconds, 0.1), again)
        return self.measured[design]

"""What the stages of a search share: the leading design, the evidence, the time, and how a step is judged.

The pool proposes each step, and a run of the sampler on the proposal decides, since only that run can show
the failures that the step itself causes.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.remedies.phases import HEAT, QUENCH, RETRY
from fxpdecoder.arithmetic.remedies.weights import MOST_LISTED_ITERATIONS
from fxpdecoder.study.improving.changes import with_own_correction
from fxpdecoder.study.improving.evidence import Evidence
from fxpdecoder.study.improving.findings import SearchStep
from fxpdecoder.study.improving.frames import Frames
from fxpdecoder.study.improving.guard import WaterfallGuard
from fxpdecoder.study.improving.limits import WEIGHTS, SearchLimits
from fxpdecoder.study.improving.proposing import UNDETECTED_PRICE, Proposer
from fxpdecoder.study.improving.settings import Settings
from fxpdecoder.study.improving.trials import Trials
from fxpdecoder.study.sweep.bench import Bench
from fxpdecoder.study.sweep.cost import memory_bits
from fxpdecoder.study.sweep.waterfall import Waterfalls
from fxpdecoder.support.interruption import TaskPool

# The constants of the search were chosen by judgement, and are checked together by benchmarks/improve.py.
LEAST_ROOM = 2
"""The fewest iterations that a block of post-processing needs."""
WANTED_ROOM = 30
"""The ordinary iterations may be cut to leave so many for post-processing."""
MOST_REFUSALS = 2
"""A stage usually ends when so many of its proposals were refused."""
WATERFALL_SHARE = 0.5
"""Where the waterfall's frames join the floor's, they count as this part of it."""

# Parts of the search's time: for one run of the sampler, for one proposal, and for the guard's frames.
_ONE_SAMPLE = 0.04
_ONE_PROPOSAL = 0.08
_GUARD = 0.02
_SECONDS_OF_A_SAMPLE = 1.0, 40.0
_MOST_SECONDS_OF_A_PROPOSAL = 100.0
# A tenth more memory must lower the rate by about a third.
_PRICE_OF_MEMORY = 4
# The verdict must meet a target on other frames, and with a longer look for new classes.
_TARGET_MARGIN = 1.5
# Without a target. Further remedies would cost logic for a rate that no estimate can confirm.
_ENOUGH_GAIN = 1e5
_MOST_GUARDED = 12


@dataclass(frozen=True)
class Task:
    """What a search is asked to do."""

    given: Design
    ebn0_db: float
    limits: SearchLimits


@dataclass
class Standing:
    """What a search has reached. It may be handed over at any moment, also after Ctrl-C."""

    task: Task
    leader: Design
    """The best design so far, in the form that the search works on."""
    steps: list[SearchStep] = field(default_factory=list)
    row_orders: dict[str, tuple[int, ...]] = field(default_factory=dict)
    """The `row_order` of each reordered code, by its digest."""
    designs_tried: int = 0
    has_run_out: bool = False
    """Whether the time ended the search."""

    @classmethod
    def at_the_start(cls, task: Task) -> "Standing":
        return cls(task, task.given)

    @property
    def winner(self) -> Design:
        """The leader, in the given design's own terms where those can express it."""
        return with_own_correction(self.leader, self.task.given)


class SearchState:
    """Takes steps for the stages of a search, and notes them in the `standing`."""

    def __init__(
        self, standing: Standing, bench: Bench, waterfalls: Waterfalls, seconds: float, threads: TaskPool
    ) -> None:
        task = standing.task
        self.standing = standing
        self.given = task.given
        self.limits = task.limits
        self.seconds = seconds
        self.deadline = time.monotonic() + seconds
        self.sample_seconds = float(np.clip(_ONE_SAMPLE * seconds, *_SECONDS_OF_A_SAMPLE))
        allowed_iterations = self.given.most_iterations + self.limits.extra_iterations
        self.most_iterations = min(allowed_iterations, MOST_LISTED_ITERATIONS // 2)
        self.random = np.random.default_rng(bench.seed)
        self.trials = Trials(self.given, bench.count, threads)
        self.evidence = Evidence(bench, self.trials, task.ebn0_db, self.given.code.n, self.random)
        self._bench = bench
        # A design whose floor is above the waterfall's rate is guarded where the search is.
        self._waterfall_db, _ = waterfalls.crossing(self.given) or (task.ebn0_db, 0)

    @property
    def leader(self) -> Design:
        return self.standing.leader

    @cached_property
    def guard(self) -> WaterfallGuard:
        return WaterfallGuard(
            self._bench.decoder(self.given),
            self._waterfall_db,
            self.limits.waterfall_loss_db,
            self.trials,
            self.evidence.new_seed(),
            self.evidence.sample_size,
            time.monotonic() + _GUARD * self.seconds,
        )

    @property
    def can_post_process(self) -> bool:
        given = self.given
        has_actions = any(remedy in self.limits for remedy in (QUENCH, HEAT, RETRY, WEIGHTS))
        has_room = self.most_iterations - given.most_iterations >= LEAST_ROOM
        can_cut = not given.post_processing and WANTED_ROOM / 2 <= given.iterations <= self.most_iterations
        return given.early_stop and has_actions and (has_room or can_cut)

    @property
    def undetected_price(self) -> float:
        """What a wrong codeword costs against another failure, which post-processing may yet cure."""
        is_still_to_come = self.can_post_process and self.leader.post_processing == self.given.post_processing
        return UNDETECTED_PRICE**2 if is_still_to_come else 1.0

    def memory_price(self, design: Design) -> float:
        """Return the factor by which a design's memory counts against it."""
        return (memory_bits(design) / memory_bits(self.given)) ** _PRICE_OF_MEMORY

    def settings(self, design: Design) -> Settings:
        """Return the weights, offsets and thresholds that the search may give this design."""
        return Settings(design, self.limits, self.random)

    def proposer(self, failing: Frames, at_risk: Frames) -> Proposer:
        """Return a search on these frames, which leaves time to sample its result."""
        seconds = min(_ONE_PROPOSAL * self.seconds, _MOST_SECONDS_OF_A_PROPOSAL)
        deadline = min(time.monotonic() + seconds, self.deadline - self.sample_seconds)
        return Proposer(self.trials, self.limits, failing, at_risk, deadline, self.random)

    def take_steps(
        self,
        proposals: Callable[["SearchState"], list[Design]],
        change: str,
        worth: float,
        deadline: float,
        most_refusals: int,
    ) -> None:
        """Go on from each proposal that leaves at most the part `worth` of the leader's cost."""

        def is_worth_it(design: Design) -> bool:
            return self._cost(design) < worth * self._cost(self.leader)

        def is_promising(design: Design) -> bool:
            return self.guard.passes(design) and is_worth_it(design)

        refusals = 0
        while refusals < most_refusals and time.monotonic() < deadline and self.goes_on():
            self.report(f"trying {change}")
            fresh = [each for each in proposals(self) if each not in self.evidence.sampled]
            fitting = list(filter(self.limits.fits, fresh))
            proposed = next(filter(is_promising, fitting[:_MOST_GUARDED]), None)
            if proposed and self.holds_when_sampled(proposed, change, is_worth_it):
                self.standing.leader = proposed
            else:
                refusals += 1

    def holds_when_sampled(self, design: Design, change: str, is_taken: Callable[[Design], bool]) -> bool:
        """Add a design's own failures to the pool, judge it once more, and note the step."""
        self.report("sampling")
        self.evidence.sample(design, self.sample_seconds)
        rate = self.evidence.sampled[design].counted
        step = SearchStep(change, rate.value if rate else None, is_taken(design))
        self.standing.steps.append(step)
        return step.taken

    def is_low_enough(self, design: Design) -> bool:
        """Whether the design was sampled, and seems to meet the target."""
        point = self.evidence.sampled.get(design)
        rate = point and point.counted
        given = self.evidence.sampled[self.given].counted
        target = self.limits.target_fer or (given.value / _ENOUGH_GAIN if given else 0)
        return bool(rate and _TARGET_MARGIN * rate.high <= target)

    def goes_on(self) -> bool:
        """Whether another step is wanted, and a short proposal and its run of the sampler still fit."""
        if self.is_low_enough(self.leader):
            return False
        self.standing.has_run_out = self.deadline - time.monotonic() < 1.5 * self.sample_seconds
        return not self.standing.has_run_out

    def report(self, activity: str) -> None:
        clock = self._bench.clock
        tried = f"{self.trials.designs_tried:,} designs tried"
        self._bench.progress(activity, clock.elapsed / clock.budget, tried)

    def _cost(self, design: Design) -> float:
        rates = self.evidence.rates(design)
        return (rates.detected + self.undetected_price * rates.undetected) * self.memory_price(design)

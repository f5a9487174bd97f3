"""The search: change the ordinary iterations where that pays, and then add post-processing block by block.

The pool proposes each step, and a run of the sampler on the proposal decides, since only that run can show
the failures that the step itself causes.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import cycle

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.remedies.phases import DECODE, HEAT, QUENCH, RETRY, Phase
from fxpdecoder.arithmetic.remedies.weights import MOST_LISTED_ITERATIONS
from fxpdecoder.floor.rates import effective_count
from fxpdecoder.study.improving.blocks import Blocks, with_block
from fxpdecoder.study.improving.changes import changed_words, with_correction_as_controls, with_own_correction
from fxpdecoder.study.improving.evidence import Evidence
from fxpdecoder.study.improving.findings import Step
from fxpdecoder.study.improving.frames import Frames
from fxpdecoder.study.improving.guard import WaterfallGuard
from fxpdecoder.study.improving.limits import ORDER, WEIGHTS, SearchLimits
from fxpdecoder.study.improving.orders import slower_orders
from fxpdecoder.study.improving.proposing import UNDETECTED_PRICE, Proposer
from fxpdecoder.study.improving.settings import Settings
from fxpdecoder.study.improving.trials import Trials
from fxpdecoder.study.improving.weightings import Weightings
from fxpdecoder.study.sweep.bench import Bench
from fxpdecoder.study.sweep.cost import memory_bits
from fxpdecoder.study.sweep.waterfall import Waterfalls
from fxpdecoder.support.interruption import TaskPool

# These were chosen by judgement, and checked together by benchmarks/improve.py. They change no verdict.
# Parts of the search's time: for one run of the sampler, for one proposal, and for the guard's frames.
_ONE_SAMPLE = 0.04
_ONE_PROPOSAL = 0.08
_GUARD = 0.02
_SECONDS_OF_A_SAMPLE = 1.0, 40.0
_MOST_SECONDS_OF_A_PROPOSAL = 100.0
# Where post-processing follows, the ordinary iterations get at most this part.
_ORDINARY_ENDS = 0.4
# A step is taken if it leaves at most this part of the failures.
_WORTH_NEW_WORDS = 0.6
_WORTH_WEIGHTS = 0.8
_WORTH_A_BLOCK = 0.93
_WORTH_POLISH = 0.96
# A tenth more memory must lower the rate by about a third.
_PRICE_OF_MEMORY = 4
# The verdict must meet a target on other frames, and with a longer look for new classes.
_TARGET_MARGIN = 1.5
# Without a target. Further remedies would cost logic for a rate that no estimate can confirm.
_ENOUGH_GAIN = 1e5
_WORD_FRAMES = 1500
_MOST_REFUSALS = 2
_MOST_IDLE_ATTEMPTS = 4
_MOST_GUARDED = 12
# The ordinary iterations are cut to leave this room, if the waterfall's failures at most triple by that.
_WANTED_ROOM = 30
_MOST_CUT_ERRORS = 3
_LEAST_ROOM = 2
# The waterfall's frames count as this part of the floor while a cut design must win them back.
_WATERFALL_SHARE = 0.5
_ENOUGH_FAILURES = 600


class RemedySearch:
    """Keeps the best design so far in `best`, which is always one that may be handed over."""

    def __init__(self, given: Design, bench: Bench, limits: SearchLimits, ebn0_db: float) -> None:
        self._ebn0_db = ebn0_db
        self._given = given
        self._bench = bench
        self._limits = limits
        self._random = np.random.default_rng(bench.seed)
        self._best = given
        self._most_iterations = min(
            given.most_iterations + limits.extra_iterations, MOST_LISTED_ITERATIONS // 2
        )
        self.steps: list[Step] = []
        self.has_run_out = False
        """Whether the time ended the search."""
        self.row_orders: dict[str, tuple[int, ...]] = {}
        """The `row_order` of each reordered code, by its digest."""

    @property
    def best(self) -> Design:
        return with_own_correction(self._best, self._given)

    @property
    def designs_tried(self) -> int:
        return self._trials.designs_tried

    def run(self, waterfalls: Waterfalls, seconds: float, threads: TaskPool) -> None:
        """Search for at most about so long."""
        self._started = time.monotonic()
        self._deadline = deadline = self._started + seconds
        given = self._given
        self._trials = Trials(given, self._bench.count, threads)
        self._evidence = evidence = Evidence(
            self._bench, self._trials, self._ebn0_db, given.code.n, self._random
        )
        # A design whose floor is above the waterfall's rate is guarded where the search is.
        waterfall_db, _ = waterfalls.crossing(given) or (self._ebn0_db, 0)
        self._holds_when_sampled(given, "the given design", lambda _: True)
        if evidence.is_empty:
            return
        self._guard = WaterfallGuard(
            self._bench.decoder(given),
            waterfall_db,
            self._limits.waterfall_loss_db,
            self._trials,
            evidence.new_seed(),
            evidence.sample_size,
            self._moment_after(_GUARD),
        )
        if Settings(given, self._limits, self._random).optional:
            self._best = with_correction_as_controls(given)
            evidence.sampled[self._best] = evidence.sampled[given]
        if self._can_post_process():
            unchanged = self._best
            self._change_ordinary_iterations(self._started + _ORDINARY_ENDS * self._seconds)
            self._post_process([self._best, unchanged])
        else:
            self._change_ordinary_iterations(deadline)

    # The ordinary iterations.

    def _change_ordinary_iterations(self, deadline: float) -> None:
        self._take_steps(self._word_proposals, "words or clips", _WORTH_NEW_WORDS, deadline, _MOST_REFUSALS)
        if ORDER in self._limits:
            self._take_steps(self._order_proposals, "layer order", _WORTH_WEIGHTS, deadline, most_refusals=1)
        if Settings(self._best, self._limits, self._random).optional:
            most_refusals = 1 if self._can_post_process() else 3 * _MOST_IDLE_ATTEMPTS
            self._take_steps(self._weight_proposals, "weights", _WORTH_WEIGHTS, deadline, most_refusals)

    def _take_steps(
        self,
        proposals: Callable[[], list[Design]],
        change: str,
        worth: float,
        deadline: float,
        most_refusals: int,
    ) -> None:
        """Go on from each proposal that leaves at most the part `worth` of the best design's cost."""

        def is_worth_it(design: Design) -> bool:
            return self._cost(design) < worth * self._cost(self._best)

        refusals = 0
        while refusals < most_refusals and time.monotonic() < deadline and self._goes_on():
            self._report(f"trying {change}")
            fresh = [
                each for each in proposals() if each not in self._evidence.sampled and self._limits.fits(each)
            ]
            promising = (
                each for each in fresh[:_MOST_GUARDED] if self._guard.passes(each) and is_worth_it(each)
            )
            if (proposed := next(promising, None)) and self._holds_when_sampled(
                proposed, change, is_worth_it
            ):
                self._best = proposed
            else:
                refusals += 1

    def _word_proposals(self) -> list[Design]:
        designs = changed_words(self._best, self._given, self._limits)
        failing, at_risk = self._evidence.around(self._best)
        frames = Frames.joined([each.thinned(_WORD_FRAMES, self._random) for each in (failing, at_risk)])
        unseen = failing.weights.sum() / _WORD_FRAMES
        costs = {}
        for design, outcome in zip(
            designs, self._trials.outcomes(designs, frames, shared=False), strict=True
        ):
            rate = frames.weights @ (outcome.failed + (self._undetected_price - 1) * outcome.undetected)
            costs[design] = (rate + unseen) * self._memory_price(design)
        return sorted(designs, key=costs.__getitem__)

    def _order_proposals(self) -> list[Design]:
        if self._best.code != self._given.code:
            return []
        orders = slower_orders(self._best, self._evidence.sampled[self._best].classes, self._random)
        self.row_orders |= {design.code.digest: order for design, order in orders.items()}
        return list(orders)

    def _weight_proposals(self) -> list[Design]:
        failing, at_risk = self._evidence.around(self._best)
        if not len(failing):
            return []
        # A few of the waterfall's frames turn the search from weights that the guard would refuse.
        waterfall = self._guard.frames
        is_failed = self._trials.outcome(self._best, waterfall).failed
        weight = _WATERFALL_SHARE * failing.weights.sum() / max(1, is_failed.sum())
        decoded = waterfall.rows(np.flatnonzero(~is_failed))
        at_risk = Frames.joined([at_risk, decoded.weighted(weight * decoded.weights)])
        weightings = Weightings(self._best, Settings(self._best, self._limits, self._random))
        return self._proposer(failing, at_risk).best_weightings(weightings, self._undetected_price)

    # Post-processing.

    def _can_post_process(self) -> bool:
        given = self._given
        has_actions = any(remedy in self._limits for remedy in (QUENCH, HEAT, RETRY, WEIGHTS))
        has_room = self._most_iterations - given.most_iterations >= _LEAST_ROOM
        can_cut = not given.post_processing and given.iterations >= _WANTED_ROOM / 2
        return given.early_stop and has_actions and (has_room or can_cut)

    def _post_process(self, starts: list[Design]) -> None:
        """Begin from each of the `starts` in turn while time remains. The pool gets richer each time."""
        idle_attempts = 0
        for ordinary in cycle(dict.fromkeys(starts)):
            if idle_attempts == _MOST_IDLE_ATTEMPTS or not self._goes_on():
                return
            design = self._with_blocks(self._cut_short(ordinary))
            if self._is_better(design, self._best) and self._guard.passes(design):
                self._best = design
                idle_attempts = 0
            else:
                idle_attempts += 1
            if self._polish():
                idle_attempts = 0

    def _polish(self) -> bool:
        """Tune the phases together, and then the ordinary weights under them. Return whether that helped."""
        before = self._best
        if len(before.post_processing) > len(self._given.post_processing):
            self._take_steps(self._phase_proposals, "all phases together", _WORTH_POLISH, self._deadline, 1)
            if Settings(before, self._limits, self._random).optional:
                self._take_steps(self._weight_proposals, "weights", _WORTH_POLISH, self._deadline, 1)
        return self._best != before

    def _phase_proposals(self) -> list[Design]:
        best = self._best
        kept = len(self._given.post_processing)
        start = replace(best, post_processing=best.post_processing[:kept])
        failing, at_risk = self._evidence.around(best, after_iterations=start.most_iterations)
        if not len(failing):
            return []
        settings = Settings(best, self._limits, self._random)
        blocks = Blocks(
            settings,
            self._limits,
            self._most_iterations - start.most_iterations,
            len(best.post_processing) + 2,
        )
        return self._proposer(failing, at_risk).best_phases(best, kept, blocks)

    def _cut_short(self, design: Design) -> Design:
        """Give up the last ordinary iterations, which few frames need, if there is little room otherwise."""
        if design.post_processing:
            return design
        for iterations in range(max(1, self._most_iterations - _WANTED_ROOM), design.iterations):
            if self._guard.errors_within(design, iterations) <= _MOST_CUT_ERRORS:
                return replace(design, iterations=iterations)
        return design

    def _with_blocks(self, design: Design) -> Design:
        refusals = 0
        while (room := self._most_iterations - design.most_iterations) >= _LEAST_ROOM:
            if refusals == _MOST_REFUSALS or self._is_low_enough(design) or not self._goes_on():
                break
            self._report("trying post-processing")
            failing, at_risk = self._frames_for_a_block(design)
            if not len(failing):
                break
            blocks = Blocks(Settings(design, self._limits, self._random), self._limits, room)
            block = self._proposer(failing, at_risk).best_block(design, blocks, room)
            longer = with_block(design, block)
            is_better = partial(self._is_better, rival=design)
            promises = self._limits.fits(longer) and is_better(longer)
            if promises and self._holds_when_sampled(longer, ", ".join(map(str, block)), is_better):
                design = longer
                refusals = 0
            else:
                refusals += 1
        if room and not self._guard.passes(design):
            return with_block(design, (Phase(DECODE, room),))
        return design

    def _frames_for_a_block(self, design: Design) -> tuple[Frames, Frames]:
        evidence = self._evidence
        evidence.add_unfinished(design, self._sample_seconds / 4)
        failing, at_risk = evidence.unfinished(design)
        if design not in evidence.sampled or effective_count(failing.weights) < _ENOUGH_FAILURES / 10:
            evidence.sample(design, self._sample_seconds)
            failing, at_risk = evidence.unfinished(design)
        if len(failing) and not self._guard.passes(design):
            waterfall = self._guard.frames
            outcome = self._trials.outcome(design, waterfall)
            open_frames = waterfall.rows(np.flatnonzero(outcome.failed & ~outcome.undetected))
            weight = _WATERFALL_SHARE * failing.weights.sum() / max(1, len(open_frames))
            failing = Frames.joined([failing, open_frames.weighted(weight * open_frames.weights)])
        return failing, at_risk

    # For all steps.

    def _holds_when_sampled(self, design: Design, change: str, is_taken: Callable[[Design], bool]) -> bool:
        """Add a design's own failures to the pool, judge it once more, and note the step."""
        self._report("sampling")
        self._evidence.sample(design, self._sample_seconds)
        rate = self._evidence.sampled[design].counted
        self.steps.append(Step(change, rate.value if rate else None, is_taken(design)))
        return self.steps[-1].taken

    def _is_better(self, design: Design, rival: Design) -> bool:
        """Compare two designs as they are, with all of their post-processing."""
        return sum(self._evidence.rates(design)) < _WORTH_A_BLOCK * sum(self._evidence.rates(rival))

    def _cost(self, design: Design) -> float:
        """Return what a step is judged by: its failures and its memory."""
        rates = self._evidence.rates(design)
        return (rates.detected + self._undetected_price * rates.undetected) * self._memory_price(design)

    def _memory_price(self, design: Design) -> float:
        return (memory_bits(design) / memory_bits(self._given)) ** _PRICE_OF_MEMORY

    @property
    def _undetected_price(self) -> float:
        is_still_to_come = (
            self._can_post_process() and self._best.post_processing == self._given.post_processing
        )
        return UNDETECTED_PRICE**2 if is_still_to_come else 1.0

    def _proposer(self, failing: Frames, at_risk: Frames) -> Proposer:
        seconds = min(_ONE_PROPOSAL * self._seconds, _MOST_SECONDS_OF_A_PROPOSAL)
        deadline = min(time.monotonic() + seconds, self._deadline - self._sample_seconds)
        return Proposer(self._trials, self._limits, failing, at_risk, deadline, self._random)

    @property
    def _seconds(self) -> float:
        return self._deadline - self._started

    @property
    def _sample_seconds(self) -> float:
        return float(np.clip(_ONE_SAMPLE * self._seconds, *_SECONDS_OF_A_SAMPLE))

    def _is_low_enough(self, design: Design) -> bool:
        point = self._evidence.sampled.get(design)
        rate = point and point.counted
        given = self._evidence.sampled[self._given].counted
        target = self._limits.target_fer or (given.value / _ENOUGH_GAIN if given else 0)
        return bool(rate and _TARGET_MARGIN * rate.high <= target)

    def _goes_on(self) -> bool:
        """Whether another step is wanted, and a short proposal and its run of the sampler still fit."""
        if self._is_low_enough(self._best):
            return False
        self.has_run_out = self._deadline - time.monotonic() < 1.5 * self._sample_seconds
        return not self.has_run_out

    def _moment_after(self, share: float) -> float:
        return time.monotonic() + share * self._seconds

    def _report(self, task: str) -> None:
        clock = self._bench.clock
        self._bench.progress(task, clock.elapsed / clock.budget, f"{self.designs_tried:,} designs tried")

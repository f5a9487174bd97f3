"""The search for one step on the frames of the pool: the next block of post-processing, or a weighting."""

import math
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.remedies.phases import HEAT, QUENCH, RETRY
from fxpdecoder.study.improving.blocks import Block, Blocks, length_of, simpler_blocks, with_block
from fxpdecoder.study.improving.evidence import Rates
from fxpdecoder.study.improving.evolving import evolve
from fxpdecoder.study.improving.frames import Frames
from fxpdecoder.study.improving.limits import SearchLimits
from fxpdecoder.study.improving.trials import Trials
from fxpdecoder.study.improving.weightings import Weighting, Weightings

# These were chosen by judgement, and checked together by benchmarks/improve.py. They change no verdict.
# Frames to screen a candidate on, and the least and the most to judge a promising one on.
_SCREENING_FRAMES = 128
_TRAINING_FRAMES = 384, 4096
_JUDGED_CANDIDATES = 150
_PROMISING_SHARE = 0.25
_REMEMBERED = 200
_FINALISTS = 8
_FINAL_FRAMES = 3
"""Finalists are ranked on so many times the training frames, most of which had no part in choosing them."""
_AT_RISK_POWER = 0.3
_EVOLVING_SHARE = 0.85
# A block costs its iterations and so many more, for the time that the next one's search will take.
_BLOCK_OVERHEAD = 12
# Each setting must lower the failures by about this part, since each takes logic and may be overfitted.
_PRICE_OF_A_SETTING = 0.03
# Likewise, for the first use of these. They follow the LUTs that benchmarks/remedy_costs.py counts.
_PRICES_OF_LOGIC = {"channel_weight": 0.45, HEAT: 0.3, QUENCH: 0.2, RETRY: 0.12}
# The prices count so much when all phases are tuned together, where each gain is small.
_POLISHING_PRICE = 0.25
UNDETECTED_PRICE = 2.0
"""An undetected failure counts so many times while there are iterations left to cure the detected ones."""

Cost = Callable[[Any, Rates], float]


class Proposer:
    """Judges candidates on `failing` frames, which they should cure, and on frames `at_risk` of breaking."""

    def __init__(
        self,
        trials: Trials,
        limits: SearchLimits,
        failing: Frames,
        at_risk: Frames,
        deadline: float,
        random: np.random.Generator,
    ) -> None:
        self._trials = trials
        self._limits = limits
        self._failing = failing
        self._at_risk = at_risk
        self._deadline = deadline
        self._random = random
        self._rate = float(failing.weights.sum())

    def best_block(self, design: Design, blocks: Blocks, room: int) -> Block:
        """Return the block that lowers the rate most for each iteration that it takes."""
        in_use = _logic_of(design.post_processing) | ({"channel_weight"} if design.channel_weights else set())

        def cost(block: Block, rates: Rates) -> float:
            if self._limits.most_memory_bits and not self._limits.fits(with_block(design, block)):
                return math.inf
            price = _price_of_block(block, in_use)
            plain = math.log(self._rate / sum(rates))
            # A frame that is driven onto a wrong codeword is lost to the later blocks too.
            careful = math.log(self._rate / (rates.detected + UNDETECTED_PRICE * rates.undetected))
            is_last = room - length_of(block) < _BLOCK_OVERHEAD / 2
            gain = plain if is_last else max(careful, min(plain, plain / 3))
            return -(gain - price) / (length_of(block) + _BLOCK_OVERHEAD)

        def design_of(block: Block) -> Design:
            return from_the_last_retry(with_block(design, block))

        ranked, costs_of = self._ranked(blocks.published(), blocks.any_block, blocks.changed, design_of, cost)
        best = ranked[0]
        while time.monotonic() < self._deadline and (simpler := simpler_blocks(best)):
            choices = [best, *simpler]
            if (chosen := choices[np.argmin(costs_of(choices))]) == best:
                break
            best = chosen
        return best

    def best_phases(self, design: Design, kept: int, blocks: Blocks) -> list[Design]:
        """Return the design with all but its first `kept` phases tuned together, the very best first."""
        start = replace(design, post_processing=design.post_processing[:kept])
        phases = design.post_processing[kept:]

        def cost(block: Block, rates: Rates) -> float:
            return math.log(sum(rates)) + _POLISHING_PRICE * _price_of_block(
                block, _logic_of(start.post_processing)
            )

        def any_block() -> Block:
            return blocks.changed(blocks.changed(phases))

        ranked, _ = self._ranked([phases], any_block, blocks.changed, partial(with_block, start), cost)
        return [with_block(start, block) for block in ranked]

    def best_weightings(self, weightings: Weightings, undetected_price: float) -> list[Design]:
        """Return the designs with the best weightings, the very best first."""

        def cost(weighting: Weighting, rates: Rates) -> float:
            if self._limits.most_memory_bits and not self._limits.fits(weightings.design_with(weighting)):
                return math.inf
            rate = rates.detected + undetected_price * rates.undetected
            return (
                math.log(rate)
                + _PRICE_OF_A_SETTING * weighting.size
                + _price_of_logic({each.name for each in weighting.settings})
            )

        makers = weightings.any_weighting, weightings.changed, weightings.design_with
        ranked, _ = self._ranked([Weighting()], *makers, cost)
        return list(map(weightings.design_with, ranked))

    def _ranked(
        self,
        first: list[Any],
        any_candidate: Callable[[], Any],
        changed: Callable[[Any], Any],
        design_of: Callable[[Any], Design],
        cost: Cost,
    ) -> tuple[list[Any], Callable[[Sequence[Any]], list[float]]]:
        """Return the finalists in their order, and the function that gave their costs."""

        def costs_on(frames: Frames, candidates: Sequence[Any]) -> list[float]:
            outcomes = self._trials.outcomes(list(map(design_of, candidates)), frames)
            # So that no candidate seems perfect for want of frames.
            unseen = self._rate / len(frames)
            rates = (Rates.of(frames, outcome) for outcome in outcomes)
            return [
                cost(each, rate._replace(detected=rate.detected + unseen))
                for each, rate in zip(candidates, rates, strict=True)
            ]

        screening = self._some_frames(_SCREENING_FRAMES)
        costs_on(screening, first[:1])
        started = time.monotonic()
        seen = costs_on(screening, first)
        seconds_a_frame = (time.monotonic() - started) / (len(first) * _SCREENING_FRAMES)
        seconds = _EVOLVING_SHARE * (self._deadline - time.monotonic())
        count = int(np.clip(seconds / 2 / (_JUDGED_CANDIDATES * seconds_a_frame), *_TRAINING_FRAMES))
        training = self._some_frames(count)

        def raced(candidates: Sequence[Hashable]) -> Iterator[float]:
            """Only those that are promising on a few frames are judged on many."""
            rough = costs_on(screening, candidates)
            seen.extend(rough)
            bar = np.quantile(seen[-_REMEMBERED:], _PROMISING_SHARE, method="lower")
            promising = [
                each for each, its in zip(candidates, rough, strict=True) if its <= bar or each in first
            ]
            judged = dict(zip(promising, costs_on(training, promising), strict=True))
            return (judged.get(each, math.inf) for each in candidates)

        finalists = evolve(first, any_candidate, changed, raced, time.monotonic() + seconds, self._random)[
            :_FINALISTS
        ]
        final = self._some_frames(_FINAL_FRAMES * count)
        order = np.argsort(costs_on(final, finalists), kind="stable")
        return [finalists[place] for place in order], lambda candidates: costs_on(final, candidates)

    def _some_frames(self, count: int) -> Frames:
        """Light frames at risk are favoured, since they are those that other designs failed."""
        at_risk = self._at_risk.thinned(count, self._random, _AT_RISK_POWER)
        return Frames.joined([self._failing.thinned(count, self._random), at_risk])


def _price_of_block(block: Block, logic_in_use: set[str]) -> float:
    settings = sum(len(phase.record().keys() - {"action", "iterations"}) for phase in block)
    return _PRICE_OF_A_SETTING * settings + _price_of_logic(_logic_of(block) - logic_in_use)


def _logic_of(phases: Block) -> set[str]:
    return {name for phase in phases for name in (phase.action, *phase.record())}


def _price_of_logic(names: set[str]) -> float:
    return sum(_PRICES_OF_LOGIC.get(name, 0) for name in names)


def from_the_last_retry(design: Design) -> Design:
    """Return a quicker design that ends alike on the frames that get as far as the last retry."""
    actions = [phase.action for phase in design.post_processing]
    if RETRY not in actions:
        return design
    last = len(actions) - 1 - actions[::-1].index(RETRY)
    return replace(design, iterations=1, post_processing=design.post_processing[last:])

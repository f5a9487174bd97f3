"""The second stage of a search, which adds post-processing block by block."""

from dataclasses import replace
from functools import partial
from itertools import cycle

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.remedies.phases import DECODE, Phase
from fxpdecoder.floor.rates import effective_count
from fxpdecoder.study.improving.blocks import Blocks, with_block
from fxpdecoder.study.improving.frames import Frames
from fxpdecoder.study.improving.ordinary_stage import weight_proposals
from fxpdecoder.study.improving.state import (
    LEAST_ROOM,
    MOST_REFUSALS,
    WANTED_ROOM,
    WATERFALL_SHARE,
    SearchState,
)

# A step is taken if it leaves at most this part of the failures.
_WORTH_A_BLOCK = 0.93
_WORTH_POLISH = 0.96
_MOST_IDLE_ATTEMPTS = 4
# The ordinary iterations are cut only while the waterfall's failures grow by at most this factor.
_MOST_CUT_ERRORS = 3
# With fewer effective failures in the pool, a block would be fitted to single frames.
_LEAST_FAILURES = 60


def add_post_processing(state: SearchState, starts: list[Design]) -> None:
    """Begin from each of the `starts` in turn while time remains. The pool gets richer each time."""
    idle_attempts = 0
    for ordinary in cycle(dict.fromkeys(starts)):
        if idle_attempts == _MOST_IDLE_ATTEMPTS or not state.goes_on():
            return
        before = state.leader
        design = _with_blocks(state, _cut_short(state, ordinary))
        if _is_better(state, design, before) and state.guard.passes(design):
            state.standing.leader = design
        _polish(state)
        idle_attempts = idle_attempts + 1 if state.leader == before else 0


def _polish(state: SearchState) -> None:
    """Tune the phases together, and then the ordinary weights under them."""
    if len(state.leader.post_processing) <= len(state.given.post_processing):
        return
    state.take_steps(_phase_proposals, "all phases together", _WORTH_POLISH, state.deadline, most_refusals=1)
    if state.settings(state.leader).optional:
        state.take_steps(weight_proposals, "weights", _WORTH_POLISH, state.deadline, most_refusals=1)


def _phase_proposals(state: SearchState) -> list[Design]:
    leader = state.leader
    kept = len(state.given.post_processing)
    start = replace(leader, post_processing=leader.post_processing[:kept])
    failing, at_risk = state.evidence.around(leader, after_iterations=start.most_iterations)
    if not len(failing):
        return []
    room = state.most_iterations - start.most_iterations
    blocks = Blocks(state.settings(leader), state.limits, room, len(leader.post_processing) + 2)
    return state.proposer(failing, at_risk).best_phases(leader, kept, blocks)


def _cut_short(state: SearchState, design: Design) -> Design:
    """Give up the last ordinary iterations, which few frames need, if there is little room otherwise."""
    if design.post_processing:
        return design
    for iterations in range(max(1, state.most_iterations - WANTED_ROOM), design.iterations):
        if state.guard.errors_within(design, iterations) <= _MOST_CUT_ERRORS:
            return replace(design, iterations=iterations)
    return design


def _with_blocks(state: SearchState, design: Design) -> Design:
    refusals = 0
    while (room := state.most_iterations - design.most_iterations) >= LEAST_ROOM:
        if refusals == MOST_REFUSALS or state.is_low_enough(design) or not state.goes_on():
            break
        state.report("trying post-processing")
        failing, at_risk = _frames_for_a_block(state, design)
        if not len(failing):
            break
        blocks = Blocks(state.settings(design), state.limits, room)
        block = state.proposer(failing, at_risk).best_block(design, blocks, room)
        longer = with_block(design, block)
        is_better = partial(_is_better, state, rival=design)
        promises = state.limits.fits(longer) and is_better(longer)
        if promises and state.holds_when_sampled(longer, ", ".join(map(str, block)), is_better):
            design = longer
            refusals = 0
        else:
            refusals += 1
    if room and not state.guard.passes(design):
        return with_block(design, (Phase(DECODE, room),))
    return design


def _frames_for_a_block(state: SearchState, design: Design) -> tuple[Frames, Frames]:
    evidence = state.evidence
    evidence.add_unfinished(design, state.sample_seconds / 4)
    failing, at_risk = evidence.unfinished(design)
    if design not in evidence.sampled or effective_count(failing.weights) < _LEAST_FAILURES:
        evidence.sample(design, state.sample_seconds)
        failing, at_risk = evidence.unfinished(design)
    if len(failing) and not state.guard.passes(design):
        # A design that was cut short must win back the waterfall's frames.
        waterfall = state.guard.frames
        outcome = state.trials.outcome(design, waterfall)
        open_frames = waterfall.rows(np.flatnonzero(outcome.failed & ~outcome.undetected))
        weight = WATERFALL_SHARE * failing.weights.sum() / max(1, len(open_frames))
        failing = Frames.joined([failing, open_frames.weighted(weight * open_frames.weights)])
    return failing, at_risk


def _is_better(state: SearchState, design: Design, rival: Design) -> bool:
    """Compare two designs as they are, with all of their post-processing."""
    return sum(state.evidence.rates(design)) < _WORTH_A_BLOCK * sum(state.evidence.rates(rival))

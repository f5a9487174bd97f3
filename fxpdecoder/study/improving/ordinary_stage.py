"""The first stage of a search, which changes the words, the layer order and the weights of all iterations."""

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.study.improving.changes import changed_words
from fxpdecoder.study.improving.frames import Frames
from fxpdecoder.study.improving.limits import ORDER
from fxpdecoder.study.improving.orders import slower_orders
from fxpdecoder.study.improving.state import MOST_REFUSALS, WATERFALL_SHARE, SearchState
from fxpdecoder.study.improving.weightings import Weightings

# A step is taken if it leaves at most this part of the failures.
_WORTH_NEW_WORDS = 0.6
_WORTH_WEIGHTS = 0.8
_WORD_FRAMES = 1500
# Where no post-processing follows, the weights are all that is left to try.
_REFUSALS_OF_THE_LAST_STAGE = 12


def change_ordinary_iterations(state: SearchState, deadline: float) -> None:
    """Take each step that pays, up to the `deadline`."""
    state.take_steps(_word_proposals, "words or clips", _WORTH_NEW_WORDS, deadline, MOST_REFUSALS)
    if ORDER in state.limits:
        state.take_steps(_order_proposals, "layer order", _WORTH_WEIGHTS, deadline, most_refusals=1)
    if state.settings(state.leader).optional:
        most_refusals = 1 if state.can_post_process else _REFUSALS_OF_THE_LAST_STAGE
        state.take_steps(weight_proposals, "weights", _WORTH_WEIGHTS, deadline, most_refusals)


def weight_proposals(state: SearchState) -> list[Design]:
    """Return the leader with other weights in its ordinary iterations, the best first."""
    leader = state.leader
    failing, at_risk = state.evidence.around(leader)
    if not len(failing):
        return []
    # A few of the waterfall's frames turn the search from weights that the guard would refuse.
    waterfall = state.guard.frames
    is_failed = state.trials.outcome(leader, waterfall).failed
    weight = WATERFALL_SHARE * failing.weights.sum() / max(1, is_failed.sum())
    decoded = waterfall.rows(np.flatnonzero(~is_failed))
    at_risk = Frames.joined([at_risk, decoded.weighted(weight * decoded.weights)])
    weightings = Weightings(leader, state.settings(leader))
    return state.proposer(failing, at_risk).best_weightings(weightings, state.undetected_price)


def _word_proposals(state: SearchState) -> list[Design]:
    """Those that are no better than the leader are left out, since a closer look compiles another kernel."""
    designs = [state.leader, *changed_words(state.leader, state.given, state.limits)]
    failing, at_risk = state.evidence.around(state.leader)
    frames = Frames.joined([each.thinned(_WORD_FRAMES, state.random) for each in (failing, at_risk)])
    unseen = failing.weights.sum() / _WORD_FRAMES
    outcomes = state.trials.outcomes(designs, frames, shared=False)
    costs = {}
    for design, outcome in zip(designs, outcomes, strict=True):
        rate = frames.weights @ (outcome.failed + (state.undetected_price - 1) * outcome.undetected)
        costs[design] = (rate + unseen) * state.memory_price(design)
    better = [design for design in designs if costs[design] < costs[state.leader]]
    return sorted(better, key=costs.__getitem__)


def _order_proposals(state: SearchState) -> list[Design]:
    leader = state.leader
    if leader.code != state.given.code:
        return []
    orders = slower_orders(leader, state.evidence.sampled[leader].classes, state.random)
    state.standing.row_orders |= {design.code.digest: order for design, order in orders.items()}
    return list(orders)

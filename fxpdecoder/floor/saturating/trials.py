"""Runs systems on given noise, in the design's own words, clips and schedule."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.emulator.decoder import CLOSING_ITERATIONS
from fxpdecoder.floor.saturating.outside import OTHERS, WEAKEST_SLOT, WEAKEST_T, Histories
from fxpdecoder.floor.saturating.quantizer import Quantizer
from fxpdecoder.floor.saturating.setting import Setting
from fxpdecoder.floor.saturating.systems import EDGES_END, POOL_FIRST, POOL_ROWS, Systems
from fxpdecoder.floor.saturating.tables import Tables
from fxpdecoder.link.random_numbers import draw, first_at_least
from fxpdecoder.support.compiled import kernel, step

# A core that has been right for so many iterations on end stays right. Chosen by judgement.
_RIGHT_FOR = 2
# After the last recorded iteration, a system gets so many to settle, before those that close it.
_SETTLING_ITERATIONS = 12
CORRECTED, TRAPPED, SPREAD = range(3)
"""How a trial ends: without trapping the whole core, on the core, or with a wrong bit outside as well."""


class Endings(NamedTuple):
    """By system and trial. All but `kind` mean something only if the core is trapped."""

    kind: NDArray[np.int8]
    """`CORRECTED`, `TRAPPED` or `SPREAD`."""
    trapped: NDArray[np.bool_]
    """Marks the system's bits that are wrong in any closing iteration."""
    odd_checks: NDArray[np.int16]
    """The b of those bits."""
    spread_to: NDArray[np.int16]
    """The place of the check among the system's, and the slot, of an outside bit that is wrong."""


class _State(NamedTuple):
    sent: NDArray
    channel: NDArray
    posterior: NDArray
    totals: NDArray
    pool_row: NDArray
    c2v: NDArray
    entering: NDArray


def run_trials(
    setting: Setting,
    systems: Systems,
    counted: NDArray[np.bool_],
    images: NDArray[np.int32],
    noise: NDArray[np.float32],
    key: np.uint64,
) -> Endings:
    """Run each system on each of its rows of `noise`, with random sent bits that `key` chooses.

    A trial traps its core only if one of the code's `counted` bits is wrong in the end. Its bits get the
    channel of their images under a random one of the permutations `images`.
    """
    shape = noise.shape[:2]
    bits = systems.bits.shape[1]
    edges = systems.edge_bits.shape[1]
    endings = Endings(
        np.zeros(shape, np.int8),
        np.zeros((*shape, bits), bool),
        np.zeros(shape, np.int16),
        np.zeros((*shape, 2), np.int16),
    )
    lengths = (bits, bits, bits, bits, systems.checks.shape[1], edges, edges)
    state = _State(*(np.zeros(length, np.int64) for length in lengths))
    histories = setting.outside.histories
    _run(setting.tables, setting.quantizer, histories, systems, counted, images, noise, key, state, endings)
    return endings


@kernel
def _run(
    tables: Tables,
    quantizer: Quantizer,
    histories: Histories,
    systems: Systems,
    counted: NDArray,
    images: NDArray,
    noise: NDArray,
    key: np.uint64,
    state: _State,
    endings: Endings,
) -> None:
    for system in range(noise.shape[0]):
        checks = systems.checks[system, : systems.sizes[system, 2]]
        edge_bits = systems.edge_bits[system]
        for trial in range(noise.shape[1]):
            coins = draw(key, system * noise.shape[1] + trial)
            image = images[draw(coins, 1) % np.uint64(len(images))]
            _start(tables, quantizer, histories, systems, system, image, noise[system, trial], coins, state)
            trapped = endings.trapped[system, trial]
            if not _traps(tables, histories, systems, system, state, trapped):
                continue
            counts = False
            for place in range(systems.sizes[system, 1]):
                counts |= counted[systems.bits[system, place]] and _is_wrong(tables, state, place)
            if counts:
                spreads = _spreads(
                    tables, histories, checks, edge_bits, state, endings.spread_to[system, trial]
                )
                endings.kind[system, trial] = SPREAD if spreads else TRAPPED
                endings.odd_checks[system, trial] = _odd_checks(checks, edge_bits, trapped)


@step
def _start(
    tables: Tables,
    quantizer: Quantizer,
    histories: Histories,
    systems: Systems,
    system: int,
    image: NDArray,
    noise: NDArray,
    coins: np.uint64,
    state: _State,
) -> None:
    core, bits, checks = systems.sizes[system]
    for place in range(bits):
        sent = np.int64(coins >> np.uint64(place & 63)) & 1
        kind = quantizer.kind_of_bit[image[systems.bits[system, place]]]
        word = quantizer.words[sent, first_at_least(quantizer.ends[kind, sent], noise[place])]
        if place >= core or checks == 1:
            word = _within(word, tables.degree1_limits)
        state.sent[place] = sent
        state.channel[place] = word
        state.posterior[place] = _within(state.channel[place], tables.posterior_limits)
    for check in range(checks):
        first = systems.checks[system, check, POOL_FIRST]
        ends = histories.ends[first : first + systems.checks[system, check, POOL_ROWS]]
        state.pool_row[check] = first + first_at_least(ends, noise[bits + check])
    for edge in range(len(state.c2v)):
        state.c2v[edge] = 0


@step
def _traps(
    tables: Tables, histories: Histories, systems: Systems, system: int, state: _State, trapped: NDArray
) -> bool:
    """Iterate, mark the bits that are wrong in a closing iteration, and say whether all the core is."""
    core, bits, checks = systems.sizes[system]
    recorded = histories.terms.shape[1]
    iterations = min(tables.iterations, recorded + _SETTLING_ITERATIONS + CLOSING_ITERATIONS)
    first_closing = min(iterations - 1, max(iterations - CLOSING_ITERATIONS, recorded - 1))
    right_for = 0
    for iteration in range(iterations):
        changes = _iterate(
            tables,
            histories,
            systems.checks[system, :checks],
            systems.edge_bits[system],
            bits,
            iteration,
            state,
        )
        is_steady = iteration >= recorded and not changes
        is_right = True
        for place in range(bits):
            is_right &= place >= core or state.posterior[place] * (1 - 2 * state.sent[place]) > 0
            if is_steady or iteration >= first_closing:
                trapped[place] |= _is_wrong(tables, state, place)
        right_for = right_for + 1 if is_right else 0
        if right_for >= _RIGHT_FOR:
            return False
        if is_steady:
            break
    is_trapped = True
    for place in range(core):
        is_trapped &= trapped[place]
    return is_trapped


@step
def _iterate(
    tables: Tables,
    histories: Histories,
    checks: NDArray,
    edge_bits: NDArray,
    bits: int,
    iteration: int,
    state: _State,
) -> bool:
    """Update each check in turn, and return whether any c2v has changed."""
    entering = tables.entering[min(iteration, 1)]
    reach = len(entering) // 2
    moment = np.uint32(min(iteration, histories.terms.shape[1] - 1))
    changes = False
    for bit in range(np.uint64(bits)):
        state.totals[bit] = state.channel[bit]
    first = np.uint32(0)
    for check in range(np.uint64(len(checks))):
        end = np.uint32(checks[check, EDGES_END])
        outside = np.int64(histories.terms[np.uint64(state.pool_row[check]), moment])
        for edge in range(first, end):
            place = np.uint32(edge_bits[edge])
            t = state.posterior[place] - state.c2v[edge]
            state.entering[edge] = entering[np.uint32(_within(t, (-reach, reach)) + reach)]
            # The outside bits of the check sum to the same as the system's.
            outside ^= state.sent[place]
        for edge in range(first, end):
            term = outside
            for other in range(first, end):
                if other != edge:
                    term = _join(tables, term, state.entering[other])
            c2v = tables.leaving[np.uint32(term)]
            place = np.uint32(edge_bits[edge])
            if tables.is_layered:
                kept = _within(state.posterior[place] - state.c2v[edge], tables.kept_limits)
                state.posterior[place] = _within(kept + c2v, tables.posterior_limits)
            state.totals[place] += c2v
            changes |= c2v != state.c2v[edge]
            state.c2v[edge] = c2v
        first = end
    for bit in range(np.uint64(0 if tables.is_layered else bits)):
        state.posterior[bit] = _within(state.totals[bit], tables.posterior_limits)
    return changes


@step
def _spreads(
    tables: Tables, histories: Histories, checks: NDArray, edge_bits: NDArray, state: _State, where: NDArray
) -> bool:
    """Say whether a check makes its weakest outside bit wrong, and note the one that it harms most."""
    lowest = 0
    first = 0
    for check in range(len(checks)):
        last = histories.last[state.pool_row[check]]
        term = np.int64(last[OTHERS])
        for edge in range(first, checks[check, EDGES_END]):
            term = _join(tables, term, state.entering[edge] ^ state.sent[edge_bits[edge]])
        first = checks[check, EDGES_END]
        # In half steps. A tie is wrong for one value of the sent bit, for which the row's parity stands.
        posterior = 2 * (last[WEAKEST_T] + tables.leaving[term]) + 1 - 2 * (state.pool_row[check] & 1)
        if last[WEAKEST_SLOT] >= 0 and posterior < lowest:
            lowest = posterior
            where[0] = check
            where[1] = last[WEAKEST_SLOT]
    return lowest < 0


@step
def _odd_checks(checks: NDArray, edge_bits: NDArray, trapped: NDArray) -> int:
    count = 0
    first = 0
    for check in range(len(checks)):
        members = 0
        for edge in range(first, checks[check, EDGES_END]):
            members += trapped[edge_bits[edge]]
        count += members & 1
        first = checks[check, EDGES_END]
    return count


@step
def _is_wrong(tables: Tables, state: _State, place: int) -> bool:
    return (state.posterior[place] < tables.zero_decides) != state.sent[place]


@step
def _join(tables: Tables, x: int | np.int64, y: int) -> np.int64:
    return 2 * np.int64(tables.joined[np.uint32(x >> 1), np.uint32(y >> 1)]) + ((x ^ y) & 1)


@step
def _within(word: int, limits: tuple[int, int]) -> int:
    return min(max(word, limits[0]), limits[1])

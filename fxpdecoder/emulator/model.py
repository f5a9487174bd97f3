"""The plain model: the two schedules as the contract states them, with every message on view."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic import array_nodes, nodes
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.formats import Words
from fxpdecoder.codes.code import Code
from fxpdecoder.codes.row_order import edges_in_sum_order
from fxpdecoder.designs import adds_changes, order_of
from fxpdecoder.emulator.decoder import Decoded, Screened, first_closing_iteration, tested_checks, unsliced
from fxpdecoder.emulator.simd.state import ungrouped
from fxpdecoder.emulator.steering import Steering
from fxpdecoder.support.interruption import stop_if_abandoned

# Each edge takes some ten 64-bit words in an iteration.
_EDGES_AT_ONCE = 1_000_000


def frames_at_once(code: Code) -> int:
    """Return how many frames' messages fit in some tens of megabytes."""
    return max(1, _EDGES_AT_ONCE // code.edges)


@dataclass(frozen=True)
class Messages:
    """All words of one iteration, with one row for each frame. Edges are in the code's order."""

    extrinsic: Words
    """t = post - c2v on each edge, before it is clipped to `v2c`."""
    v2c: Words
    """The message from the bit to the check, on each edge."""
    c2v: Words
    """The check's answer on each edge."""
    posterior: Words
    """Of each bit, at the end of the iteration. It is not yet clipped to the design's `output_limits`."""
    scaled: Words
    """t after the design's `v2c_scale` or `v2c_table`. Without those it is t."""
    kept: Words
    """What the layered schedule adds the new c2v to. By default it is t."""
    remedies: dict[str, Words] = field(default_factory=dict)
    """What the design's remedies gave to each edge, if it has any: "channel_change", "posterior_cap",
    "v2c_cap", "weight", "offset" and "threshold". With a retry, "channel" has each bit's scaled word."""
    sums: Words | None = None
    """Only if a `check_order` lets a bit meet several checks at once: on the first of those edges, the sum
    that is clipped to the bit's posterior, and 0 on the others."""

    def rows(self, rows: NDArray | int) -> "Messages":
        """Return the words of these frames alone."""
        return self.mapped(lambda words: words[rows])

    def mapped(self, change: Callable[[Words], Words]) -> "Messages":
        """Return the words after a `change` to each array. Fields that are one array stay so."""
        *fields, remedies, sums = vars(self).values()
        distinct = {id(each): each for each in fields}
        changed = {key: change(each) for key, each in distinct.items()}
        arrays: list[Any] = [changed[id(each)] for each in fields]
        arrays.append({name: change(each) for name, each in remedies.items()})
        arrays.append(None if sums is None else change(sums))
        return Messages(*arrays)


class PlainDecoder:
    """The decoder on NumPy arrays. It is slow, but it shows every message.

    A `limit` takes the place of the design's most iterations, as it can at run time in the RTL and in C.
    """

    def __init__(self, design: Design, code: Code, limit: int | None = None) -> None:
        self.limit = limit or design.most_iterations
        self.design = design
        self.code = code
        self.arithmetic = FixedPoint.of(design, code.variable_degrees.max())
        self.order = order_of(design, code)
        self._is_layered = design.schedule == "layered"
        self._adds_changes = adds_changes(design, self.order)

    def quantize(self, llrs: NDArray[np.float64]) -> Words:
        return self.arithmetic.quantize(llrs)

    @cached_property
    def waves(self) -> list[list[NDArray]]:
        """The checks that read the same posteriors: for each degree, their edges with a column for each."""
        order = self.order
        degrees = np.diff(order.row_start)
        if not self._is_layered:
            numbers = np.zeros(len(degrees), np.int64)
        else:
            numbers = np.arange(len(degrees)) // order.checks_at_once if order.layers else _waves(self.code)
        places = np.lexsort((degrees, numbers))
        places = places[degrees[places] > 0]
        borders = np.flatnonzero(np.diff(numbers[places]) | np.diff(degrees[places])) + 1
        waves: dict[int, list[NDArray]] = {}
        for alike in np.split(places, borders):
            waves.setdefault(numbers[alike[0]], []).append(order.edges[_edges_from(order.row_start, alike)])
        return list(waves.values())

    @property
    def check_groups(self) -> list[NDArray]:
        """The groups of all `waves`, in their order."""
        return [edges for wave in self.waves for edges in wave]

    @cached_property
    def variable_groups(self) -> list[tuple[NDArray, NDArray]]:
        """The bits of each degree, and a column for each with its edges in the order of its sum."""
        code = self.code
        order = edges_in_sum_order(code, self.arithmetic.flooding_sum)
        groups = (
            np.flatnonzero(code.variable_degrees == degree) for degree in np.unique(code.variable_degrees)
        )
        return [(variables, order[_edges_from(code.column_start, variables)]) for variables in groups]

    def starting_posterior(self, words: NDArray) -> Words:
        """Return each frame's posterior before the first iteration."""
        q = words.astype(np.int64)
        if self._is_layered:
            q = np.where(self.code.variable_degrees == 1, self._apply(nodes.degree1_channel, q), q)
        return self._apply(nodes.starting_posterior, q)

    def iterate(self, words: NDArray) -> Iterator[Messages]:
        """Run all of the design's iterations without stopping early, and yield the messages of each."""
        code = self.code
        arithmetic = self.arithmetic
        steering = Steering(self.design, code, arithmetic, words.T.astype(np.int64))
        t, v2c, c2v = np.zeros((3, code.edges, len(words)), dtype=np.int64)
        scaled, kept = (t, t) if arithmetic.v2c_is_plain else (t.copy(), t.copy())
        sums = t.copy() if self._adds_changes else None
        groups = [(edges, wave) for wave in self.waves for edges in wave]
        for iteration in range(self.limit):
            is_first = steering.begin(iteration)
            q = steering.channel
            if is_first:
                post = self.starting_posterior(q.T).T.copy()
                c2v[:] = v2c[:] = 0
            for edges, wave in groups:
                stop_if_abandoned()
                variables = code.columns[edges]
                read = post[variables]
                sent = array_nodes.to_check(
                    arithmetic, read, c2v[edges], v2c[edges], is_first, steering.bias(edges)
                )
                weighing = steering.weighing(edges, read)
                t[edges] = sent.t
                v2c[edges] = sent.v2c
                c2v[edges] = new_c2v = array_nodes.check_node(arithmetic, sent.v2c, weighing=weighing)
                if not arithmetic.v2c_is_plain:
                    scaled[edges] = sent.scaled
                    kept[edges] = sent.kept
                if self._is_layered and sums is None:
                    post[variables] = self._apply(nodes.layered_posterior, sent.kept, new_c2v)
                elif sums is not None and edges is wave[-1]:
                    every = np.concatenate(wave, axis=None)
                    self._add_changes(every, t[every] + c2v[every], post, sums)
            if not self._is_layered:
                for variables, edges in self.variable_groups:
                    summed, _ = array_nodes.flooding_sums(arithmetic, q[variables], c2v[edges])
                    post[variables] = self._apply(nodes.stuck, post[variables], summed)
            remedies = steering.on_edges | ({"channel": q} if arithmetic.controls.retries else {})
            messages = Messages(t, v2c, c2v, post, scaled, kept, remedies, sums)
            yield messages.mapped(lambda words: words.T.copy())

    def _add_changes(self, edges: NDArray, alone: Words, post: Words, sums: Words) -> None:
        """Update the posteriors after a wave. `alone` has the sum that each of its edges would give alone."""
        variables = self.code.columns[edges]
        bits, first, bit_of_edge = np.unique(variables, return_index=True, return_inverse=True)
        totals = post[bits]
        np.add.at(totals, bit_of_edge, alone - post[variables])
        sums[edges] = 0
        sums[edges[first]] = totals
        post[bits] = self._apply(nodes.posterior, totals)

    def decode(self, words: NDArray) -> Decoded:
        """Decode each row of channel words."""
        result = Decoded.empty(len(words), self.code.n, np.int64, self.design.zero_decides)
        result.posterior[:] = self.starting_posterior(words)
        result.converged[:] = self.passes_at_once(words)
        result.oscillating[:] = False
        for iteration, (rows, messages) in enumerate(self.running(words), 1):
            if iteration > first_closing_iteration(self.limit):
                result.oscillating[rows] |= (
                    self._apply(nodes.decision, messages.posterior) != result.bits[rows]
                )
            result.posterior[rows] = messages.posterior
            result.iterations[rows] = iteration
            result.converged[rows] = self.passes(messages)
        result.oscillating[result.converged] = False
        result.posterior[:] = self.output(result.posterior)
        return result

    def output(self, posterior: Words) -> Words:
        """Return posteriors as they leave the decoder."""
        return self._apply(nodes.output, posterior)

    def passes(self, messages: Messages) -> NDArray[np.bool_]:
        """Mark the frames that pass the stop test after this iteration."""
        if not self.arithmetic.stop.on_v2c:
            return self._posteriors_pass(messages.posterior)
        signs = array_nodes.apply(nodes.input_sign, None, messages.v2c)
        # Every check is even if the count of negative words is even at the end of each.
        counts = np.pad(signs.cumsum(axis=1), ((0, 0), (1, 0)))[:, self.code.row_start]
        return ~((counts % 2).any(axis=1) | self._has_a_failing_zero(messages.v2c))

    def passes_at_once(self, words: NDArray) -> NDArray[np.bool_]:
        """Mark the frames that stop before their first iteration."""
        if not self.arithmetic.stop.first:
            return np.zeros(len(words), bool)
        return self._posteriors_pass(self.starting_posterior(words))

    def screen(self, groups: NDArray, sent: NDArray[np.uint64], frames: int) -> Screened:
        decoded = self.decode(ungrouped(groups, np.arange(frames)))
        return Screened.of(
            decoded, np.flatnonzero((decoded.bits != unsliced(sent, np.arange(frames))).any(axis=1))
        )

    def running(
        self, words: NDArray, limits: NDArray | None = None
    ) -> Iterator[tuple[NDArray[np.intp], Messages]]:
        """Yield, for each iteration, the rows of the frames that have not stopped, and their messages."""
        rows = np.flatnonzero(~self.passes_at_once(words))
        if not len(rows):
            return
        for number, every in enumerate(self.iterate(words), 1):
            messages = every if len(rows) == len(words) else every.rows(rows)
            yield rows, messages
            if self.design.early_stop:
                rows = rows[~self.passes(messages)]
            if limits is not None:
                rows = rows[limits[rows] > number]
            if not len(rows):
                return

    def trace(self, words: NDArray) -> Iterator[Messages]:
        """Yield the messages of one frame, up to the iteration at which it stops."""
        return (messages.rows(0) for _, messages in self.running(words[np.newaxis]))

    def _posteriors_pass(self, posterior: Words) -> NDArray[np.bool_]:
        syndromes = self.code.syndrome(self._apply(nodes.decision, posterior))
        is_odd = syndromes[:, tested_checks(self.design, self.code)].any(axis=1)
        return ~(is_odd | self._has_a_failing_zero(posterior[:, self.code.variable_degrees > 0]))

    def _has_a_failing_zero(self, tested: Words) -> NDArray[np.bool_]:
        if not self.arithmetic.stop.zero_fails_check:
            return np.zeros(len(tested), bool)
        return np.asarray(array_nodes.apply(nodes.is_zero, None, tested).any(axis=1))

    def _apply(self, equation: Callable[..., Any], *arrays: NDArray) -> NDArray:
        return array_nodes.apply(equation, self.arithmetic, *arrays)


def _waves(code: Code) -> NDArray[np.int64]:
    """Number the checks so that each comes after every earlier row with which it shares a bit.

    The checks of one number share no bit, so updating them together gives the same as the order of the rows.
    """
    free_from = [0] * code.n
    waves = []
    for bits in code.variables_of_checks():
        waves.append(max((free_from[bit] for bit in bits), default=0))
        for bit in bits:
            free_from[bit] = waves[-1] + 1
    return np.array(waves, np.int64)


def _edges_from(starts: NDArray, nodes: NDArray) -> NDArray:
    """Return a row for each edge, and a column for each of these nodes, which have one degree."""
    degree = starts[nodes[0] + 1] - starts[nodes[0]]
    return starts[nodes] + np.arange(degree)[:, np.newaxis]

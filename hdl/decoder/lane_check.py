"""How a lane, which sees one edge in each cycle, computes the magnitudes that a check sends."""

from collections.abc import Callable, Container, Sequence
from functools import partial, reduce
from operator import or_
from typing import NamedTuple

import numpy as np
from amaranth import Cat, Const, Mux, Signal, Value
from amaranth.lib import data

from fxpdecoder.arithmetic.algebra.arrays import on_arrays
from fxpdecoder.arithmetic.orders import others_in_a_tree
from fxpdecoder.arithmetic.rules.base import CheckRule, FoldedRule
from hdl.back_end import LogicBackEnd
from hdl.pipeline import Pipeline, Staged
from hdl.stages import Stages

MOST_BITS_FOR_A_TABLE = 6
"""Up to here, a table takes one LUT for each bit of its output."""


class Edges(NamedTuple):
    """A lane's edges on their way through its stack."""

    term: Value
    """What `entered` made of the magnitude of the edge that is being pushed."""
    active: Value
    """Whether that edge belongs to this lane's check."""
    popped_active: Value
    """The same, for the edge that is being popped."""
    control: data.View
    """That of the stack. A pass is popped in reverse order, soon after its `turn`."""
    before_pops: Value
    """High in the cycle before the first pop of a pass."""
    for_pops: Callable[[Value], Value]
    """Delays a register that is loaded at the turn, so that it holds exactly while its pass is popped."""
    restart: Value
    """High with `turn`, and while the decoder is stopped."""
    stack: Callable[[str, Value], Signal]
    """Sends a value through the stack with the edge, and returns it as it is popped."""

    @property
    def taken(self) -> Value:
        """Whether an edge of this lane's check is being pushed."""
        return self.control.push & self.active


class LaneCheck:
    """The part of a lane that depends on the rule."""

    entering_latency = 0
    """The stages of `entered`."""
    latency: int
    """The stages from the pop to the results of `others`."""

    def entered(self, pipeline: Pipeline, magnitude: Staged) -> Staged:
        """Return the term of an edge that has this magnitude."""
        return magnitude

    def others(self, pipeline: Pipeline, edges: Edges) -> tuple[Staged, Staged]:
        """Return the magnitude for the popped edge, and whether it is the only edge of its check."""
        raise NotImplementedError


def has_two_least(rule: CheckRule, degrees: Container[int], pops_late: bool) -> bool:
    """Whether a lane can work from the two least magnitudes of a check."""
    return pops_late and rule.keeps_the_least and 1 not in degrees


def lane_check(rule: CheckRule, degrees: Sequence[int], longest_pass: int, pops_late: bool) -> LaneCheck:
    """Choose the smallest circuit that serves the rule on checks of these degrees."""
    if rule.fold and has_two_least(rule, degrees, pops_late):
        return TwoLeast(rule.fold)
    if rule.fold is None:
        return _ByDegree(rule, degrees)
    return _InATree(rule.fold, longest_pass) if rule.fold.in_a_tree else _FromBothEnds(rule.fold)


class _Folded(LaneCheck):
    def __init__(self, rule: FoldedRule, joining_latency: int) -> None:
        self._rule = rule
        self._enter, self._leave = (
            Stages(rule.step_program(method), least_latency=int(rule.overrides(method)))
            for method in ("enter", "leave")
        )
        self.entering_latency = self._enter.latency
        self.latency = joining_latency + self._leave.latency

    def entered(self, pipeline: Pipeline, magnitude: Staged) -> Staged:
        return self._enter.build(pipeline, [magnitude])[0]

    def others(self, pipeline: Pipeline, edges: Edges) -> tuple[Staged, Staged]:
        join = LogicBackEnd(pipeline).circuit(self._rule.step_program("join"))
        joined, alone = self._joined(pipeline, edges, join)
        return self._leave.build(pipeline, [joined])[0], alone

    def _joined(self, pipeline: Pipeline, edges: Edges, join: Callable[..., Value]) -> tuple[Staged, Staged]:
        raise NotImplementedError

    @property
    def _term_bits(self) -> int:
        return self._rule.largest_term.bit_length()


class _FromBothEnds(_Folded):
    """Folds the terms as they are pushed, and again as they are popped. Three joins serve any degree."""

    def __init__(self, rule: FoldedRule) -> None:
        super().__init__(rule, joining_latency=1)

    def _joined(self, pipeline: Pipeline, edges: Edges, join: Callable[..., Value]) -> tuple[Staged, Staged]:
        def fold(name: str, term: Value, take: Value, restart: Value) -> tuple[Signal, Signal]:
            """A join need not have an identity, so a flag marks the fold of nothing."""
            folded = Signal(self._term_bits, name=name, reset_less=True)
            empty = Signal(name=f"no_{name}", reset_less=True)
            pipeline.feed_back(folded, Mux(take, Mux(empty, term, join(folded, term)), folded))
            pipeline.feed_back(empty, restart | (empty & ~take))
            return folded, empty

        forward, no_forward = fold("forward", edges.term, edges.taken, edges.restart)
        term = edges.stack("term", edges.term)
        forward = edges.stack("forward", forward)
        no_forward = edges.stack("no_forward", no_forward)
        backward, no_backward = fold("backward", term, edges.popped_active, edges.before_pops)
        others = Mux(no_forward, backward, Mux(no_backward, forward, join(forward, backward)))
        alone = Staged(no_forward & no_backward, 0, "alone")
        return pipeline.register("others", Value.cast, Staged(others)), alone


class TwoLeast(_Folded):
    """Min-sum from a check's two least magnitudes. Each edge stacks one bit: whether it was the least so far.

    The last edge with that bit is the least of all, and it is the first such edge to be popped.
    """

    def __init__(self, rule: FoldedRule) -> None:
        super().__init__(rule, joining_latency=1)
        self._outputs = None
        if self._term_bits <= MOST_BITS_FOR_A_TABLE:
            terms = np.minimum(np.arange(1 << self._term_bits), rule.largest_term)
            self._outputs = on_arrays(rule.step_program("leave"), terms)[0].tolist()
            self.latency = 1

    def others(self, pipeline: Pipeline, edges: Edges) -> tuple[Staged, Staged]:
        state = self.states(pipeline, edges)
        return self.output(pipeline, *state), Staged(Const(0, 1))

    def output(self, pipeline: Pipeline, check_state: Staged, is_least: Staged) -> Staged:
        """Return an edge's magnitude, with the scale and the offset, after `latency` stages."""
        least, second = check_state.value[: self._term_bits], check_state.value[self._term_bits :]
        least_of_others = Staged(Mux(is_least.value, second, least), check_state.stage)
        if self._outputs:
            return pipeline.register(
                "others", partial(pipeline.look_up, "outputs", self._outputs), least_of_others
            )
        return self._leave.build(pipeline, [pipeline.register("others", Value.cast, least_of_others)])[0]

    def states(self, pipeline: Pipeline, edges: Edges) -> tuple[Staged, Staged]:
        """Return the popped edge's check's two least magnitudes, and whether it brought the least."""
        most = self._rule.largest_term
        opens = edges.control.opens
        least, second, held_least, held_second = (
            Signal(self._term_bits, name=name, reset_less=True)
            for name in ("least", "second", "held_least", "held_second")
        )
        term = pipeline.wire("term", Mux(edges.active, edges.term, most), self._term_bits)
        is_least = pipeline.wire("is_least", opens | (term < least))
        is_below_second = edges.control.push & (term < second)
        pipeline.feed_back(least, Mux(edges.control.push & is_least, term, least))
        pipeline.feed_back(second, Mux(opens, most, Mux(is_below_second, Mux(is_least, least, term), second)))
        pipeline.feed_back(held_least, Mux(edges.before_pops, least, held_least))
        pipeline.feed_back(held_second, Mux(edges.before_pops, second, held_second))

        was_least = edges.stack("was_least", is_least)
        least_has_left = Signal(reset_less=True)
        pipeline.feed_back(least_has_left, Mux(edges.before_pops, 0, least_has_left | was_least))
        check_state = Staged(Cat(held_least, held_second), 0, "check_state")
        return check_state, Staged(was_least & ~least_has_left, 0, "is_the_least")


class _InATree(_Folded):
    """Gathers the terms for a tree of joins. Absent ones come last, which keeps the model's pairs."""

    def __init__(self, rule: FoldedRule, longest_pass: int) -> None:
        self._places = max(2, longest_pass)
        depths = others_in_a_tree([0] * self._places, lambda x, y: max(x, y) + 1)
        super().__init__(rule, joining_latency=max(depths) + 1)

    def _joined(self, pipeline: Pipeline, edges: Edges, join: Callable[..., Value]) -> tuple[Staged, Staged]:
        def join_present(x: Value, y: Value) -> Value:
            joined = pipeline.wire("both", join(x[:-1], y[:-1]), self._term_bits)
            return Mux(x[-1] & y[-1], Cat(joined, 1), Mux(x[-1], x, y))

        leaves, place = _gathered(pipeline, edges, self._places, self._term_bits)
        outputs = others_in_a_tree(leaves, partial(pipeline.register, "joined", join_present))
        picked = pipeline.register("picked", _pick, place, *outputs)
        return Staged(picked.value[:-1], picked.stage, "others"), Staged(
            ~picked.value[-1], picked.stage, "alone"
        )


class _ByDegree(LaneCheck):
    """Gathers the magnitudes, and runs the whole rule on them. Each check degree has a circuit of its own."""

    def __init__(self, rule: CheckRule, degrees: Sequence[int]) -> None:
        self._bits = rule.v2c.largest.bit_length()
        self._output_bits = max(1, rule.largest_output.bit_length())
        self._places = max(2, *degrees)
        self._circuits = {
            degree: Stages(rule.program(degree, pipelined=True)) for degree in degrees if degree > 1
        }
        # One stage picks the edge, and one the degree.
        self.latency = max((circuit.latency for circuit in self._circuits.values()), default=0) + 2

    def others(self, pipeline: Pipeline, edges: Edges) -> tuple[Staged, Staged]:
        leaves, place = _gathered(pipeline, edges, self._places, self._bits)
        magnitudes = [Staged(leaf.value[:-1], 0, leaf.name) for leaf in leaves]
        present = [*(leaf.value[-1] for leaf in leaves), Const(0, 1)]

        def pick_if(applies: Value, at: Value, *outputs: Value) -> Value:
            alike = (pipeline.wire("output", each, self._output_bits) for each in outputs)
            return Mux(applies, _pick(at, *alike), 0)

        # The zero serves a code whose checks all have one edge, and holds the latency.
        candidates = [Staged(Const(0, self._output_bits), self.latency - 1)]
        for degree, circuit in self._circuits.items():
            applies = Staged(present[degree - 1] & ~present[degree], 0, f"is_degree{degree}")
            outputs = circuit.build(pipeline, magnitudes[:degree])
            candidates.append(pipeline.register(f"of_degree{degree}", pick_if, applies, place, *outputs))
        others = pipeline.register("others", lambda *words: reduce(or_, words), *candidates)
        return others, Staged(~present[1], 0, "alone")


def _gathered(pipeline: Pipeline, edges: Edges, places: int, bits: int) -> tuple[list[Staged], Staged]:
    """Collect a check's terms side by side, and hold them while they are popped.

    Return them, each with a top bit that tells whether it is there, and the place of the popped edge.
    """
    place = Signal(range(places + 1), reset_less=True)
    pipeline.feed_back(place, Mux(edges.restart, 0, place + edges.taken))
    marked = Cat(pipeline.wire("term", edges.term, bits), 1)
    leaves = []
    for index in range(places):
        slot = Signal(bits + 1, name=f"slot{index}", reset_less=True)
        leaf = Signal(bits + 1, name=f"leaf{index}", reset_less=True)
        filled = pipeline.wire(f"filled{index}", Mux(edges.taken & (place == index), marked, slot))
        pipeline.feed_back(slot, Mux(edges.restart, 0, filled))
        pipeline.feed_back(leaf, Mux(edges.control.turn, filled, leaf))
        leaves.append(Staged(edges.for_pops(leaf), 0, leaf.name))
    # An idle lane may be past its last place.
    return leaves, Staged(edges.stack("place", Mux(edges.taken, place, 0)), 0, "place")


def _pick(place: Value, *words: Value) -> Value:
    return Cat(words).word_select(place, len(words[0]))

# amaranth: UnusedElaboratable=no
"""One lane: the variable and check node logic, applied to one edge in each clock cycle."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.algebra.words import Condition, Word
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from hdl import logic
from hdl.back_end import LogicBackEnd, range_of
from hdl.decoder.compression import EDGE_STATE_BITS, RESTORING_LATENCY, check_state_bits, compression_pays
from hdl.decoder.lane_check import Edges, TwoLeast, lane_check
from hdl.decoder.lane_remedies import remedy_members, weighing_ports, weighing_stages
from hdl.decoder.lane_variable import LAST_SIGN, Received, lane_variable
from hdl.decoder.program import Program
from hdl.decoder.stack import HalvedStack, RingStack, Stack
from hdl.pipeline import Pipeline, Staged


@dataclass(frozen=True)
class LaneShape:
    """What a lane must know of the design and the code."""

    arithmetic: FixedPoint
    layered: bool
    longest_pass: int
    """The most steps between two turns, which is the depth of the stack."""
    masked: bool
    """Whether a lane ever sits a step out."""
    degrees: tuple[int, ...]
    """Those of the code's checks."""
    adds_changes: bool
    """Whether a new posterior leaves the lane unclipped, because other lanes may change the same bit."""
    frames: int
    """Those that take turns. With several, a cycle more in the pipeline costs less than logic to save it."""
    compresses: bool
    """Whether min-sum's state is stored in place of the c2v."""

    @classmethod
    def of(cls, arithmetic: FixedPoint, program: Program, layered: bool, frames: int) -> "LaneShape":
        degrees = tuple(np.unique(program.code.check_degrees).tolist())
        longest = max(map(len, program.passes))
        masked = bool(program.masks)
        compresses = compression_pays(arithmetic, program, frames)
        return cls(arithmetic, layered, longest, masked, degrees, program.adds_changes, frames, compresses)

    @property
    def stack(self) -> Stack:
        """The kind of stack between a lane's two halves."""
        return (RingStack if self.frames > 1 else HalvedStack)(self.longest_pass)

    @property
    def merges(self) -> bool:
        """Whether the lanes' results change a block of posteriors without replacing it."""
        return self.masked or self.adds_changes or not self.layered

    @property
    def stays_rotated(self) -> bool:
        """Whether a block is written as the lanes hold it, which saves the second rotator."""
        return self.frames > 1 and not (self.merges or self.arithmetic.controls.marks)

    @property
    def new_posterior_bits(self) -> int:
        """The width of what a lane sends back in the layered schedule."""
        words = self.arithmetic
        return words.extrinsic.bits + 1 if self.adds_changes else words.posterior.bits

    @property
    def lone_edges(self) -> bool:
        """Whether the code has a check of degree 1."""
        return 1 in self.degrees

    @property
    def limits_size(self) -> bool:
        """Whether a check's output is clipped, or taken to a level, on its way to a c2v."""
        return self.arithmetic.limits_c2v or bool(self.arithmetic.levels)

    @property
    def clips_posterior(self) -> bool:
        """In flooding, and where changes are added up, that is left to the datapath."""
        return self.layered and self.arithmetic.posterior_clips and not self.adds_changes


class Lane(wiring.Component):
    """Pushes the edges of a check on a stack, one in each cycle, and sends their results as they are popped.

    Ports:
        posterior, old_c2v: The words of an edge.
        v2c, v2c_clipped: Follow those by `push_latency` cycles.
        control, restart, active: Belong to that later cycle. `active` is low if the lane sits the step out.
        c2v, new_posterior, was_active: Follow the pop by `pop_latency` cycles.
        c2v_clipped, posterior_clipped: Likewise.
        last_sign: With self-correction, the sign of the edge's last v2c, or 0. It comes with `old_c2v`.
        first: With `first_v2c_unscaled`, high with the words of a frame's first iteration.
        fails: With the stop test on v2c, high in the cycle after a push that makes the test fail.

    With a compressed state, `check_state` comes with the pop, and `edge_state` with `c2v`. Their `old_` ports
    replace `old_c2v`, `RESTORING_LATENCY` cycles earlier. A cycle after them, `forgets` makes that c2v zero.

    A design's remedies add the ports of `lane_remedies`, and `unsatisfied`, which is timed like `c2v`.
    """

    def __init__(self, shape: LaneShape) -> None:
        self.shape = shape
        words = shape.arithmetic
        self.check = lane_check(words.check_rule, shape.degrees, shape.longest_pass, shape.frames > 1)
        self.variable = lane_variable(words)
        self.weighing = weighing_stages(words)
        optional = {"last_sign": In(signed(LAST_SIGN.bits))} if words.self_correction else {}
        if words.first_v2c_unscaled:
            optional["first"] = In(1)
        if words.stop.on_v2c:
            optional["fails"] = Out(1)
        super().__init__(
            {
                "posterior": In(signed(words.posterior.bits)),
                "control": In(shape.stack.layout.size),
                "restart": In(1),
                "active": In(1),
                "v2c": Out(signed(words.v2c.bits)),
                "v2c_clipped": Out(1),
                "c2v": Out(signed(words.c2v.bits)),
                "c2v_clipped": Out(1),
                "new_posterior": Out(signed(shape.new_posterior_bits)),
                "posterior_clipped": Out(1),
                "was_active": Out(1),
            }
            | optional
            | _message_members(shape)
            | remedy_members(words)
        )

    @property
    def push_latency(self) -> int:
        return self.variable.latency + self.check.entering_latency

    @property
    def pop_latency(self) -> int:
        """The last stages each take one cycle: a lone edge's word, the limit, the sign, and the clip."""
        shape = self.shape
        of_size = self.check.latency + (self.weighing.latency if self.weighing else 0)
        return of_size + shape.lone_edges + shape.limits_size + 1 + shape.clips_posterior

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        _LaneLogic(self).add_to(m)
        return m


def _message_members(shape: LaneShape) -> dict[str, wiring.Member]:
    if not shape.compresses:
        return {"old_c2v": In(signed(shape.arithmetic.c2v.bits))}
    states = {"check_state": check_state_bits(shape.arithmetic), "edge_state": EDGE_STATE_BITS}
    members = {name: Out(bits) for name, bits in states.items()}
    return members | {f"old_{name}": In(bits) for name, bits in states.items()} | {"forgets": In(1)}


class _LaneLogic:
    """Builds a lane. Stages count from the input before the stack, and from the pop behind it."""

    def __init__(self, lane: Lane) -> None:
        self._lane = lane
        self._shape = lane.shape
        self._words = lane.shape.arithmetic
        self._control = lane.shape.stack.layout(lane.control)
        self._pipeline = Pipeline()
        self._equation = LogicBackEnd(self._pipeline).equation
        self._outputs: dict[str, Value] = {}
        self._pushed: list[Value] = []
        self._popped: list[Signal] = []

    def add_to(self, m: Module) -> None:
        lane = self._lane
        received, term = self._variable_half()
        active = lane.active if self._shape.masked else Const(1)
        taken = self._control.push & active
        is_odd = self._parity_so_far("odd", self._sign(self._at_push(received.signed)), taken)
        if self._words.stop.on_v2c:
            self._outputs["fails"] = self._fails(is_odd, taken)
        popped_t, negative = self._popped_words(received, is_odd)
        popped_active = self._stack("active", active) if self._shape.masked else active
        before_pops = self._shape.stack.before_pops(self._control)
        edges = Edges(
            term, active, popped_active, self._control, before_pops, self._for_pops, lane.restart, self._stack
        )
        size, alone, states = self._others(edges, negative)
        is_unsatisfied = self._popped_test(taken) if self._words.controls.tests_checks else Const(0, 1)
        size = self._weighted(size, received, is_unsatisfied)

        results = self._results(popped_t, negative, size, alone) | states
        if self._words.controls.marks:
            results["unsatisfied"] = Staged(is_unsatisfied, 0, "unsatisfied")
        results["was_active"] = Staged(popped_active, 0, "popped_active")
        assert max(each.stage for each in results.values()) == lane.pop_latency
        self._outputs |= {name: self._pipeline.at(lane.pop_latency, each) for name, each in results.items()}

        self._pipeline.add_to(m)
        self._shape.stack.add_to(m, self._control, Cat(self._pushed), Cat(self._popped))
        m.d.comb += [getattr(lane, name).eq(value) for name, value in self._outputs.items()]

    def _others(self, edges: Edges, negative: Staged) -> tuple[Staged, Staged, dict[str, Staged]]:
        """Return the popped edge's magnitude, whether it is alone, and any state to be stored."""
        check = self._lane.check
        if not (self._shape.compresses and isinstance(check, TwoLeast)):
            return *check.others(self._pipeline, edges), {}
        check_state, is_least = check.states(self._pipeline, edges)
        edge_state = Staged(Cat(self._pipeline.at(negative.stage, is_least), negative.value), negative.stage)
        size = check.output(self._pipeline, check_state, is_least)
        self._outputs["check_state"] = check_state.value
        return size, Staged(Const(0, 1)), {"edge_state": edge_state}

    def _old_c2v(self) -> Value:
        lane = self._lane
        if not (self._shape.compresses and isinstance(lane.check, TwoLeast)):
            return lane.old_c2v
        is_least, negative = (Staged(bit, -RESTORING_LATENCY, "old_state") for bit in lane.old_edge_state)
        size = lane.check.output(self._pipeline, Staged(lane.old_check_state, -RESTORING_LATENCY), is_least)
        c2v = self._equation(partial(nodes.c2v, self._words), (0, self._words.largest_size), None)

        def restored(size: Value, negative: Value) -> Value:
            return Mux(lane.forgets, 0, c2v(size, negative))

        shape = signed(self._words.c2v.bits)
        return self._pipeline.register("old_c2v", restored, size, negative, shape=shape).value

    def _variable_half(self) -> tuple[Received, Value]:
        """Return the edge's words, and its term for the check in the cycle of the push."""
        lane = self._lane
        received = lane.variable.received(self._pipeline, lane, self._old_c2v())
        term = lane.check.entered(self._pipeline, received.magnitude)
        self._outputs["v2c_clipped"] = self._at_push(received.clipped)
        self._outputs["v2c"] = lane.variable.v2c(self._pipeline, received, lane.push_latency)
        return received, self._at_push(term)

    def _at_push(self, word: Staged) -> Value:
        return self._pipeline.at(self._lane.push_latency, word)

    def _sign(self, word: Value) -> Value:
        return self._equation(nodes.input_sign, range_of(word))(word)

    def _parity_so_far(self, name: str, flag: Value, taken: Value) -> Value:
        """Return the parity of a flag over the check's edges so far, with the one that is being pushed."""
        odd = Signal(name=name, reset_less=True)
        odd_with_this = nodes.parity([odd, taken & flag])
        self._pipeline.feed_back(odd, ~self._lane.restart & odd_with_this)
        return odd_with_this

    def _from_the_turn(self, name: str, parity: Value) -> Value:
        """Hold the parity of a whole check while its edges are popped."""
        held = Signal(name=name, reset_less=True)
        self._pipeline.feed_back(held, Mux(self._control.turn, parity, held))
        return self._for_pops(held)

    def _for_pops(self, held: Value) -> Value:
        return self._pipeline.at(self._shape.stack.latency, Staged(held, 1, "held"))

    def _popped_test(self, taken: Value) -> Value:
        """Return whether the posteriors that the popped edge's check has read leave it unsatisfied."""
        decide = self._equation(partial(nodes.decision, self._words), self._words.posterior.on_a_port)
        decision = self._pipeline.register("decision", decide, Staged(self._lane.posterior))
        so_far = self._parity_so_far("unsatisfied_so_far", self._at_push(decision), taken)
        return self._from_the_turn("is_unsatisfied", so_far)

    def _weighted(self, size: Staged, received: Received, is_unsatisfied: Value) -> Staged:
        if not self._lane.weighing:
            return size
        own = Const(0, 1)
        if "threshold" in self._words.controls:
            own = self._stack("magnitude", self._at_push(received.magnitude))
        popped = {"own_magnitude": own, "is_unsatisfied": is_unsatisfied}
        popped |= {name: getattr(self._lane, name) for name in weighing_ports(self._words)}
        inputs = [size, *(Staged(value, 0, name) for name, value in popped.items())]
        return self._lane.weighing.build(self._pipeline, inputs)[0]

    def _fails(self, is_odd: Value, taken: Value) -> Value:
        fails = self._control.turn & is_odd
        if self._words.stop.zero_fails_check:
            v2c = self._outputs["v2c"]
            fails |= taken & self._equation(nodes.is_zero, range_of(v2c))(v2c)
        return self._pipeline.register("fails", Value.cast, Staged(fails)).value

    def _popped_words(self, received: Received, is_odd: Value) -> tuple[Staged | None, Staged]:
        """Return the popped edge's kept word, or None in flooding, and whether its c2v is negative."""
        all_odd = self._from_the_turn("all_odd", is_odd)
        kept = self._stack("t", self._at_push(received.kept)) if self._shape.layered else None
        if kept is not None and received.signed is received.kept:
            own_sign = self._sign(kept)
        else:
            own_sign = self._stack("sign", self._sign(self._at_push(received.signed)))
        negative = self._pipeline.register("negative", Value.cast, Staged(nodes.parity([all_odd, own_sign])))
        return None if kept is None else Staged(kept, 0, "popped_t"), negative

    def _stack(self, name: str, pushed: Value) -> Signal:
        """Send a value through the stack, and return it as it is popped."""
        popped = Signal(pushed.shape(), name=f"popped_{name}", reset_less=True)
        self._pushed.append(pushed)
        self._popped.append(popped)
        return popped

    def _results(self, t: Staged | None, negative: Staged, size: Staged, alone: Staged) -> dict[str, Staged]:
        register = self._pipeline.register
        words = self._words
        results = {}
        sizes = 0, max(words.largest_size, words.largest_c2v * self._shape.lone_edges)
        if self._shape.lone_edges:
            size = register("or_lone", lambda size, lone: Mux(lone, words.largest_c2v, size), size, alone)
        if words.limits_c2v:
            results["c2v_clipped"] = register("size_clipped", self._is_beyond_the_limit, size, negative)
        if self._shape.limits_size:
            limited = self._equation(partial(nodes.limited, words), sizes, None)
            size = register("limited", limited, size, negative)
            sizes = 0, words.largest_before_wrap if words.c2v.wraps else words.most_c2v
        signed_c2v = self._equation(partial(nodes.signed_c2v, words), sizes, None)
        results["c2v"] = register("new_c2v", signed_c2v, size, negative)
        if t is not None:
            plus_c2v = self._equation(partial(_plus_c2v, words), words.extrinsic.on_a_port, sizes, None)
            results |= self._posterior(register("total", plus_c2v, t, size, negative))
        return results

    def _is_beyond_the_limit(self, size: Value, negative: Value) -> Value:
        return size > Mux(negative, -self._words.smallest_c2v, self._words.largest_c2v)

    def _posterior(self, total: Staged) -> dict[str, Staged]:
        if not self._shape.clips_posterior:
            return {"new_posterior": total}
        register = self._pipeline.register
        clip = self._equation(partial(nodes.posterior, self._words), range_of(total.value))
        exceeds = partial(logic.exceeds, word=self._words.posterior)
        return {
            "posterior_clipped": register("total_clipped", exceeds, total),
            "new_posterior": register("clipped_total", clip, total),
        }


def _plus_c2v(arithmetic: FixedPoint, t: Word, size: Word, negative: Condition) -> Word:
    """In one program, the back end joins the negation and the sum into one adder."""
    return nodes.plus_message(t, nodes.signed_c2v(arithmetic, size, negative))

# amaranth: UnusedElaboratable=no
"""One lane: the variable and check node logic, applied to one edge in each clock cycle."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fxpdecoder.arithmetic.fixed_point import FixedPoint
from hdl.decoder.stack import add_stack, control_layout
from hdl.decoder.words import resized
from hdl.logic import Rule, at_most, exceeds, least, magnitude, saturate, with_sign
from hdl.pipeline import Pipeline, Staged


@dataclass(frozen=True)
class LaneShape:
    arithmetic: FixedPoint
    layered: bool
    longest_pass: int
    masked: bool
    """Whether a lane ever sits a step out."""
    lone_edges: bool
    """Whether the code has a check of degree 1."""


class Lane(wiring.Component):
    """Folds a check's magnitudes as its edges arrive, and again from the other end as they leave the stack.

    `v2c` follows `posterior` and `old_c2v` by `push_latency` cycles; `control`, `restart` and `active` belong
    to that cycle. The other outputs follow the pop by `pop_latency` cycles.
    """

    def __init__(self, shape: LaneShape) -> None:
        self._shape, words = shape, shape.arithmetic
        super().__init__(
            {
                "posterior": In(signed(words.posterior.bits)),
                "old_c2v": In(signed(words.c2v.bits)),
                "control": In(control_layout(shape.longest_pass).size),
                "restart": In(1),
                "active": In(1),
                "v2c": Out(signed(words.v2c.bits)),
                "v2c_clipped": Out(1),
                "c2v": Out(signed(words.c2v.bits)),
                "c2v_clipped": Out(1),
                "new_posterior": Out(signed(words.posterior.bits)),
                "posterior_clipped": Out(1),
                "was_active": Out(1),
            }
        )
        self._control = control_layout(shape.longest_pass)(self.control)
        self._pipeline = Pipeline()
        self._rule = Rule(self._pipeline, words)
        self._outputs: dict[str, Value] = {}
        self._stacked: list[tuple[Value, Signal]] = []
        t, term = self._variable_half()
        self.push_latency = term.stage
        results = self._results(*self._check(t, term.value))
        self.pop_latency = max(each.stage for each in results.values())
        self._outputs |= {name: self._pipeline.at(self.pop_latency, each) for name, each in results.items()}

    def _variable_half(self) -> tuple[Value, Staged]:
        pipeline, words = self._pipeline, self._shape.arithmetic
        t = pipeline.register("t", Value.__sub__, Staged(self.posterior), Staged(self.old_c2v))
        size = pipeline.register("m", partial(magnitude, word=words.v2c), t)
        clipped = pipeline.register("t_clipped", partial(exceeds, word=words.v2c), t)
        term = pipeline.register("phi", self._rule.table, size) if words.rule == "phi" else size
        late_t, late_size, late_clipped = (pipeline.at(term.stage, each) for each in (t, size, clipped))
        self._outputs |= {"v2c": with_sign(late_size, late_t[-1]), "v2c_clipped": late_clipped}
        return late_t, term

    def _check(self, t: Value, term: Value) -> tuple[Staged, Staged, Staged, Staged, Staged]:
        """Return, counting stages from the pop: t, the others' fold and sign, whether none, and `active`."""
        pipeline, control = self._pipeline, self._control
        active = self.active if self._shape.masked else Const(1)
        taken = control.push & active
        forward, no_forward = self._fold("forward", term, taken, self.restart)

        odd, all_odd = Signal(reset_less=True), Signal(reset_less=True)
        pipeline.feed_back(odd, ~self.restart & (odd ^ (taken & t[-1])))
        pipeline.feed_back(all_odd, Mux(control.turn, odd ^ (taken & t[-1]), all_odd))

        t, term = self._stack("t", t if self._shape.layered else t[-1]), self._stack("term", term)
        forward, no_forward = self._stack("forward", forward), self._stack("no_forward", no_forward)
        active = self._stack("active", active) if self._shape.masked else active
        backward, no_backward = self._fold("backward", term, active, control.turn)
        others = Mux(no_forward, backward, Mux(no_backward, forward, self._combine(forward, backward)))
        return (
            Staged(t, 0, "popped_t"),
            pipeline.register("others", Value.cast, Staged(others)),
            pipeline.register("negative", Value.cast, Staged(all_odd ^ t[-1])),
            Staged(no_forward & no_backward, 0, "alone"),
            Staged(active, 0, "popped_active"),
        )

    def _stack(self, name: str, pushed: Value) -> Signal:
        popped = Signal(pushed.shape(), name=f"popped_{name}", reset_less=True)
        self._stacked.append((pushed, popped))
        return popped

    def _fold(self, name: str, term: Value, take: Value, restart: Value) -> tuple[Signal, Signal]:
        """Quantized ⊞ has no identity, so a flag marks the fold of nothing."""
        fold = Signal(self._shape.arithmetic.v2c.bits - 1, name=name, reset_less=True)
        empty = Signal(name=f"no_{name}", reset_less=True)
        self._pipeline.feed_back(fold, Mux(take, Mux(empty, term, self._combine(fold, term)), fold))
        self._pipeline.feed_back(empty, restart | (empty & ~take))
        return fold, empty

    def _combine(self, x: Value, y: Value) -> Value:
        words = self._shape.arithmetic
        if words.rule == "phi":
            return at_most(x + y, words.v2c.largest)
        return self._rule.boxplus(x, y) if words.rule == "boxplus" else least(x, y)

    def _results(
        self, t: Staged, out: Staged, negative: Staged, alone: Staged, active: Staged
    ) -> dict[str, Staged]:
        pipeline, words = self._pipeline, self._shape.arithmetic
        largest, results = words.largest_c2v, {"was_active": active}
        if words.rule != "boxplus":
            out = pipeline.register(
                "out", self._rule.table if words.rule == "phi" else self._rule.minsum_correction, out
            )
        if self._shape.lone_edges:
            out = pipeline.register("out_or_lone", lambda value, lone: Mux(lone, largest, value), out, alone)
        if largest < words.v2c.largest:
            results["c2v_clipped"] = pipeline.register("out_clipped", lambda value: value > largest, out)
            out = pipeline.register("limited", partial(at_most, largest=largest), out)
        results["c2v"] = pipeline.register("new_c2v", with_sign, out, negative, shape=signed(words.c2v.bits))
        if self._shape.layered:
            total = pipeline.register("total", _plus_signed, t, out, negative)
            if words.posterior_clips:
                results["posterior_clipped"] = pipeline.register(
                    "total_clipped", partial(exceeds, word=words.posterior), total
                )
                total = pipeline.register("clipped_total", partial(saturate, word=words.posterior), total)
            results["new_posterior"] = total
        return results

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._pipeline.add_to(m)
        add_stack(m, self._control, *map(Cat, zip(*self._stacked, strict=True)))
        m.d.comb += [getattr(self, name).eq(value) for name, value in self._outputs.items()]
        return m


def _plus_signed(t: Value, size: Value, negative: Value) -> Value:
    """t ± size in one adder, whose lowest place supplies the carry of the negation."""
    bits = max(len(t), len(size) + 1) + 1
    inverted = resized(Cat(size, 0), bits) ^ negative.replicate(bits)
    return (Cat(negative, resized(t, bits)) + Cat(negative, inverted))[1 : bits + 1].as_signed()

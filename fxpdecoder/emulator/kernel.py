"""One iteration on all lanes, compiled for a design's constants and unrolled for its common check degrees."""

from collections.abc import Callable
from functools import cache, reduce
from operator import xor
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import cfunc, types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.emulator.lane_layout import LaneLayout
from fxpdecoder.emulator.lane_rules import LaneCheckNode, with_sign
from fxpdecoder.emulator.lanes import Lanes, Memory, Variable, vector_type

_SIGNATURE = types.uint32(types.uintp, types.uint32)
_INDEX, _MASK = cgutils.intp_t, cgutils.int32_t

# Each unrolled edge adds some 20 ms to the compilation.
_MOST_UNROLLED_EDGES = 64
_LEAST_UNROLLED_SHARE = 0.03


class Degrees(NamedTuple):
    unrolled: tuple[int, ...]
    has_others: bool

    @classmethod
    def of(cls, check_degrees: NDArray) -> "Degrees":
        """Unroll those that hold the most edges, and always degree 1, which the loops cannot take."""
        degrees, checks = np.unique(check_degrees[check_degrees > 0], return_counts=True)
        unrolled: list[int] = []
        shares = degrees * checks / check_degrees.sum()
        for share, degree in sorted(zip(shares.tolist(), degrees.tolist(), strict=True), reverse=True):
            if degree == 1 or (
                share > _LEAST_UNROLLED_SHARE and sum(unrolled) + degree <= _MOST_UNROLLED_EDGES
            ):
                unrolled.append(degree)
        return cls(tuple(sorted(unrolled)), len(unrolled) < len(degrees))


@cache
def compile_iteration(arithmetic: FixedPoint, layout: LaneLayout, degrees: Degrees) -> Any:
    """Return a C function of `LaneState.arguments` and a mask of the lanes that hold a new frame.

    It runs one iteration, and returns the mask of the lanes that have an unsatisfied check.
    """

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        has_avx2 = "+avx2" in context.codegen().magic_tuple()[2].split(",")
        check_node = LaneCheckNode(arithmetic, layout.message_bits, has_avx2)
        return _Iteration(builder, arithmetic, layout, degrees, check_node, *arguments).emit()

    @intrinsic
    def iterate(typing_context: Any, arguments: Any, fresh: Any) -> Any:
        return _SIGNATURE, emit

    return cfunc(_SIGNATURE)(lambda arguments, fresh: iterate(arguments, fresh))


class _Iteration:
    def __init__(
        self,
        builder: ir.IRBuilder,
        arithmetic: FixedPoint,
        layout: LaneLayout,
        degrees: Degrees,
        check_node: LaneCheckNode,
        arguments: ir.Value,
        fresh: ir.Value,
    ) -> None:
        self.builder, self.arithmetic, self.layout = builder, arithmetic, layout
        self.degrees, self.check_node = degrees, check_node
        fields = Memory(builder, arguments, _INDEX)
        channel, sums, c2v, kept_t, folds, decisions, row_start, columns, self.n, self.m = (
            fields.load(_INDEX(position)) for position in range(10)
        )
        sum_type, message_type = (
            vector_type(layout.lanes, bits) for bits in (layout.sum_bits, layout.message_bits)
        )
        self.channel = Memory(builder, channel, vector_type(layout.lanes, layout.channel_bits))
        self.written = Memory(builder, sums, sum_type, layout.slots)
        self.read = Memory(builder, sums, sum_type, layout.slots, layout.slots - 1)
        self.c2v = Memory(builder, c2v, message_type)
        self.kept_t, self.folds = Memory(builder, kept_t, sum_type), Memory(builder, folds, message_type)
        self.decisions, self.row_start, self.columns = (
            Memory(builder, address, _MASK) for address in (decisions, row_start, columns)
        )
        lane_mask = builder.trunc(fresh, ir.IntType(layout.lanes))
        self.fresh = Lanes(builder, builder.bitcast(lane_mask, vector_type(layout.lanes, 1)))
        self.unsatisfied = Variable(Lanes(builder, _MASK(0)))

    def emit(self) -> ir.Value:
        self.for_each_variable(self.begin_variable)
        self.for_each_check(self.update_check, self.update_check_in_loops)
        self.for_each_variable(self.decide)
        self.for_each_check(self.test_check, self.test_check_in_a_loop)
        return self.unsatisfied.value.value

    def begin_variable(self, variable: ir.Value) -> None:
        q = self.channel[variable].resize(self.layout.sum_bits)
        self.read[variable] = self.clip_posterior(self.fresh.choose(q, self.written[variable]))
        if self.layout.flooding:
            self.written[variable] = q

    def update_check(self, edges: list[ir.Value]) -> None:
        variables = [self.variable_of(edge) for edge in edges]
        extrinsics = list(map(self.extrinsic, edges, variables))
        for words in zip(edges, variables, extrinsics, self.check_node(extrinsics), strict=True):
            self.send(*words)

    def update_check_in_loops(self, first: ir.Value, degree: ir.Value) -> None:
        """Fold forward into memory, and send the messages on the way back."""
        builder, node, one = self.builder, self.check_node, _INDEX(1)
        last = builder.sub(degree, one)

        def receive(j: ir.Value) -> Lanes:
            edge = builder.add(first, j)
            self.kept_t[j] = self.extrinsic(edge, self.variable_of(edge))
            return node.narrow(self.kept_t[j])

        def send(j: ir.Value, others: Lanes) -> Lanes:
            """Return the edge's own term."""
            edge, t = builder.add(first, j), self.kept_t[j]
            c2v = with_sign(node.magnitude(others), parity.value ^ node.narrow(t))
            self.send(edge, self.variable_of(edge), t, c2v)
            return node.term(node.narrow(t))

        parity = Variable(receive(_INDEX(0)))
        self.folds[_INDEX(0)] = node.term(parity.value)
        with cgutils.for_range(builder, degree, start=one) as loop:
            v2c = receive(loop.index)
            parity.value ^= v2c
            self.folds[loop.index] = node.combine(self.folds[builder.sub(loop.index, one)], node.term(v2c))
        after = Variable(send(last, self.folds[builder.sub(last, one)]))
        with cgutils.for_range(builder, last, start=one) as loop:
            j = builder.sub(last, loop.index)
            after.value = node.combine(
                send(j, node.combine(self.folds[builder.sub(j, one)], after.value)), after.value
            )
        send(_INDEX(0), after.value)

    def extrinsic(self, edge: ir.Value, variable: ir.Value) -> Lanes:
        # A new frame's c2v start at zero. Masking them here is cheaper than clearing one lane in memory.
        old = self.c2v[edge]
        return self.read[variable] - self.fresh.choose(old.constant(0), old).resize(self.layout.sum_bits)

    def send(self, edge: ir.Value, variable: ir.Value, t: Lanes, c2v: Lanes) -> None:
        self.c2v[edge] = c2v
        if self.layout.flooding:
            self.written[variable] += c2v.resize(t.bits)
        else:
            self.written[variable] = self.clip_posterior(t + c2v.resize(t.bits))

    def decide(self, variable: ir.Value) -> None:
        """Pack one bit for each lane, so that the stop test runs on a small array of scalars."""
        bits = self.builder.bitcast(self.written[variable].is_negative().value, ir.IntType(self.layout.lanes))
        self.decisions.store(variable, self.builder.zext(bits, _MASK))

    def test_check(self, edges: list[ir.Value]) -> None:
        self.unsatisfied.value |= reduce(xor, (self.decisions[self.variable_of(edge)] for edge in edges))

    def test_check_in_a_loop(self, first: ir.Value, degree: ir.Value) -> None:
        parity = Variable(Lanes(self.builder, _MASK(0)))
        with cgutils.for_range(self.builder, degree) as loop:
            parity.value ^= self.decisions[self.variable_of(self.builder.add(first, loop.index))]
        self.unsatisfied.value |= parity.value

    def clip_posterior(self, total: Lanes) -> Lanes:
        return total.clip(self.arithmetic.posterior.largest) if self.arithmetic.posterior_clips else total

    def variable_of(self, edge: ir.Value) -> ir.Value:
        return self.builder.zext(self.columns.load(edge), _INDEX)

    def for_each_variable(self, body: Callable[[ir.Value], None]) -> None:
        with cgutils.for_range(self.builder, self.n) as loop:
            body(loop.index)

    def for_each_check(
        self, unrolled: Callable[[list[ir.Value]], None], looped: Callable[[ir.Value, ir.Value], None]
    ) -> None:
        builder = self.builder
        with cgutils.for_range(builder, self.m) as loop:
            first, end = (
                builder.zext(self.row_start.load(builder.add(loop.index, _INDEX(step))), _INDEX)
                for step in (0, 1)
            )
            degree = builder.sub(end, first)
            other, done = builder.append_basic_block("other_degree"), builder.append_basic_block("check_done")
            by_degree = builder.switch(degree, other)
            by_degree.add_case(_INDEX(0), done)
            for known in self.degrees.unrolled:
                block = builder.append_basic_block(f"degree_{known}")
                by_degree.add_case(_INDEX(known), block)
                builder.position_at_end(block)
                unrolled([builder.add(first, _INDEX(offset)) for offset in range(known)])
                builder.branch(done)
            builder.position_at_end(other)
            if self.degrees.has_others:
                looped(first, degree)
            builder.branch(done)
            builder.position_at_end(done)

"""One iteration on all lanes, compiled for a design's constants and unrolled for each check degree."""

from collections.abc import Callable
from functools import cache, reduce
from operator import xor
from typing import Any

from llvmlite import ir
from numba import cfunc, types
from numba.core import cgutils
from numba.extending import intrinsic

from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.emulator.lane_layout import LaneLayout
from fxpdecoder.emulator.lane_rules import LaneCheckNode
from fxpdecoder.emulator.lanes import Lanes, Memory, vector_type

_SIGNATURE = types.uint32(types.uintp, types.uint32)
_INDEX, _MASK = cgutils.intp_t, cgutils.int32_t


@cache
def compile_iteration(arithmetic: FixedPoint, layout: LaneLayout, check_degrees: frozenset[int]) -> Any:
    """Return a C function of `LaneState.arguments` and a mask of the lanes that hold a new frame.

    It runs one iteration, and returns the mask of the lanes that have an unsatisfied check.
    """

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        has_avx2 = "+avx2" in context.codegen().magic_tuple()[2].split(",")
        check_node = LaneCheckNode(arithmetic, layout.message_bits, has_avx2)
        return _Iteration(builder, arithmetic, layout, check_degrees, check_node, *arguments).emit()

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
        check_degrees: frozenset[int],
        check_node: LaneCheckNode,
        arguments: ir.Value,
        fresh: ir.Value,
    ) -> None:
        self.builder, self.arithmetic, self.layout = builder, arithmetic, layout
        self.check_degrees, self.check_node = sorted(check_degrees - {0}), check_node
        fields = Memory(builder, arguments, _INDEX)
        channel, sums, c2v, decisions, row_start, columns, self.n, self.m = (
            fields.load(_INDEX(position)) for position in range(8)
        )
        sum_type = vector_type(layout.lanes, layout.sum_bits)
        self.channel = Memory(builder, channel, vector_type(layout.lanes, layout.channel_bits))
        self.written = Memory(builder, sums, sum_type, layout.slots)
        self.read = Memory(builder, sums, sum_type, layout.slots, layout.slots - 1)
        self.c2v = Memory(builder, c2v, vector_type(layout.lanes, layout.message_bits))
        self.decisions, self.row_start, self.columns = (
            Memory(builder, address, _MASK) for address in (decisions, row_start, columns)
        )
        lane_mask = builder.trunc(fresh, ir.IntType(layout.lanes))
        self.fresh = Lanes(builder, builder.bitcast(lane_mask, vector_type(layout.lanes, 1)))
        self.unsatisfied = cgutils.alloca_once_value(builder, _MASK(0))

    def emit(self) -> ir.Value:
        self.for_each_variable(self.begin_variable)
        self.for_each_check(self.update_check)
        self.for_each_variable(self.decide)
        self.for_each_check(self.test_check)
        return self.builder.load(self.unsatisfied)

    def begin_variable(self, variable: ir.Value) -> None:
        q = self.channel[variable].resize(self.layout.sum_bits)
        self.read[variable] = self.clip_posterior(self.fresh.choose(q, self.written[variable]))
        if self.layout.flooding:
            self.written[variable] = q

    def update_check(self, edges: list[ir.Value], variables: list[ir.Value]) -> None:
        bits = self.layout.sum_bits
        # A new frame's c2v start at zero. Masking them here is cheaper than clearing one lane in memory.
        old = [self.c2v[edge] for edge in edges]
        old = [self.fresh.choose(c2v.constant(0), c2v) for c2v in old]
        extrinsics = [self.read[v] - c2v.resize(bits) for v, c2v in zip(variables, old, strict=True)]
        for edge, variable, t, c2v in zip(
            edges, variables, extrinsics, self.check_node(extrinsics), strict=True
        ):
            self.c2v[edge] = c2v
            if self.layout.flooding:
                self.written[variable] += c2v.resize(bits)
            else:
                self.written[variable] = self.clip_posterior(t + c2v.resize(bits))

    def decide(self, variable: ir.Value) -> None:
        """Pack one bit for each lane, so that the stop test runs on a small array of scalars."""
        bits = self.builder.bitcast(self.written[variable].is_negative().value, ir.IntType(self.layout.lanes))
        self.decisions.store(variable, self.builder.zext(bits, _MASK))

    def test_check(self, edges: list[ir.Value], variables: list[ir.Value]) -> None:
        parity = reduce(xor, (self.decisions[variable] for variable in variables))
        self.builder.store(
            self.builder.or_(self.builder.load(self.unsatisfied), parity.value), self.unsatisfied
        )

    def clip_posterior(self, total: Lanes) -> Lanes:
        return total.clip(self.arithmetic.posterior.largest) if self.arithmetic.posterior_clips else total

    def for_each_variable(self, body: Callable[[ir.Value], None]) -> None:
        with cgutils.for_range(self.builder, self.n) as loop:
            body(loop.index)

    def for_each_check(self, body: Callable[[list[ir.Value], list[ir.Value]], None]) -> None:
        builder = self.builder

        def index_at(memory: Memory, position: ir.Value) -> ir.Value:
            return builder.zext(memory.load(position), _INDEX)

        with cgutils.for_range(builder, self.m) as loop:
            first = index_at(self.row_start, loop.index)
            end = index_at(self.row_start, builder.add(loop.index, _INDEX(1)))
            done = builder.append_basic_block("check_done")
            by_degree = builder.switch(builder.sub(end, first), done)
            for degree in self.check_degrees:
                block = builder.append_basic_block(f"degree_{degree}")
                by_degree.add_case(_INDEX(degree), block)
                builder.position_at_end(block)
                edges = [builder.add(first, _INDEX(offset)) for offset in range(degree)]
                body(edges, [index_at(self.columns, edge) for edge in edges])
                builder.branch(done)
            builder.position_at_end(done)

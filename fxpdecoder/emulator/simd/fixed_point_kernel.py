"""One fixed-point iteration on all seats, for a design's constants, and unrolled for its common degrees."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.typing import NDArray

from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.emulator.simd.back_end import as_mask
from fxpdecoder.emulator.simd.equations import Equations
from fxpdecoder.emulator.simd.kernel import INDEX, Kernel
from fxpdecoder.emulator.simd.layout import Layout
from fxpdecoder.emulator.simd.state import PREFETCHED_EDGES, KernelMemory
from fxpdecoder.emulator.simd.steering import Steering
from fxpdecoder.support.llvm.machine_code import WORD, MachineCode
from fxpdecoder.support.llvm.vectors import Memory, Variable, Vector

# Each unrolled edge adds some 20 ms to the compilation.
_MOST_UNROLLED_EDGES = 64
# A judgement: a degree with fewer of the edges costs little time in the loops.
_LEAST_UNROLLED_SHARE = 0.03


class Degrees(NamedTuple):
    """The check degrees that get code of their own, and whether the loops must serve any others."""

    unrolled: tuple[int, ...]
    has_others: bool

    @classmethod
    def of(cls, check_degrees: NDArray, unroll_all: bool = False) -> "Degrees":
        """Unroll those that hold the most edges, and always degree 1, which the loops cannot take."""
        degrees, checks = np.unique(check_degrees[check_degrees > 0], return_counts=True)
        unrolled: list[int] = []
        shares = degrees * checks / check_degrees.sum()
        for share, degree in sorted(zip(shares.tolist(), degrees.tolist(), strict=True), reverse=True):
            worth_it = share > _LEAST_UNROLLED_SHARE and sum(unrolled) + degree <= _MOST_UNROLLED_EDGES
            if degree == 1 or unroll_all or worth_it:
                unrolled.append(degree)
        return cls(tuple(sorted(unrolled)), len(unrolled) < len(degrees))


@cache
def compile_kernel(arithmetic: FixedPoint, layout: Layout, degrees: Degrees) -> MachineCode:
    """Return the machine code of one iteration. Designs that differ only in their code often share it."""
    return MachineCode(FixedPointKernel(arithmetic, layout, degrees, layout.memory).module)


def clips_late(arithmetic: FixedPoint) -> bool:
    """Whether flooding can leave its sums unclipped until they are next read, which saves a pass.

    A plain clip changes no decision.
    """
    word = arithmetic.posterior
    return not (word.wraps or word.has_infinity or arithmetic.clips_each_addition)


class Received(NamedTuple):
    """What an edge brings to its check."""

    kept: Vector
    """The word to which the layered schedule adds the new c2v."""
    v2c: Vector
    """The v2c, or a word that has its sign and its magnitude."""


class FixedPointKernel(Kernel):
    """Moves words between memory and the equations of `nodes` and of the rule."""

    def __init__(
        self, arithmetic: FixedPoint, layout: Layout, degrees: Degrees, memory: KernelMemory
    ) -> None:
        self.arithmetic = arithmetic
        self.layout = layout
        super().__init__(memory, *degrees)

    def update(self) -> None:
        self.equations = Equations(self.builder, self.memory.seats, self.arithmetic, self.layout)
        self.steering = Steering(self, self.equations, self.arithmetic)
        self.channel = self.array("channel")
        self.c2v = self.array("c2v")
        self.written = self.array("sums")
        self.read: Memory = self.array("sums", int(self.layout.reads_old_posteriors))
        self.odd_v2c = Variable(Vector(self.builder, self.mask_type(0)))

        self.begin_variables()
        if self.arithmetic.stop.first:
            self.test_first()
        end = (
            partial(self.for_edges_of_layer, body=self.settle, is_last=True)
            if self.layout.adds_changes
            else None
        )
        self.for_each_check(self.update_check, self.update_check_in_loops, begin=self.begin_check, end=end)
        if self.layout.flooding and not clips_late(self.arithmetic):
            self.for_each_variable(self.add_up)
        if self.arithmetic.stop.first:
            self.for_each_variable(self.restore)

    # The variables.

    def begin_variables(self) -> None:
        """A plain layered decoder needs its channel words only once, and so can take them from the parts."""

        def begin(keeps: bool) -> None:
            deal = self.dealer(keeps=keeps)
            self.for_each_variable(lambda variable: self.begin_variable(variable, deal(variable)))

        if not self.layout.forgets_channel:
            begin(keeps=True)
            return
        has_all = cgutils.is_not_null(self.builder, self.scalars("parts_have_all", WORD).load(INDEX(0)))
        # The frames of a long code take nearly equal times, so most iterations begin none.
        has_new_frames = cgutils.is_not_null(self.builder, self.as_number(self.fresh).value)
        with self.builder.if_then(has_new_frames), self.builder.if_else(has_all) as (if_so, otherwise):
            with if_so:
                begin(keeps=False)
            with otherwise:
                begin(keeps=True)

    def begin_variable(self, variable: ir.Value, word: Vector) -> None:
        if self.layout.flooding and clips_late(self.arithmetic):
            unclipped = self.fresh.choose(self.q(word), self.written[variable])
            self.read[variable] = self.equations.posterior(unclipped)
        else:
            self.read[variable] = self.fresh.choose(self.start(variable, word), self.written[variable])
        if self.layout.flooding:
            self.written[variable] = self.summand(variable, word)
        elif self.layout.adds_changes:
            self.written[variable] = self.read[variable]
        self.steering.begin_variable(variable, self.summand(variable, word))

    def q(self, word: Vector) -> Vector:
        return self.steering.channel(word.resize(self.layout.sum_bits))

    def summand(self, variable: ir.Value, word: Vector) -> Vector:
        """Return the variable's channel word as it enters its sum."""
        q = self.q(word)
        if not self.arithmetic.degree1:
            return q
        return self.if_degree(variable, 1, self.equations.degree1_channel(q), q)

    def start(self, variable: ir.Value, word: Vector) -> Vector:
        q = self.q(word) if self.layout.flooding else self.summand(variable, word)
        return self.equations.starting_posterior(q)

    def add_up(self, variable: ir.Value) -> None:
        """Turn a variable's sum into its posterior. A sum that is clipped on its way is only made here."""
        equations = self.equations
        if self.arithmetic.clips_each_addition:
            first, degree = self.span("column_start", variable)
            total = Variable(equations.starting_posterior(self.written[variable]))
            with self.loop(degree) as j:
                edge = self.graph("edges_by_column", self.builder.add(first, j))
                total.value = equations.plus_and_clip(total.value, self.c2v[edge])
            summed = total.value
        else:
            summed = self.if_degree(
                variable, 0, self.read[variable], equations.posterior(self.written[variable])
            )
        self.written[variable] = equations.stuck(self.read[variable], summed)

    def if_degree(self, variable: ir.Value, degree: int, if_so: Vector, otherwise: Vector) -> Vector:
        has_it = self.builder.icmp_unsigned("==", self.span("column_start", variable)[1], INDEX(degree))
        return Vector(self.builder, has_it).choose(if_so, otherwise)

    # The checks.

    def begin_check(self, check: ir.Value) -> None:
        if not self.layout.prefetches:
            self.prefetch_waiting_words(check)
        self.steering.begin_check(check)

    def update_check(self, edges: list[ir.Value]) -> None:
        """Each edge's steps are emitted together. LLVM keeps that order, and so spills fewer vectors."""
        equations = self.equations
        variables, received, signs, magnitudes = [], [], [], []
        odd = None
        for edge in edges:
            variables.append(self.variable_of(edge))
            received.append(self.receive(edge, variables[-1]))
            signs.append(equations.sign(received[-1].v2c))
            magnitudes.append(equations.magnitude(received[-1].v2c))
            odd = signs[-1] if odd is None else nodes.parity([odd, signs[-1]])
        assert odd is not None
        weighing = self.steering.weighing(nodes.parity(list(map(self.decides_one, variables))))
        self.note_parity(odd)
        if len(edges) == 1:
            self.send(
                edges[0], variables[0], received[0], self.c2v[edges[0]].constant(self.arithmetic.largest_c2v)
            )
            return
        sizes = equations.check(magnitudes, weighing)
        for edge, variable, own, sign, size in zip(edges, variables, received, signs, sizes, strict=True):
            self.send(edge, variable, own, equations.c2v(size, nodes.parity([odd, sign])))

    def update_check_in_loops(self, first: ir.Value, degree: ir.Value) -> None:
        """Fold forward into memory, and send the messages on the way back."""
        builder = self.builder
        equations = self.equations
        join = partial(equations.fold_step, "join")
        kept = self.array("kept_t")
        inputs = kept if self.arithmetic.v2c_is_plain else self.array("inputs")
        folds = self.array("folds")
        one = INDEX(1)
        last = builder.sub(degree, one)

        is_unsatisfied = Variable(self.as_seats(self.mask_type(0)))

        def receive(j: ir.Value) -> Vector:
            edge = builder.add(first, j)
            is_unsatisfied.value ^= self.decides_one(self.variable_of(edge))
            kept[j], inputs[j] = self.receive(edge, self.variable_of(edge))
            return inputs[j]

        def term(v2c: Vector) -> Vector:
            return equations.fold_step("enter", equations.magnitude(v2c))

        def send(j: ir.Value, others: Vector) -> Vector:
            """Return the edge's own term."""
            edge = builder.add(first, j)
            received = Received(kept[j], inputs[j])
            negative = nodes.parity([parity.value, equations.sign(received.v2c)])
            size = equations.fold_step("leave", others)
            size = equations.weighted_size(size, equations.magnitude(received.v2c), weighing)
            self.send(edge, self.variable_of(edge), received, equations.c2v(size, negative))
            return term(received.v2c)

        v2c = receive(INDEX(0))
        parity = Variable(equations.sign(v2c))
        folds[INDEX(0)] = term(v2c)
        with self.loop(degree, start=1) as j:
            v2c = receive(j)
            parity.value = nodes.parity([parity.value, equations.sign(v2c)])
            folds[j] = join(folds[builder.sub(j, one)], term(v2c))
        self.note_parity(parity.value)
        weighing = self.steering.weighing(is_unsatisfied.value)
        after = Variable(send(last, folds[builder.sub(last, one)]))
        with self.loop(last, start=1) as steps_back:
            j = builder.sub(last, steps_back)
            others = join(folds[builder.sub(j, one)], after.value)
            after.value = join(send(j, others), after.value)
        send(INDEX(0), after.value)

    def receive(self, edge: ir.Value, variable: ir.Value) -> Received:
        if self.layout.prefetches:
            self.prefetch(self.builder.add(edge, INDEX(PREFETCHED_EDGES)))
        posterior = self.read[variable]
        c2v = self.old_c2v(edge)
        t = self.equations.extrinsic(posterior, c2v)
        to_check = partial(
            self.equations.to_check, posterior, c2v, t, self.fresh, bias=self.steering.bias(variable)
        )
        received = Received(t, t)
        if self.layout.keeps_v2c:
            last = self.array("v2c")
            received = Received(*to_check(self.of_this_frame(last[edge])))
            last[edge] = received.v2c
        elif not self.arithmetic.v2c_is_plain:
            received = Received(*to_check(None))
        if self.arithmetic.stop.on_v2c and self.arithmetic.stop.zero_fails_check:
            self.odd_v2c.value |= self.as_number(self.equations.is_zero(received.v2c))
        return received

    def prefetch(self, edge: ir.Value) -> None:
        """The CPU cannot guess the next posteriors, and they crowd out its guesses of the messages."""
        seats = self.memory.seats
        slots = self.memory.arrays["sums"].slots
        self.written.prefetch(self.variable_of(edge), slots * seats * self.layout.sum_bits // 8)
        self.c2v.prefetch(edge, seats * self.layout.message_bits // 8)

    def decides_one(self, variable: ir.Value) -> Vector:
        """Return the decision on the posterior that a check reads. Unless a remedy uses it, LLVM drops it."""
        return self.equations.decision(self.read[variable])

    def old_c2v(self, edge: ir.Value) -> Vector:
        return self.of_this_frame(self.c2v[edge])

    def of_this_frame(self, stored: Vector) -> Vector:
        """A new frame's messages start at zero. Masking them is cheaper than clearing one seat in memory."""
        return self.fresh.choose(stored.constant(0), stored)

    def send(self, edge: ir.Value, variable: ir.Value, received: Received, c2v: Vector) -> None:
        equations = self.equations
        old_c2v = self.old_c2v(edge) if self.layout.adds_changes else None
        self.c2v[edge] = c2v
        self.steering.mark(variable)
        if old_c2v is not None:
            without_old = equations.extrinsic(self.written[variable], old_c2v)
            self.written[variable] = equations.plus_message(without_old, c2v)
        elif not self.layout.flooding:
            self.written[variable] = equations.posterior(equations.plus_message(received.kept, c2v))
        elif not self.arithmetic.clips_each_addition:
            self.written[variable] = equations.plus_message(self.written[variable], c2v)

    def settle(self, edge: ir.Value) -> None:
        """Clip the sum of the edge's bit, and let later checks read it. Doing so twice changes nothing."""
        variable = self.variable_of(edge)
        self.read[variable] = self.written[variable] = self.equations.posterior(self.written[variable])

    # The stop test.

    def note_parity(self, odd: Vector) -> None:
        if self.arithmetic.stop.on_v2c:
            self.odd_v2c.value |= self.as_number(as_mask(odd))

    def test_first(self) -> None:
        """Of the seats that the scheduler names in "at_once", keep those whose posteriors pass already."""
        at_once = self.scalars("at_once", ir.IntType(64))
        failed = self.builder.zext(self.failed(self.read).value, ir.IntType(64))
        passed = self.builder.and_(at_once.load(INDEX(0)), self.builder.not_(failed))
        at_once.store(INDEX(0), passed)
        self.passed_at_once = self.as_seats(passed)

    def restore(self, variable: ir.Value) -> None:
        """The iteration runs in every seat. Undo it where the frame had stopped before it."""
        start = self.start(variable, self.channel[variable])
        self.written[variable] = self.passed_at_once.choose(start, self.written[variable])

    def stop_test(self) -> Vector:
        failed = self.failed(self.written)
        if self.arithmetic.stop.on_v2c:
            failed = self.odd_v2c.value
        if self.arithmetic.stop.first:
            failed &= self.as_number(self.passed_at_once ^ 1)
        return failed

    def failed(self, posteriors: Memory) -> Vector:
        """Store the decisions of these posteriors, and return the mask of the seats that fail the test."""
        zeros = Variable(Vector(self.builder, self.mask_type(0)))

        def decision(variable: ir.Value) -> Vector:
            posterior = posteriors[variable]
            if self.arithmetic.stop.zero_fails_check:
                with_these = zeros.value | self.as_number(self.equations.is_zero(posterior))
                zeros.value = self.if_degree(variable, 0, zeros.value, with_these)
            return self.equations.decision(posterior)

        return self.unsatisfied(decision) | zeros.value

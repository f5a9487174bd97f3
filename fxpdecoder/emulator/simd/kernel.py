"""What the fixed-point and float kernels share: their memory, the loops over the graph, the stop test."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from fxpdecoder.arithmetic import nodes
from fxpdecoder.emulator.simd.look_ups import shuffle_bytes
from fxpdecoder.emulator.simd.state import FRAMES_PER_GROUP, PARTS, SHUFFLE_BYTES, KernelMemory
from fxpdecoder.support.llvm.machine_code import WORD, open_function
from fxpdecoder.support.llvm.vectors import CACHE_LINE, Memory, Variable, Vector, vector_type

INDEX = cgutils.intp_t


class Kernel:
    """Emits two functions, each of the address of `KernelState.arguments` and one more number.

    `refill` deals words from the addresses in "parts" to the seats that "selectors" name. `iterate` takes the
    mask of the seats that hold a new frame or start theirs again, deals likewise, runs one iteration, and
    returns the mask of the seats that have an unsatisfied check.
    """

    def __init__(
        self, memory: KernelMemory, unrolled_degrees: Sequence[int], has_other_degrees: bool
    ) -> None:
        self.memory = memory
        self._unrolled = unrolled_degrees
        self._has_others = has_other_degrees
        self.module = ir.Module()
        self.emit_functions()

    def emit_functions(self) -> None:
        self.begin_function("refill")
        self.for_each_variable(self.dealer())
        self.builder.ret(WORD(0))
        mask = self.begin_function("iterate")
        self.fresh = self.as_seats(mask)
        self._waiting = self.scalars("parts", INDEX).load(INDEX(PARTS))
        self.update()
        self.builder.ret(self.builder.zext(self.stop_test().value, WORD))

    def update(self) -> None:
        """Emit one iteration, which leaves the posteriors in the first slot of "sums"."""
        raise NotImplementedError

    def decision(self, variable: ir.Value) -> Vector:
        """Return a bit for each seat, which is set where the variable is decided as 1."""
        raise NotImplementedError

    def stop_test(self) -> Vector:
        """Emit the test after an iteration, and return the mask of the seats that fail it."""
        return self.unsatisfied(self.decision)

    def as_seats(self, mask: ir.Value) -> Vector:
        """Turn a whole number into a vector of its low bits."""
        return Vector(self.builder, self.builder.trunc(mask, ir.IntType(self.memory.seats))).as_bits()

    def as_number(self, seats: Vector) -> Vector:
        """Turn a vector of single bits into a whole number, of the type that holds decisions."""
        bits = self.builder.bitcast(seats.value, ir.IntType(self.memory.seats))
        return Vector(self.builder, self.builder.zext(bits, self.mask_type))

    @property
    def mask_type(self) -> ir.IntType:
        return ir.IntType(8 * self.memory.mask_dtype.itemsize)

    def size(self, name: str) -> ir.Value:
        """Return one of the arguments as it is: a number, or the address of an array."""
        return self._arguments[name]

    def scalars(self, name: str, item: ir.Type) -> Memory:
        """Return an array that has one number in each row, and not one for each seat."""
        return Memory(self.builder, self._arguments[name], item)

    def array(self, name: str, slot: int = 0, wrap: Any = Vector) -> Memory:
        slots = self.memory.arrays[name].slots
        return Memory(self.builder, self._arguments[name], self.vector_of(name), slots, slot, wrap)

    def vector_of(self, name: str) -> ir.VectorType:
        """Return the type of a word of this array in every seat."""
        dtype = np.dtype(self.memory.arrays[name].dtype)
        item = ir.DoubleType() if dtype.kind == "f" else ir.IntType(8 * dtype.itemsize)
        return ir.VectorType(item, self.memory.seats)

    def graph(self, name: str, index: ir.Value) -> ir.Value:
        """Read one of the code's index arrays."""
        return self.builder.zext(
            Memory(self.builder, self._arguments[name], cgutils.int32_t).load(index), INDEX
        )

    def span(self, starts: str, node: ir.Value) -> tuple[ir.Value, ir.Value]:
        """Return a node's first entry in the graph, and its degree."""
        first = self.graph(starts, node)
        return first, self.builder.sub(self.graph(starts, self.builder.add(node, INDEX(1))), first)

    def variable_of(self, edge: ir.Value) -> ir.Value:
        return self.graph("columns", edge)

    @contextmanager
    def loop(self, count: ir.Value, start: int = 0) -> Iterator[ir.Value]:
        with cgutils.for_range(self.builder, count, start=INDEX(start)) as loop:
            yield loop.index

    def for_each_variable(self, body: Callable[[ir.Value], None]) -> None:
        with self.loop(self._arguments["n"]) as variable:
            body(variable)

    def for_each_check(
        self,
        unrolled: Callable[[list[ir.Value]], None],
        looped: Callable[[ir.Value, ir.Value], None],
        begin: Callable[[ir.Value], None] | None = None,
        end: Callable[[ir.Value], None] | None = None,
    ) -> None:
        with self.loop(self._arguments["m"]) as check:
            if begin:
                begin(check)
            first, degree = self.span("row_start", check)
            self.by_degree(degree, lambda known: unrolled(self.edges(first, known)), partial(looped, first))
            if end:
                end(check)

    def by_degree(
        self, degree: ir.Value, unrolled: Callable[[int], None], looped: Callable[[ir.Value], None]
    ) -> None:
        """Emit `unrolled` for each degree that has code of its own, and `looped` for the others but 0."""
        builder = self.builder
        other = builder.append_basic_block("other_degree")
        done = builder.append_basic_block("degree_done")
        switch = builder.switch(degree, other)
        switch.add_case(INDEX(0), done)
        for known in self._unrolled:
            block = builder.append_basic_block(f"degree_{known}")
            switch.add_case(INDEX(known), block)
            builder.position_at_end(block)
            unrolled(known)
            builder.branch(done)
        builder.position_at_end(other)
        if self._has_others:
            looped(degree)
        builder.branch(done)
        builder.position_at_end(done)

    def edges(self, first: ir.Value, degree: int) -> list[ir.Value]:
        return [self.builder.add(first, INDEX(offset)) for offset in range(degree)]

    def for_edges_of_layer(self, check: ir.Value, body: Callable[[ir.Value], None], is_last: bool) -> None:
        """Run `body` on all edges of a block row, if the check is its first, or else its last."""
        builder = self.builder
        size = self._arguments["checks_at_once"]
        place = builder.urem(check, size)
        first_check = builder.sub(check, place)
        with builder.if_then(
            builder.icmp_unsigned("==", place, builder.sub(size, INDEX(1)) if is_last else INDEX(0))
        ):
            first = self.graph("row_start", first_check)
            end = self.graph("row_start", builder.add(first_check, size))
            with self.loop(builder.sub(end, first)) as j:
                body(builder.add(first, j))

    def begin_function(self, name: str) -> ir.Value:
        """Start to emit a function, and return its second argument."""
        names = self.memory.argument_names
        self.builder, arguments, number = open_function(self.module, name, len(names))
        self._arguments = dict(zip(names, arguments, strict=True))
        return number

    def dealer(self, wrap: Any = Vector, keeps: bool = True) -> Callable[[ir.Value], Any]:
        """Return what gives the channel words of a variable, with those of the new frames dealt to them.

        It `keeps` them in "channel", or else leaves that array alone and has words for the new frames only.
        """
        builder = self.builder
        size = np.dtype(self.memory.arrays["channel"].dtype).itemsize
        in_bytes = vector_type(self.memory.seats * size, 8)
        stride = FRAMES_PER_GROUP * size // SHUFFLE_BYTES
        selectors, channel = (
            Memory(builder, self._arguments[name], in_bytes) for name in ("selectors", "channel")
        )
        addresses = Memory(builder, self._arguments["parts"], INDEX)
        parts = [
            (
                Memory(builder, addresses.load(INDEX(i)), vector_type(SHUFFLE_BYTES, 8), stride),
                selectors[INDEX(i)],
            )
            for i in range(PARTS)
        ]

        def deal(variable: ir.Value) -> Any:
            words = channel[variable] if keeps else None
            for waiting, selector in parts:
                dealt = shuffle_bytes(waiting[variable], selector)
                words = dealt if words is None else selector.is_negative().choose(words, dealt)
            assert words is not None
            if keeps:
                channel[variable] = words
            return wrap(builder, builder.bitcast(words.value, self.vector_of("channel")))

        return deal

    def prefetch_waiting_words(self, check: ir.Value) -> None:
        """Ask for a line of the next frames' words, while the checks leave time to wait for memory."""
        line = Memory(self.builder, self._waiting, vector_type(CACHE_LINE, 8))
        line.prefetch(check, CACHE_LINE, level=2)

    def unsatisfied(self, decision: Callable[[ir.Value], Vector]) -> Vector:
        """Store each variable's decisions, and return the mask of the seats in which they fail a check.

        With one bit for each seat, the test runs on a small array of scalars.
        """
        builder = self.builder
        mask = self.mask_type
        decisions = self.scalars("decisions", mask)
        unsatisfied = Variable(Vector(builder, mask(0)))

        def decide(variable: ir.Value) -> None:
            decisions[variable] = self.as_number(decision(variable))

        def decided(edge: ir.Value) -> Vector:
            return decisions[self.graph("tested_columns", edge)]

        def test(degree: int) -> None:
            with cgutils.for_range_slice(builder, start, end, INDEX(degree)) as (first, _):
                unsatisfied.value |= nodes.parity(list(map(decided, self.edges(first, degree))))

        def test_in_a_loop(degree: ir.Value) -> None:
            with cgutils.for_range_slice(builder, start, end, degree) as (first, _):
                parity = Variable(Vector(builder, mask(0)))
                with self.loop(degree) as j:
                    parity.value = nodes.parity([parity.value, decided(builder.add(first, j))])
                unsatisfied.value |= parity.value

        self.for_each_variable(decide)
        with self.loop(self.size("tested_degree_count")) as index:
            start, edge_count = self.span("tested_start", index)
            end = builder.add(start, edge_count)
            self.by_degree(self.graph("tested_degrees", index), test, test_in_a_loop)
        return unsatisfied.value

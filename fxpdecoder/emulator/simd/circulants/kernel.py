"""One fixed-point iteration of one frame. The checks are computed as in the kernel for many frames."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache

from llvmlite import ir

from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.emulator.simd.back_end import as_mask
from fxpdecoder.emulator.simd.circulants.plan import MERGE_FIELDS, MOVE_FIELDS, Plan
from fxpdecoder.emulator.simd.circulants.scheduler import FRAME_UNIT, IS_FIRST, IS_TESTED
from fxpdecoder.emulator.simd.equations import Equations
from fxpdecoder.emulator.simd.fixed_point_kernel import Degrees, FixedPointKernel, Received
from fxpdecoder.emulator.simd.kernel import INDEX
from fxpdecoder.emulator.simd.layout import Layout
from fxpdecoder.emulator.simd.state import FRAMES_PER_GROUP, KernelArray, KernelMemory
from fxpdecoder.emulator.simd.steering import Steering
from fxpdecoder.support.llvm.machine_code import WORD, MachineCode
from fxpdecoder.support.llvm.vectors import Memory, Unaligned, Variable, Vector, vector_type


@dataclass(frozen=True)
class BlockMemory(KernelMemory):
    """Here a "variable" is a vector of a block, and "one block row" has the vectors of its scratch blocks.

    "channel" holds all blocks of one frame of a group, and then those of the next. "sums" holds the
    posteriors. The checks read those from "copies", if there is such an array.
    """

    @classmethod
    def of(cls, arithmetic: FixedPoint, layout: Layout) -> "BlockMemory":
        of_checks = _layout_of_checks(arithmetic, layout).memory.arrays
        read = of_checks["sums"].dtype
        arrays = {**of_checks, "sums": KernelArray("variable", layout.memory.arrays["sums"].dtype)}
        arrays["channel"] = KernelArray("variable", arrays["channel"].dtype, FRAMES_PER_GROUP)
        arrays["scratch"] = KernelArray("one block row", arrays["c2v"].dtype if layout.flooding else read)
        if layout.flooding or read != arrays["sums"].dtype:
            arrays["copies"] = KernelArray("variable", read)
        return cls(layout.memory.seats, arrays)

    @property
    def argument_names(self) -> list[str]:
        return [*self.arrays, *Plan._fields]


def _layout_of_checks(arithmetic: FixedPoint, layout: Layout) -> Layout:
    """A check may read posteriors that are clipped to the element of a message, if no v2c can tell.

    The change of a c2v must fit that element too.
    """
    needed = arithmetic.most_c2v + max(arithmetic.check_rule.v2c.largest, arithmetic.most_c2v)
    fits = arithmetic.v2c_is_plain and needed < 1 << layout.message_bits - 1
    return replace(layout, sum_bits=min(layout.sum_bits, layout.message_bits)) if fits else layout


@cache
def compile_block_kernel(arithmetic: FixedPoint, layout: Layout, degrees: Degrees) -> MachineCode:
    """Return the machine code of the functions `load`, `begin` and `iterate`."""
    return MachineCode(_BlockKernel(arithmetic, layout, degrees, BlockMemory.of(arithmetic, layout)).module)


class _BlockKernel(FixedPointKernel):
    """Emits three functions, each of the address of its arguments and one more number.

    `load` takes the address of a group of channel words. `begin` makes the posteriors of a frame of that
    group, and `iterate` returns 0 if its iteration passes the stop test. The number of these two is the
    frame's place in the group, above the flags `IS_FIRST` and `IS_TESTED`.
    """

    def emit_functions(self) -> None:
        self.load_group(self.begin_function("load"))
        self._open("begin")
        with self.places(self.frame_words) as place:
            start = self.on_sums.starting_posterior(self.summand_at(place))
            if not self.layout.flooding:
                self.sums[place] = start
            self.copy(place, start)
        with self.loop(self.graph("row_start", self.size("m"))) as edge:
            for name in ("c2v", "v2c") if self.layout.keeps_v2c else ("c2v",):
                self.array(name)[edge] = self.array(name)[edge].constant(0)
        self.builder.ret(WORD(0))

        is_tested = self._open("iterate")
        if self.layout.flooding:
            with self.places(self.frame_words) as place:
                self.sums[place] = self.summand_at(place)
        self.for_each_check(
            self.update_check, self.update_check_in_loops, begin=self.begin_strip, end=self.merge_after
        )
        if self.layout.flooding:
            self.add_up_blocks()
        if self.arithmetic.stop.on_v2c:
            self.builder.ret(self.builder.zext(self.odd_v2c.value.value, WORD))
        else:
            self.test_decisions(is_tested)

    def _open(self, function: str) -> ir.Value:
        number = self.begin_function(function)
        of_checks = _layout_of_checks(self.arithmetic, self.layout)
        self.read_bits = of_checks.sum_bits
        self.equations = Equations(self.builder, self.memory.seats, self.arithmetic, of_checks)
        self.on_sums = Equations(self.builder, self.memory.seats, self.arithmetic, self.layout)
        self.steering = Steering(self, self.equations, self.arithmetic)
        self.c2v = self.array("c2v")
        self.sums = self.words("sums")
        self.read = self.words("copies") if "copies" in self.memory.arrays else self.sums
        self.odd_v2c = Variable(Vector(self.builder, self.mask_type(0)))
        is_first, is_tested = (
            self.builder.icmp_unsigned("!=", self.builder.and_(number, WORD(flag)), WORD(0))
            for flag in (IS_FIRST, IS_TESTED)
        )
        self.fresh = Vector.repeated(self.builder, is_first, self.memory.seats)
        self.frame_start = self.builder.mul(self.builder.udiv(number, WORD(FRAME_UNIT)), self.frame_words)
        return is_tested

    @property
    def frame_words(self) -> ir.Value:
        return self.builder.mul(self.size("blocks"), self.size("stride"))

    @property
    def reads_narrow(self) -> bool:
        return self.read_bits < self.layout.sum_bits

    @property
    def merges_add(self) -> bool:
        """Whether a check's results are to be added to the sums, and do not take their place."""
        return self.layout.reads_old_posteriors or self.reads_narrow

    def copy(self, place: ir.Value, posterior: Vector) -> None:
        if self.read is not self.sums:
            self.read[place] = posterior.packed(self.read_bits)

    def summand_at(self, place: ir.Value) -> Vector:
        return self.words("channel")[self.builder.add(self.frame_start, place)].resize(self.layout.sum_bits)

    def load_group(self, address: ir.Value) -> None:
        """Transpose squares of words, by interleaving their rows as often as the side has powers of two."""
        builder = self.builder
        side = FRAMES_PER_GROUP
        row = vector_type(side, self.layout.channel_bits)
        group = Memory(builder, address, row)
        channel = Unaligned(builder, self.size("channel"), row)
        interleaved = [place for word in range(side) for place in (word, side + word)]
        with self.loop(builder.udiv(self.frame_words, INDEX(side))) as square:
            first = builder.mul(square, INDEX(side))
            rows = [group[self.graph("bit_at", builder.add(first, INDEX(place)))] for place in range(side)]
            for _ in range(side.bit_length() - 1):
                pairs = zip(rows[: side // 2], rows[side // 2 :], strict=True)
                rows = [
                    a.picked(half, b) for a, b in pairs for half in (interleaved[:side], interleaved[side:])
                ]
            for frame, words in enumerate(rows):
                channel[builder.add(first, builder.mul(self.frame_words, INDEX(frame)))] = words
        builder.ret(WORD(0))

    def words(self, name: str) -> Unaligned:
        """Return an array of blocks, of which a vector may begin at any word."""
        return Unaligned(self.builder, self.size(name), self.vector_of(name))

    @contextmanager
    def places(self, words: ir.Value) -> Iterator[ir.Value]:
        """Loop over the vectors that hold so many words."""
        seats = self.memory.seats
        with self.loop(self.builder.udiv(self.builder.add(words, INDEX(seats - 1)), INDEX(seats))) as index:
            yield self.builder.mul(index, INDEX(seats))

    # The checks.

    def begin_strip(self, strip: ir.Value) -> None:
        self.strip = strip

    def of_this_frame(self, stored: Vector) -> Vector:
        return stored

    def receive(self, edge: ir.Value, variable: ir.Value) -> Received:
        if not self.reads_narrow:
            return super().receive(edge, variable)
        t = self.read[variable].subtract_saturating(self.c2v[edge])
        return Received(t, t)

    def send(self, edge: ir.Value, variable: ir.Value, received: Received, c2v: Vector) -> None:
        equations = self.equations
        if self.layout.flooding:
            result = c2v
        elif self.merges_add:
            result = c2v.resize(self.read_bits) - self.c2v[edge].resize(self.read_bits)
        else:
            result = equations.posterior(equations.plus_message(received.kept, c2v))
        self.c2v[edge] = c2v
        self.words("scratch")[self.graph("results", edge)] = result

    def note_parity(self, odd: Vector) -> None:
        if self.arithmetic.stop.on_v2c:
            self.odd_v2c.value |= self.among("seats_in_use", self.strip, as_mask(odd))

    def among(self, masks: str, strip: ir.Value, flags: Vector) -> Vector:
        """Return the flags as a number, without those of the seats that the strip's mask leaves out."""
        mask = self.builder.trunc(self.scalars(masks, WORD).load(strip), self.mask_type)
        return self.as_number(flags) & Vector(self.builder, mask)

    # The blocks.

    def merge_after(self, strip: ir.Value) -> None:
        """All repeats are written first. A read that closely follows its write would have to wait for it."""
        builder = self.builder
        scratch = self.words("scratch")
        first, count = self.span("merge_start", strip)
        with self.rows("merges", MERGE_FIELDS, first, count) as merge:
            if self.merges_add:
                scratch.clear_word(builder.add(merge["scratch"], merge["hole"]))
            self.repeat(scratch, merge["scratch"])
        first_move, move_count = (builder.mul(each, self.size("moves_per_merge")) for each in (first, count))
        with self.rows("moves", MOVE_FIELDS, first_move, move_count) as move:
            self.move(scratch[move["source"]], move["target"], move["is_last"])
        if not self.layout.flooding:
            with self.rows("merges", MERGE_FIELDS, first, count) as merge:
                self.repeat(self.read, merge["block"])

    @contextmanager
    def rows(
        self, table: str, fields: tuple[str, ...], first: ir.Value, count: ir.Value
    ) -> Iterator[dict[str, ir.Value]]:
        """Loop over some rows of a table of the plan."""
        builder = self.builder
        with self.loop(count) as index:
            row = builder.mul(builder.add(first, index), INDEX(len(fields)))
            places = enumerate(fields)
            yield {name: self.graph(table, builder.add(row, INDEX(place))) for place, name in places}

    def repeat(self, words: Memory, block: ir.Value) -> None:
        words[self.builder.add(block, self.size("z"))] = words[block]

    def move(self, result: Vector, place: ir.Value, is_last: ir.Value) -> None:
        total = self.sums[place] + result.resize(self.layout.sum_bits) if self.merges_add else result
        if self.merges_add and not self.layout.flooding:
            clips_now = Vector(self.builder, self.builder.trunc(is_last, ir.IntType(1)))
            total = clips_now.choose(self.on_sums.posterior(total), total)
        self.sums[place] = total
        if not self.layout.flooding:
            self.copy(place, total)

    def add_up_blocks(self) -> None:
        """Turn the sums into posteriors."""
        builder = self.builder
        with self.loop(self.size("blocks")) as block:
            start = builder.mul(block, self.size("stride"))
            with self.places(self.size("z")) as offset:
                place = builder.add(start, offset)
                posterior = self.on_sums.posterior(self.sums[place])
                if self.arithmetic.sticky:
                    posterior = self.on_sums.stuck(self.read[place], posterior)
                if self.arithmetic.posterior_clips:
                    self.sums[place] = posterior
                self.copy(place, posterior)
            self.repeat(self.read, start)

    # The stop test.

    def test_decisions(self, is_wanted: ir.Value) -> None:
        """Return at the first strip with an unsatisfied check."""
        builder = self.builder
        with self.loop(builder.select(is_wanted, self.size("m"), INDEX(0))) as strip:
            first, degree = self.span("row_start", strip)
            odd = Variable(self.as_seats(self.mask_type(0)))
            with self.loop(degree) as j:
                decision = self.decides_one(self.variable_of(builder.add(first, j)))
                odd.value = nodes.parity([odd.value, decision])
            failed = self.among("seats_tested", strip, odd.value).value
            with builder.if_then(builder.icmp_unsigned("!=", failed, self.mask_type(0))):
                builder.ret(WORD(1))
        builder.ret(WORD(0))

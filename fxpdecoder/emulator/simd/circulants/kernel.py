"""What both schedules share of a fixed-point iteration of one frame.

The checks are computed as in the kernel for many frames.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from llvmlite import ir

from fxpdecoder.arithmetic import nodes
from fxpdecoder.emulator.simd.back_end import as_mask
from fxpdecoder.emulator.simd.circulants.memory import layout_of_checks
from fxpdecoder.emulator.simd.circulants.scheduler import FRAME_UNIT, IS_FIRST, IS_TESTED
from fxpdecoder.emulator.simd.equations import Equations
from fxpdecoder.emulator.simd.fixed_point_kernel import FixedPointKernel, Received
from fxpdecoder.emulator.simd.kernel import INDEX
from fxpdecoder.emulator.simd.state import FRAMES_PER_GROUP
from fxpdecoder.emulator.simd.steering import Steering
from fxpdecoder.support.llvm.machine_code import WORD
from fxpdecoder.support.llvm.vectors import Memory, Unaligned, Variable, Vector, vector_type


class BlockKernel(FixedPointKernel):
    """Emits three functions, each of the address of its arguments and one more number.

    `load` takes the address of a group of channel words. `begin` makes the posteriors of a frame of that
    group, and `iterate` returns 0 if its iteration passes the stop test. The number of these two is the
    frame's place in the group, above the flags `IS_FIRST` and `IS_TESTED`.
    """

    def emit_functions(self) -> None:
        self.load_group(self.begin_function("load"))

        self._open("begin")
        with self.places(self.frame_words) as place:
            self.set_posterior(place, self.on_sums.starting_posterior(self.summand_at(place)))
        self.clear("c2v", self.c2v_vectors())
        if self.layout.keeps_v2c:
            self.clear("v2c", self.edge_count())
        self.builder.ret(WORD(0))

        is_tested = self._open("iterate")
        self.update()
        if self.arithmetic.stop.on_v2c:
            self.builder.ret(self.builder.zext(self.odd_v2c.value.value, WORD))
        else:
            self.test_decisions(is_tested)

    def update(self) -> None:
        self.for_each_check(
            self.update_check, self.update_check_in_loops, begin=self.begin_strip, end=self.end_strip
        )

    def c2v_vectors(self) -> ir.Value:
        """Return the length of the array "c2v"."""
        raise NotImplementedError

    def end_strip(self, strip: ir.Value) -> None:
        """Emit what follows the checks of a strip."""
        raise NotImplementedError

    def _open(self, function: str) -> ir.Value:
        number = self.begin_function(function)
        of_checks = layout_of_checks(self.arithmetic, self.layout)
        self.read_bits = of_checks.sum_bits
        self.equations = Equations(self.builder, self.memory.seats, self.arithmetic, of_checks)
        self.on_sums = Equations(self.builder, self.memory.seats, self.arithmetic, self.layout)
        self.steering = Steering(self, self.equations, self.arithmetic)
        self.c2v = self.array("c2v")
        self.sums = self.words("sums")
        self.read = self.words("copies") if self.reads_narrow else self.sums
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

    def edge_count(self) -> ir.Value:
        return self.graph("row_start", self.size("m"))

    def clear(self, name: str, vectors: ir.Value) -> None:
        array = self.array(name)
        with self.loop(vectors) as index:
            array[index] = array[index].constant(0)

    def set_posterior(self, place: ir.Value, posterior: Vector) -> None:
        self.sums[place] = posterior
        if self.reads_narrow:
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

    def repeat(self, words: Memory, block: ir.Value) -> None:
        words[self.builder.add(block, self.size("z"))] = words[block]

    # The checks.

    def begin_strip(self, strip: ir.Value) -> None:
        self.strip = strip

    def of_this_frame(self, stored: Vector) -> Vector:
        return stored

    def receive(self, edge: ir.Value, variable: ir.Value) -> Received:
        if not self.reads_narrow:
            return super().receive(edge, variable)
        t = self.read[variable].subtract_saturating(self.old_c2v(edge))
        return Received(t, t)

    def note_parity(self, odd: Vector) -> None:
        if self.arithmetic.stop.on_v2c:
            self.odd_v2c.value |= self.among("seats_in_use", self.strip, as_mask(odd))

    def among(self, masks: str, strip: ir.Value, flags: Vector) -> Vector:
        """Return the flags as a number, without those of the seats that the strip's mask leaves out."""
        mask = self.builder.trunc(self.scalars(masks, WORD).load(strip), self.mask_type)
        return self.as_number(flags) & Vector(self.builder, mask)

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

"""The equations of `nodes` and of the rule on vectors, with the elements that a kernel's arrays have."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from llvmlite import ir

from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.algebra.program import Range, traced
from fxpdecoder.arithmetic.algebra.words import Condition, Word, known
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.formats import WordFormat
from fxpdecoder.arithmetic.orders import others_from_both_ends
from fxpdecoder.arithmetic.remedies import equations as remedies
from fxpdecoder.arithmetic.remedies.equations import Bias, Weighing
from fxpdecoder.emulator.simd.back_end import VectorBackEnd, as_mask, element_bits
from fxpdecoder.emulator.simd.layout import Layout
from fxpdecoder.support.llvm.vectors import Vector

# Beyond this degree, the folds of min-sum no longer stay in registers.
_MOST_FOLDED_EDGES = 8
# Enough for 2^28 messages of 32 bits, and within the range of the algebra.
_MOST_SUM_BITS = 60


class Equations:
    """Each method emits the equation of its name. A result is either as wide as a message or as a sum."""

    def __init__(self, builder: ir.IRBuilder, seats: int, arithmetic: FixedPoint, layout: Layout) -> None:
        self._arithmetic = arithmetic
        self._layout = layout
        self._on_messages = VectorBackEnd(builder, seats, layout.message_bits)
        # For equations whose words are all as wide as sums, so that packing them would gain nothing.
        self._on_sums = VectorBackEnd(builder, seats, layout.sum_bits)
        # The layout holds every sum that can arise, though adding up the words' ranges would give more.
        self._sums = WordFormat(min(layout.sum_bits, _MOST_SUM_BITS), 0).on_a_port
        self._c2v = arithmetic.smallest_c2v, arithmetic.largest_c2v
        self._inputs = self._sums if arithmetic.v2c_is_plain else arithmetic.v2c.span

    def starting_posterior(self, q: Vector) -> Vector:
        return self._sum(nodes.starting_posterior, (self._arithmetic.channel.span, q))

    def degree1_channel(self, q: Vector) -> Vector:
        return self._sum(nodes.degree1_channel, (self._arithmetic.channel.span, q))

    def extrinsic(self, posterior: Vector, c2v: Vector) -> Vector:
        return self._exactly(nodes.extrinsic, posterior, c2v)

    def plus_message(self, total: Vector, c2v: Vector) -> Vector:
        return self._exactly(nodes.plus_message, total, c2v)

    def posterior(self, total: Vector) -> Vector:
        return self._sum(nodes.posterior, (self._sums, total)) if self._arithmetic.posterior_clips else total

    def plus_and_clip(self, total: Vector, c2v: Vector) -> Vector:
        if not self._arithmetic.posterior_clips:
            return self.plus_message(total, c2v)
        return self._sum(nodes.plus_and_clip, (self._arithmetic.posterior.span, total), (self._c2v, c2v))

    def stuck(self, old: Vector, new: Vector) -> Vector:
        return self._sum(nodes.stuck, (self._sums, old), (self._sums, new))

    def to_check(
        self, posterior: Vector, c2v: Vector, t: Vector, is_first: Vector, last_v2c: Vector | None, bias: Bias
    ) -> tuple[Vector, Vector]:
        """Return the kept word and the v2c."""
        arithmetic = self._arithmetic
        most = arithmetic.posterior.most if arithmetic.posterior_clips else arithmetic.largest_sum
        largest_t = min(most + arithmetic.most_c2v, self._sums[1])
        posteriors = (-most, most)
        ts = (-largest_t, largest_t)

        def v2c(
            posterior: Word, t: Word, c2v: Word, is_first: Condition, last_v2c: Word, *bias: Word
        ) -> Word:
            return remedies.to_check(arithmetic, posterior, c2v, t, is_first, last_v2c, Bias(*bias))[1]

        of_kept = (posteriors, posterior), (ts, t)
        others = (self._c2v, c2v), (None, is_first), (arithmetic.v2c.span, last_v2c)
        of_bias = zip(remedies.ranges_of(Bias._fields, remedies.bias_spans(arithmetic)), bias, strict=True)
        return self._sum(nodes.kept, *of_kept), self._message(v2c, *of_kept, *others, *of_bias)

    def sign(self, v2c: Vector) -> Vector:
        return self._message(nodes.input_sign, (self._inputs, v2c))

    def magnitude(self, v2c: Vector) -> Vector:
        return self._message(partial(nodes.input_magnitude, self._arithmetic), (self._inputs, v2c))

    def check(self, magnitudes: list[Vector], weighing: Weighing) -> list[Vector]:
        if self._leaves_first and len(magnitudes) <= _MOST_FOLDED_EDGES:
            terms = [self.fold_step("leave", each) for each in magnitudes]
            return others_from_both_ends(terms, partial(self.fold_step, "join"))
        program = remedies.check_program(self._arithmetic, len(magnitudes))
        return self._on_messages.run(program, *magnitudes, *weighing, bits=self._layout.message_bits)

    @cached_property
    def _leaves_first(self) -> bool:
        """Whether the rule is min-sum with at most an offset, which it may then take from each input.

        Folding those takes four operations for each edge, where finding the two least inputs takes five.
        """
        rule = self._arithmetic.check_rule
        if not (rule.keeps_the_least and rule.fold) or self._arithmetic.controls.weighs:
            return False
        operations = {step.operation for step in rule.fold.step_program("leave").steps}
        return operations <= {"constant", "subtract_to_zero"}

    def weighted_size(self, size: Vector, own_magnitude: Vector, weighing: Weighing) -> Vector:
        arithmetic = self._arithmetic
        rule = arithmetic.check_rule

        def weighted(size: Word, own_magnitude: Word, *weighing: Word) -> Word:
            return remedies.weighted_size(arithmetic, size, own_magnitude, Weighing(*weighing))

        ranges = remedies.ranges_of(Weighing._fields, remedies.weighing_spans(arithmetic))
        magnitudes = ((0, rule.largest_output), size), ((0, rule.v2c.largest), own_magnitude)
        return self._message(weighted, *magnitudes, *zip(ranges, weighing, strict=True))

    def fold_step(self, method: str, *words: Vector) -> Vector:
        fold = self._arithmetic.check_rule.fold
        assert fold is not None
        return self._on_messages.run(fold.step_program(method), *words, bits=self._layout.message_bits)[0]

    def c2v(self, size: Vector, negative: Vector) -> Vector:
        sizes = (0, self._arithmetic.largest_size)
        return self._message(partial(nodes.c2v, self._arithmetic), (sizes, size), (None, negative))

    def decision(self, posterior: Vector) -> Vector:
        return as_mask(self._sum(nodes.decision, (self._sums, posterior)))

    def is_zero(self, word: Vector) -> Vector:
        words = WordFormat(min(word.bits, _MOST_SUM_BITS), 0).on_a_port
        return as_mask(self._message(nodes.is_zero, (words, word)))

    def run(
        self, equation: Callable[..., Any], *inputs: tuple[Range, Any], bits: int | None = None
    ) -> Vector:
        """Emit any equation of one result, given the range and the value of each input."""
        ranges, values = zip(*inputs, strict=True)
        return self._on_messages.run(traced(equation, *ranges), *values, bits=bits)[0]

    def narrowed(self, span: tuple[int, int], value: Vector) -> Vector:
        """Return a value of this range in elements no wider than it and a message need."""
        return value.resize(min(value.bits, max(self._layout.message_bits, element_bits(*span))))

    def _exactly(self, equation: Callable[[Word, Word], Word], total: Vector, c2v: Vector) -> Vector:
        program = traced(lambda *words: known(equation(*words), *self._sums), self._sums, self._c2v)
        return self._on_messages.run(program, total, c2v, bits=self._layout.sum_bits)[0]

    def _sum(self, equation: Callable[..., Any], *inputs: tuple[Range, Vector]) -> Vector:
        ranges, values = zip(*inputs, strict=True)
        program = traced(partial(equation, self._arithmetic), *ranges)
        return self._on_sums.run(program, *values, bits=self._layout.sum_bits)[0]

    def _message(self, equation: Callable[..., Any], *inputs: tuple[Range, Vector | None]) -> Vector:
        return self.run(equation, *inputs, bits=self._layout.message_bits)

"""The check node: the design's rule, between a stage that takes the signs off and one that puts them on."""

from collections.abc import Sequence
from functools import cached_property, partial

from amaranth import Cat, Const, Value

from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.remedies import equations as remedies
from hdl.back_end import LogicBackEnd
from hdl.logic import saturate
from hdl.node import Field, Node, remedy_fields
from hdl.pipeline import Pipeline, Staged
from hdl.stages import Stages


class CheckNode(Node):
    """A pipelined check node. It takes the `v2c` of all edges on `i`, and gives their `c2v` on `o`.

    It takes one check in every clock cycle. The most negative input code is read as -L. For degree d ≥ 2 the
    latency is 2d - 2 with `boxplus`, at most 4⌈log2 d⌉ - 2 with its tree order, and 4 + ⌈log2 d⌉ with `phi`
    and `minsum`. With a rule of your own, read it from `latency`. So too with weights or offsets, which add
    the inputs `weight`, `offset` and `threshold` if those vary.

    Args:
        arithmetic: The result of `fxpdecoder.fixed_point`.
        degree: The number of edges, from 1 to 1024.

    Raises:
        FxpError: If an argument is not such.

    Example:
        >>> import hdl
        >>> hdl.CheckNode(fxp.fixed_point("tanner-155"), 5).latency
        8
    """

    kind = "check"

    def __init__(self, arithmetic: FixedPoint, degree: int) -> None:
        super().__init__(arithmetic, degree)

    @property
    def latency(self) -> int:
        """The cycles from a beat on `i` to its result on `o`, if `o` never stalls."""
        return 1 if self.degree == 1 else 1 + self._rule.latency + 1

    @cached_property
    def _rule(self) -> Stages:
        program = remedies.check_program(self.arithmetic, self.degree, pipelined=True)
        return Stages(program, self.arithmetic.check_rule.least_stages(self.degree))

    def _fields(self) -> tuple[Sequence[Field], Sequence[Field]]:
        inputs = [Field("v2c", self.arithmetic.v2c, self.degree)]
        inputs += remedy_fields(remedies.weighing_spans(self.arithmetic), 1)
        outputs = [Field("c2v", self.arithmetic.c2v, self.degree)]
        return inputs, outputs

    def _compute(self, pipeline: Pipeline, words: list[Staged]) -> list[Staged]:
        arithmetic = self.arithmetic
        v2c = words[: self.degree]
        if self.degree == 1:
            return [pipeline.register("c2v0", lambda _: Const(arithmetic.largest_c2v), *v2c)]

        logic = LogicBackEnd(pipeline)
        magnitude = logic.equation(partial(nodes.input_magnitude, arithmetic), arithmetic.v2c.on_a_port)
        sign = logic.equation(nodes.input_sign, arithmetic.v2c.on_a_port)
        sizes = 0, arithmetic.largest_size
        c2v = logic.equation(partial(nodes.c2v, arithmetic), sizes, None)

        def output_signs(*words: Value) -> Value:
            return Cat(nodes.output_signs([sign(word) for word in words]))

        def message(edge: int, size: Value, signs: Value) -> Value:
            return c2v(size, signs[edge])

        magnitudes = [pipeline.register(f"m{edge}", magnitude, word) for edge, word in enumerate(v2c)]
        negative = pipeline.register("negative", output_signs, *v2c)
        weighing = self._weighing(pipeline, words[self.degree :])
        return [
            pipeline.register(f"c2v{edge}", partial(message, edge), size, negative)
            for edge, size in enumerate(self._rule.build(pipeline, magnitudes + weighing))
        ]

    def _weighing(self, pipeline: Pipeline, words: list[Staged]) -> list[Staged]:
        """Return each field of a `Weighing` at the stage of the magnitudes: an input, or a constant."""
        names = remedies.Weighing._fields
        spans = remedies.ranges_of(names, remedies.weighing_spans(self.arithmetic))
        fields = {name: Staged(Const(low), 1, name) for name, (low, _) in zip(names, spans, strict=True)}
        for field, word in zip(self.inputs[1:], words, strict=True):
            fields[field.name] = pipeline.register(field.name, partial(saturate, word=field.word), word)
        return list(fields.values())

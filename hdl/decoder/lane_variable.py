"""How a lane turns an edge's posterior and old c2v into what it gives to the check."""

from functools import partial
from typing import Any, NamedTuple

from amaranth import Value, signed

from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.algebra.program import traced
from fxpdecoder.arithmetic.algebra.words import Condition, Step, Word
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.formats import WordFormat
from fxpdecoder.arithmetic.remedies import equations as remedies
from hdl import logic
from hdl.back_end import LogicBackEnd
from hdl.decoder.lane_remedies import bias_from, bias_ports
from hdl.pipeline import Pipeline, Staged
from hdl.stages import Stages

LAST_SIGN = WordFormat(2, 0)
"""Of an edge's last v2c, self-correction needs only -1, 0 or 1."""


class Received(NamedTuple):
    """An edge's words, each at a stage of its own."""

    kept: Staged
    """What the layered schedule adds the new c2v to."""
    signed: Staged
    """A word with the sign of v2c. It is `kept` itself where that will do."""
    magnitude: Staged
    clipped: Staged
    """Whether the v2c lay beyond its limits."""


class LaneVariable:
    """The usual case, in which v2c is t with a clip, so that the check can work from t alone."""

    latency = 2
    """The stages of `received`: t, and its magnitude."""

    def __init__(self, arithmetic: FixedPoint) -> None:
        self._words = arithmetic

    def received(self, pipeline: Pipeline, lane: Any, old_c2v: Value) -> Received:
        """Build the logic behind the `lane`'s input ports."""
        words = self._words
        equation = LogicBackEnd(pipeline).equation
        extrinsic = equation(nodes.extrinsic, words.posterior.on_a_port, words.c2v.on_a_port)
        magnitude = equation(partial(nodes.input_magnitude, words), words.extrinsic.on_a_port)
        inputs = Staged(lane.posterior), Staged(old_c2v)
        t = pipeline.register("t", extrinsic, *inputs, shape=signed(words.extrinsic.bits))
        size = pipeline.register("m", magnitude, t)
        return Received(t, t, size, pipeline.register("t_clipped", partial(logic.exceeds, word=words.v2c), t))

    def v2c(self, pipeline: Pipeline, received: Received, stage: int) -> Value:
        """Return the v2c itself at a later `stage`."""
        words = self._words
        t = pipeline.at(stage, received.signed)
        largest = words.check_rule.v2c.largest
        if words.v2c.span != (-largest, largest):
            return logic.saturate(t, words.v2c)
        # The same word, from the magnitude that is there already.
        return logic.with_sign(pipeline.at(stage, received.magnitude), t[-1])


class _WithOptions(LaneVariable):
    """All of the design's equations, with registers where they fall."""

    def __init__(self, arithmetic: FixedPoint) -> None:
        super().__init__(arithmetic)
        ranges = arithmetic.posterior.on_a_port, arithmetic.c2v.on_a_port, LAST_SIGN.on_a_port, None
        self._bias_ports = bias_ports(arithmetic)
        self._stages = Stages(traced(self._equations, *ranges, *self._bias_ports.values()))
        self.latency = self._stages.latency

    def received(self, pipeline: Pipeline, lane: Any, old_c2v: Value) -> Received:
        # The lane has these ports only where the equations use them.
        optional = (getattr(lane, name, Value.cast(0)) for name in ("last_sign", "first", *self._bias_ports))
        inputs = [Staged(each) for each in (lane.posterior, old_c2v, *optional)]
        kept, v2c, magnitude, clipped = self._stages.build(pipeline, inputs)
        return Received(_with_a_sign_bit(kept), _with_a_sign_bit(v2c), magnitude, clipped)

    def v2c(self, pipeline: Pipeline, received: Received, stage: int) -> Value:
        return pipeline.at(stage, received.signed)

    def _equations(
        self, posterior: Word, c2v: Word, last_sign: Word, is_first: Condition, *of_bias: Step
    ) -> list[Step]:
        words = self._words
        t = nodes.extrinsic(posterior, c2v)
        bias = bias_from(words, dict(zip(self._bias_ports, of_bias, strict=True)))
        scaled, v2c = remedies.to_check(words, posterior, c2v, t, is_first, last_sign, bias)
        magnitude = nodes.input_magnitude(words, v2c)
        return [nodes.kept(words, posterior, t), v2c, magnitude, nodes.overflows(scaled, words.v2c)]


def lane_variable(arithmetic: FixedPoint) -> LaneVariable:
    """Choose the smallest circuit that serves the design."""
    return LaneVariable(arithmetic) if arithmetic.v2c_is_plain else _WithOptions(arithmetic)


def _with_a_sign_bit(word: Staged) -> Staged:
    return Staged(logic.as_signed(word.value), word.stage, word.name)

# amaranth: UnusedElaboratable=no
"""What is written to the posteriors: a frame's channel words, and the results of the steps."""

from collections.abc import Callable
from functools import partial
from typing import Any

from amaranth import Cat, Module, Mux, Value

from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from hdl.decoder.blocks import equation_on_blocks, lanewise, split
from hdl.decoder.merge import FloodingSums, with_changes_added, with_lanes_replaced
from hdl.decoder.program import Program
from hdl.decoder.sequencer import StepFields
from hdl.logic import exceeds
from hdl.pipeline import Pipeline, Staged


class WriteBack:
    """Makes a block of posteriors from a step's results. `valid` has a bit for each stage of the `step`."""

    def __init__(self, engine: Any, m: Module, pipeline: Pipeline, step: StepFields, valid: Value) -> None:
        self._engine = engine
        self._m = m
        self._pipeline = pipeline
        self._step = step
        self._valid = valid
        self._program: Program = engine.program
        self._words: FixedPoint = engine.shape.arithmetic

    def merged(self, result: Staged, summands: Value) -> tuple[Staged, Value | None]:
        """Return the step's new block, and the lanes that clipped here if any can."""
        pipeline = self._pipeline
        step = self._step
        change = pipeline.register("change", Value.cast, result)
        if self._program.adds_changes:
            sums = with_changes_added(pipeline, self._words, self._program, step, change)
            return self._clipped(sums, ~pipeline.at(sums.stage, step["is_joined"]))
        if self._engine.shape.layered:
            return with_lanes_replaced(pipeline, self._program.lanes, step, change), None

        adder = FloodingSums(self._engine, self._m, pipeline)
        block, at_each_addition = adder.build(step, change, self._valid[change.stage], summands)
        clipped: Value | None = at_each_addition.value
        if not self._words.clips_each_addition:
            block, clipped = self._clipped(block, pipeline.at(block.stage, step["closes"]))
        if self._words.sticky:
            stuck = self._apply(nodes.stuck, pipeline.at(block.stage, step["as_read"]), block.value)
            block = Staged(stuck, block.stage, "stuck")
        return block, clipped

    def _clipped(self, sums: Staged, is_whole: Value) -> tuple[Staged, Value | None]:
        """An exact sum counts as clipped only once its last message is in."""
        word = self._words.posterior
        lanes = self._program.lanes
        if not self._words.posterior_clips:
            return Staged(lanewise(Value.cast, lanes, word, sums.value), sums.stage, "sums"), None
        clipped = Mux(is_whole, Cat(exceeds(total, word) for total in split(sums.value, lanes)), 0)
        return Staged(self._apply(nodes.posterior, sums.value), sums.stage, "sums"), clipped

    def _apply(self, equation: Callable[..., Any], *blocks: Value) -> Value:
        words = self._words
        return equation_on_blocks(
            self._pipeline, partial(equation, words), self._program.lanes, words.posterior, *blocks
        )


def loaded_summands(engine: Any, pipeline: Pipeline) -> Value:
    """Return the channel words of an engine's `load` as they enter their bits' sums."""
    program: Program = engine.program
    arithmetic: FixedPoint = engine.shape.arithmetic
    lanes = program.lanes
    word = arithmetic.channel
    has_degree_1 = program.code.variable_degrees[program.bits] == 1
    if not (arithmetic.degree1 and has_degree_1.any()):
        return engine.channel
    masks = [sum(1 << lane for lane in row.nonzero()[0].tolist()) for row in has_degree_1]
    mask = pipeline.wire("degree_1", pipeline.look_up("degree_1_bits", masks, engine.load_block), lanes)
    clipped = equation_on_blocks(
        pipeline, partial(nodes.degree1_channel, arithmetic), lanes, word, engine.channel
    )
    return pipeline.wire("summands", lanewise(Mux, lanes, word, mask, clipped, engine.channel))


def starting_posteriors(engine: Any, pipeline: Pipeline, summands: Value) -> Value:
    """Return the posteriors that the block of an engine's `load` has before the first iteration."""
    arithmetic: FixedPoint = engine.shape.arithmetic
    start = partial(nodes.starting_posterior, arithmetic)
    words = summands if engine.shape.layered else engine.channel
    return equation_on_blocks(pipeline, start, engine.program.lanes, arithmetic.posterior, words)

# amaranth: UnusedElaboratable=no
"""All that is written to the posteriors: a frame's channel words, and the results of the steps."""

from collections.abc import Callable
from functools import partial
from typing import Any

from amaranth import Cat, Module, Mux, Value

from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.formats import WordFormat
from hdl.decoder.blocks import equation_on_blocks, lanewise, memory_of_blocks, split
from hdl.decoder.merge import Merge
from hdl.decoder.program import Program
from hdl.decoder.sequencer import StepFields
from hdl.logic import exceeds
from hdl.pipeline import Pipeline, Staged


class WriteBack:
    """Builds the last part of an engine's datapath. `valid` has a bit for each stage of the `step`."""

    def __init__(self, engine: Any, m: Module, pipeline: Pipeline, step: StepFields, valid: Value) -> None:
        self._engine = engine
        self._m = m
        self._pipeline = pipeline
        self._step = step
        self._valid = valid
        self._program: Program = engine.program
        self._words: FixedPoint = engine.shape.arithmetic
        self._layered: bool = engine.shape.layered

    def build(self, result: Staged, summands: Value, port: Any, latency: int) -> Value:
        """Write through `port` at the stage `latency`. Return the lanes whose flooding sum clipped."""
        engine = self._engine
        words = self._words
        clipped = Value.cast(0)
        if engine.stages.merges:
            result, clipped = self._merged(self._pipeline.register("change", Value.cast, result), summands)
        assert result.stage + 1 == latency

        at_result = partial(self._pipeline.at, result.stage)
        valid = self._valid[result.stage]
        closes = valid & at_result(self._step["closes"])
        block = result.value
        if not self._layered and not words.clips_each_addition and words.posterior_clips:
            # An exact sum is clipped once its last message is in.
            totals = split(block, self._program.lanes)
            clipped = Mux(closes, Cat(exceeds(total, words.posterior) for total in totals), 0)
            block = self._apply(nodes.posterior, words.posterior, block)
        block = lanewise(Value.cast, self._program.lanes, words.posterior, block)
        if words.sticky and not self._layered:
            block = self._apply(
                nodes.stuck, words.posterior, self._last_posteriors(result.stage, closes), block
            )

        loaded = self._apply(
            nodes.starting_posterior, words.posterior, summands if self._layered else engine.channel
        )
        address = Cat(at_result(self._step["bank"]), at_result(self._step["block"]))
        self._m.d.sync += [
            engine.write.eq(engine.load | (valid & ~engine.stop)),
            engine.write_address.eq(Mux(engine.load, Cat(0, engine.load_block), address)),
            engine.posterior.eq(Mux(engine.load, loaded, block)),
            engine.posterior_valid.eq(closes),
        ]
        self._m.d.comb += [
            port.addr.eq(engine.write_address),
            port.data.eq(engine.posterior),
            port.en.eq(engine.write),
        ]
        return clipped

    def _apply(self, equation: Callable[..., Any], word: WordFormat, *blocks: Value) -> Value:
        return equation_on_blocks(
            self._pipeline, partial(equation, self._words), self._program.lanes, word, *blocks
        )

    def _merged(self, change: Staged, summands: Value) -> tuple[Staged, Value]:
        """Return the step's block with `change` worked into it, and the lanes that clipped in doing so."""
        merge = Merge(self._words, self._program, self._layered)
        self._m.submodules.merge = merge
        self._m.d.comb += [
            merge.block.eq(self._pipeline.at(change.stage - 1, self._step["block"])),
            merge.opens.eq(self._pipeline.at(change.stage - 1, self._step["opens"])),
            merge.change.eq(change.value),
            merge.valid.eq(self._valid[change.stage]),
            merge.load.eq(self._engine.load),
            merge.load_block.eq(self._engine.load_block),
            merge.channel.eq(summands),
        ]
        stage = change.stage + Merge.LATENCY
        clipped = (
            Mux(self._valid[stage], merge.clipped, 0) if self._words.clips_each_addition else Value.cast(0)
        )
        return Staged(merge.merged, stage, "merged"), clipped

    def _last_posteriors(self, stage: int, closes: Value) -> Value:
        """Return the step's block as the last iteration left it. The posteriors' own port is in use."""
        engine = self._engine
        memory = memory_of_blocks(len(engine.posterior), self._program.blocks)
        self._m.submodules.last_posteriors = memory
        read = memory.read_port()
        write = memory.write_port()
        self._m.d.sync += write.en.eq(engine.load | (closes & ~engine.stop))
        self._m.d.comb += [
            read.addr.eq(self._pipeline.at(stage - 1, self._step["block"])),
            write.addr.eq(engine.write_address[1:]),
            write.data.eq(engine.posterior),
        ]
        return read.data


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

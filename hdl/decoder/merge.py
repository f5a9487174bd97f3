# amaranth: UnusedElaboratable=no
"""For results that change a block of posteriors without replacing it.

Where lanes sit steps out, a top bit marks the words of a change that count, unless it goes to an exact sum.
"""

from dataclasses import replace
from functools import partial
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.formats import WordFormat
from hdl.back_end import LogicBackEnd, range_of
from hdl.decoder.blocks import equation_on_blocks, lanewise, split
from hdl.decoder.program import Program
from hdl.decoder.sequencer import StepFields
from hdl.logic import exceeds, resized
from hdl.pipeline import Pipeline, Staged


def merge_columns(program: Program) -> dict[str, list[int]]:
    """Return the sequencer's fields: whether the step popped before has the same block, and the next one."""
    joins = []
    is_joined = []
    for steps in program.passes:
        blocks = [-1, *(step.block for step in steps), -1]
        for place, step in enumerate(steps, 1):
            joins.append(int(step.block == blocks[place + 1]))
            is_joined.append(int(step.block == blocks[place - 1]))
    return {"joins": joins, "is_joined": is_joined}


def with_lanes_replaced(pipeline: Pipeline, lanes: int, step: StepFields, change: Staged) -> Staged:
    """Layered: return the block as it was read, with the new posteriors of the lanes that were active."""
    as_read = pipeline.at(change.stage, step["as_read"])
    merged = Signal(len(as_read), name="merged", reset_less=True)
    before = pipeline.wire("before_merge", Mux(pipeline.at(change.stage, step["joins"]), merged, as_read))
    pairs = zip(split(before, lanes), split(change.value, lanes), strict=True)
    pipeline.feed_back(merged, Cat(Mux(new[-1], new[:-1], old.as_unsigned()) for old, new in pairs))
    return Staged(merged, change.stage + 1, "merged")


def with_changes_added(
    pipeline: Pipeline, arithmetic: FixedPoint, program: Program, step: StepFields, totals: Staged
) -> Staged:
    """Layered: return the block as it was read, plus the changes of its steps in this pass, unclipped."""
    lanes = program.lanes
    change_word = WordFormat(arithmetic.c2v.bits + 1, 0)
    most = arithmetic.posterior.most + 2 * arithmetic.most_c2v * int(program.code.variable_degrees.max())
    sum_word = WordFormat(most.bit_length() + 1, 0)

    def change(total: Value, old: Value) -> Value:
        return Mux(total[-1], total[:-1].as_signed() - old, 0) if program.masks else total - old

    as_read = step["as_read"]
    changes = pipeline.register("changes", partial(lanewise, change, lanes, change_word), totals, as_read)
    merged = Signal(lanes * sum_word.bits, name="merged", reset_less=True)
    widened = lanewise(Value.cast, lanes, sum_word, pipeline.at(changes.stage, as_read))
    before = pipeline.wire("before_merge", Mux(pipeline.at(changes.stage, step["joins"]), merged, widened))
    pipeline.feed_back(merged, lanewise(Value.__add__, lanes, sum_word, before, changes.value))
    return Staged(merged, changes.stage + 1, "merged")


class FloodingSums:
    """Flooding: adds each step's messages to its block's sums, or to the channel words if it `opens` them."""

    def __init__(self, engine: Any, m: Module, pipeline: Pipeline) -> None:
        self._engine = engine
        self._m = m
        self._pipeline = pipeline
        self._program: Program = engine.program
        self._arithmetic = words = engine.shape.arithmetic
        exact = replace(words.posterior, bits=words.largest_sum.bit_length() + 1)
        self._word = words.posterior if words.clips_each_addition else exact

    def build(self, step: StepFields, change: Staged, valid: Value, summands: Value) -> tuple[Staged, Staged]:
        """Return the new sums, and the lanes that clipped. `summands` are being loaded."""
        pipeline = self._pipeline
        lanes = self._program.lanes
        stage = change.stage
        memory = Memory(shape=lanes * self._word.bits, depth=max(2, self._program.blocks), init=[])
        self._m.submodules.partial_sums = memory
        write = memory.write_port()
        read = memory.read_port(transparent_for=[write])
        first = self._channel_words(pipeline.at(stage - 1, step["place"]), summands)
        before = pipeline.wire("sums_so_far", Mux(pipeline.at(stage, step["opens"]), first, read.data))
        words, clipped = zip(*map(self._added, split(before, lanes), split(change.value, lanes)), strict=True)
        result = pipeline.wire("sums", Cat(resized(word, self._word.bits) for word in words))
        self._m.d.comb += [
            read.addr.eq(pipeline.at(stage - 1, step["block"])),
            write.addr.eq(pipeline.at(stage, step["block"])),
            write.data.eq(result),
            write.en.eq(valid),
        ]
        merged = pipeline.register("merged", Value.cast, Staged(result, stage))
        return merged, pipeline.register("sums_clipped", Value.cast, Staged(Cat(clipped), stage))

    def _channel_words(self, place: Value, summands: Value) -> Value:
        """Return the words with which the sums of a block begin, one cycle after its `place`."""
        engine = self._engine
        lanes = self._program.lanes
        if self._arithmetic.clips_each_addition:
            start = partial(nodes.starting_posterior, self._arithmetic)
            summands = equation_on_blocks(self._pipeline, start, lanes, self._word, summands)
        memory = Memory(shape=len(summands), depth=max(2, engine.places), init=[])
        self._m.submodules.summands = memory
        write = memory.write_port()
        read = memory.read_port()
        self._m.d.comb += [
            write.addr.eq(engine.load_place),
            write.data.eq(summands),
            write.en.eq(engine.load),
            read.addr.eq(place),
        ]
        return lanewise(Value.cast, lanes, self._word, read.data)

    def _added(self, old: Value, change: Value) -> tuple[Value, Value]:
        """Return a lane's new sum, and whether it clipped."""
        if not self._arithmetic.clips_each_addition:
            return old + change, Value.cast(0)
        word = change[:-1].as_signed() if self._program.masks else change
        is_active = change[-1] if self._program.masks else Value.cast(1)
        add = LogicBackEnd(self._pipeline).equation(
            partial(nodes.plus_and_clip, self._arithmetic), *map(range_of, (old, word))
        )
        return Mux(is_active, add(old, word), old), is_active & exceeds(old + word, self._word)

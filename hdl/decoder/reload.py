# amaranth: UnusedElaboratable=no
"""A retry: the frame's channel words are kept, and are loaded again at another scale."""

from functools import partial
from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.remedies.equations import weighted_channel
from hdl.back_end import LogicBackEnd
from hdl.decoder.blocks import lanewise, memory_of_blocks, place_of
from hdl.decoder.program import Program
from hdl.decoder.sequencer import bits_for
from hdl.pipeline import Pipeline, Staged, update


class Reload(wiring.Component):
    """Keeps the channel words in each entry, and plays a frame's blocks again, one in each cycle.

    Ports:
        keep, keep_place, received: Store a block as it arrives.
        start: Plays the frame, whose first block comes `LATENCY` cycles later.
        entry, scale: The frame, and the factor on its words. They must hold while it is played.
        valid, block, channel: A block for the engine, and its number.
        is_last: High with the frame's last block.
    """

    LATENCY = 4
    """The counter, the memory, a register behind it, and one behind the product."""

    def __init__(self, arithmetic: FixedPoint, program: Program, entries: int) -> None:
        self._entries = entries
        self._arithmetic = arithmetic
        self._program = program
        block_bits = bits_for(program.blocks - 1)
        word_bits = program.lanes * arithmetic.channel.bits
        super().__init__(
            {
                "keep": In(1),
                "keep_place": In(bits_for(entries * program.blocks - 1)),
                "received": In(word_bits),
                "start": In(1),
                "entry": In(bits_for(entries - 1)),
                "scale": In(bits_for(arithmetic.controls.span("channel_scale")[1])),
                "valid": Out(1),
                "is_last": Out(1),
                "block": Out(block_bits),
                "channel": Out(word_bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        blocks = self._program.blocks
        m.submodules.received = memory = memory_of_blocks(len(self.received), self._entries * blocks)
        write = memory.write_port()
        read = memory.read_port()
        index = Signal.like(self.block, name="played_block")
        playing = Signal(self.LATENCY, name="playing")
        at_end = index == blocks - 1
        m.d.sync += [
            update(playing[0], (self.start, 1), (at_end, 0)),
            playing[1:].eq(playing),
            index.eq(Mux(playing[0] & ~at_end, index + 1, 0)),
        ]

        pipeline = Pipeline()
        stored = pipeline.register("stored", Value.cast, Staged(read.data, 1))
        scaled = pipeline.register("scaled", partial(self._scaled, pipeline), stored)
        assert scaled.stage + 1 == self.LATENCY
        m.d.comb += [
            write.addr.eq(self.keep_place),
            write.data.eq(self.received),
            write.en.eq(self.keep),
            read.addr.eq(place_of(pipeline, blocks, self._entries, self.entry, index)),
            self.valid.eq(playing[-1]),
            self.block.eq(pipeline.at(scaled.stage, Staged(index, 0, "played_block"))),
            self.channel.eq(scaled.value),
            self.is_last.eq(self.valid & (self.block == blocks - 1)),
        ]
        pipeline.add_to(m)
        return m

    def _scaled(self, pipeline: Pipeline, block: Value) -> Value:
        arithmetic = self._arithmetic
        if "channel_scale" not in arithmetic.controls:
            return block
        ranges = arithmetic.channel.span, arithmetic.controls.span("channel_scale")
        weighted = LogicBackEnd(pipeline).equation(partial(weighted_channel, arithmetic), *ranges)
        return lanewise(
            lambda word: weighted(word, self.scale), self._program.lanes, arithmetic.channel, block
        )

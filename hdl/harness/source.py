# amaranth: UnusedElaboratable=no
"""Makes frames, and streams them to the decoder."""

from functools import reduce
from operator import xor

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.fifo import SyncFIFO, SyncFIFOBuffered

from fxpdecoder.link.harness.frames import CHECKSUM_BITS
from fxpdecoder.link.harness.layout import FRAME_NUMBER_BITS, Layout
from hdl.decoder.sequencer import bits_for
from hdl.harness import codewords
from hdl.harness.bus import Bus
from hdl.harness.generator import drawn_word
from hdl.harness.registers import KEPT_FAILURES
from hdl.pipeline import Pipeline, Staged, update

_QUEUE_BITS = 5
"""32 beats wait for the decoder, which is a whole frame of most codes."""


class Source:
    """Builds into a module that is in reset between runs. What the host writes has no reset."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.beats = SyncFIFOBuffered(width=layout.lanes * layout.word_bits + 1, depth=(1 << _QUEUE_BITS) + 1)
        """Each block of channel words, below a bit that marks a frame's last."""
        self.sent = SyncFIFOBuffered(width=layout.lanes, depth=KEPT_FAILURES * layout.blocks + 1)
        """Each block of the codewords."""
        self.checksums = SyncFIFO(width=CHECKSUM_BITS, depth=KEPT_FAILURES)
        """That of each frame's channel words."""
        self.begun = Signal(bits_for(KEPT_FAILURES), name="frames_begun")
        """The low bits of the count of frames."""

    def build(self, m: Module, bus: Bus, first_frame: Value, end_frame: Value, has_room: Value) -> None:
        """A frame begins only if the buffer of failures `has_room` for it. That may come two cycles late."""
        layout = self._layout
        m.submodules.beats = self.beats
        m.submodules.sent = self.sent
        m.submodules.checksums = self.checksums
        pipeline = Pipeline()
        begins, block, frame = self._pace(m, first_frame, end_frame, has_room)
        first_step = codewords.LATENCY + 1
        begun = Signal(first_step + layout.steps, name="beat_begun")
        m.d.sync += begun.eq(Cat(begins, begun))
        valid = Cat(begins, begun)
        sent = codewords.sent_block(m, pipeline, bus, layout, valid, block, frame)
        m.d.comb += [self.sent.w_en.eq(valid[sent.stage]), self.sent.w_data.eq(sent.value)]

        steps = Signal(name="steps")
        m.d.sync += steps.eq(valid[sent.stage : sent.stage + layout.steps].any())
        tables = self._tables(m, pipeline, valid[sent.stage], block, sent)
        words = [
            drawn_word(m, pipeline, bus, layout, number, steps, table) for number, table in enumerate(tables)
        ]
        beat = Signal(layout.steps * layout.generators * layout.word_bits, name="beat", reset_less=True)
        newest = Cat(word.value for word in words)
        m.d.sync += beat.eq(Cat(beat[len(newest) :], newest))

        is_whole = Signal(words[0].stage, name="beat_is_whole")
        m.d.sync += is_whole.eq(Cat(valid[-1], is_whole))
        is_last = Staged(block.value == layout.blocks - 1, 0, "is_last")
        is_last_now = pipeline.at(first_step + layout.steps + words[0].stage, is_last)
        self._queue(m, beat[: layout.lanes * layout.word_bits], is_whole[-1], is_last_now)
        pipeline.add_to(m)

    def _pace(
        self, m: Module, first_frame: Value, end_frame: Value, has_room: Value
    ) -> tuple[Value, Staged, Value]:
        """Return a bit that is high as a beat begins, the number of its block, and that of its frame."""
        layout = self._layout
        begins = Signal(name="beat_begins")
        block = Signal(bits_for(layout.blocks - 1), name="source_block")
        frame = Signal(FRAME_NUMBER_BITS, name="source_frame")
        is_set_up = Signal()
        pause = Signal(range(layout.steps), init=layout.steps - 1)
        under_way = Signal(_QUEUE_BITS + 1, name="beats_under_way")
        is_wanted = Signal()
        at_end = block == layout.blocks - 1
        leaves = self.beats.r_rdy & self.beats.r_en
        may_begin = (pause == 0) & ~under_way[-1] & is_wanted & (has_room | (block != 0))
        m.d.sync += [
            is_set_up.eq(1),
            begins.eq(may_begin),
            update(pause, (may_begin, layout.steps - 1), (pause != 0, pause - 1)),
            update(under_way, (begins != leaves, under_way + Mux(leaves, -1, 1))),
            update(block, (begins, Mux(at_end, 0, block + 1))),
            update(frame, (~is_set_up, first_frame), (begins & at_end, frame + 1)),
            is_wanted.eq(frame != end_frame),
            update(self.begun, (begins & (block == 0), self.begun + 1)),
        ]
        return begins, Staged(block, 0, "block"), frame

    def _tables(
        self, m: Module, pipeline: Pipeline, loads: Value, block: Staged, sent: Staged
    ) -> list[Staged]:
        """Return each generator's table, step after step: the kind of its bit, above the bit that is sent."""
        layout = self._layout
        kind_bits = (layout.kinds - 1).bit_length()
        kinds: Value = Const(0, 0)
        if kind_bits:
            digits = layout.kind_of_bit[layout.bits][..., np.newaxis] >> np.arange(kind_bits) & 1
            port = codewords.rom_of_blocks(m, "kinds", digits.reshape(layout.blocks, -1)).read_port()
            m.d.comb += port.addr.eq(pipeline.at(sent.stage - 1, block))
            kinds = port.data
        of_lanes = Cat(
            Cat(bit, kinds[lane * kind_bits : (lane + 1) * kind_bits]) for lane, bit in enumerate(sent.value)
        )
        table_bits = kind_bits + 1
        waiting = Signal(layout.steps * layout.generators * table_bits, name="tables", reset_less=True)
        m.d.sync += waiting.eq(Mux(loads, of_lanes, waiting[layout.generators * table_bits :]))
        return [
            Staged(waiting.word_select(number, table_bits), 0, "table") for number in range(layout.generators)
        ]

    def _queue(self, m: Module, beat: Value, valid: Value, is_last: Value) -> None:
        pieces = (beat[low : low + CHECKSUM_BITS] for low in range(0, len(beat), CHECKSUM_BITS))
        checksum = Signal(CHECKSUM_BITS)
        is_complete = self.checksums.w_en
        m.d.sync += [
            update(checksum, (valid, checksum.rotate_left(1) ^ reduce(xor, pieces)), (is_complete, 0)),
            is_complete.eq(valid & is_last),
        ]
        m.d.comb += [
            self.beats.w_en.eq(valid),
            self.beats.w_data.eq(Cat(beat, is_last)),
            self.checksums.w_data.eq(checksum),
        ]

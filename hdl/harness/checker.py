# amaranth: UnusedElaboratable=no
"""Compares the decoder's output with the codewords, counts, and keeps each failure for the host."""

from functools import partial
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from fxpdecoder.arithmetic import nodes
from fxpdecoder.link.harness.layout import Layout
from hdl.back_end import LogicBackEnd, range_of
from hdl.decoder.blocks import place_of, split
from hdl.decoder.counting import count_ones
from hdl.decoder.ports import Packing
from hdl.decoder.sequencer import bits_for
from hdl.harness.bus import Bus, wide_memory
from hdl.harness.registers import (
    COUNTERS,
    KEPT_FAILURES,
    RECORD,
    RECORD_BITS,
    REGISTERS,
    WORD_BITS,
    Region,
    block_stride_bits,
)
from hdl.harness.source import Source
from hdl.pipeline import Pipeline, Staged, update


class Checker:
    """Takes a beat in every cycle. The source begins no frame for which the buffer might have no place."""

    def __init__(self, layout: Layout, packing: Packing) -> None:
        self._layout = layout
        self._packing = packing
        self.counters = {name: Signal(REGISTERS[name].bits, name=name) for name in COUNTERS}
        self.readable: dict[Region, Value] = {}
        """The word that the bus asked for two cycles before, if it is in this region."""

    def build(self, m: Module, bus: Bus, decoder: Any, source: Source) -> None:
        """Add the logic behind the `decoder`'s output stream."""
        pipeline = Pipeline()
        counters = self.counters
        beat = Signal(name="beat_out")
        block = Signal(bits_for(self._layout.blocks - 1), name="checked_block")
        is_last = Staged(block == self._layout.blocks - 1, 1, "is_last")
        decided = pipeline.register(
            "decided", partial(self._decisions, pipeline), Staged(decoder.m_axis_tdata)
        )
        wrong = pipeline.register("wrong", Value.__xor__, decided, Staged(source.sent.r_data, 1))
        wrong_count = count_ones(pipeline, wrong)
        is_faulty = ~source.sent.r_rdy | (pipeline.at(1, Staged(decoder.m_axis_tlast)) != is_last.value)
        later = Signal(wrong_count.stage - 1, name="checking")
        m.d.comb += source.sent.r_en.eq(beat)
        m.d.sync += [
            beat.eq(decoder.m_axis_tvalid),
            later.eq(Cat(beat, later)),
            update(block, (beat, Mux(is_last.value, 0, block + 1))),
            update(counters["stream_fault"], (beat & is_faulty, 1)),
            counters["cycles"].eq(counters["cycles"] + 1),
        ]

        def at_end(value: Staged) -> Value:
            return pipeline.at(wrong_count.stage, value)

        valid = later[-1]
        ends = valid & at_end(is_last)
        status = self._packing.status_bits
        low = status.converged + status.framing_error
        iterations = at_end(Staged(decoder.m_axis_tuser[low : low + status.iterations], 0, "its_iterations"))
        place = counters["frame_errors"][: bits_for(KEPT_FAILURES - 1)]
        failed = self._count(m, valid, ends, wrong_count.value, iterations)
        self._keep_wrong_bits(
            m, pipeline, bus, valid, place, at_end(Staged(block, 1, "block")), at_end(wrong)
        )
        self._keep_record(m, pipeline, bus, failed, place, source)
        m.d.sync += source.checksums.r_en.eq(ends)
        pipeline.add_to(m)

    def _decisions(self, pipeline: Pipeline, tdata: Value) -> Value:
        slots = split(tdata, self._layout.lanes)
        decide = partial(nodes.decision, self._layout.arithmetic)
        return Cat(map(LogicBackEnd(pipeline).equation(decide, range_of(slots[0])), slots))

    def _count(self, m: Module, valid: Value, ends: Value, wrong_count: Value, iterations: Value) -> Value:
        """All counters move together, after a frame's last beat. Return whether that frame has failed."""
        so_far = Signal(self._layout.code.n.bit_length(), name="wrong_so_far")
        has_error = Signal()
        fails = has_error | wrong_count.any()
        m.d.sync += [
            update(so_far, (ends, 0), (valid, so_far + wrong_count)),
            update(has_error, (ends, 0), (valid, fails)),
        ]
        increases = {
            "frames": 1,
            "frame_errors": fails,
            "bit_errors": so_far + wrong_count,
            "iterations": iterations,
        }
        for name, increase in increases.items():
            m.d.sync += update(self.counters[name], (ends, self.counters[name] + increase))
        return ends & fails

    def _keep_wrong_bits(
        self, m: Module, pipeline: Pipeline, bus: Bus, valid: Value, place: Value, block: Value, wrong: Value
    ) -> None:
        """Every frame is written to the next free place. Only a failure keeps it."""
        layout = self._layout
        memory = wide_memory(m, "wrong_bits", layout.lanes, KEPT_FAILURES * layout.blocks)
        write = memory.write_port()
        m.d.comb += [
            write.addr.eq(place_of(pipeline, layout.blocks, KEPT_FAILURES, place, block)),
            write.data.eq(wrong),
            write.en.eq(valid),
        ]
        self._let_read(m, pipeline, bus, Region.WRONG_BITS, memory, block_stride_bits(layout.lanes))

    def _keep_record(
        self, m: Module, pipeline: Pipeline, bus: Bus, failed: Value, place: Value, source: Source
    ) -> None:
        """The record is written a cycle after the counters have moved, so that they include its frame."""
        memory = wide_memory(m, "records", sum(RECORD.values()) * WORD_BITS, KEPT_FAILURES)
        write = memory.write_port()
        values = {
            "frame": self.counters["frames"],
            "iterations": self.counters["iterations"],
            "checksum": source.checksums.r_data,
        }
        fields = (
            pipeline.wire(f"record_{name}", values[name], words * WORD_BITS) for name, words in RECORD.items()
        )
        m.d.comb += write.data.eq(Cat(fields))
        m.d.sync += [write.addr.eq(place), write.en.eq(failed)]
        self._let_read(m, pipeline, bus, Region.RECORDS, memory, RECORD_BITS)

    def _let_read(
        self, m: Module, pipeline: Pipeline, bus: Bus, region: Region, memory: Memory, stride_bits: int
    ) -> None:
        read = memory.read_port()
        m.d.comb += read.addr.eq(bus.offset[stride_bits:])
        word = read.data[:WORD_BITS]
        if stride_bits:
            word = read.data.word_select(
                pipeline.at(1, Staged(bus.offset[:stride_bits], 0, "word")), WORD_BITS
            )
        self.readable[region] = pipeline.register("word_read", Value.cast, Staged(word)).value

# amaranth: UnusedElaboratable=no
"""Gives finished frames to the output stream, in the order in which they came."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.fifo import SyncFIFO, SyncFIFOBuffered
from amaranth.lib.memory import Memory

from hdl.decoder.interleaved.engine import InterleavedEngine
from hdl.decoder.interleaved.judge import Judge
from hdl.decoder.interleaved.loader import next_entry
from hdl.decoder.interleaved.records import NOTE, result_layout
from hdl.decoder.ports import Packing, Status
from hdl.pipeline import update

_QUEUE_BITS = 4
"""The output's queue has 16 places. That covers the way from a fetch, and is the smallest memory in LUTs."""
OVERHEAD = 5
"""The cycles from a frame's last verdict to its first beat, beside the engine's `fetch_latency`."""


class Unloader:
    """Fetches a block only if the output's queue has room for it, so a stall never reaches the lanes."""

    def __init__(self, engine: InterleavedEngine, notes: SyncFIFO) -> None:
        self._engine = engine
        self._notes = notes
        self._entry = Signal(range(engine.entries), name="entry_out")

    def build(self, m: Module, ports: Any, judge: Judge) -> Value:
        """Drive the output stream but for its data, and return the block of posteriors for that."""
        engine = self._engine
        queue = SyncFIFOBuffered(width=len(engine.fetched), depth=(1 << _QUEUE_BITS) + 1)
        m.submodules.output_queue = queue
        is_finished = Signal(engine.entries)
        is_free = Signal(init=1, name="unloader_is_free")
        fetching = Signal()
        under_way = Signal(_QUEUE_BITS + 1)
        block = engine.fetch_block
        beat = ports.m_axis_tvalid & ports.m_axis_tready
        has_left = Signal()
        starts = is_free & is_finished.bit_select(self._entry, 1)
        at_end = block == engine.program.blocks - 1
        m.d.comb += [
            engine.fetch.eq(fetching & ~under_way[-1]),
            engine.fetch_entry.eq(self._entry),
            queue.w_en.eq(engine.fetched_valid),
            queue.w_data.eq(engine.fetched),
            queue.r_en.eq(ports.m_axis_tready),
            ports.m_axis_tvalid.eq(queue.r_rdy),
            ports.m_axis_tlast.eq(~fetching & (under_way == 1)),
            self._notes.r_en.eq(has_left),
        ]
        m.d.sync += [
            has_left.eq(beat & ports.m_axis_tlast),
            update(is_free, (has_left, 1), (starts, 0)),
            update(fetching, (starts, 1), (engine.fetch & at_end, 0)),
            update(block, (engine.fetch, Mux(at_end, 0, block + 1))),
            update(under_way, (engine.fetch != beat, under_way + Mux(beat, -1, 1))),
            update(self._entry, (has_left, next_entry(self._entry, engine.entries))),
        ]
        for entry, bit in enumerate(is_finished):
            finishes = judge.finishes & (judge.case.entry == entry)
            m.d.sync += update(bit, (finishes, 1), (has_left & (self._entry == entry), 0))
        m.d.comb += ports.m_axis_tuser.eq(Cat(self._status(m, ports.packing, judge)))
        return queue.r_data

    def _status(self, m: Module, packing: Packing, judge: Judge) -> Status:
        """Keep each frame's result, and look up that of the frame at hand. Its first beat comes later."""
        engine = self._engine
        results = Memory(shape=result_layout(packing.limit_bits), depth=engine.entries, init=[])
        m.submodules.results = results
        write = results.write_port()
        read = results.read_port()
        result = read.data
        note = Signal(NOTE)
        status = packing.status_signals()
        counts = []
        for name, tally in engine.clip_tallies.items():
            counts.append(Signal.like(tally.count, name=f"saturations_at_{name}"))
            m.d.sync += [tally.address.eq(Cat(result.bank, self._entry)), counts[-1].eq(tally.count)]
        m.d.comb += [
            write.addr.eq(judge.case.entry),
            write.data.eq(Cat(judge.case.bank, judge.satisfied, judge.case.iterations)),
            write.en.eq(judge.finishes),
            read.addr.eq(self._entry),
            engine.fetch_bank.eq(result.bank),
            engine.fetch_input.eq(note.passes_at_once),
        ]
        m.d.sync += [
            note.eq(self._notes.r_data),
            status.converged.eq(result.converged | note.passes_at_once),
            status.framing_error.eq(note.framing_error),
            status.iterations.eq(Mux(note.passes_at_once, 0, result.iterations)),
            status.saturations.eq(Mux(note.passes_at_once, 0, sum(counts))),
        ]
        return status

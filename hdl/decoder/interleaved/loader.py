# amaranth: UnusedElaboratable=no
"""Takes frames from the input stream into free entries, and queues them for the slots."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.fifo import SyncFIFO

from hdl.decoder.blocks import place_of
from hdl.decoder.core import Intake
from hdl.decoder.interleaved.engine import InterleavedEngine
from hdl.decoder.interleaved.records import NOTE
from hdl.decoder.reload import Reload
from hdl.decoder.sequencer import bits_for
from hdl.decoder.stop_test import PosteriorTest
from hdl.pipeline import Pipeline, update


def next_entry(entry: Value, entries: int) -> Value:
    """Frames take the entries in a ring."""
    return Mux(entry == entries - 1, 0, entry + 1)


class Loader:
    """`first_test` is there if a frame can pass before its first iteration, and `reload` if it can retry."""

    def __init__(
        self,
        engine: InterleavedEngine,
        limit_bits: int,
        first_test: PosteriorTest | None,
        reload: Reload | None,
    ) -> None:
        self._engine = engine
        self._first_test = first_test
        self._reload = reload
        self._entry = Signal(range(engine.entries), name="entry_in")
        self.waiting = SyncFIFO(width=limit_bits + len(self._entry), depth=engine.entries)
        """For each frame that has no slot yet, its entry above its limit."""
        self.notes = SyncFIFO(width=NOTE.size, depth=engine.entries)
        """A `NOTE` for each frame that has not left. While this is full, no entry is free."""

    def build(self, m: Module, ports: Any, intake: Intake, reloading: Value) -> None:
        """Drive `s_axis_tready`, which is low while a frame is `reloading`, and the engine's `load`."""
        m.submodules.waiting = self.waiting
        m.submodules.notes = self.notes
        self._write(m, intake)
        receiving = Signal()
        needs_entry = Signal(init=1)
        loaded = intake.beat & intake.is_last
        is_queued, passes_at_once = self._tested(m, intake.beat, loaded)
        m.d.sync += [
            update(receiving, (needs_entry, self.notes.w_rdy), (loaded, 0)),
            update(needs_entry, (is_queued, 1), (self.notes.w_rdy, 0)),
            update(self._entry, (is_queued, next_entry(self._entry, self._engine.entries))),
        ]
        # A frame that passes at once still takes an iteration, which keeps all frames on one way.
        m.d.comb += [
            ports.s_axis_tready.eq(receiving & ~reloading),
            self.waiting.w_data.eq(Cat(Mux(passes_at_once, 1, intake.limit), self._entry)),
            self.notes.w_data.eq(Cat(intake.framing_error, passes_at_once)),
            self.waiting.w_en.eq(is_queued),
            self.notes.w_en.eq(is_queued),
        ]

    def _write(self, m: Module, intake: Intake) -> None:
        engine = self._engine
        logic = Pipeline()

        def place(entry: Value, block: Value) -> Value:
            return place_of(logic, engine.program.blocks, engine.entries, entry, block)

        sources = [intake.beat, intake.block, place(self._entry, intake.block), intake.channel]
        if reload := self._reload:
            m.d.comb += [
                reload.keep.eq(intake.beat),
                reload.keep_place.eq(sources[2]),
                reload.received.eq(intake.channel),
            ]
            again = reload.valid, reload.block, place(reload.entry, reload.block), reload.channel
            sources = [Mux(reload.valid, *pair) for pair in zip(again, sources, strict=True)]
        inputs = engine.load, engine.load_block, engine.load_place, engine.channel
        m.d.sync += [port.eq(source) for port, source in zip(inputs, sources, strict=True)]
        logic.add_to(m)

    def _tested(self, m: Module, beat: Value, loaded: Value) -> tuple[Value, Value]:
        """Return a bit that is high when a frame is ready for the queue, and whether it passes at once."""
        is_ready = Signal(name="is_queued")
        if not (test := self._first_test):
            m.d.sync += is_ready.eq(loaded)
            return is_ready, Value.cast(0)
        engine = self._engine
        m.submodules.first_test = test
        timer = Signal(bits_for(test.cycles), name="first_test_timer")
        m.d.sync += [
            test.write.eq(beat),
            timer.eq(Mux(loaded, test.cycles, timer - (timer != 0))),
            is_ready.eq(timer == 1),
            test.start.eq(loaded),
        ]
        m.d.comb += [test.address.eq(Cat(0, engine.load_block)), test.posteriors.eq(engine.starting)]
        return is_ready, test.satisfied

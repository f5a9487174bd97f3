# amaranth: UnusedElaboratable=no
"""The core for one frame: it loads it, iterates until the stop test or the limit ends it, and unloads."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.designs import order_of
from hdl.decoder.core import Core, Intake
from hdl.decoder.counting import count_ones, counting_latency
from hdl.decoder.lane import LaneShape
from hdl.decoder.program import Program
from hdl.decoder.reload import Reload
from hdl.decoder.sequencer import bits_for
from hdl.decoder.single.engine import SingleEngine
from hdl.decoder.single.v2c_test import V2cTest
from hdl.decoder.stop_test import PosteriorTest
from hdl.pipeline import Pipeline, Staged, update


class SingleCore(Core):
    """Its timing depends on a frame's count of iterations alone."""

    engine: SingleEngine

    def __init__(self, design: Design, shape: LaneShape, program: Program) -> None:
        super().__init__(design, shape, program)
        self.engine = SingleEngine(shape, program, self._control_rom)
        self._reload = self._new_reload(entries=1)
        stop = self._arithmetic.stop
        self._v2c_test = V2cTest() if stop.on_v2c else None
        self._posterior_test = None
        if stop.first or not stop.on_v2c:
            tested = self._tested(order_of(design, program.code))
            self._posterior_test = PosteriorTest(self._arithmetic, tested)

        # Both are counted from the start of an iteration, and concern the iteration before.
        self._count_cycle = SingleEngine.CLIPPED_LATENCY + counting_latency(len(self.engine.clipped)) + 1
        testing = (test.cycles for test in (self._posterior_test, self._v2c_test) if test)
        self._verdict_cycle = max(*testing, self._count_cycle + 1)

    @property
    def cycles_per_iteration(self) -> int:
        return max(self.engine.timetable.cycles, self._verdict_cycle + 2)

    @property
    def cycles_per_retry(self) -> int:
        return self._verdict_cycle + Reload.LATENCY + self._program.blocks if self._reload else 0

    def latency(self, iterations: Any) -> Any:
        decoding = (
            iterations * self.cycles_per_iteration + self._retries_in(iterations) * self.cycles_per_retry
        )
        return decoding + self._verdict_cycle + SingleEngine.FETCH_LATENCY + 2

    def cycles_per_frame(self, iterations: Any) -> Any:
        return self.latency(iterations) + 2 * self._program.blocks

    def build(self, m: Module, ports: Any) -> None:
        m.submodules.engine = self.engine
        counter = Pipeline()
        new_clips = count_ones(counter, Staged(self.engine.clipped)).value
        counter.add_to(m)
        status = ports.packing.status_signals()
        intake = self._intake(m, ports)
        loaded = intake.beat & intake.is_last
        unloaded = Signal(init=1)
        m.d.sync += update(ports.s_axis_tready, (unloaded, 1), (loaded, 0))
        m.d.comb += [status.framing_error.eq(intake.framing_error), ports.m_axis_tuser.eq(Cat(status))]
        self._load(m, intake)
        ended = self._iterate(m, loaded, intake.limit, new_clips, status)
        self._unload(m, ports, ended, unloaded)

    def _load(self, m: Module, intake: Intake) -> None:
        """Take the beats of the input stream into the engine, or those of a retry."""
        engine = self.engine
        inputs = engine.load, engine.load_block, engine.channel
        sources = [intake.beat, intake.block, intake.channel]
        if reload := self._reload:
            kept = reload.keep, reload.keep_place, reload.received
            m.d.comb += [port.eq(source) for port, source in zip(kept, sources, strict=True)]
            again = reload.valid, reload.block, reload.channel
            sources = [Mux(reload.valid, *pair) for pair in zip(again, sources, strict=True)]
        m.d.sync += [port.eq(source) for port, source in zip(inputs, sources, strict=True)]
        m.d.comb += engine.load_place.eq(engine.load_block)

    def _iterate(self, m: Module, loaded: Value, limit: Value, new_clips: Value, status: Any) -> Value:
        """Iterate until the stop test or the limit ends the frame. Return a bit that is high in that cycle.

        The verdict on an iteration comes while the next is under way, which is dropped at the end.
        """
        engine = self.engine
        tests_first = self._arithmetic.stop.first
        iterations = status.iterations
        timer = Signal(bits_for(self.cycles_per_iteration - 1))
        stopped = Signal(init=1)
        start = Signal()
        count_due = Signal()
        verdict_due = Signal()
        at_limit = Signal()
        clips = Signal.like(status.saturations, name="clips_so_far")
        first = engine.first_iteration
        opening = Signal(name="opening_iteration")
        satisfied = self._add_stop_tests(m, start, opening)

        def before(cycle: int) -> Value:
            return ~stopped & (timer == cycle - 1)

        again = before(self.cycles_per_iteration)
        ended = Signal()
        m.d.comb += ended.eq(verdict_due & (at_limit | (satisfied & self._design.early_stop)))
        retry_is_next, reloaded = self._retry(m, loaded, again, verdict_due & ~ended)
        begins = loaded | reloaded
        bank = Signal()
        m.d.sync += [
            update(stopped, (begins, 0), (ended | (verdict_due & retry_is_next), 1)),
            timer.eq(Mux(stopped | again, 0, timer + 1)),
            update(iterations, (loaded, 0), (again, iterations + 1)),
            update(
                engine.row, (loaded, 0), (again & (engine.row != engine.control_rom.last_row), engine.row + 1)
            ),
            update(bank, (begins, 0), (again, ~bank)),
            update(first, (begins, 1), (again, 0)),
            update(opening, (loaded, 1), (again, 0)),
            start.eq(begins | again),
            count_due.eq(before(self._count_cycle)),
            verdict_due.eq(before(self._verdict_cycle) & (~first | (opening & tests_first))),
            at_limit.eq(iterations == limit),
            clips.eq(Mux(count_due & opening, 0, clips + new_clips)),
            update(status.saturations, (count_due, Mux(opening, 0, clips) if tests_first else clips)),
            update(status.converged, (verdict_due, satisfied)),
        ]
        m.d.comb += [engine.start.eq(start & ~retry_is_next), engine.stop.eq(stopped), engine.bank.eq(bank)]
        return ended

    def _retry(self, m: Module, loaded: Value, again: Value, goes_on: Value) -> tuple[Value, Value]:
        """Return a bit that is high while a retry waits for the last verdict, and one for its last block."""
        if not (reload := self._reload):
            return Value.cast(0), Value.cast(0)
        engine = self.engine
        m.submodules.reload = reload
        logic = Pipeline()
        retry_follows = engine.control_rom.retry_follows(logic, engine.row)
        if "channel_scale" in self._arithmetic.controls:
            m.d.sync += reload.scale.eq(engine.control_rom.of_row(logic, "channel_scale", engine.row))
        logic.add_to(m)
        retry_is_next = Signal()
        m.d.sync += update(retry_is_next, (loaded | reload.is_last, 0), (again, retry_follows))
        m.d.comb += reload.start.eq(goes_on & retry_is_next)
        return retry_is_next, reload.is_last

    def _add_stop_tests(self, m: Module, start: Value, opening: Value) -> Value:
        """Return the verdict on the last iteration. During the `opening` one, it is on the channel words."""
        engine = self.engine
        satisfied = Value.cast(0)
        if test := self._posterior_test:
            m.submodules.stop_test = test
            m.d.comb += [getattr(test, name).eq(getattr(engine, name)) for name in ("stop", "bank", "write")]
            m.d.comb += test.start.eq(start)
            m.d.comb += [test.address.eq(engine.write_address), test.posteriors.eq(engine.posterior)]
            satisfied = test.satisfied
        if on_v2c := self._v2c_test:
            m.submodules.v2c_test = on_v2c
            m.d.comb += [on_v2c.start.eq(start), on_v2c.fails.eq(engine.fails)]
            satisfied = Mux(opening, satisfied, on_v2c.satisfied)
        return satisfied

    def _unload(self, m: Module, ports: Any, ended: Value, unloaded: Signal) -> None:
        """Give the posteriors to the output stream once the frame has `ended`, and then pulse `unloaded`."""
        engine = self.engine
        index = Signal(bits_for(self._program.blocks - 1), name="beats_out")
        fetching = Signal()
        valid = Signal(SingleEngine.FETCH_LATENCY, name="fetched")
        last = Signal(SingleEngine.FETCH_LATENCY, name="fetched_last")
        advance = engine.fetch
        bank = engine.bank
        # No iteration writes a block that is in no check: it stays where it was loaded.
        in_use = self._program.code.variable_degrees[self._program.bits].any(axis=1)
        logic = Pipeline()
        if not in_use.all():
            bank &= logic.look_up("blocks_in_use", in_use.astype(int).tolist(), index)
        logic.add_to(m)
        self._give_out(m, ports, engine.fetched)
        at_end = index == self._program.blocks - 1
        m.d.comb += [
            advance.eq(ports.m_axis_tready | ~ports.m_axis_tvalid),
            engine.fetch_address.eq(Cat(bank, index)),
            ports.m_axis_tvalid.eq(valid[-1]),
            ports.m_axis_tlast.eq(last[-1]),
        ]
        m.d.sync += [
            update(fetching, (ended, 1), (advance & at_end, 0)),
            update(index, (fetching & advance, Mux(at_end, 0, index + 1))),
            update(valid, (advance, Cat(fetching, valid))),
            update(last, (advance, Cat(at_end, last))),
            unloaded.eq(ports.m_axis_tvalid & ports.m_axis_tready & ports.m_axis_tlast),
        ]

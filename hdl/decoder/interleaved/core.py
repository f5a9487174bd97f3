# amaranth: UnusedElaboratable=no
"""The core for several frames: a loader, the slots and their judge, the engine, and an unloader."""

from dataclasses import replace
from typing import Any

from amaranth import Cat, Module, Value

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.check_order import check_order
from hdl.decoder.core import Core
from hdl.decoder.engine import TRACED
from hdl.decoder.interleaved import judge, unloader
from hdl.decoder.interleaved.engine import InterleavedEngine
from hdl.decoder.interleaved.judge import Judge
from hdl.decoder.interleaved.loader import Loader
from hdl.decoder.interleaved.slot import Slot
from hdl.decoder.interleaved.unloader import Unloader
from hdl.decoder.lane import LaneShape
from hdl.decoder.ports import limit_bits
from hdl.decoder.program import Program
from hdl.decoder.reload import Reload
from hdl.decoder.stop_test import PosteriorTest
from hdl.pipeline import Pipeline

ENTRIES_PER_SLOT = 2
"""While one frame iterates in a slot, its predecessor leaves and its successor comes."""
_QUEUEING = 3
"""The cycles from a frame's last beat until a resting engine has begun its lap."""


class InterleavedCore(Core):
    """Several frames iterate in turns, while others are loaded and unloaded."""

    engine: InterleavedEngine

    def __init__(self, design: Design, shape: LaneShape, program: Program) -> None:
        super().__init__(design, shape, program)
        entries = ENTRIES_PER_SLOT * shape.frames
        self._slots = shape.frames
        self._limit_bits = limit_bits(design)
        self.engine = InterleavedEngine(shape, program, self._control_rom, entries, self._limit_bits)
        self._reload = self._new_reload(entries)
        stop = self._arithmetic.stop
        # The order of a test does not matter, and block rows take the fewest steps.
        tested = self._tested(check_order(program.code, "blocks" if program.lanes > 1 else "rows"))
        self._first_test = PosteriorTest(self._arithmetic, tested) if stop.first else None
        self._test = (
            None if stop.on_v2c else PosteriorTest(self._arithmetic, self._as_stored(tested), entries)
        )

    def _as_stored(self, tested: Program) -> Program:
        """The test keeps its decisions turned like the posteriors."""
        passes = [
            [
                step._replace(shift=(step.shift - self.engine.stored_shift(step.block)) % tested.lanes)
                for step in steps
            ]
            for steps in tested.passes
        ]
        return replace(tested, passes=passes)

    @property
    def traces(self) -> dict[str, Value]:
        return super().traces | {
            f"trace_{name}_frame": getattr(self.engine, f"{name}_frame") for name in TRACED
        }

    @property
    def cycles_per_iteration(self) -> int:
        return self.engine.lap.cycles

    @property
    def _verdict_cycles(self) -> int:
        """From the end of an iteration to its verdict, if the judge is free and the test runs whole."""
        return self.engine.draining + judge.OVERHEAD + (self._test.cycles if self._test else 1)

    @property
    def cycles_per_retry(self) -> int:
        if not self._reload:
            return 0
        waiting = self._verdict_cycles + Reload.LATENCY + self._program.blocks
        return waiting + self.cycles_per_iteration

    def latency(self, iterations: Any) -> Any:
        lap = max(self.cycles_per_iteration, self._verdict_cycles + 2)
        # The frame may just miss the start of a lap, and one that passes at once takes an iteration too.
        laps = iterations + 1 + (iterations == 0)
        before = _QUEUEING + (self._first_test.cycles if self._first_test else 0)
        after = self._verdict_cycles + unloader.OVERHEAD + self.engine.fetch_latency
        return before + laps * lap + self._retries_in(iterations) * self.cycles_per_retry + after

    def cycles_per_frame(self, iterations: Any) -> Any:
        decoding = (
            iterations * self.cycles_per_iteration + self._retries_in(iterations) * self.cycles_per_retry
        )
        return -(-decoding // self._slots) + self._program.blocks

    def build(self, m: Module, ports: Any) -> None:
        # The engine is never stopped. After a reset, its first pass has no frame, and clears the lanes.
        m.submodules.engine = engine = self.engine
        loader = Loader(engine, self._limit_bits, self._first_test, self._reload)
        slots = self._add_slots(m, loader)
        judge = Judge(slots, self._design.early_stop)
        judge.build(m, *self._stop_test(m, judge), self._reload)
        if reload := self._reload:
            m.submodules.reload = reload
            self._scale_retries(m, reload, judge.of_chosen([slot.job.row for slot in slots]))
        loader.build(m, ports, self._intake(m, ports), judge.reloading)
        self._give_out(m, ports, Unloader(engine, loader.notes).build(m, ports, judge))

    def _add_slots(self, m: Module, loader: Loader) -> list[Slot]:
        engine = self.engine
        waiting = loader.waiting
        slots = []
        for number in range(self._slots):
            slot = Slot(
                self._control_rom, engine.entries, self._limit_bits, engine.draining, self._design.early_stop
            )
            m.submodules[f"slot{number}"] = slot
            slots.append(slot)
            m.d.comb += [
                slot.begins.eq(engine.begins[number]),
                slot.ends.eq(engine.ends[number]),
                slot.offered.eq(waiting.r_rdy),
                Cat(slot.offered_limit, slot.offered_entry).eq(waiting.r_data),
                engine.jobs[number].eq(slot.job),
                engine.has_case[number].eq(slot.has_case),
            ]
        m.d.comb += waiting.r_en.eq(Cat(slot.takes for slot in slots).any())
        m.d.sync += engine.is_idle.eq(~waiting.r_rdy & ~Cat(slot.occupied for slot in slots).any())
        return slots

    def _stop_test(self, m: Module, judge: Judge) -> tuple[Value, Value]:
        """Return whether the test of the judge's case has a result, and that result."""
        engine = self.engine
        if not (test := self._test):
            m.d.comb += engine.failure_tally.address.eq(Cat(judge.case.bank, judge.case.entry))
            return Value.cast(1), engine.failure_tally.count == 0
        m.submodules.stop_test = test
        m.d.comb += [
            test.write.eq(engine.write),
            test.address.eq(engine.write_address),
            test.posteriors.eq(engine.posterior),
        ]
        return judge.run_test(m, test)

    def _scale_retries(self, m: Module, reload: Reload, row: Value) -> None:
        if "channel_scale" in self._arithmetic.controls:
            logic = Pipeline()
            m.d.sync += reload.scale.eq(self._control_rom.of_row(logic, "channel_scale", row))
            logic.add_to(m)

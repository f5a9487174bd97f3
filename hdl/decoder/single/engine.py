# amaranth: UnusedElaboratable=no
"""The engine for one frame."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from hdl.decoder.control_rom import ControlRom
from hdl.decoder.datapath import Datapath
from hdl.decoder.engine import Engine
from hdl.decoder.lane import LaneShape
from hdl.decoder.program import Program
from hdl.decoder.sequencer import Passage, Sequencer, StepFields, bits_for, staged, step_fields
from hdl.decoder.single.timetable import plan
from hdl.pipeline import Staged, update


class SingleEngine(Engine):
    """Runs one iteration, in `timetable.cycles` cycles, and holds the posteriors between iterations.

    Further ports:
        start: Begins an iteration that reads the posteriors of `bank`, and leaves its own in the other.
        first_iteration: High throughout the first iteration of a frame or a retry, which reads zero messages.
        row: The iteration's row in the table of controls.
        fetch, fetch_address: Give `fetched` after `FETCH_LATENCY` cycles with `fetch` high.
        clipped: A bit for each word that clipped in this cycle.

    Loading and fetching need `stop` high. A frame is loaded into bank 0.
    """

    FETCH_LATENCY = 2
    """The address register, and the memory."""
    CLIPPED_LATENCY = Sequencer.LATENCY + 1
    """By this cycle after `start`, `clipped` and `fails` have shown the iteration before, and no more."""

    def __init__(self, shape: LaneShape, program: Program, control_rom: ControlRom) -> None:
        super().__init__(
            shape,
            program,
            control_rom,
            entries=1,
            **dict.fromkeys(("start", "bank", "first_iteration", "fetch"), In(1)),
            row=In(bits_for(control_rom.last_row)),
            fetch_address=In(bits_for(program.blocks - 1) + 1),
            clipped=Out(3 * program.lanes),
        )
        is_reversible = shape.arithmetic.check_rule.is_reversible
        self.timetable = plan(program, self.stages.loop, self.stages.sum, shape.layered, is_reversible)
        self.program = self.timetable.program

    def elaborate(self, platform: Any) -> Module:
        """Connect the sequencer to the datapath."""
        m = Module()
        columns = self._columns()
        fields = step_fields(self.program, columns)
        m.submodules.sequencer = sequencer = Sequencer(fields, columns, self.timetable.starts)
        m.d.comb += [sequencer.start.eq(self.start), sequencer.stop.eq(self.stop)]

        step = staged({**fields, "first": self.first_iteration, "row": self.row, "bank": self.bank})
        datapath = _SingleDatapath(self, self._lane)
        datapath.build(step | {"place": step["block"]}, sequencer.valid)
        m.d.comb += self.clipped.eq(
            Cat(
                Mux(datapath.passages[name].valid, flags, 0)
                for name, kinds in datapath.clipped.items()
                for flags in kinds
            )
        )
        self._add_datapath(m, datapath, platform)
        return m


class _SingleDatapath(Datapath):
    """Loading and fetching share the ports of the posteriors with the iterations."""

    def _read_posteriors(self, step: StepFields) -> tuple[Staged, Staged]:
        engine = self._engine
        posteriors = self._posteriors.read_port()
        address = Signal(len(posteriors.addr), name="read_address", reset_less=True)
        own_address = Cat(engine.bank ^ step["fresh"].value, step["block"].value)
        self.m.d.sync += update(address, (~engine.stop, own_address), (engine.fetch, engine.fetch_address))
        self.m.d.comb += [
            posteriors.addr.eq(address),
            posteriors.en.eq(engine.fetch),
            engine.fetched.eq(posteriors.data),
        ]
        return self._from_memory("block_read", posteriors.data), step["shift"]

    def _write_posteriors(self, block: Value, at: Passage) -> None:
        engine = self._engine
        bank, place, closes = (
            self.pipeline.at(at.stage, at.step[name]) for name in ("bank", "place", "closes")
        )
        self.m.d.sync += [
            engine.write.eq(engine.load | (at.valid & ~engine.stop)),
            engine.write_address.eq(Mux(engine.load, Cat(0, engine.load_place), Cat(~bank, place))),
            engine.posterior.eq(Mux(engine.load, self._starting, block)),
            engine.posterior_valid.eq(at.valid & closes),
        ]

# amaranth: UnusedElaboratable=no
"""One iteration: a sequencer that plays the timetable, the datapath and the lanes."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hdl.decoder.control_rom import ControlRom
from hdl.decoder.datapath import Datapath
from hdl.decoder.lane import Lane, LaneShape
from hdl.decoder.latencies import Latencies
from hdl.decoder.marks import mark_columns
from hdl.decoder.program import Program
from hdl.decoder.sequencer import Sequencer, bits_for, shared_columns, staged, step_fields
from hdl.decoder.timetable import plan

TRACED = ("v2c", "c2v", "posterior")
"""The words that the decoder shows as they are computed, for co-simulation."""


class Engine(wiring.Component):
    """Runs one iteration, in `timetable.cycles` cycles, and holds the posteriors between iterations.

    The posteriors have two banks. An address is the number of a block, above the bank's bit.

    Ports:
        start: Begins an iteration that reads the posteriors of `bank`, and leaves its own in the other.
        first_iteration: High throughout the first iteration of a frame or a retry, which reads zero messages.
        row: The iteration's row in the table of controls.
        stop: Abandons the iteration. Loading and fetching need it high.
        load, load_block, channel: Write a block of channel words to bank 0.
        fetch, fetch_address, fetched: Give a block after `FETCH_LATENCY` cycles with `fetch` high.
        write, write_address: Show each write of `posterior` to the memory.
        clipped: A bit for each lane whose v2c word clipped in this cycle, then for c2v, then posteriors.
        v2c, c2v, posterior: A word for each lane, which counts while the port's `_valid` is high.
        fails: With the stop test on v2c, high for a cycle when any check fails it; timed like `clipped`.
    """

    FETCH_LATENCY = 2
    """The address register, and the memory."""
    CLIPPED_LATENCY = Sequencer.LATENCY + 1
    """By this cycle after `start`, `clipped` has shown all of the iteration before, and none of this one."""

    def __init__(self, shape: LaneShape, program: Program, control_rom: ControlRom) -> None:
        self.shape = shape
        self.control_rom = control_rom
        self.program = program
        self._lane = Lane(shape)
        self.stages = Latencies.of(shape, program, self._lane)
        is_reversible = shape.arithmetic.check_rule.is_reversible
        self.timetable = plan(program, self.stages.loop, self.stages.sum, shape.layered, is_reversible)

        arithmetic = shape.arithmetic
        lanes = program.lanes
        block_bits = bits_for(program.blocks - 1)
        super().__init__(
            dict.fromkeys(("start", "stop", "bank", "first_iteration", "load", "fetch"), In(1))
            | {
                "row": In(bits_for(control_rom.last_row)),
                "load_block": In(block_bits),
                "channel": In(lanes * arithmetic.channel.bits),
                "fetch_address": In(block_bits + 1),
                "fetched": Out(lanes * arithmetic.posterior.bits),
                "write": Out(1),
                "write_address": Out(block_bits + 1),
                "clipped": Out(3 * lanes),
            }
            | {name: Out(lanes * arithmetic.words[name].bits) for name in TRACED}
            | {f"{name}_valid": Out(1) for name in TRACED}
            | ({"fails": Out(1)} if arithmetic.stop.on_v2c else {})
        )

    def elaborate(self, platform: Any) -> Module:
        """Build the datapath, and connect the sequencer and the lanes to it."""
        m = Module()
        datapath = Datapath(self, self._lane)
        flags = dict.fromkeys(("fresh", "opens", "closes", *["sums"] * bool(self.program.sums)), 1)
        of_remedies = {name: max(column) for name, column in self._remedy_columns().items()}
        fields = step_fields(self.program, circulant=self.program.circulants - 1, **flags, **of_remedies)
        issued = Signal()
        datapath.build(staged(fields), issued)

        sequencer = Sequencer(fields, self._columns(), self.timetable.starts)
        m.submodules.sequencer = sequencer
        m.submodules.stack_control = datapath.stack
        m.submodules.datapath = datapath.m
        datapath.pipeline.add_to(m)
        m.d.comb += [
            sequencer.start.eq(self.start),
            sequencer.stop.eq(self.stop),
            issued.eq(sequencer.valid),
        ]
        self._add_lanes(m, datapath, platform)
        return m

    def _add_lanes(self, m: Module, datapath: Datapath, platform: Any) -> None:
        # A platform may supply the lanes, as an FPGA family supplies its memories.
        make_lane = getattr(platform, "get_ldpc_lane", Lane)
        lanes = [make_lane(self.shape) for _ in range(self.program.lanes)]
        for index, lane in enumerate(lanes):
            m.submodules[f"lane{index}"] = lane
            m.d.comb += [lane.control.eq(datapath.stack.control), lane.restart.eq(datapath.restart)]
        for name, block in datapath.lane_ports.items():
            each = Cat(getattr(lane, name) for lane in lanes)
            m.d.comb += each.eq(block) if self._lane.signature.members[name].flow == In else block.eq(each)

    def _remedy_columns(self) -> dict[str, list[int]]:
        program = self.timetable.program
        of_marks = mark_columns(program) if self.shape.arithmetic.controls.marks else {}
        return self.control_rom.columns(program) | of_marks

    def _columns(self) -> dict[str, list[int]]:
        """Return each field of the sequencer's words, for every step in the order of the timetable.

        A step `opens` its block if it is the iteration's first to write it, and `closes` it if it is the
        last. The block is `fresh` if an earlier layer wrote it, so that it is read from the other bank.
        """
        program = self.timetable.program
        every = (*program.steps, *program.sums)
        opening = {step.block: step for step in reversed(program.writing)}
        closing = {step.block: step for step in program.writing}
        numbered = [(number, step) for number, steps in enumerate(program.passes) for step in steps]
        first_pass = {step.block: number for number, step in reversed(numbered)}
        fresh = [self.shape.layered and first_pass[step.block] < number for number, step in numbered]
        return (
            shared_columns(program)
            | self._remedy_columns()
            | {
                "circulant": [step.circulant for step in every],
                "fresh": [*fresh, *[False] * len(program.sums)],
                "opens": [opening[step.block] is step for step in every],
                "closes": [closing[step.block] is step for step in every],
                "sums": [0] * len(program.steps) + [1] * len(program.sums),
            }
        )

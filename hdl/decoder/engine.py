# amaranth: UnusedElaboratable=no
"""What iterates: a sequencer that plays a timetable, the datapath and the lanes."""

from typing import Any

from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hdl.decoder.control_rom import ControlRom
from hdl.decoder.datapath import Datapath
from hdl.decoder.lane import Lane, LaneShape
from hdl.decoder.latencies import Latencies
from hdl.decoder.marks import mark_columns
from hdl.decoder.merge import merge_columns
from hdl.decoder.program import Program
from hdl.decoder.sequencer import bits_for, shared_columns

TRACED = ("v2c", "c2v", "posterior")
"""The words that the decoder shows as they are computed, for co-simulation."""


class Engine(wiring.Component):
    """What the engines for one frame and for several have in common.

    The memories have room for a frame in each *entry*. The *place* of a block counts those of all entries.
    Posteriors have two banks, and their address is a place above the bank's bit.

    Ports:
        stop: Abandons all that is under way.
        load, load_block, load_place, channel: Take a block of channel words.
        fetched: A block of posteriors on its way out.
        write, write_address: Show each write of `posterior` to the memory.
        v2c, c2v, posterior: A word for each lane, which counts while the port's `_valid` is high.
        fails: With the stop test on v2c, high two cycles after a push that makes any check fail it.
    """

    def __init__(
        self,
        shape: LaneShape,
        program: Program,
        control_rom: ControlRom,
        entries: int,
        **ports: wiring.Member,
    ) -> None:
        self.shape = shape
        self.control_rom = control_rom
        self.program = program
        self.entries = entries
        self.places = entries * program.blocks
        self._lane = Lane(shape)
        self.stages = Latencies.of(shape, program, self._lane)

        arithmetic = shape.arithmetic
        lanes = program.lanes
        place_bits = bits_for(self.places - 1)
        super().__init__(
            {
                "stop": In(1),
                "load": In(1),
                "load_block": In(bits_for(program.blocks - 1)),
                "load_place": In(place_bits),
                "channel": In(lanes * arithmetic.channel.bits),
                "fetched": Out(lanes * arithmetic.posterior.bits),
                "write": Out(1),
                "write_address": Out(place_bits + 1),
            }
            | {name: Out(lanes * arithmetic.words[name].bits) for name in TRACED}
            | {f"{name}_valid": Out(1) for name in TRACED}
            | ({"fails": Out(1)} if arithmetic.stop.on_v2c else {})
            | ports
        )

    def _add_datapath(self, m: Module, datapath: Datapath, platform: Any) -> None:
        """Add a datapath that has been built, and connect the lanes to it."""
        datapath.finish()
        m.submodules.datapath = datapath.m
        datapath.pipeline.add_to(m)
        # A platform may supply the lanes, as an FPGA family supplies its memories.
        make_lane = getattr(platform, "get_ldpc_lane", Lane)
        lanes = [make_lane(self.shape) for _ in range(self.program.lanes)]
        for index, lane in enumerate(lanes):
            m.submodules[f"lane{index}"] = lane
            m.d.comb += [lane.control.eq(datapath.stack_control), lane.restart.eq(datapath.restart)]
        for name, block in datapath.lane_ports.items():
            each = Cat(getattr(lane, name) for lane in lanes)
            m.d.comb += each.eq(block) if self._lane.signature.members[name].flow == In else block.eq(each)

    def _columns(self) -> dict[str, list[int]]:
        """Return each field of the sequencer's words, for the steps of one iteration and then its sums.

        A step `opens` its block if it is the iteration's first to write it, and `closes` it if it is the
        last. The block is `fresh` if an earlier layer wrote it, so that it is read from the other bank.
        """
        program = self.program
        every = (*program.steps, *program.sums)
        of_sums = [0] * len(program.sums)
        numbered = [(number, step) for number, steps in enumerate(program.passes) for step in steps]
        first_pass = {step.block: number for number, step in reversed(numbered)}
        fresh = [int(self.shape.layered and first_pass[step.block] < number) for number, step in numbered]
        columns = shared_columns(program) | self.control_rom.columns(program)
        columns["circulant"] = [step.circulant for step in every]
        columns["fresh"] = fresh + of_sums
        columns["closes"] = [int(program.closing[step.block] is step) for step in every]
        if not self.shape.layered:
            opening = {step.block: step for step in reversed(program.writing)}
            columns["opens"] = [int(opening[step.block] is step) for step in every]
            columns["sums"] = [0] * len(program.steps) + [1] * len(program.sums)
        elif self.shape.merges:
            columns |= merge_columns(program)
        if self.shape.arithmetic.controls.marks:
            columns |= mark_columns(program)
        if self.shape.arithmetic.controls.marks or self.shape.compresses:
            columns["pass"] = [number for number, _ in numbered] + of_sums
        return columns

"""The remedies' part of the datapath: it brings controls, channel words and marks to the lanes."""

from collections.abc import Callable, Mapping
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib.memory import Memory

from hdl.decoder.blocks import memory_of_blocks
from hdl.decoder.control_rom import ControlRom
from hdl.decoder.lane_remedies import bias_ports, weighing_ports
from hdl.decoder.marks import MARK_BITS, Marks
from hdl.decoder.sequencer import StepFields
from hdl.decoder.stack import StackedFields
from hdl.pipeline import Pipeline, Staged

InLanes = Callable[[str, Memory, Value], Staged]
"""Reads a memory of blocks at an address of stage 0, and turns its words to their lanes."""


class Steering:
    """Adds logic to `m` and registers to `pipeline`. For a design without controls, it adds nothing."""

    def __init__(self, engine: Any, m: Module, pipeline: Pipeline, lane_ports: Mapping[str, Signal]) -> None:
        self._engine = engine
        self._m = m
        self._pipeline = pipeline
        self._ports = lane_ports
        self._arithmetic = engine.shape.arithmetic
        self._rom: ControlRom = engine.control_rom
        self._marks = None
        if self._arithmetic.controls.marks:
            self._marks = Marks(m, pipeline, engine.program, engine.places, engine.shape.frames)

    def feed_bias(self, step: StepFields, stage: int, in_lanes: InLanes, summands: Value) -> None:
        """Give the lanes what comes with their posteriors at `stage`. `summands` are being loaded."""
        engine = self._engine
        ports = self._ports
        wanted = bias_ports(self._arithmetic)
        for name in filter(self._arithmetic.controls.__contains__, wanted):
            (value,) = self._rom.of_patterns(self._pipeline, name, step["row"], step)
            self._m.d.comb += ports[name].eq(self._rom.for_lanes([self._pipeline.at(stage, value)]))
        if "channel" in wanted:
            self._m.submodules.channel_words = memory = memory_of_blocks(len(summands), engine.places)
            write = memory.write_port()
            self._m.d.comb += [
                write.addr.eq(engine.load_place),
                write.data.eq(summands),
                write.en.eq(engine.load),
                ports["channel"].eq(in_lanes("channel", memory, step["place"].value).value),
            ]
        if self._marks:
            address = Cat(step["bank"].value, step["place"].value)
            marks = in_lanes("marks", self._marks.of_bits, address).value
            for place, name in enumerate(("marked", "marked_twice")):
                self._m.d.comb += [ports[name].eq(marks[place::MARK_BITS])] if name in wanted else []
        if self._marks and "was_unsatisfied" in wanted:
            read = self._marks.of_checks.read_port()
            self._m.d.comb += [
                read.addr.eq(self._pipeline.at(stage - 1, step["pass"])),
                ports["was_unsatisfied"].eq(read.data),
            ]

    def take_popped(self, step: StepFields, popped: StackedFields, valid: Value, lane_latency: int) -> None:
        """Give the lanes the weights of the popped step, and mark its bits `lane_latency` cycles later."""
        ports = self._ports
        for name in weighing_ports(self._arithmetic):
            values = self._rom.of_patterns(self._pipeline, name, step["row"], step)
            self._m.d.comb += ports[name].eq(self._rom.for_lanes([popped.of(each).value for each in values]))
        if self._marks:
            unsatisfied = Staged(ports["unsatisfied"], lane_latency, "unsatisfied")
            self._marks.write(popped, unsatisfied, ports["was_active"], valid)

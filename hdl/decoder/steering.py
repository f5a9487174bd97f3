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
        self._row = Staged(engine.row, 0, "row")
        self._marks = Marks(m, pipeline, engine.program) if self._arithmetic.controls.marks else None
        self._stacked: dict[str, list[str]] = {}

    def feed_bias(self, step: StepFields, stage: int, in_lanes: InLanes, summands: Value) -> None:
        """Give the lanes what comes with their posteriors at `stage`. `summands` are being loaded."""
        engine = self._engine
        ports = self._ports
        wanted = bias_ports(self._arithmetic)
        for name in filter(self._arithmetic.controls.__contains__, wanted):
            (value,) = self._rom.of_patterns(self._pipeline, name, self._row, step)
            self._m.d.comb += ports[name].eq(self._rom.for_lanes([self._pipeline.at(stage, value)]))
        if "channel" in wanted:
            self._m.submodules.channel_words = memory = memory_of_blocks(len(summands), engine.program.blocks)
            write = memory.write_port()
            self._m.d.comb += [
                write.addr.eq(engine.load_block),
                write.data.eq(summands),
                write.en.eq(engine.load),
                ports["channel"].eq(in_lanes("channel", memory, step["block"].value).value),
            ]
        if self._marks:
            marks = in_lanes("marks", self._marks.of_bits, Cat(engine.bank, step["block"].value)).value
            for place, name in enumerate(("marked", "marked_twice")):
                self._m.d.comb += [ports[name].eq(marks[place::MARK_BITS])] if name in wanted else []
        if self._marks and "was_unsatisfied" in wanted:
            read = self._marks.of_checks.read_port()
            self._m.d.comb += [
                read.addr.eq(self._pipeline.at(stage - 1, step["pass"])),
                ports["was_unsatisfied"].eq(read.data),
            ]

    def to_stack(self, step: StepFields) -> StepFields:
        """Return what `take_popped` needs, which travels through the stack with the step."""
        fields = {name: step[name] for name in ("pass", "clears_marks") if self._marks}
        for name in weighing_ports(self._arithmetic):
            values = self._rom.of_patterns(self._pipeline, name, self._row, step)
            self._stacked[name] = [f"{name}{number}" for number in range(len(values))]
            fields |= dict(zip(self._stacked[name], values, strict=True))
        return fields

    def take_popped(self, popped: StepFields, valid: Value, lane_latency: int) -> None:
        """Give the lanes the weights of the popped step, and mark its bits `lane_latency` cycles later."""
        ports = self._ports
        for name, fields in self._stacked.items():
            self._m.d.comb += ports[name].eq(self._rom.for_lanes([popped[each].value for each in fields]))
        if self._marks:
            unsatisfied = Staged(ports["unsatisfied"], lane_latency, "unsatisfied")
            self._marks.write(popped, unsatisfied, ports["was_active"], valid)

# amaranth: UnusedElaboratable=no
"""The stop test on the decisions. It judges one iteration while the lanes are already at work on the next."""

from functools import partial
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from hdl.back_end import LogicBackEnd
from hdl.decoder.blocks import memory_of_blocks, place_of, rotated, rotator_latency, split
from hdl.decoder.program import Program
from hdl.decoder.sequencer import (
    Sequencer,
    StepFields,
    active_lanes,
    bits_for,
    shared_columns,
    staged,
    step_fields,
)
from hdl.pipeline import Pipeline, Staged, update

# The address, the memory, and a register on each side of the rotator.
_READ_STAGES = 4


class PosteriorTest(wiring.Component):
    """Tells whether the decisions of an iteration satisfy every check.

    Ports:
        write, address, posteriors: Store the decisions of a block. The address is that of its posteriors.
        start, entry, bank: Begin the test of one bank of a frame. `stop` abandons it.
        satisfied: The verdict, from `cycles` after `start` on.
    """

    def __init__(self, arithmetic: FixedPoint, program: Program, entries: int = 1) -> None:
        self._arithmetic = arithmetic
        self._entries = entries
        self._program = program
        # Several frames need block RAM, and a further register lets the first be placed beside it.
        self._stages = _READ_STAGES + (entries > 1) + rotator_latency(program.lanes)
        self.cycles = Sequencer.LATENCY + len(program.steps) + self._stages + 1
        super().__init__(
            dict.fromkeys(("start", "stop", "bank", "write"), In(1))
            | {
                "entry": In(bits_for(entries - 1)),
                "address": In(1 + bits_for(entries * program.blocks - 1)),
                "posteriors": In(program.lanes * arithmetic.posterior.bits),
                "satisfied": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        program = self._program
        columns = shared_columns(program)
        fields = step_fields(program, columns)
        sequencer = Sequencer(fields, columns, range(len(program.steps)))
        m.submodules.sequencer = sequencer
        m.d.comb += [sequencer.start.eq(self.start), sequencer.stop.eq(self.stop)]

        pipeline = Pipeline()
        step = staged(fields)
        stored = self._stored(m, pipeline, step)
        bits = self._in_lanes(
            pipeline, Staged(stored.value[: program.lanes], stored.stage, "decisions"), step
        )
        assert bits.stage == self._stages
        turn = pipeline.at(bits.stage, step["turn"])
        valid = Signal(bits.stage)
        parities = Signal(program.lanes)
        whole = Signal()
        fails = whole & parities.any()
        if self._arithmetic.stop.zero_fails_check:
            fails |= valid[stored.stage - 1] & stored.value[-1]
        pipeline.add_to(m)

        # Parities carry over from pass to pass: they are zero then, unless the test has failed already.
        m.d.sync += [
            valid.eq(Mux(self.stop, 0, Cat(sequencer.valid, valid))),
            update(parities, (self.start, 0), (valid[-1], nodes.parity([parities, bits.value]))),
            whole.eq(valid[-1] & turn),
            update(self.satisfied, (self.start, 1), (fails, 0)),
        ]
        return m

    def _decisions(self, pipeline: Pipeline) -> Value:
        """Return the decisions of a block. If a zero fails its checks, a top bit tells of any zero."""
        arithmetic = self._arithmetic
        equation = LogicBackEnd(pipeline).equation
        words = split(self.posteriors, self._program.lanes)
        decisions = Cat(
            map(equation(partial(nodes.decision, arithmetic), arithmetic.posterior.on_a_port), words)
        )
        if not arithmetic.stop.zero_fails_check:
            return decisions
        return Cat(decisions, Cat(map(equation(nodes.is_zero, arithmetic.posterior.on_a_port), words)).any())

    def _stored(self, m: Module, pipeline: Pipeline, step: StepFields) -> Staged:
        """Return what `_decisions` gave for the step's block."""
        decisions = self._decisions(pipeline)
        blocks = self._program.blocks
        m.submodules.decided = memory = memory_of_blocks(len(decisions), 2 * self._entries * blocks)
        read = memory.read_port()
        write = memory.write_port()
        place = place_of(pipeline, blocks, self._entries, self.entry, step["block"].value)
        address = pipeline.register("read_address", Value.cast, Staged(Cat(self.bank, place)))
        m.d.comb += [
            read.addr.eq(address.value),
            write.addr.eq(self.address),
            write.data.eq(decisions),
            write.en.eq(self.write),
        ]
        stored = pipeline.register("stored", Value.cast, Staged(read.data, address.stage + 1))
        return pipeline.register("stored_again", Value.cast, stored) if self._entries > 1 else stored

    def _in_lanes(self, pipeline: Pipeline, decisions: Staged, step: StepFields) -> Staged:
        """Return the decision on each lane's edge, and zero for a lane that sits the step out."""
        program = self._program
        bits = rotated(pipeline, "bits", decisions, step["shift"], program.lanes)
        if not program.masks:
            return pipeline.register("bits", Value.cast, bits)
        return pipeline.register("bits", Value.__and__, bits, active_lanes(pipeline, program, step["mask"]))

# amaranth: UnusedElaboratable=no
"""What the cores for one frame and for several have in common. A core is all that lies behind the ports."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from amaranth import Module, Mux, Signal, Value

from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.check_order import CheckOrder
from fxpdecoder.emulator.decoder import tested_checks
from hdl.decoder.blocks import equation_on_blocks, lanewise
from hdl.decoder.control_rom import ControlRom
from hdl.decoder.engine import TRACED, Engine
from hdl.decoder.lane import LaneShape
from hdl.decoder.program import Program, compile_program
from hdl.decoder.reload import Reload
from hdl.decoder.sequencer import bits_for
from hdl.logic import saturate
from hdl.pipeline import Pipeline, update


class Intake(NamedTuple):
    """What the input stream brings."""

    beat: Value
    """Whether a beat moves in this cycle."""
    block: Value
    """The number of that beat."""
    is_last: Value
    """Whether it is the frame's last."""
    channel: Value
    """Its words, clipped."""
    limit: Value
    """The frame's iteration limit, from the cycle after its first beat until the next frame's."""
    framing_error: Value
    """Likewise, but complete only after the frame's last beat."""


class Core:
    """Builds a decoder's logic, and knows its timing."""

    engine: Engine

    def __init__(self, design: Design, shape: LaneShape, program: Program) -> None:
        self._design = design
        self._arithmetic = shape.arithmetic
        self._program = program
        self._control_rom = ControlRom(design, shape.arithmetic.controls, program)
        self._iterations_before_retries = np.flatnonzero(self._control_rom.table.restarts).tolist()

    @property
    def cycles_per_iteration(self) -> int:
        """From the start of a frame's iteration to the start of its next."""
        raise NotImplementedError

    @property
    def cycles_per_retry(self) -> int:
        """What each retry adds."""
        raise NotImplementedError

    def latency(self, iterations: Any) -> Any:
        """From a frame's last beat in to its first beat out."""
        raise NotImplementedError

    def cycles_per_frame(self, iterations: Any) -> Any:
        """From one frame to the next, if neither stream stalls."""
        raise NotImplementedError

    def build(self, m: Module, ports: Any) -> None:
        """Add all logic behind the decoder's `ports`."""
        raise NotImplementedError

    @property
    def traces(self) -> dict[str, Value]:
        """What drives each trace port, by the port's name."""
        names = (*TRACED, *(f"{name}_valid" for name in TRACED))
        return {f"trace_{name}": getattr(self.engine, name) for name in names}

    def _retries_in(self, iterations: Any) -> Any:
        return sum(iterations > before for before in self._iterations_before_retries)

    def _new_reload(self, entries: int) -> Reload | None:
        return Reload(self._arithmetic, self._program, entries) if self._iterations_before_retries else None

    def _tested(self, order: CheckOrder) -> Program:
        """Return the work of the stop test on the decisions."""
        program = compile_program(order, self._program.lanes, layered=False)
        return program.of_checks(tested_checks(self._design, order.code))

    def _intake(self, m: Module, ports: Any) -> Intake:
        word = self._arithmetic.channel
        beat = ports.s_axis_tvalid & ports.s_axis_tready
        index = Signal(bits_for(self._program.blocks - 1), name="beats_in")
        limit = Signal.like(ports.s_axis_tuser, name="limit")
        framing_error = Signal()
        first = index == 0
        last = index == self._program.blocks - 1
        asked = Mux(ports.s_axis_tuser, ports.s_axis_tuser, self._design.most_iterations)
        m.d.sync += [
            update(index, (beat, Mux(last, 0, index + 1))),
            update(limit, (beat & first, asked)),
            update(framing_error, (beat, (framing_error & ~first) | (ports.s_axis_tlast != last))),
        ]

        def clipped(slot: Value) -> Value:
            return saturate(slot[: word.bits].as_signed(), word)

        channel = lanewise(clipped, self._program.lanes, word, ports.s_axis_tdata)
        return Intake(beat, index, last, channel, limit, framing_error)

    def _give_out(self, m: Module, ports: Any, posteriors: Value) -> None:
        """Drive `m_axis_tdata` from a block."""
        lanes = self._program.lanes
        slot = replace(self._arithmetic.posterior, bits=len(ports.m_axis_tdata) // lanes)
        logic = Pipeline()
        output = equation_on_blocks(logic, partial(nodes.output, self._arithmetic), lanes, slot, posteriors)
        logic.add_to(m)
        m.d.comb += ports.m_axis_tdata.eq(output)

# amaranth: UnusedElaboratable=no
"""The decoder: it loads a frame, iterates until the stop test or the limit ends it, and unloads."""

from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.codes.loading import load_code
from fxpdecoder.emulator.decoder import tested_checks
from fxpdecoder.errors import FxpError
from hdl.decoder.blocks import equation_on_blocks, lanewise
from hdl.decoder.control_rom import ControlRom
from hdl.decoder.engine import TRACED, Engine
from hdl.decoder.lane import LaneShape
from hdl.decoder.ports import Packing, Status
from hdl.decoder.program import compile_program, lane_count
from hdl.decoder.reload import Reload
from hdl.decoder.sequencer import bits_for
from hdl.decoder.stop_test import PosteriorTest, V2cTest
from hdl.decoder.sum_order import with_ordered_sums
from hdl.logic import saturate
from hdl.pipeline import Pipeline, Staged, update

_FLAGS_PER_ADDER = 7
"""The most flags whose count fits three bits."""


class Decoder(wiring.Component):
    """A design's whole decoder, bit-exact with the emulator, between two AXI4-Streams.

    It takes a frame of channel words, iterates, and gives the frame's posteriors; then it takes the next.
    A frame is `beats` beats of `lanes` words each way, with word 0 at the least significant end. Its timing
    depends on its iteration count alone. It runs in the `sync` domain. `fxpdecoder.export_hdl` writes it as
    Verilog, with a data sheet.

    Args:
        design: A fixed-point design, from `fxpdecoder.load_design` or `fxpdecoder.Design`.

    Attributes:
        design: The design, with its code loaded.
        code: That code.
        arithmetic: The formats of its words, as from `fxpdecoder.fixed_point`.
        lanes: The edges that it works on in each cycle, and the words in a beat: 1, or the code's z.
        beats: The beats of a frame, in and out.
        packing: The widths of the slots in `tdata` and of the fields in `tuser`.
        program: How H is laid over the lanes. `program.bits[j, t]` is the bit in slot t of beat j.
        lane_shape: The parameters that all lanes share.
        s_axis_tdata: In. Channel words, each in the low bits of a slot of 1, 2 or 4 bytes.
        s_axis_tuser: In. The iteration limit, read on a frame's first beat; 0 means the design's.
        s_axis_tlast: In. Only checked: frames are told apart by counting beats.
        s_axis_tvalid: In. A beat moves in a cycle in which this and `s_axis_tready` are high.
        s_axis_tready: Out. Low from a frame's last beat in until its last beat has gone out.
        m_axis_tdata: Out. Posteriors, with the sign extended over the slot. A positive one decides bit 0.
        m_axis_tuser: Out. The frame's status, on every beat; `packing.unpack_status` splits it.
        m_axis_tlast: Out. High on a frame's last beat.
        m_axis_tvalid: Out. A beat moves in a cycle in which this and `m_axis_tready` are high.
        m_axis_tready: In. May stall the output for any time.
        trace_v2c: Out. With `trace_c2v`, `trace_posterior` and a `_valid` for each, it shows every word as
            it is computed, for co-simulation. Leave these open.

    Raises:
        FxpError: If `design` is no design or is in float64, its `lanes` do not fit the code, or a table of
            its rule is too large for hardware.

    Example:
        >>> import hdl
        >>> decoder = hdl.Decoder(fxp.Design("tanner-155"))
        >>> decoder.lanes, decoder.beats, len(decoder.s_axis_tdata)
        (31, 5, 248)
        >>> decoder.latency(6) - decoder.latency(5) == decoder.cycles_per_iteration
        True
    """

    def __init__(self, design: Design) -> None:
        if not isinstance(design, Design):
            raise FxpError(f"a decoder takes a design from fxpdecoder.load_design, not {design!r:.60}")
        code = load_code(design.code)
        layered = design.schedule == "layered"
        self.design = replace(design, code=code)
        self.code = code
        self.arithmetic = FixedPoint.of(design, code.variable_degrees.max())
        passes = compile_program(code, lane_count(design, code), layered)
        program = with_ordered_sums(passes, design.flooding_sum)
        self.lanes = program.lanes
        self.beats = program.blocks
        self.packing = Packing.of(design, code, self.arithmetic, self.lanes)
        self.lane_shape = LaneShape.of(self.arithmetic, program, layered)
        control_rom = ControlRom(design, self.arithmetic.controls, program)
        self._engine = Engine(self.lane_shape, program, control_rom)
        self._iterations_before_retries = np.flatnonzero(control_rom.table.restarts).tolist()
        self._reload = Reload(self.arithmetic, program) if self._iterations_before_retries else None
        self.program = self._engine.timetable.program
        stop = self.arithmetic.stop
        self._v2c_test = V2cTest() if stop.on_v2c else None
        self._posterior_test = None
        if stop.first or not stop.on_v2c:
            checks = compile_program(code, self.lanes, False) if layered else passes
            tested = checks.of_checks(tested_checks(design, code))
            self._posterior_test = PosteriorTest(self.arithmetic, tested)

        super().__init__(self._ports())

        # Both are counted from the start of an iteration, and concern the iteration before.
        self._count_cycle = Engine.CLIPPED_LATENCY + _counting_latency(len(self._engine.clipped)) + 1
        testing = (test.cycles for test in (self._posterior_test, self._v2c_test) if test)
        self._verdict_cycle = max(*testing, self._count_cycle + 1)

    def _ports(self) -> dict[str, wiring.Member]:
        members = {"s_axis_tvalid": In(1), "s_axis_tready": Out(1), "s_axis_tlast": In(1)}
        members |= {"m_axis_tvalid": Out(1), "m_axis_tready": In(1), "m_axis_tlast": Out(1)}
        members |= {name: (In if name[0] == "s" else Out)(bits) for name, bits in self.packing.widths.items()}
        for name in TRACED:
            members |= {f"trace_{name}": Out(len(getattr(self._engine, name))), f"trace_{name}_valid": Out(1)}
        return dict(sorted(members.items()))

    @property
    def cycles_per_iteration(self) -> int:
        """Clock cycles from the start of one iteration to the start of the next."""
        return max(self._engine.timetable.cycles, self._verdict_cycle + 2)

    @property
    def cycles_per_retry(self) -> int:
        """Clock cycles that each retry of the `post_processing` adds: it waits for a verdict, and reloads."""
        return self._verdict_cycle + Reload.LATENCY + self.beats if self._reload else 0

    def latency(self, iterations: int) -> int:
        """Return the cycles from a frame's last beat in to its first beat out.

        Args:
            iterations: How many the frame takes. An array will do as well, and without retries a mean.

        Raises:
            FxpError: If `iterations` is no number.
        """
        numbers = isinstance(iterations, np.ndarray) and iterations.dtype.kind in "iuf"
        if not (numbers or isinstance(iterations, Real)):
            raise FxpError(f"iterations must be a number, not {iterations!r:.60}")
        retries = sum(iterations > before for before in self._iterations_before_retries)
        decoding = iterations * self.cycles_per_iteration + retries * self.cycles_per_retry
        return decoding + self._verdict_cycle + Engine.FETCH_LATENCY + 2

    def cycles_per_frame(self, iterations: int) -> int:
        """Return the cycles from one frame's first beat in to the next one's, if neither stream stalls.

        Args:
            iterations: How many the frame takes, as for `latency`.

        Raises:
            FxpError: If `iterations` is no number.
        """
        return self.latency(iterations) + 2 * self.beats

    def elaborate(self, platform: Any) -> Module:
        """Build the engine, the stop test and the control around them. Amaranth calls this."""
        m = Module()
        engine = self._engine
        m.submodules.engine = engine
        new_clips = _count_ones(m, engine.clipped)
        status = Status(
            *(Signal(bits, name=name) for name, bits in self.packing.status_bits._asdict().items())
        )
        limit = Signal(self.packing.limit_bits)
        unloaded = Signal(init=1)
        loaded = self._load(m, unloaded, limit, status)
        ended = self._iterate(m, loaded, limit, new_clips, status)
        self._unload(m, ended, unloaded, status)
        m.d.comb += self.m_axis_tuser.eq(Cat(status))
        for name in (*TRACED, *(f"{name}_valid" for name in TRACED)):
            m.d.comb += getattr(self, f"trace_{name}").eq(getattr(engine, name))
        return m

    def _load(self, m: Module, unloaded: Value, limit: Signal, status: Any) -> Value:
        """Take a frame from the input stream into the engine. Return a bit that is high on its last beat."""
        engine = self._engine
        word = self.arithmetic.channel
        beat = self.s_axis_tvalid & self.s_axis_tready
        index = Signal(bits_for(self.beats - 1), name="beats_in")
        first = index == 0
        last = index == self.beats - 1
        channel = lanewise(
            lambda slot: saturate(slot[: word.bits].as_signed(), word), self.lanes, word, self.s_axis_tdata
        )
        m.d.sync += [
            update(self.s_axis_tready, (unloaded, 1), (beat & last, 0)),
            update(index, (beat, Mux(last, 0, index + 1))),
            update(
                limit, (beat & first, Mux(self.s_axis_tuser, self.s_axis_tuser, self.design.most_iterations))
            ),
            update(
                status.framing_error, (beat, (status.framing_error & ~first) | (self.s_axis_tlast != last))
            ),
        ]
        ports = engine.load, engine.load_block, engine.channel
        sources = [beat, index, channel]
        if reload := self._reload:
            m.d.comb += [reload.keep.eq(beat), reload.keep_block.eq(index), reload.received.eq(channel)]
            again = reload.valid, reload.block, reload.channel
            sources = [Mux(reload.valid, *pair) for pair in zip(again, sources, strict=True)]
        m.d.sync += [port.eq(source) for port, source in zip(ports, sources, strict=True)]
        return beat & last

    def _iterate(self, m: Module, loaded: Value, limit: Value, new_clips: Value, status: Any) -> Value:
        """Iterate until the stop test or the limit ends the frame. Return a bit that is high in that cycle.

        The verdict on an iteration comes while the next is under way, which is dropped at the end.
        """
        engine = self._engine
        tests_first = self.arithmetic.stop.first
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
        m.d.comb += ended.eq(verdict_due & (at_limit | (satisfied & self.design.early_stop)))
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
        engine = self._engine
        m.submodules.reload = reload
        logic = Pipeline()
        retry_follows = logic.look_up(
            "retry_follows", engine.control_rom.table.restarts[1:].tolist(), engine.row
        )
        if "channel_scale" in self.arithmetic.controls:
            m.d.sync += reload.scale.eq(engine.control_rom.of_row(logic, "channel_scale", engine.row))
        logic.add_to(m)
        retry_is_next = Signal()
        reloaded = reload.valid & (reload.block == self.beats - 1)
        m.d.sync += update(retry_is_next, (loaded | reloaded, 0), (again, retry_follows))
        m.d.comb += reload.start.eq(goes_on & retry_is_next)
        return retry_is_next, reloaded

    def _add_stop_tests(self, m: Module, start: Value, opening: Value) -> Value:
        """Return the verdict on the last iteration. During the `opening` one, it is on the channel words."""
        engine = self._engine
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

    def _unload(self, m: Module, ended: Value, unloaded: Signal, status: Any) -> None:
        """Give the posteriors to the output stream once the frame has `ended`, and then pulse `unloaded`."""
        engine = self._engine
        index = Signal(bits_for(self.beats - 1), name="beats_out")
        fetching = Signal()
        valid = Signal(Engine.FETCH_LATENCY, name="fetched")
        last = Signal(Engine.FETCH_LATENCY, name="fetched_last")
        advance = engine.fetch
        bank = engine.bank
        # No iteration writes a block that is in no check: it stays where it was loaded.
        in_use = self.code.variable_degrees[self.program.bits].any(axis=1)
        logic = Pipeline()
        if not in_use.all():
            bank &= logic.look_up("blocks_in_use", in_use.astype(int).tolist(), index)
        slot = replace(self.arithmetic.posterior, bits=self.packing.posterior_slot)
        output = equation_on_blocks(
            logic, partial(nodes.output, self.arithmetic), self.lanes, slot, engine.fetched
        )
        logic.add_to(m)
        at_end = index == self.beats - 1
        m.d.comb += [
            advance.eq(self.m_axis_tready | ~self.m_axis_tvalid),
            engine.fetch_address.eq(Cat(bank, index)),
            self.m_axis_tdata.eq(output),
            self.m_axis_tvalid.eq(valid[-1]),
            self.m_axis_tlast.eq(last[-1]),
        ]
        m.d.sync += [
            update(fetching, (ended, 1), (advance & at_end, 0)),
            update(index, (fetching & advance, Mux(at_end, 0, index + 1))),
            update(valid, (advance, Cat(fetching, valid))),
            update(last, (advance, Cat(at_end, last))),
            unloaded.eq(self.m_axis_tvalid & self.m_axis_tready & self.m_axis_tlast),
        ]


def _counting_latency(flags: int) -> int:
    """Return the stages of `_count_ones`: a register, the first adders, and the levels of their tree."""
    adders = -(-flags // _FLAGS_PER_ADDER)
    return 2 + (adders - 1).bit_length()


def _count_ones(m: Module, flags: Value) -> Value:
    """Count the flags that are high, in a pipelined tree of adders."""
    pipeline = Pipeline()
    held = pipeline.register("clipped", Value.cast, Staged(flags))

    def ones(first: int, bits: Value) -> Value:
        return Value.cast(sum(bits[first : first + _FLAGS_PER_ADDER]))[: _FLAGS_PER_ADDER.bit_length()]

    firsts = range(0, len(flags), _FLAGS_PER_ADDER)
    counts = [pipeline.register(f"clips_from{first}", partial(ones, first), held) for first in firsts]
    total = pipeline.total("clips", counts)
    assert total.stage == _counting_latency(len(flags))
    pipeline.add_to(m)
    return total.value

# amaranth: UnusedElaboratable=no
"""The decoder: its ports and its timing. A core for one frame or for several lies behind them."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.codes.check_order import CheckOrder, check_order
from fxpdecoder.codes.loading import load_code
from fxpdecoder.designs import order_of
from fxpdecoder.errors import FxpError, notify
from hdl.decoder.interleaved.core import ENTRIES_PER_SLOT, InterleavedCore
from hdl.decoder.lane import LaneShape
from hdl.decoder.ports import Packing
from hdl.decoder.program import Program, compile_program, lane_count
from hdl.decoder.single.core import SingleCore
from hdl.decoder.sum_order import with_ordered_sums

_NOTABLE_SLOWING = 1.1


class Decoder(wiring.Component):
    """A design's whole decoder, bit-exact with the emulator, between two AXI4-Streams.

    It takes frames of channel words, iterates, and gives their posteriors in the same order. A frame is
    `beats` beats of `lanes` words each way, with word 0 at the least significant end. It runs in the `sync`
    domain. `fxpdecoder.export_hdl` writes it as Verilog, with a data sheet.

    Args:
        design: A fixed-point design, from `fxpdecoder.load_design` or `fxpdecoder.Design`.

    Attributes:
        design: The design, with its code loaded.
        code: That code.
        arithmetic: The formats of its words, as from `fxpdecoder.fixed_point`.
        lanes: The edges that it works on in each cycle, and the words in a beat: 1, or the code's z.
        beats: The beats of a frame, in and out.
        frames: How many frames take turns in its pipeline. With 1, it gives a frame out before it takes the
            next, and a frame's timing depends on its iteration count alone.
        room: How many frames it can hold, with those that are being loaded or wait to leave.
        packing: The widths of the slots in `tdata` and of the fields in `tuser`.
        program: How H is laid over the lanes. `program.bits[j, t]` is the bit in slot t of beat j.
        lane_shape: The parameters that all lanes share.
        s_axis_tdata: In. Channel words, each in the low bits of a slot of 1, 2 or 4 bytes.
        s_axis_tuser: In. The iteration limit, read on a frame's first beat; 0 means the design's.
        s_axis_tlast: In. Only checked: frames are told apart by counting beats.
        s_axis_tvalid: In. A beat moves in a cycle in which this and `s_axis_tready` are high.
        s_axis_tready: Out. Low while there is no room for a frame.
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
        passes = compile_program(
            _quickest_order(self.design, self.arithmetic), lane_count(design, code), layered
        )
        program = with_ordered_sums(passes, design.flooding_sum)
        _advise_on_the_order(self.design, program)
        self.lanes = program.lanes
        self.beats = program.blocks
        self.frames = design.hardware.frames
        self.room = self.frames * ENTRIES_PER_SLOT if self.frames > 1 else 1
        self.packing = Packing.of(design, code, self.arithmetic, self.lanes)
        self.lane_shape = LaneShape.of(self.arithmetic, program, layered, self.frames)
        self._core = (InterleavedCore if self.frames > 1 else SingleCore)(
            self.design, self.lane_shape, program
        )
        self.program = self._core.engine.program
        super().__init__(self._ports())

    def _ports(self) -> dict[str, wiring.Member]:
        members = {"s_axis_tvalid": In(1), "s_axis_tready": Out(1), "s_axis_tlast": In(1)}
        members |= {"m_axis_tvalid": Out(1), "m_axis_tready": In(1), "m_axis_tlast": Out(1)}
        members |= {name: (In if name[0] == "s" else Out)(bits) for name, bits in self.packing.widths.items()}
        members |= {name: Out(len(source)) for name, source in self._core.traces.items()}
        return dict(sorted(members.items()))

    @property
    def cycles_per_iteration(self) -> int:
        """Clock cycles from the start of a frame's iteration to that of its next. All `frames` share them."""
        return self._core.cycles_per_iteration

    @property
    def cycles_per_retry(self) -> int:
        """Clock cycles that each retry of the `post_processing` adds: it waits for a verdict, and reloads."""
        return self._core.cycles_per_retry

    def latency(self, iterations: int) -> int:
        """Return the cycles from a frame's last beat in to its first beat out.

        With several `frames`, this is an upper bound for a frame that has the decoder to itself.

        Args:
            iterations: How many the frame takes. An array will do as well, and without retries a mean.

        Raises:
            FxpError: If `iterations` is no number.
        """
        return self._core.latency(_as_count(iterations))

    def cycles_per_frame(self, iterations: int) -> int:
        """Return the cycles from one frame's first beat in to the next one's, if neither stream stalls.

        With several `frames`, this is the mean over frames that all end at their limit, if the stop test
        keeps up with them. `fxpdecoder.synthesize` counts the cycles in a simulation.

        Args:
            iterations: How many the frame takes, as for `latency`.

        Raises:
            FxpError: If `iterations` is no number.
        """
        return self._core.cycles_per_frame(_as_count(iterations))

    def elaborate(self, platform: Any) -> Module:
        """Build the core behind the ports. Amaranth calls this."""
        m = Module()
        self._core.build(m, self)
        m.d.comb += [getattr(self, name).eq(source) for name, source in self._core.traces.items()]
        return m


def _quickest_order(design: Design, arithmetic: FixedPoint) -> CheckOrder:
    """Return the design's order of checks, or whole block rows where these are sure to give the same bits."""
    is_free = design.schedule == "flooding" and arithmetic.check_rule.takes_any_order
    if is_free and design.hardware.frames > 1 and design.check_order == "rows" and design.code.z:
        return check_order(design.code, "blocks")
    return order_of(design, design.code)


def _advise_on_the_order(design: Design, program: Program) -> None:
    """Whoever interleaves frames wants speed, and may not know that the order of the rows forbids it."""
    code = program.code
    if design.hardware.frames == 1 or design.hardware.lanes == 1 or not code.z:
        return
    slowing = len(program.steps) * code.z / code.edges
    if design.check_order == "rows" and slowing > _NOTABLE_SLOWING:
        notify(
            f"in the order of its rows, {code.name} takes {slowing:.3g} steps for each circulant. "
            'check_order = "pipelined" takes one, but changes the bits, so simulate that design too'
        )


def _as_count(iterations: Any) -> Any:
    numbers = isinstance(iterations, np.ndarray) and iterations.dtype.kind in "iuf"
    if not (numbers or isinstance(iterations, Real)):
        raise FxpError(f"iterations must be a number, not {iterations!r:.60}")
    return iterations

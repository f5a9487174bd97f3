# amaranth: UnusedElaboratable=no
"""The harness: a source, the decoder and a checker, behind a register port."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple

from amaranth import Cat, ClockSignal, Const, Instance, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fxpdecoder.link.harness.layout import Layout
from hdl.decoder.blocks import split
from hdl.decoder.ports import Packing
from hdl.harness.bus import Bus
from hdl.harness.checker import Checker
from hdl.harness.registers import (
    ADDRESS_BITS,
    KEPT_FAILURES,
    MAGIC,
    OFFSET_BITS,
    READ_LATENCY,
    REGISTERS,
    WORD_BITS,
    Region,
    address_of,
    words_for,
)
from hdl.harness.source import Source
from hdl.logic import chosen, resized
from hdl.pipeline import Pipeline, Staged, update


class Wrapped(NamedTuple):
    """The decoder in a harness."""

    module: str
    """The name of its Verilog module."""
    fingerprint: int
    """A hash of 64 bits, by which a store tells decoders apart."""
    is_users: bool
    """Whether it is the user's own, and not the generated one."""


class Harness(wiring.Component):
    """Sends frames through a decoder as fast as that takes them.

    Ports:
        address, write, write_data: An access. One may come in every cycle.
        read_data: The word at the address of `READ_LATENCY` cycles before.
        running, has_failures: For two lamps.
    """

    def __init__(self, layout: Layout, packing: Packing, wrapped: Wrapped) -> None:
        self._layout = layout
        self._packing = packing
        self._wrapped = wrapped
        super().__init__(
            {"address": In(ADDRESS_BITS), "write": In(1), "write_data": In(WORD_BITS)}
            | {"read_data": Out(WORD_BITS), "running": Out(1), "has_failures": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ports = self.address, self.write, self.write_data
        bus = Bus(*(Signal.like(port, name=f"bus_{port.name}") for port in ports))
        m.d.sync += [held.eq(port) for held, port in zip(bus, ports, strict=True)]
        written = self._written_registers(m, bus)
        is_stopped = Signal(init=1)
        m.d.sync += is_stopped.eq(~written["run"])

        run = Module()
        run.submodules.source = Module()
        run.submodules.checker = Module()
        source = Source(self._layout)
        checker = Checker(self._layout, self._packing)
        counters = checker.counters
        has_room = Signal()
        freed = counters["frames"] - counters["frame_errors"] + written["released"]
        run.d.sync += has_room.eq((source.begun - freed)[: len(source.begun)] < KEPT_FAILURES)
        source.build(run.submodules.source, bus, written["first_frame"], written["end_frame"], has_room)
        checker.build(run.submodules.checker, bus, self._add_decoder(m, source, is_stopped), source)
        m.submodules.run = ResetInserter(is_stopped)(run)

        snapshots = {
            name: Signal.like(counter, name=f"snapshot_of_{name}") for name, counter in counters.items()
        }
        takes_snapshot = bus.write & (bus.address == address_of("snapshot"))
        m.d.sync += [update(snapshots[name], (takes_snapshot, counter)) for name, counter in counters.items()]
        self._answer(m, bus, written | snapshots, checker.readable)
        m.d.sync += [self.running.eq(written["run"]), self.has_failures.eq(counters["frame_errors"].any())]
        return m

    def _written_registers(self, m: Module, bus: Bus) -> dict[str, Value]:
        written = {name: Signal(each.bits, name=name) for name, each in REGISTERS.items() if each.is_written}
        for name, signal in written.items():
            for word in range(words_for(len(signal))):
                is_written = bus.write & (bus.address == address_of(name) + word)
                m.d.sync += update(signal[word * WORD_BITS : (word + 1) * WORD_BITS], (is_written, bus.data))
        return dict(written)

    def _add_decoder(self, m: Module, source: Source, is_stopped: Value) -> Any:
        """Return its outputs. It always gets the design's own iteration limit, and is never held up."""
        packing = self._packing
        widths = packing.widths | dict.fromkeys(("s_axis_tready", "m_axis_tvalid", "m_axis_tlast"), 1)
        names = ("s_axis_tready", "m_axis_tvalid", "m_axis_tlast", "m_axis_tdata", "m_axis_tuser")
        outputs = {name: Signal(widths[name], name=name) for name in names}
        words = split(source.beats.r_data[:-1], self._layout.lanes)
        m.submodules.decoder = Instance(
            self._wrapped.module,
            i_clk=ClockSignal(),
            i_rst=is_stopped,
            i_s_axis_tvalid=source.beats.r_rdy & ~is_stopped,
            i_s_axis_tdata=Cat(resized(word, packing.channel_slot) for word in words),
            i_s_axis_tuser=Const(0, packing.limit_bits),
            i_s_axis_tlast=source.beats.r_data[-1],
            i_m_axis_tready=Const(1),
            **{f"o_{name}": signal for name, signal in outputs.items()},
        )
        m.d.comb += source.beats.r_en.eq(outputs["s_axis_tready"])
        return SimpleNamespace(**outputs)

    def _answer(
        self, m: Module, bus: Bus, values: Mapping[str, Value], of_regions: Mapping[Region, Value]
    ) -> None:
        pipeline = Pipeline()
        wrapped = self._wrapped
        fixed = {"magic": MAGIC, "layout": self._layout.fingerprint, "decoder": wrapped.fingerprint}
        known = {**values, **fixed, "wraps": int(wrapped.is_users)}
        pairs = (pipeline.wire(f"{name}_words", Value.cast(known[name]), 2 * WORD_BITS) for name in REGISTERS)
        words = [half for pair in pairs for half in (pair[:WORD_BITS], pair[WORD_BITS:])]
        asked = Staged(chosen(bus.offset, words))
        stage = READ_LATENCY - 2
        answer = pipeline.at(stage, pipeline.register("register_read", Value.cast, asked))
        region = pipeline.at(stage, Staged(bus.address[OFFSET_BITS:], 0, "region"))
        for name, word in of_regions.items():
            answer = Mux(region == name, word, answer)
        m.d.sync += self.read_data.eq(answer)
        pipeline.add_to(m)

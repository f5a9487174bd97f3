# amaranth: UnusedElaboratable=no
"""Plays a list of control words from a ROM without end, and can be held up."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from hdl.decoder.blocks import DEEPEST_LUT_RAM
from hdl.decoder.sequencer import bits_for, packed_words
from hdl.pipeline import update


class LapSequencer(wiring.Component):
    """Shows each word of a list for one cycle, and begins again after the last.

    Args:
        fields: The signals to drive, by name.
        columns: Each field's value in every word.
        waits: The least idle cycles after each word.
        awaits: For each word, the bits of `busy` that must be low before the next one.

    Ports:
        busy: What a word may have to wait for.
        skip: Keeps the next cycle free of words.
        valid: High in the cycles in which `fields` hold a word.
    """

    def __init__(
        self,
        fields: Mapping[str, Signal],
        columns: Mapping[str, Sequence[int]],
        waits: Sequence[int],
        awaits: Sequence[int],
    ) -> None:
        super().__init__({"busy": In(bits_for(max(awaits))), "skip": In(1), "valid": Out(1)})
        self._wait = Signal(bits_for(max(waits)), name="idle_after", reset_less=True)
        self._awaits = Signal(len(self.busy), name="awaits", reset_less=True)
        self._fields = [*fields.values(), self._wait, self._awaits]
        self._words = packed_words(self._fields, [*(columns[name] for name in fields), waits, awaits])

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        fields = Cat(self._fields)
        last = len(self._words) - 1
        style = {"rom_style": "block"} if last >= DEEPEST_LUT_RAM else {}
        m.submodules.steps = rom = Memory(shape=len(fields), depth=last + 1, init=self._words, attrs=style)
        port = rom.read_port()
        counter = Signal(bits_for(last))
        idle = Signal.like(self._wait, name="idle", reset_less=False)
        still_awaited = Signal(len(self.busy))
        filled = Signal(2)
        advance = Signal()
        awaited = Mux(self.valid, self._awaits, still_awaited)
        has_waited = Mux(self.valid, self._wait == 0, idle[1:] == 0)
        m.d.comb += [port.addr.eq(counter), port.en.eq(advance), self.valid.eq(filled[-1] & advance)]
        m.d.sync += [
            update(counter, (advance, Mux(counter == last, 0, counter + 1))),
            update(filled, (advance, Cat(1, filled))),
            update(fields, (advance, port.data)),
            update(idle, (self.valid, self._wait), (idle != 0, idle - 1)),
            still_awaited.eq(awaited),
            advance.eq(has_waited & ~(awaited & self.busy).any() & ~self.skip),
        ]
        return m

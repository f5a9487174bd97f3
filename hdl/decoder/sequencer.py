# amaranth: UnusedElaboratable=no
"""Plays a list of control words from a ROM, each at its cycle."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory

from hdl.decoder.program import Program
from hdl.pipeline import Pipeline, Staged, update

StepFields = dict[str, Staged]
"""The fields of a step's control word, on their way through a pipeline."""


class Passage(NamedTuple):
    """A point of the datapath that the steps pass one by one."""

    step: StepFields
    stage: int
    """That of the point, among the stages of these fields."""
    valid: Value
    """Whether a step is there."""


def bits_for(largest: int) -> int:
    """At least one, since vendor tools differ on wires of no width."""
    return max(1, largest.bit_length())


class Sequencer(wiring.Component):
    """Shows each word of a list for one cycle, from `LATENCY` cycles after `start`.

    Args:
        fields: The signals to drive, by name.
        columns: Each field's value in every word.
        cycles: When each word is due, ascending. Only the differences count.

    Ports:
        start: Begins the list.
        stop: Abandons it.
        valid: High in the cycles in which `fields` hold a word.
    """

    LATENCY = 3
    """The address counter, the ROM, and the register of the fields."""

    start: wiring.In(1)  # type: ignore[valid-type]
    stop: wiring.In(1)  # type: ignore[valid-type]
    valid: wiring.Out(1)  # type: ignore[valid-type]

    def __init__(
        self, fields: Mapping[str, Signal], columns: Mapping[str, Sequence[int]], cycles: Sequence[int]
    ) -> None:
        super().__init__()
        waits = [later - earlier - 1 for earlier, later in pairwise(cycles)] + [0]
        self._wait = Signal(bits_for(max(waits)), name="idle_after", reset_less=True)
        self._fields = [*fields.values(), self._wait]
        self._words = packed_words(self._fields, [*(columns[name] for name in fields), waits])

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        fields = Cat(self._fields)
        last = len(self._words) - 1
        m.submodules.steps = rom = Memory(shape=len(fields), depth=max(2, last + 1), init=self._words)
        port = rom.read_port()
        counter = Signal(bits_for(last))
        idle = Signal.like(self._wait, name="idle")
        fetching = Signal()
        filled = Signal(2)
        advance = Signal(init=1)
        m.d.comb += [port.addr.eq(counter), port.en.eq(advance), self.valid.eq(filled[-1] & advance)]
        m.d.sync += [
            update(fetching, (self.stop, 0), (self.start, 1), (advance & (counter == last), 0)),
            update(counter, (self.start, 0), (advance & (counter != last), counter + 1)),
            update(filled, (self.stop, 0), (advance, Cat(fetching, filled))),
            update(fields, (advance, port.data)),
            update(idle, (advance, self._wait), (~advance, idle - 1)),
            update(advance, (self.stop, 1), (self.valid, self._wait == 0), (idle == 1, 1)),
        ]
        return m


def packed_words(fields: Sequence[Signal], columns: Sequence[Sequence[int]]) -> list[int]:
    """Return the ROM's words: the values of each step side by side, as in `Cat(fields)`."""
    words = [0] * len(columns[0])
    low = 0
    for field, values in zip(fields, columns, strict=True):
        words = [word | value << low for word, value in zip(words, values, strict=True)]
        low += len(field)
    return words


def step_fields(program: Program, columns: Mapping[str, Sequence[int]]) -> dict[str, Signal]:
    """Return a signal for each column. Blocks and shifts get their full width, whichever are used."""
    largest = {name: max(column) for name, column in columns.items()}
    largest["block"] = program.blocks - 1
    largest |= {name: program.lanes - 1 for name in columns if name.endswith("shift")}
    return {
        name: Signal(bits_for(value), name=f"step_{name}", reset_less=True) for name, value in largest.items()
    }


def staged(fields: Mapping[str, Value]) -> StepFields:
    """Return the fields as the inputs of a pipeline, at stage 0."""
    return {name: Staged(field, 0, name) for name, field in fields.items()}


def shared_columns(program: Program) -> dict[str, list[int]]:
    """The fields that every user of a program needs, for its passes and then for its sums."""
    every = (*program.steps, *program.sums)
    turns = [int(index == len(steps)) for steps in program.passes for index in range(1, len(steps) + 1)]
    return {
        "block": [step.block for step in every],
        "shift": [step.shift for step in every],
        "mask": [program.mask_number(step) for step in every],
        "turn": turns + [0] * len(program.sums),
    }


def active_lanes(pipeline: Pipeline, program: Program, number: Staged) -> Staged:
    """Return a bit for each lane that takes part in a step, one stage after the `number` of its mask."""
    return pipeline.register(
        "active", lambda index: pipeline.look_up("masks", list(program.masks), index), number
    )

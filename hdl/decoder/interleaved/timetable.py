"""A lap: one iteration of the frame in every slot. Laps follow each other without end.

In the layered schedule the slots take each pass in turn, so that one's results are written while the others
read. In flooding they take whole iterations in turn. A pause anywhere in a lap does no harm.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate

from fxpdecoder.codes.pipelining import edge_orders
from hdl.decoder.lane import LaneShape
from hdl.decoder.latencies import Latencies
from hdl.decoder.program import Program

_LAPS_TO_SETTLE = 2


@dataclass(frozen=True)
class Lap:
    """The steps of a lap, in their order."""

    slots: list[int]
    """The slot of each."""
    steps: list[int]
    """Its number among the program's steps and then its sums."""
    waits: list[int]
    """The idle cycles after it."""

    @property
    def cycles(self) -> int:
        """From the start of one lap to the start of the next."""
        return len(self.waits) + sum(self.waits)


def with_quickest_edges(program: Program, shape: LaneShape, stages: Latencies) -> Program:
    """Order the steps of each pass for few stalls, as far as the rule gives the same bits."""
    rule = shape.arithmetic.check_rule
    if not (shape.layered and rule.is_reversible):
        return program
    layers = [[step.block for step in steps] for steps in program.passes]
    orders = edge_orders(layers, stages.loop, shape.frames, only_reverse=not rule.takes_any_order)
    passes = [[steps[place] for place in order] for steps, order in zip(program.passes, orders, strict=True)]
    return replace(program, passes=passes)


def plan_lap(program: Program, shape: LaneShape, stages: Latencies) -> Lap:
    """Find waits that are safe after a lap with the same waits. No hazard reaches further back."""
    planner = _Planner(program, shape, stages)
    none = [0] * len(planner.order)
    for _ in range(_LAPS_TO_SETTLE):
        before = planner.lap(none)
    while (waits := planner.lap(before)) != before:
        before = waits
    slots, steps = zip(*planner.order, strict=True)
    return Lap(list(slots), list(steps), waits[1:] + waits[:1])


class _Planner:
    """Plays lap after lap, and remembers when each block and the stack will be free."""

    def __init__(self, program: Program, shape: LaneShape, stages: Latencies) -> None:
        self._program = program
        self._stages = stages
        self._layered = shape.layered
        ends = list(accumulate(map(len, program.passes)))
        self._passes = {end - 1: steps for end, steps in zip(ends, program.passes, strict=True)}
        """By the number of their last step."""
        self._steps = len(program.steps) + len(program.sums)
        self.order = list(self._in_turns(shape.frames, ends if shape.layered else [self._steps]))
        self._cycle = 0
        self._stack_free = 0
        self._readable: dict[tuple[int, int], int] = {}
        self._iteration_written = [0] * shape.frames

    @staticmethod
    def _in_turns(slots: int, ends: list[int]) -> Iterator[tuple[int, int]]:
        for first, end in zip([0, *ends], ends, strict=False):
            yield from ((slot, number) for slot in range(slots) for number in range(first, end))

    def lap(self, least_waits: list[int]) -> list[int]:
        """Return the idle cycles before each step of the next lap."""
        waits = []
        for (slot, number), least in zip(self.order, least_waits, strict=True):
            waits.append(max(least, self._earliest(slot, number) - self._cycle - 1))
            self._cycle += waits[-1] + 1
            self._note_results(slot, number)
        return waits

    def _earliest(self, slot: int, number: int) -> int:
        steps = self._program.steps
        if self._layered:
            cycle = self._readable.get((slot, steps[number].block), 0)
        else:
            cycle = self._iteration_written[slot] if number in (0, len(steps)) else 0
        return max(cycle, self._stack_free) if number in self._passes else cycle

    def _note_results(self, slot: int, number: int) -> None:
        if number not in self._passes:
            self._iteration_written[slot] = self._cycle + self._stages.sum
            return
        steps = self._passes[number]
        self._stack_free = self._cycle + len(steps)
        self._iteration_written[slot] = self._stack_free - 1 + self._stages.loop
        for cycle, step in enumerate(reversed(steps), self._cycle + self._stages.loop):
            self._readable[slot, step.block] = cycle

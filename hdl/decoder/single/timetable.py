"""When each step of an iteration starts. Hazards are settled here, so the RTL has no interlocks."""

from dataclasses import dataclass, replace

from hdl.decoder.program import Pass, Program


@dataclass(frozen=True)
class Timetable:
    """The steps of one iteration, each with its cycle."""

    program: Program
    """With some passes reversed."""
    starts: list[int]
    """The cycle at which each step reads its block, and then those of the program's `sums`."""
    cycles: int
    """From the first read until the last result can be read."""


def plan(program: Program, loop_latency: int, sum_latency: int, layered: bool, reversible: bool) -> Timetable:
    """A pass returns its steps in reverse order, the first of them `loop_latency` cycles after it was read.

    If the rule gives the same bits from either end of a check, each pass runs in the quicker direction. The
    result of a step that only sums can be read after `sum_latency` cycles.
    """
    readable: dict[int, int] = {}
    passes: list[Pass] = []
    starts: list[int] = []
    turn = -1
    stack_free = 0

    def times(steps: Pass) -> list[int]:
        cycle = turn
        cycles = []
        for step in steps:
            cycle = max(cycle + 1, readable.get(step.block, 0))
            cycles.append(cycle)
        cycles[-1] = max(cycle, stack_free)
        return cycles

    for steps in program.passes:
        chosen = min(steps, steps[::-1], key=lambda order: times(order)[-1]) if reversible else steps
        passes.append(chosen)
        starts += times(chosen)
        turn = starts[-1]
        stack_free = starts[-1] + len(chosen)
        if layered:
            for cycle, step in enumerate(reversed(chosen), turn + loop_latency):
                readable[step.block] = cycle
    end = stack_free - 1 + loop_latency
    if program.sums:
        starts += range(end, end + len(program.sums))
        end = starts[-1] + sum_latency
    return Timetable(replace(program, passes=passes), starts, end - starts[0])

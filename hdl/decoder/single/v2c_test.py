# amaranth: UnusedElaboratable=no
"""The stop test on the signs of the v2c. It judges one iteration while the lanes are at work on the next."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hdl.decoder.single.engine import SingleEngine
from hdl.pipeline import update


class V2cTest(wiring.Component):
    """Tells whether every check received an even number of negative v2c in the last iteration.

    Ports:
        start: Begins an iteration, and so ends the one that is judged.
        fails: The engine's port of that name.
        satisfied: The verdict, from `cycles` after `start` on.
    """

    cycles = SingleEngine.CLIPPED_LATENCY + 1

    def __init__(self) -> None:
        super().__init__({"start": In(1), "fails": In(1), "satisfied": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        started = Signal(SingleEngine.CLIPPED_LATENCY)
        failed = Signal()
        due = started[-1]
        m.d.sync += [
            started.eq(Cat(self.start, started)),
            update(failed, (due, 0), (self.fails, 1)),
            update(self.satisfied, (due, ~failed)),
        ]
        return m

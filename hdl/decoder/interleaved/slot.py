# amaranth: UnusedElaboratable=no
"""A slot: one of the turns in a lap, and the frame that has it."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hdl.decoder.control_rom import ControlRom
from hdl.decoder.interleaved.records import case_layout, job_layout
from hdl.decoder.sequencer import bits_for
from hdl.pipeline import Pipeline, update


class Slot(wiring.Component):
    """Takes a frame, and gives it one iteration in each lap until its limit or a verdict ends it.

    It does not wait for a verdict: the next iteration runs meanwhile, into the other bank, and is dropped if
    the frame has ended. Only a retry waits.

    Ports:
        begins: High a cycle before the `job` of the slot's first step is read.
        ends: High as that of its last step is read. The `case` before must be closed by then.
        offered, offered_entry, offered_limit: A frame that waits for a slot.
        takes: The slot takes that frame.
        occupied: It has a frame that may need more iterations.
        has_case, case: An iteration that has no verdict yet.
        case_is_due: All results of that iteration have been written.
        closed, finished: The verdict has come, and whether the frame ends with it.
    """

    def __init__(
        self, control_rom: ControlRom, entries: int, limit_bits: int, draining: int, stops_early: bool
    ) -> None:
        self._control_rom = control_rom
        self._draining = draining
        self._stops_early = stops_early
        super().__init__(
            dict.fromkeys(("begins", "ends", "offered", "closed", "finished"), In(1))
            | dict.fromkeys(("takes", "occupied", "has_case", "case_is_due"), Out(1))
            | {
                "offered_entry": In(bits_for(entries - 1)),
                "offered_limit": In(limit_bits),
                "job": Out(job_layout(entries, control_rom.last_row)),
                "case": Out(case_layout(entries, limit_bits)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        job = self.job
        case = self.case
        takes = self.takes
        limit = Signal.like(self.offered_limit, name="limit", reset_less=True)
        iteration = Signal.like(limit, name="iteration")
        is_last = Signal()
        awaits_reload = Signal()
        draining = Signal(bits_for(self._draining))
        logic = Pipeline()
        retries = self._control_rom.retry_follows(logic, job.row) & ~is_last
        logic.add_to(m)

        iterated = self.ends & job.live
        needs_verdict = iterated & (is_last | retries | self._stops_early)
        # After its last iteration, a frame has left the slot already, and another may have come.
        is_dropped = self.closed & self.finished & ~case.is_last
        can_iterate = takes | (self.occupied & ~awaits_reload)
        m.d.comb += takes.eq(self.begins & ~self.occupied & self.offered)
        m.d.sync += [
            update(self.occupied, (takes, 1), (is_dropped | (iterated & is_last), 0)),
            update(job.live, (is_dropped, 0), (self.begins, can_iterate), (self.ends, 0)),
            update(job.entry, (takes, self.offered_entry)),
            update(job.bank, (iterated, ~job.bank)),
            update(job.first, (takes, 1), (iterated, retries)),
            update(job.opening, (takes, 1), (iterated, 0)),
            update(job.row, (takes, 0), (iterated & (job.row != self._control_rom.last_row), job.row + 1)),
            update(limit, (takes, self.offered_limit)),
            update(iteration, (takes, 1), (iterated, iteration + 1)),
            update(is_last, (takes, self.offered_limit == 1), (iterated, iteration + 1 == limit)),
            update(awaits_reload, (iterated, retries), (self.closed, 0)),
        ]
        m.d.sync += [
            update(case.entry, (iterated, job.entry)),
            update(case.bank, (iterated, ~job.bank)),
            update(case.iterations, (iterated, iteration)),
            update(case.is_last, (iterated, is_last)),
            update(case.retries, (iterated, retries)),
            update(self.has_case, (needs_verdict, 1), (self.closed, 0)),
            draining.eq(Mux(needs_verdict, self._draining, draining - (draining != 0))),
            update(self.case_is_due, (draining == 1, 1), (self.closed, 0)),
        ]
        return m

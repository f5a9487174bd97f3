# amaranth: UnusedElaboratable=no
"""Gives the slots their verdicts, one after another."""

from collections.abc import Sequence
from functools import reduce
from operator import or_

from amaranth import Cat, Module, Mux, Signal, Value

from hdl.decoder.interleaved.slot import Slot
from hdl.decoder.reload import Reload
from hdl.decoder.sequencer import bits_for
from hdl.decoder.stop_test import PosteriorTest
from hdl.pipeline import update

OVERHEAD = 5
"""The cycles that a verdict takes beside its stop test."""


class Judge:
    """Takes a case that is due, runs the stop test on it, and reloads its frame if a retry follows.

    The test on the decisions ends at the first pass with a failed check, so most verdicts are quick.
    """

    def __init__(self, slots: Sequence[Slot], stops_early: bool) -> None:
        self._slots = slots
        self._stops_early = stops_early
        self._chosen = Signal(len(slots), name="chosen_slot")
        self._starts = Signal(name="test_starts")
        self._testing = Signal(name="testing")
        self.case = Signal(slots[0].case.shape(), name="case", reset_less=True)
        """The case at hand."""
        self.satisfied = Signal(name="satisfied")
        """The result of its stop test."""
        self.finishes = Signal(name="finishes")
        """High for a cycle if the frame ends with this case."""
        self.reloading = Signal(name="reloading")
        """High while the frame is loaded again."""

    def of_chosen(self, values: Sequence[Value]) -> Value:
        """Return the value of the slot whose case is at hand."""
        return reduce(
            or_, (Mux(chosen, value, 0) for chosen, value in zip(self._chosen, values, strict=True))
        )

    def run_test(self, m: Module, test: PosteriorTest) -> tuple[Value, Value]:
        """Connect the stop test on the decisions. Return whether it has ended, and its result."""
        timer = Signal(bits_for(test.cycles), name="test_timer")
        is_through = Signal()
        m.d.comb += [
            test.start.eq(self._starts),
            test.stop.eq(~self._starts & ~self._testing),
            test.entry.eq(self.case.entry),
            test.bank.eq(self.case.bank),
        ]
        m.d.sync += [
            timer.eq(Mux(self._testing, timer + 1, 1)),
            is_through.eq(self._testing & (timer == test.cycles - 1)),
        ]
        return is_through | ~test.satisfied, test.satisfied

    def build(self, m: Module, has_result: Value, result: Value, reload: Reload | None) -> None:
        """Add the steps of a verdict. The stop test gives its `result` when it `has_result`."""
        slots = self._slots
        case = self.case
        due = Cat(slot.case_is_due for slot in slots)
        is_free = Signal(init=1, name="judge_is_free")
        has_chosen = Signal()
        goes_on = Signal()
        closes = Signal()
        tested = self._testing & has_result
        ends_frame = case.is_last | (result & self._stops_early)
        needs_reload = goes_on & case.retries
        reloaded = reload.is_last if reload else 0
        m.d.comb += closes.eq(self.finishes | (goes_on & ~case.retries) | reloaded)
        m.d.sync += [
            update(is_free, (closes, 1), (due.any(), 0)),
            update(self._chosen, (is_free, Cat(bit & ~due[:place].any() for place, bit in enumerate(due)))),
            has_chosen.eq(is_free & due.any()),
            update(case.as_value(), (has_chosen, self.of_chosen([slot.case.as_value() for slot in slots]))),
            self._starts.eq(has_chosen),
            update(self._testing, (self._starts, 1), (has_result, 0)),
            self.satisfied.eq(result),
            self.finishes.eq(tested & ends_frame),
            goes_on.eq(tested & ~ends_frame),
        ]
        for chosen, slot in zip(self._chosen, slots, strict=True):
            m.d.comb += [slot.closed.eq(closes & chosen), slot.finished.eq(self.finishes)]
        if reload:
            m.d.comb += [reload.start.eq(needs_reload), reload.entry.eq(case.entry)]
            m.d.sync += update(self.reloading, (needs_reload, 1), (reloaded, 0))

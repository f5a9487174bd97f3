"""A study's time budget."""

import copy
import time

from fxpdecoder.errors import require_positive


class OutOfTime(Exception):
    """Unwinds work that the budget has no room for."""


class Clock:
    """Counts from its making. Each stage of a study ends at a fraction of the `budget`, in seconds."""

    def __init__(self, budget: float) -> None:
        require_positive("budget", budget)
        self.budget = float(budget)
        self._started = time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def moment(self, fraction: float) -> float:
        """Return when this fraction of the budget is used, on the monotonic clock."""
        return self._started + fraction * self.budget

    def part(self, fraction: float) -> "Clock":
        """Return a clock with the same start, and this fraction of the budget."""
        shorter = copy.copy(self)
        shorter.budget *= fraction
        return shorter

    def require_time(self, fraction: float) -> None:
        """Raise `OutOfTime` if this fraction of the budget is used."""
        if not self.left(fraction):
            raise OutOfTime

    def left(self, fraction: float = 1.0) -> float:
        """Return the seconds until this fraction of the budget is used."""
        return max(0.0, self.moment(fraction) - time.monotonic())

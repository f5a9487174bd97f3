"""Finds the trapping sets of H, one size after another, so that a search that is cut short is still complete
up to some size."""

import math
import time
from concurrent.futures import wait
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fxpdecoder.codes.code import Code
from fxpdecoder.errors import require_integer, require_positive
from fxpdecoder.floor.sets.enumeration import Graph, Outcome, Task, grow_sets
from fxpdecoder.floor.sets.found import FoundSets, cache_path
from fxpdecoder.floor.sets.symmetry import find_symmetry
from fxpdecoder.simulation.workers import worker_count
from fxpdecoder.support.interruption import TaskPool, handing_over
from fxpdecoder.support.progress import Progress, silent

# The limits here were chosen by judgement. They decide how deep a search goes, which its result states;
# within that depth it misses nothing. The linear model leaves out the sets beyond it.
MOST_A = 40
DEFAULT_SECONDS = 600.0
# Deep enough for the (12,4) and (14,4) sets that make the floor of Margulis's code.
_DEFAULT_MAX_A = 14
# Enough to keep the threads busy when symmetry leaves few roots.
_LEAST_TASKS = 64
# A size is not begun if it is likely to need so many times the time that is left.
_SURELY = 1.5


@dataclass(frozen=True)
class _Budget:
    """For one size. Unlike time, these give the same limits on every machine."""

    work: int
    sets: int


# The sets bound the memory, and the default work takes some tens of seconds.
_WHEN_ASKED = _Budget(work=2**62, sets=200_000)
_BY_DEFAULT = _Budget(work=4 * 10**9, sets=10_000)
_WHEN_NARROW = _Budget(work=10**9, sets=5000)
_NARROW_MAX_B = (2, 1)


def search_sets(
    code: Code,
    max_a: int | None = None,
    max_b: int | None = None,
    seconds: float = DEFAULT_SECONDS,
    jobs: int | None = None,
    progress: Progress = silent,
) -> FoundSets:
    """Without `max_a`, go as deep as some tens of seconds allow. Ctrl-C hands over the last size."""
    if max_a is not None:
        require_integer("max_a", max_a, 1, MOST_A)
    if max_b is None:
        max_b = _default_max_b(code)
    require_integer("max_b", max_b, 0, 1000)
    require_positive("seconds", seconds)
    workers = worker_count(jobs)
    path = cache_path(code, f"{max_a}-{max_b}")
    if found := FoundSets.load(path):
        return found
    search = _Search(code, max_b, _WHEN_ASKED if max_a else _BY_DEFAULT, seconds, workers, progress)
    return search.deepest(max_a or _DEFAULT_MAX_A, path)


def search_narrow_sets(
    code: Code, found: FoundSets, jobs: int, progress: Progress, seconds: float = DEFAULT_SECONDS
) -> list[FoundSets]:
    """Search on beyond the size of `found`, for the sets with few unsatisfied checks.

    An irregular code has so many sets with b = 4 that they end a search early. Its floor may well come from
    larger ones with b ≤ 2. Each of the searches takes at most `seconds`.
    """
    searches = [found]
    for max_b in _NARROW_MAX_B:
        if searches[-1].max_a < _DEFAULT_MAX_A and max_b < found.max_b and code.variable_degrees.min() <= 2:
            path = cache_path(code, f"narrow-{max_b}")
            search = _Search(code, max_b, _WHEN_NARROW, seconds, jobs, progress)
            searches.append(FoundSets.load(path) or search.deepest(_DEFAULT_MAX_A, path))
    return searches[1:]


def _default_max_b(code: Code) -> int:
    """Wide enough for the known floors: b = 4 in Margulis's code (dv = 3) and 8 in 802.3an (dv = 6)."""
    return int(np.clip(2 * (int(np.quantile(code.variable_degrees, 0.1)) - 1), 4, 8))


class _Search:
    def __init__(
        self, code: Code, max_b: int, budget: _Budget, seconds: float, workers: int, progress: Progress
    ) -> None:
        progress("trapping sets", 0, "finding the graph's symmetry")
        self._max_b = max_b
        self._budget = budget
        self._workers = workers
        self._progress = progress
        self._graph = Graph.of(code)
        self._orbit = find_symmetry(code).representative
        self._known = np.isin(np.arange(code.n), code.shortened)
        self._work: list[int] = []
        self._last_seconds = 0.0
        self._deadline = time.monotonic() + seconds
        self.timed_out = False

    def deepest(self, max_a: int, path: Path) -> FoundSets:
        """Return the last size that the budget allows, and keep it at `path` unless the time ran out."""
        found = FoundSets(1, self._max_b, np.empty((0, 1), np.int32), np.empty(0, np.int32), np.empty(0))
        with handing_over(lambda _: found):
            while found.max_a < max_a and (deeper := self.up_to(found.max_a + 1)):
                found = deeper
        if not self.timed_out:
            found.save(path)
        return found

    def up_to(self, max_a: int) -> FoundSets | None:
        """Return None if the budget does not reach."""
        # Odd and even sizes cost differently, so growth is judged over two sizes.
        if len(self._work) >= 3 and self._work[-2] * self._work[-1] > self._budget.work * self._work[-3]:
            return None
        if self._is_too_slow():
            self.timed_out = True
            return None
        started = time.monotonic()
        outcomes = self._run(max_a)
        self._last_seconds = time.monotonic() - started
        if outcomes is None:
            return None
        self._work.append(sum(outcome.work for outcome in outcomes))
        rows = np.concatenate([outcome.rows for outcome in outcomes])
        members = rows[:, 1:]
        roots = rows[:, 1]
        # A set is found once for each of its members in the root's orbit.
        times_found = ((self._orbit[members] == roots[:, np.newaxis]) & (members >= 0)).sum(axis=1)
        return FoundSets(
            max_a, self._max_b, members, rows[:, 0], np.bincount(self._orbit)[roots] / times_found
        )

    def _is_too_slow(self) -> bool:
        """Whether the next size would surely pass the deadline, so that its time is better kept."""
        if len(self._work) < 3 or not self._work[-3]:
            return False
        likely_seconds = self._last_seconds * self._work[-2] / self._work[-3]
        return likely_seconds > _SURELY * (self._deadline - time.monotonic())

    def _run(self, max_a: int) -> list[Outcome] | None:
        roots = np.unique(self._orbit).tolist()
        parts = math.ceil(_LEAST_TASKS / len(roots))
        stop = np.zeros(1, bool)
        work = 0
        sets = 0
        outcomes = []

        def run(root: int, part: int) -> Outcome:
            task = Task(root, max_a, self._max_b, part, parts, self._budget.work - work, self._budget.sets)
            return grow_sets(self._graph, self._known | (self._orbit < root), task, stop)

        with TaskPool(self._workers) as pool:
            try:
                futures = [pool.submit(run, root, part) for root in roots for part in range(parts)]
                for future in futures:
                    while time.monotonic() < self._deadline and not future.done():
                        wait([future], timeout=0.2)
                    if not future.done():
                        self.timed_out = True
                        return None
                    outcome = future.result()
                    outcomes.append(outcome)
                    work += outcome.work
                    sets += len(outcome.rows)
                    if not outcome.finished or work > self._budget.work or sets > self._budget.sets:
                        return None
                    self._progress("trapping sets", len(outcomes) / len(futures), f"a = {max_a}")
            finally:
                stop[0] = True
        return outcomes

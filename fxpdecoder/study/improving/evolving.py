"""A small evolutionary search: keep the best candidates, change them at random, and repeat."""

import heapq
import time
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np

Candidate = TypeVar("Candidate", bound=Hashable)

_GENERATION = 16
_PARENTS = 6
# Of the time: so much goes to random candidates alone, before any is changed.
_EXPLORING = 0.3
# The search ends early after so many generations without a better candidate.
_PATIENCE = 60


def evolve(
    first: Iterable[Candidate],
    any_candidate: Callable[[], Candidate],
    changed: Callable[[Candidate], Candidate],
    costs_of: Callable[[Sequence[Candidate]], Iterable[float]],
    deadline: float,
    random: np.random.Generator,
) -> list[Candidate]:
    """Return all that were tried by the `time.monotonic` deadline, the cheapest first."""
    costs: dict[Candidate, float] = {}
    exploring_ends = time.monotonic() + _EXPLORING * (deadline - time.monotonic())
    generation = list(first)
    idle = 0
    while not costs or (time.monotonic() < deadline and idle < _PATIENCE):
        best = min(costs.values(), default=np.inf)
        new = [each for each in dict.fromkeys(generation) if each not in costs]
        costs.update(zip(new, costs_of(new), strict=True))
        idle = 0 if min(costs.values(), default=np.inf) < best else idle + 1
        if time.monotonic() < exploring_ends and idle < _PATIENCE // 2:
            generation = [any_candidate() for _ in range(_GENERATION)]
            continue
        exploring_ends = 0
        parents = heapq.nsmallest(_PARENTS, costs, key=costs.__getitem__)
        # Of two draws, the better parent wins.
        ranks = random.integers(len(parents), size=(_GENERATION, 2)).min(axis=1)
        generation = [changed(parents[rank]) for rank in ranks]
    return sorted(costs, key=costs.__getitem__)

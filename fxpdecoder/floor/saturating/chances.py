"""The chance that a system fails: an integral over its few sources of noise, by importance sampling."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.floor.saturating.proposals import Proposals, trial_shifts
from fxpdecoder.floor.saturating.setting import Setting
from fxpdecoder.floor.saturating.systems import ROW, Systems
from fxpdecoder.floor.saturating.trials import CORRECTED, SPREAD, TRAPPED, Endings, run_trials

# Outside bits that carry less of a system's spreading failures are not named. Chosen by judgement.
_LEAST_SPREAD = 0.01


class Effort(NamedTuple):
    """How many trials an integral gets."""

    trials: int
    """In each round that tunes the noise. The first round, which looks for any failure, has twice as many."""
    rounds: int
    last_trials: int
    """For the estimate."""


class Outcome(NamedTuple):
    """The failures of one class within a system."""

    chance: float
    example: tuple[int, ...]
    """The trapped bits."""


@dataclass
class Chances:
    """What one set's system does."""

    outcomes: dict[tuple[int, int], Outcome] = field(default_factory=dict)
    """By class, for the failures that end on the core and leave every outside bit right."""
    spread: float = 0.0
    """The chance that the core is trapped together with an outside bit, which makes it a larger set."""
    spread_to: dict[int, float] = field(default_factory=dict)
    """The part of that for each of the likeliest outside bits."""
    shifts: dict[int, float] = field(default_factory=dict)
    """For each bit of the system, the core's first: its mean noise in the failures, in deviations."""

    @property
    def alone(self) -> float:
        """The chance of all outcomes."""
        return sum(outcome.chance for outcome in self.outcomes.values())


@dataclass(frozen=True)
class Integrator:
    """Finds the chances of systems in one setting."""

    setting: Setting
    counted: NDArray[np.bool_]
    """Marks the bits of which one must be wrong."""
    images: NDArray[np.int32]
    """Permutations of the bits. A system stands for its images, whose bits may have other channels."""
    only: NDArray | None = None
    """If given, a failure must trap exactly these of the system's bits."""

    def chances(self, systems: Systems, effort: Effort, random: np.random.Generator) -> list[Chances]:
        """Return what each of the systems does."""
        results = [Chances() for _ in systems.sizes]
        tried = trial_shifts(systems.roles, self.setting.quantizer, 2 * effort.trials, random)
        noise = tried + random.standard_normal(tried.shape, np.float32)
        has_failed = self._run(systems, noise, random).kind != CORRECTED
        can_fail = has_failed.any(axis=1)
        if not can_fail.any():
            return results
        systems = Systems(*(each[can_fail] for each in systems))
        proposals = Proposals.cheapest(systems.roles, tried[can_fail], has_failed[can_fail])
        for _ in range(effort.rounds):
            noise, log_weights = proposals.draw(effort.trials, random)
            proposals = proposals.fitted(
                noise, log_weights, self._run(systems, noise, random).kind != CORRECTED
            )
        noise, log_weights = proposals.draw(effort.last_trials, random)
        endings = self._run(systems, noise, random)
        weights = np.exp(log_weights) / effort.last_trials
        for row, index in enumerate(np.flatnonzero(can_fail)):
            own = Endings(*(each[row] for each in endings))
            outcomes = _outcomes(systems.bits[row], own, weights[row])
            bits = systems.bits[row, : systems.sizes[row, 1]].tolist()
            shifts = dict(zip(bits, proposals.shifts[row].tolist(), strict=False))
            results[index] = Chances(outcomes, *self._spread(systems.checks[row], own, weights[row]), shifts)
        return results

    def _run(self, systems: Systems, noise: NDArray, random: np.random.Generator) -> Endings:
        key = random.integers(2**63, dtype=np.uint64)
        endings = run_trials(
            self.setting, systems, self.counted, self.images, np.ascontiguousarray(noise), key
        )
        if self.only is not None:
            is_wanted = np.isin(systems.bits, self.only)[:, np.newaxis]
            endings.kind[(endings.trapped != is_wanted).any(axis=2)] = CORRECTED
        return endings

    def _spread(self, checks: NDArray, endings: Endings, weights: NDArray) -> tuple[float, dict[int, float]]:
        code = self.setting.code
        rows = np.flatnonzero(endings.kind == SPREAD)
        places, slots = endings.spread_to[rows].T
        edges = self.setting.outside.types.by_slot[code.row_start[checks[places, ROW]] + slots]
        chances: dict[int, float] = {}
        for bit, weight in zip(code.columns[edges].tolist(), weights[rows].tolist(), strict=True):
            chances[bit] = chances.get(bit, 0) + weight
        total = sum(chances.values())
        return total, {bit: chance for bit, chance in chances.items() if chance > _LEAST_SPREAD * total}


def _outcomes(bits: NDArray, endings: Endings, weights: NDArray) -> dict[tuple[int, int], Outcome]:
    rows = np.flatnonzero(endings.kind == TRAPPED)
    rows = rows[np.argsort(-weights[rows])]
    pairs = endings.trapped[rows].sum(axis=1) << 16 | endings.odd_checks[rows]
    names, heaviest, index = np.unique(pairs, return_index=True, return_inverse=True)
    chances = np.bincount(index, weights[rows])
    return {
        divmod(name, 1 << 16): Outcome(chance, tuple(bits[endings.trapped[row]].tolist()))
        for name, chance, row in zip(names.tolist(), chances.tolist(), rows[heaviest], strict=True)
    }

"""The floor that the saturating model predicts: the sum over all sets of the failures that end on each."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.floor.estimate import MOST_CLASSES, FloorClass, FloorPoint
from fxpdecoder.floor.saturating import caveats
from fxpdecoder.floor.saturating.chances import Effort, Integrator
from fxpdecoder.floor.saturating.mechanism import mechanism_of
from fxpdecoder.floor.saturating.setting import Setting
from fxpdecoder.floor.saturating.survey import Candidate, Survey
from fxpdecoder.floor.saturating.systems import SystemBuilder
from fxpdecoder.floor.sets.anatomy import Anatomy, unlikeliness
from fxpdecoder.floor.sets.found import FoundSets, exhaustive_counts
from fxpdecoder.simulation.counting import ANY, counted_bits
from fxpdecoder.support.progress import Progress

# Chosen by judgement. Of the sets that the searches found, so many are modelled, the likeliest first.
_MOST_KNOWN = 6000
# The same for `fer` beside `info_fer`. Where the two differ much, single bits make up most of `fer`.
_MOST_KNOWN_ASIDE = 1000
_EXPLAINED_CLASSES = 8
_FOR_ONE_SET = Effort(trials=1024, rounds=6, last_trials=16384)


class _Part(NamedTuple):
    """What one core adds to a class."""

    rate: float
    example: tuple[int, ...]


class SaturatingModel:
    """It starts from the sets of some searches. The first of those is exhaustive up to its limits."""

    def __init__(self, searches: Sequence[FoundSets], seed: int, jobs: int, progress: Progress) -> None:
        self._seed = seed
        self._jobs = jobs
        self._progress = progress
        self._counts = exhaustive_counts(searches)
        listed = [(found.members_of(row).tolist(), b) for found in searches for row, b in enumerate(found.b)]
        self._known = [
            bits for bits, _ in sorted(listed, key=lambda each: unlikeliness(len(each[0]), each[1]))
        ]

    def point(self, setting: Setting, ebn0_db: float, count: str) -> FloorPoint:
        """Return the rate of the failures that count, with their classes and causes."""
        warnings = tuple(caveats.traffic_warnings(setting.outside.traffic))
        unknown = FloorPoint(ebn0_db, None, None, (), warnings, count=count)
        if not setting.has_ordinary_frames:
            return unknown
        survey = self._survey(setting, ebn0_db, count, _MOST_KNOWN)
        if not survey.total:
            return replace(unknown, warnings=(*warnings, caveats.NO_FAILURE))
        parts = _parts_by_class(survey)
        of_any_bit = parts
        if count != ANY:
            aside = _parts_by_class(self._survey(setting, ebn0_db, ANY, _MOST_KNOWN_ASIDE))
            of_any_bit = max(parts, aside, key=_total)
        fer = min(1.0, _total(of_any_bit))
        wrong_bits = sum(a * part.rate for (a, _), each in of_any_bit.items() for part in each)
        return FloorPoint(
            ebn0_db,
            fer,
            ber=fer * wrong_bits / _total(of_any_bit) / setting.code.n,
            classes=self._classes(setting, parts),
            warnings=(*warnings, *caveats.survey_warnings(survey)),
            count=count,
            info_fer=None if count == ANY else min(1.0, survey.total),
        )

    def leading_sets(self, setting: Setting, ebn0_db: float, count: str) -> list[Candidate]:
        """Return the cores that fail in a quick survey, the likeliest first."""
        if not setting.has_ordinary_frames:
            return []
        candidates = self._survey(setting, ebn0_db, count, _MOST_KNOWN_ASIDE).candidates
        return sorted((each for each in candidates if each.rate), key=lambda each: -each.rate)

    def _survey(self, setting: Setting, ebn0_db: float, count: str, most_known: int) -> Survey:
        survey = Survey(setting, counted_bits(setting.code, count), self._seed, self._jobs)
        survey.run(
            self._known, most_known, lambda done, note: self._progress(f"model at {ebn0_db:g} dB", done, note)
        )
        return survey

    def _classes(self, setting: Setting, parts: dict[tuple[int, int], list[_Part]]) -> tuple[FloorClass, ...]:
        rates = {pair: sum(part.rate for part in each) for pair, each in parts.items()}
        classes = []
        for rank, pair in enumerate(sorted(rates, key=lambda pair: -rates[pair])[:MOST_CLASSES]):
            members = np.sort(max(parts[pair]).example)
            example = Anatomy.of(setting.code, members)
            classes.append(
                FloorClass(
                    *pair,
                    self._counts.get(pair) if example.leafless and example.elementary else None,
                    example.spectral_radius,
                    fer=min(1.0, rates[pair]),
                    share=rates[pair] / _total(parts),
                    example=example.bits,
                    kind=example.kind,
                    mechanism=mechanism_of(setting, members) if rank < _EXPLAINED_CLASSES else None,
                )
            )
        return tuple(classes)


def chance_of(setting: Setting, members: NDArray, seed: int) -> float:
    """Return the chance that a frame ends on exactly these bits."""
    code = setting.code
    core = members[code.variable_degrees[members] > 1].tolist() or members.tolist()
    itself = np.arange(code.n, dtype=np.int32)[np.newaxis]
    systems = SystemBuilder(code, setting.outside, np.isin(itself[0], code.sent)).build([core])
    integrator = Integrator(setting, counted_bits(code, ANY), itself, only=members)
    return integrator.chances(systems, _FOR_ONE_SET, np.random.default_rng(seed))[0].alone


def _parts_by_class(survey: Survey) -> dict[tuple[int, int], list[_Part]]:
    parts = defaultdict(list)
    for candidate in survey.candidates:
        integrals = candidate.integrals
        for pair in {pair for each in integrals for pair in each.outcomes}:
            outcomes = [each.outcomes[pair] for each in integrals if pair in each.outcomes]
            chance = sum(outcome.chance for outcome in outcomes) / len(integrals)
            if chance:
                parts[pair].append(_Part(candidate.images * chance, max(outcomes).example))
    return parts


def _total(parts: dict[tuple[int, int], list[_Part]]) -> float:
    return sum(part.rate for each in parts.values() for part in each)

"""The sets around which the sampler draws its first frames, before any failure has shown better ones."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.codes.roles import SENT, bit_roles
from fxpdecoder.floor.sampled import constants
from fxpdecoder.floor.sampled.templates import Templates
from fxpdecoder.floor.sampled.tuning import Tuner
from fxpdecoder.floor.saturating.survey import Candidate
from fxpdecoder.floor.sets.anatomy import unlikeliness
from fxpdecoder.floor.sets.found import FoundSets
from fxpdecoder.floor.sets.permutations import near_automorphisms
from fxpdecoder.simulation.counting import counted_bits


def first_templates(code: Code, searches: Iterable[FoundSets], count: str) -> Templates:
    """Return single bits, the lightest first, and the likeliest sets that hold a bit that counts."""
    templates = Templates(code, near_automorphisms(code))
    group = templates.group
    is_wanted = _wanted_bits(templates, count)
    singles = group.single_bits()
    singles = singles[group.on_any_image(bit_roles(code) == SENT)[singles]]
    # Only bits that are sent have noise to steer. If none of those counts, the others must do.
    singles = singles[is_wanted[singles]] if is_wanted[singles].any() else singles
    lightest_first = singles[np.argsort(code.variable_degrees[singles], kind="stable")]
    for bit in lightest_first[: constants.SEEDS_OF_EACH_SEARCH]:
        templates.add(np.array([bit]))
    for found in searches:
        add_found_sets(templates, found, count)
    return templates


def add_found_sets(templates: Templates, found: FoundSets, count: str) -> None:
    """Add the likeliest sets of one search that hold a bit that counts."""
    is_wanted = _wanted_bits(templates, count)
    enough = len(templates) + constants.SEEDS_OF_EACH_SEARCH
    for row in np.argsort(unlikeliness((found.members >= 0).sum(axis=1), found.b), kind="stable"):
        members = found.members_of(row)
        if len(templates) < enough and is_wanted[members].any():
            templates.add(members)


def _wanted_bits(templates: Templates, count: str) -> NDArray[np.bool_]:
    """A template stands for its images, so it is wanted if any of those holds a bit that counts."""
    return templates.group.on_any_image(counted_bits(templates.code, count))


def add_modelled_sets(tuner: Tuner, leading: Sequence[Candidate]) -> None:
    """Add the sets that lead in the saturating model, and have the tuner favour them by their rates.

    A core with many bits of degree 1 around it has too many shifts to learn from a few failures. It takes the
    model's.
    """
    templates = tuner.templates
    rates: dict[int, float] = defaultdict(float)
    guides: dict[int, dict[int, float]] = {}
    for candidate in leading[: constants.MODELLED_SEEDS]:
        shifts = candidate.integrals[-1].shifts or candidate.rough.shifts
        core, leaves = np.split(np.array(list(shifts)), [len(candidate.core)])
        number = templates.add(core, leaves)
        if number is not None:
            rates[number] += candidate.rate
            guides |= {number: shifts} if len(leaves) else {}
    tuner.guide(np.array([rates[number] for number in range(len(templates))], float), guides)

"""Trapping sets, counted by class and by structure."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.floor.sets.anatomy import Anatomy, no_bit_would_flip
from fxpdecoder.floor.sets.found import FoundSets
from fxpdecoder.floor.sets.structures import group_by_structure
from fxpdecoder.support.results import Tabular


@dataclass(frozen=True)
class SetStructure:
    """The sets whose subgraphs are isomorphic."""

    count: int
    """How many the code has."""
    absorbing: bool
    """Whether each of their bits meets fewer unsatisfied checks than satisfied ones."""
    fully_absorbing: int
    """For how many of them that holds at every bit of the code, which depends on the rest of the graph."""
    spectral_radius: float | None
    """The growth rate r: the factor on a wrong message in one iteration. It is 1 in a plain cycle."""
    example: tuple[int, ...]
    """The bits of one of them, counted from 0."""


@dataclass(frozen=True)
class SetClass:
    """All connected leafless elementary sets of a code that have the same a and b."""

    a: int
    """The bits in each."""
    b: int
    """The checks that they leave unsatisfied when all of them are wrong."""
    count: int
    """How many such sets the code has."""
    absorbing: int
    """In how many each bit meets fewer unsatisfied checks than satisfied ones."""
    fully_absorbing: int
    """For how many that holds at every bit of the code."""
    structures: tuple[SetStructure, ...]
    """The fastest-growing first."""


@dataclass(frozen=True)
class RevealedClass:
    """Sets of one class and kind on which a decoder failed. There may be more of them."""

    a: int
    """The bits in each."""
    b: int
    """The checks that they leave unsatisfied. It is 0 for a codeword."""
    kind: str
    """In words, such as "not absorbing, leafy"."""
    at_least: int
    """How many were found, with their images under the symmetry of the code."""
    example: tuple[int, ...]
    """The bits of one of them, counted from 0."""


@dataclass(frozen=True)
class SetCensus(Tabular):
    """A code's trapping sets, as `find_sets` returns them."""

    max_a: int
    """The most bits up to which the search was completed."""
    max_b: int
    """The most unsatisfied checks that it allowed."""
    exhaustive: bool
    """False if a budget ended the search at a lower `max_a` than was asked for."""
    classes: tuple[SetClass, ...]
    """All connected leafless elementary sets with a ≤ max_a and b ≤ max_b."""
    revealed: tuple[RevealedClass, ...]
    """Other sets, found by error impulses. This list is never exhaustive."""

    def _rows(self) -> tuple[SetClass, ...]:
        return self.classes


def take_census(code: Code, found: FoundSets, revealed: FoundSets | None, wanted_a: int | None) -> SetCensus:
    """Group the sets of the exhaustive search, and list the revealed ones that lie outside its limits."""
    _, shapes = group_by_structure(code, found)
    classes = []
    for (a, b), rows in found.rows_by_class().items():
        by_shape = rows[np.argsort(shapes[rows], kind="stable")]
        groups = np.split(by_shape, np.flatnonzero(np.diff(shapes[by_shape])) + 1)
        structures = sorted(
            (_structure(code, found, group) for group in groups),
            key=lambda each: -(each.spectral_radius or 0),
        )
        absorbing = sum(each.count for each in structures if each.absorbing)
        fully = sum(each.fully_absorbing for each in structures)
        classes.append(SetClass(a, b, found.count(rows), absorbing, fully, tuple(structures)))
    others = _revealed_classes(code, revealed, found) if revealed else ()
    return SetCensus(found.max_a, found.max_b, wanted_a in (None, found.max_a), tuple(classes), others)


def _structure(code: Code, found: FoundSets, rows: NDArray[np.intp]) -> SetStructure:
    example = Anatomy.of(code, found.members_of(rows[0]))
    fully = [row for row in rows if example.absorbing and no_bit_would_flip(code, found.members_of(row))]
    return SetStructure(
        found.count(rows),
        example.absorbing,
        found.count(np.array(fully, np.intp)),
        example.spectral_radius,
        example.bits,
    )


def _revealed_classes(code: Code, revealed: FoundSets, found: FoundSets) -> tuple[RevealedClass, ...]:
    members: dict[tuple[int, int, str], list[int]] = {}
    for row in range(len(revealed.b)):
        each = Anatomy.of(code, revealed.members_of(row))
        if not (each.elementary and each.leafless and each.a <= found.max_a and each.b <= found.max_b):
            members.setdefault((each.a, each.b, each.kind), []).append(row)
    return tuple(
        RevealedClass(
            *key, revealed.count(np.array(rows)), tuple(sorted(revealed.members_of(rows[0]).tolist()))
        )
        for key, rows in sorted(members.items(), key=lambda item: (item[0][1], item[0]))
    )

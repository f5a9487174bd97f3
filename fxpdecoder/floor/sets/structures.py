"""Groups sets by the shape of their subgraph, which is all that the linear model sees of them."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.floor.sets.canonical_form import canonical_form
from fxpdecoder.floor.sets.found import FoundSets


@dataclass(frozen=True)
class Subgraph:
    """An elementary set as a multigraph on its bits, numbered from 0."""

    links: tuple[tuple[int, int], ...]
    """The two bits of each degree-2 check."""
    unsatisfied: tuple[int, ...]
    """The number of degree-1 checks at each bit."""
    punctured: tuple[int, ...] = ()
    """The bits that have no channel value."""

    @classmethod
    def of(cls, code: Code, members: NDArray) -> "Subgraph":
        bits_at = places_at_checks(code, members)
        alone = [bits[0] for bits in bits_at.values() if len(bits) == 1]
        links = tuple((bits[0], bits[1]) for bits in bits_at.values() if len(bits) == 2)
        punctured = tuple(position for position, member in enumerate(members) if member in code.punctured)
        return cls(links, tuple(map(alone.count, range(len(members)))), punctured)

    @property
    def a(self) -> int:
        return len(self.unsatisfied)

    def shape(self) -> Hashable:
        """Return a key that is equal for isomorphic subgraphs, and only for them."""
        kinds = [(count, bit in self.punctured) for bit, count in enumerate(self.unsatisfied)]
        return canonical_form(kinds, self.links)


def places_at_checks(code: Code, members: NDArray) -> dict[int, list[int]]:
    """Return, for each check that a set meets, the places in `members` of the bits that it meets."""
    places: dict[int, list[int]] = {}
    for place, member in enumerate(members):
        for check in code.checks_of_variable(member).tolist():
            places.setdefault(check, []).append(place)
    return places


def link_degrees(code: Code, members: NDArray) -> tuple[int, ...]:
    """Return the degree, in the whole code, of each check of `Subgraph.links`."""
    linking = [check for check, places in places_at_checks(code, members).items() if len(places) == 2]
    return tuple(code.check_degrees[linking].tolist())


def group_by_structure(code: Code, found: FoundSets) -> tuple[list[Subgraph], NDArray[np.int64]]:
    """Return one subgraph of each shape, and which of them each found set has."""
    subgraphs: list[Subgraph] = []
    index_of: dict[Hashable, int] = {}
    shapes = np.empty(len(found.members), np.int64)
    for row in range(len(shapes)):
        subgraph = Subgraph.of(code, found.members_of(row))
        shapes[row] = index_of.setdefault(subgraph.shape(), len(subgraphs))
        if shapes[row] == len(subgraphs):
            subgraphs.append(subgraph)
    return subgraphs, shapes

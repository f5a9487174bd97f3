"""A group of permutations of the bits, written out, so that an image of a set is one look-up away."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.floor.sets.symmetry import find_symmetry, shift_in_circulants

# Limits on memory and time, chosen by judgement: the table takes at most 128 MB. With a smaller group, more
# sets must stand for themselves, and counts of revealed sets may be lower. Sampling stays unbiased.
_MOST_ENTRIES = 2**25
_MOST_ELEMENTS = 8192
_MOST_GENERATORS = 16
_MOST_COSETS = 256


class PermutationGroup:
    """As large a subgroup as fits in memory of the group that the generators span."""

    def __init__(self, generators: NDArray[np.int32], seam: Sequence[int] = ()) -> None:
        n = generators.shape[1]
        self.seam = frozenset(seam)
        """The bits near which the permutations are no automorphisms. A set with one of them has no images."""
        self._marks, self._places = np.random.default_rng(0).integers(2**63, size=(2, n), dtype=np.uint64)
        most = min(_MOST_ELEMENTS, _MOST_ENTRIES // n)
        elements = [np.arange(n, dtype=np.int32)]
        kept: list[NDArray] = []
        # The generators that move the most bits come last.
        for generator in generators[::-1][:_MOST_GENERATORS]:
            larger = list(itertools.islice(self._span([*kept, generator], self._name), most + 1))
            if len(larger) <= most:
                kept = [*kept, generator]
                elements = larger
        self.elements = np.array(elements)
        """A row for each permutation, with the image of each bit."""
        self.root = self.elements.min(axis=0)
        """For each bit, the least of its images."""
        reached = self.elements[:, np.unique(self.root)]
        self.arrivals = (np.argsort(reached, axis=None, kind="stable") // reached.shape[1]).astype(np.int32)
        """For each bit in turn, the elements that map its root to it."""
        self.arrivals_start = np.append(0, np.bincount(reached.ravel()).cumsum())
        self._cosets = self._find_cosets(generators) if len(kept) < len(generators) else elements[:1]

    def __len__(self) -> int:
        return len(self.elements)

    def orbit(self, members: NDArray) -> tuple[int, int]:
        """Return a hash that all images of the set share, and their number."""
        hashes = self._marks[self.elements[:, members]].sum(axis=1)
        return int(hashes.min()), len(self) // int((hashes == hashes[0]).sum())

    def name_and_images(self, members: NDArray) -> tuple[int, int]:
        """As `orbit`, but a set on the seam stands for itself alone."""
        if self.is_on_seam(members):
            return -1 - int(self._marks[members].sum()), 1
        return self.orbit(members)

    def is_on_seam(self, members: NDArray) -> bool:
        return bool(self.seam) and not self.seam.isdisjoint(members.tolist())

    def single_bits(self) -> NDArray[np.int32]:
        """Return one bit of each orbit, and each bit of the seam."""
        roots = np.unique(self.root)
        if not self.seam:
            return roots
        # Halfway round, no root is near the seam.
        return np.union1d(self.elements[len(self) // 2, roots], list(self.seam)).astype(np.int32)

    def on_any_image(self, values: NDArray) -> NDArray:
        """Return, for each bit, the largest of the values that its images have."""
        largest = np.zeros_like(values)
        np.maximum.at(largest, self.root, values)
        return largest[self.root]

    def to_root(self, bit: int) -> NDArray[np.int32]:
        """Return a permutation that maps the bit to its root."""
        return self.elements[self.elements[:, bit].argmin()]

    def relatives(self, members: NDArray) -> list[NDArray[np.int32]]:
        """Return the set, and images of it that only the omitted generators reach."""
        return [coset[members] for coset in self._cosets]

    def _name(self, element: NDArray) -> int:
        return int(self._places @ self._marks[element])

    def _span(
        self, generators: Iterable[NDArray], name: Callable[[NDArray], int]
    ) -> Iterator[NDArray[np.int32]]:
        """Yield the products of the generators, breadth first, and only the first of each name."""
        elements = [np.arange(len(self._marks), dtype=np.int32)]
        seen = {name(elements[0])}
        for element in elements:
            yield element
            for product in (element[generator] for generator in generators):
                if (key := name(product)) not in seen:
                    seen.add(key)
                    elements.append(product)

    def _find_cosets(self, generators: NDArray[np.int32]) -> list[NDArray[np.int32]]:
        probes = np.random.default_rng(0).permutation(len(self._marks))[:32]

        def name(element: NDArray) -> int:
            return int((self._marks[self.elements[:, element[probes]]] @ self._places[probes]).min())

        return list(itertools.islice(self._span(generators, name), _MOST_COSETS))


@lru_cache(maxsize=2)
def automorphisms(code: Code) -> PermutationGroup:
    """Return the permutations of the bits that map the code's graph to itself, or as many as fit."""
    return PermutationGroup(find_symmetry(code).generators)


@lru_cache(maxsize=2)
def near_automorphisms(code: Code) -> PermutationGroup:
    """Return permutations that nearly keep the code as it is. Sampling is exact with any permutations.

    DVB-S2 misses being cyclic by one edge, and a 5G block by the bits that it does not send.
    """
    structure = code.quasi_cyclic
    shift = shift_in_circulants(code)
    if structure and shift is not None and len(automorphisms(code)) < structure.z and len(code.sent) < code.n:
        return PermutationGroup(shift[np.newaxis].astype(np.int32))
    if len(automorphisms(code)) > 1 or not structure or not structure.interleaved or len(code.sent) < code.n:
        return automorphisms(code)
    z = structure.z
    information = np.arange(code.n - code.m)
    parity = np.arange(code.m)
    shift = information - information % z + (information + 1) % z
    moved_parity = len(information) + (parity + code.m // z) % code.m
    generator = np.concatenate([shift, moved_parity]).astype(np.int32)
    # The last check has the bit of degree 1, and so fails far more easily than its images.
    return PermutationGroup(generator[np.newaxis], code.columns[code.edges_of_check(code.m - 1)].tolist())

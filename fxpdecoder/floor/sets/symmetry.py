"""The automorphisms of a Tanner graph, which let one bit or one set stand for many."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import block_array

from fxpdecoder.codes.code import Code
from fxpdecoder.codes.roles import bit_roles
from fxpdecoder.floor.sets.graph_search import find_generators, least_images

# Of a larger graph's symmetry, only the cyclic shift is used. Chosen by judgement; it changes no count.
_MOST_NODES = 16_000


@dataclass(frozen=True)
class Symmetry:
    """A group of the graph's automorphisms, given by its generators."""

    generators: NDArray[np.int32]
    """Each row is a permutation of the bits."""
    representative: NDArray[np.int32]
    """For each bit, the least bit to which an automorphism maps it."""

    def images(self, members: NDArray[np.int32]) -> NDArray[np.int32]:
        """Return every set to which the automorphisms map this one, a row each."""
        frontier = np.sort(members)[np.newaxis].astype(np.int32)
        seen = {frontier.tobytes()}
        while len(frontier):
            mapped = np.sort(self.generators[:, frontier]).reshape(-1, len(members))
            new = {row.tobytes() for row in mapped} - seen
            seen |= new
            frontier = np.frombuffer(b"".join(new), np.int32).reshape(-1, len(members))
        return np.frombuffer(b"".join(sorted(seen)), np.int32).reshape(-1, len(members))


@lru_cache(maxsize=4)
def find_symmetry(code: Code) -> Symmetry:
    """Of a graph that is too large or too hard, return a subgroup. That costs time, but changes no count."""
    generators: list[NDArray] = []
    whole_group = False
    if code.n + code.m <= _MOST_NODES:
        h = code.matrix()
        graph = block_array([[None, h.T], [h, None]], format="csr")
        generators, whole_group = find_generators(graph, np.append(1 + _bit_colours(code), [0] * code.m))
    if not whole_group:
        generators += _cyclic_shift(code)
    on_bits = np.array([generator[: code.n] for generator in generators], np.int32).reshape(-1, code.n)
    return Symmetry(on_bits, least_images(on_bits))


def shift_in_circulants(code: Code) -> NDArray | None:
    """Return the permutation that turns every block of bits by one, if it maps H to itself."""
    structure = code.quasi_cyclic
    if not structure or structure.interleaved:
        return None
    bits = np.arange(code.n)
    return bits - bits % structure.z + (bits + 1) % structure.z


def _cyclic_shift(code: Code) -> list[NDArray]:
    """An automorphism must also keep sent, punctured and shortened bits apart."""
    shift = shift_in_circulants(code)
    return [shift] if shift is not None and (bit_roles(code) == bit_roles(code)[shift]).all() else []


def _bit_colours(code: Code) -> NDArray[np.intp]:
    """Part the bits by their short closed walks, or the search must try each bit of a regular graph."""
    h = code.matrix().astype(np.int64)
    walks = []
    for first in range(0, code.n, 1024):
        reached = h.T @ (h @ (h.T @ h[:, first : first + 1024]))
        walks += (reached * reached).sum(axis=0).tolist()
    _, colours = np.unique(np.column_stack([bit_roles(code), walks]), axis=0, return_inverse=True)
    return colours.ravel()

"""The automorphisms of a Tanner graph, which let one bit or one set stand for many."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pynauty
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code

# nauty holds the graph as a dense matrix. Of a larger graph's symmetry, only the cyclic shift is used.
_MOST_NODES = 16_000


@dataclass(frozen=True)
class Symmetry:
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
    if code.n + code.m > _MOST_NODES:
        return _cyclic_shift(code)
    neighbours = {code.n + check: bits for check, bits in enumerate(code.variables_of_checks())}
    colours = [*_bit_colours(code), set(neighbours)]
    graph = pynauty.Graph(code.n + code.m, adjacency_dict=neighbours, vertex_coloring=colours)
    generators, _, _, orbits, _ = pynauty.autgrp(graph)
    on_bits = np.array([generator[: code.n] for generator in generators], np.int32).reshape(-1, code.n)
    return Symmetry(on_bits, np.array(orbits[: code.n], np.int32))


def _cyclic_shift(code: Code) -> Symmetry:
    bits, structure = np.arange(code.n, dtype=np.int32), code.quasi_cyclic
    if structure and not structure.interleaved:
        first = bits - bits % structure.z
        if (_roles(code) == _roles(code)[first]).all():
            return Symmetry((first + (bits + 1) % structure.z)[np.newaxis], first)
    return Symmetry(np.empty((0, code.n), np.int32), bits)


def _roles(code: Code) -> NDArray[np.int64]:
    """An automorphism must keep sent, punctured and shortened bits apart."""
    roles = np.zeros(code.n, np.int64)
    roles[code.punctured], roles[code.shortened] = 1, 2
    return roles


def _bit_colours(code: Code) -> list[set[int]]:
    """Part the bits by their short closed walks. Left to itself, nauty is slow on a random regular graph."""
    h, roles = code.matrix().astype(np.int64), _roles(code).tolist()
    by_walks: dict[tuple[int, int], set[int]] = {}
    for first in range(0, code.n, 1024):
        reached = h.T @ (h @ (h.T @ h[:, first : first + 1024]))
        for bit, walks in enumerate((reached * reached).sum(axis=0).tolist(), first):
            by_walks.setdefault((roles[bit], walks), set()).add(bit)
    return list(by_walks.values())

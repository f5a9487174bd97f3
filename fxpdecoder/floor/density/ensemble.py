"""A code as density evolution sees it: kinds of nodes, joined by types of edges."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.codes.roles import SENT, bit_roles

_MOST_CIRCULANTS = 400


class NodeKind(NamedTuple):
    """Nodes that density evolution cannot tell apart: the type of each edge, and how many nodes there are."""

    edge_types: tuple[int, ...]
    nodes: int
    role: int = SENT
    information_bits: int = 0
    bits: Sequence[int] = ()
    """The nodes themselves, if they are variables."""


@dataclass(frozen=True)
class Ensemble:
    """An irregular or layered quasi-cyclic code is its protograph. Any other is its degree distributions."""

    checks: tuple[NodeKind, ...]
    variables: tuple[NodeKind, ...]
    edges: NDArray[np.int64]
    """How many there are of each type."""
    type_of_edge: NDArray[np.int64]
    """For each edge of the code."""
    is_layered: bool
    """Whether the kinds of checks are layers, which a decoder takes in turn."""

    @property
    def name(self) -> str:
        return "protograph" if len(self.edges) > 1 else "degree distribution"

    def pooled(self, kinds: Sequence[NodeKind], outputs: Sequence[Iterable[Any]]) -> list[Any]:
        """Given what each kind of node sends on each of its edges, return the mean for each type of edge."""
        means: list[Any] = [0.0] * len(self.edges)
        for kind, sent in zip(kinds, outputs, strict=True):
            for edge_type, value in zip(kind.edge_types, sent, strict=True):
                means[edge_type] = means[edge_type] + value * (kind.nodes / self.edges[edge_type])
        return means

    def by_check_degree(self, of_type: Callable[[int], float]) -> NDArray[np.float64]:
        """Average over the edges at the checks of each degree, in ascending order."""
        values = np.array([of_type(edge_type) for edge_type in range(len(self.edges))])
        _, degree_of = np.unique([len(kind.edge_types) for kind in self.checks], return_inverse=True)
        nodes = np.array([kind.nodes for kind in self.checks])
        means = np.array([values[list(kind.edge_types)].mean() for kind in self.checks])
        return np.bincount(degree_of, nodes * means) / np.bincount(degree_of, nodes)


@lru_cache(maxsize=4)
def ensemble_of(code: Code, protograph: bool = True, is_layered: bool = False) -> Ensemble:
    """Return the ensemble that stands for a code. Without `protograph`, all its edges are of one type.

    Only a protograph can follow the layered schedule, which makes the edges of a regular code differ too.
    """
    types = _edge_types(code, is_layered) if protograph else np.zeros(code.edges, np.int64)
    checks = Counter(_split(types, code.row_start))
    kinds = list(
        zip(_split(types[code.edges_by_column], code.column_start), bit_roles(code).tolist(), strict=True)
    )
    carrying = Counter(kinds[bit] for bit in code.information_bits)
    bits_of: dict[tuple[tuple[int, ...], int], list[int]] = {}
    for bit, kind in enumerate(kinds):
        bits_of.setdefault(kind, []).append(bit)
    return Ensemble(
        tuple(NodeKind(edges, nodes) for edges, nodes in checks.items() if edges),
        tuple(NodeKind(kind[0], len(bits), kind[1], carrying[kind], bits) for kind, bits in bits_of.items()),
        np.bincount(types),
        types,
        is_layered and bool(types.any()),
    )


def _edge_types(code: Code, is_layered: bool) -> NDArray[np.int64]:
    is_regular = (
        not np.ptp(code.variable_degrees) and not np.ptp(code.check_degrees) and len(code.sent) == code.n
    )
    structure = None if is_regular and not is_layered else code.quasi_cyclic
    if not structure or structure.interleaved or len(structure.circulants) > _MOST_CIRCULANTS:
        return np.zeros(code.edges, np.int64)
    blocks = code.rows.astype(np.int64) // structure.z * code.n + code.columns // structure.z
    return np.unique(blocks, return_inverse=True)[1]


def _split(types: NDArray, starts: NDArray) -> list[tuple[int, ...]]:
    flat = types.tolist()
    return [tuple(flat[first:end]) for first, end in pairwise(starts.tolist())]

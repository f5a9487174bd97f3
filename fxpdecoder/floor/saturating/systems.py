"""Sets as small systems: their bits, their checks in the decoder's order, and the pools that drive those.

A system holds a set's *core*, and the bits of degree 1 on the core's checks. Such a bit can do no more than
follow the core, and which of them do so decides the class of the failure.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.floor.saturating.outside import Outside

SENT_CORE, PULLED_LEAF, HELD_LEAF, ODD_CHECK, EVEN_CHECK, UNUSED = range(6)
"""What a source of noise drives. A leaf is pulled if its check is unsatisfied by the core, and else held."""


class Systems(NamedTuple):
    """A row for each system, filled up to one length. Each bit, and then each check, has its own noise."""

    sizes: NDArray[np.int32]
    """The numbers of core bits, of all bits, and of checks."""
    bits: NDArray[np.int32]
    """The core, and then the leaves."""
    checks: NDArray[np.int32]
    """For each check: its row in H, the end of its edges, and the first row and the rows of its pool."""
    edge_bits: NDArray[np.int32]
    """For each edge, the place of its bit in `bits`."""
    roles: NDArray[np.int8]
    """For each source of noise."""


ROW, EDGES_END, POOL_FIRST, POOL_ROWS = range(4)


class SystemBuilder:
    """Makes the systems of one code's sets. `has_noise` marks the bits whose channel words are random."""

    def __init__(self, code: Code, outside: Outside, has_noise: NDArray[np.bool_]) -> None:
        self._outside = outside
        self._types = outside.types.type_of_check.tolist()
        self._is_sent = has_noise.tolist()
        self._places: list[list[tuple[int, int]]] = [[] for _ in range(code.n)]
        self._leaves: dict[int, list[tuple[int, int]]] = {}
        is_leaf = (code.variable_degrees == 1) & ~np.isin(np.arange(code.n), code.shortened)
        slots = outside.types.slot_of_edge.tolist()
        for check, bit, slot in zip(code.rows.tolist(), code.columns.tolist(), slots, strict=True):
            self._places[bit].append((check, slot))
            if is_leaf[bit]:
                self._leaves.setdefault(check, []).append((bit, slot))

    def build(self, cores: Sequence[Sequence[int]]) -> Systems:
        """Return the systems of these cores. This adds the pools that they need."""
        columns = zip(*map(self._system, cores), strict=True)
        sizes, bits, checks, edge_bits, roles = columns
        return Systems(
            np.array(sizes, np.int32),
            _filled(bits, -1),
            _filled(checks, 0).reshape(len(cores), -1, 4),
            _filled(edge_bits, 0),
            _filled(roles, UNUSED).astype(np.int8),
        )

    def _system(self, core: Sequence[int]) -> tuple[list[int], ...]:
        members: dict[int, list[tuple[int, int]]] = {}
        for place, bit in enumerate(core):
            for check, slot in self._places[bit]:
                members.setdefault(check, []).append((slot, place))
        bits = list(core)
        bit_roles = [SENT_CORE if self._is_sent[bit] else UNUSED for bit in core]
        check_roles = []
        checks: list[int] = []
        edge_bits: list[int] = []
        for check, met in sorted(members.items()):
            is_odd = len(met) % 2
            for leaf, slot in self._leaves.get(check, ()):
                if leaf not in core:
                    met.append((slot, len(bits)))
                    bits.append(leaf)
                    bit_roles.append(
                        (PULLED_LEAF if is_odd else HELD_LEAF) if self._is_sent[leaf] else UNUSED
                    )
            slots, places = zip(*sorted(met), strict=True)
            edge_bits += places
            checks += check, len(edge_bits), *self._outside.pool(self._types[check], slots)
            check_roles.append(ODD_CHECK if is_odd and len(met) == 1 else EVEN_CHECK)
        return [len(core), len(bits), len(members)], bits, checks, edge_bits, bit_roles + check_roles


def _filled(rows: Sequence[list[int]], filler: int) -> NDArray[np.int32]:
    length = max(map(len, rows)) or 4
    return np.array([row + [filler] * (length - len(row)) for row in rows], np.int32)

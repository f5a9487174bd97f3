"""Groups the checks whose messages have the same statistics: in a quasi-cyclic code, those of a block row."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.codes.roles import ROLES, bit_roles

# Without circulants, a layered decoder's rows are cut into so many runs. Chosen by judgement: with more, the
# place of a check in the order is more exact, and each type has fewer samples.
_RUNS_OF_ROWS = 6
# Smaller circulants leave too many types, each with too few checks.
_MOST_BLOCK_ROWS = 200


@dataclass(frozen=True)
class CheckTypes:
    """Checks of one type have one degree, and edges in the same *slot* of those checks are alike."""

    type_of_check: NDArray[np.intp]
    slot_of_edge: NDArray[np.intp]
    by_slot: NDArray[np.int32]
    """All edges, with those of each check in the order of their slots."""
    edges: tuple[NDArray[np.int32], ...]
    """For each type: a row for each of its checks, with the edge in each slot."""


@lru_cache(maxsize=2)
def check_types(code: Code, is_layered: bool) -> CheckTypes:
    """Return the types by the base graph if there is one, and otherwise by the degrees of a check's bits."""
    run_of_check, kind_of_edge = _runs_and_kinds(code, is_layered)
    by_slot = np.lexsort((kind_of_edge, code.rows)).astype(np.int32)
    slot_of_edge = np.empty(code.edges, np.intp)
    slot_of_edge[by_slot] = np.arange(code.edges) - code.row_start[code.rows[by_slot]]
    members: dict[tuple[int, bytes], list[NDArray]] = {}
    type_of_check = np.empty(code.m, np.intp)
    numbers: dict[tuple[int, bytes], int] = {}
    for check, run in enumerate(run_of_check.tolist()):
        edges = by_slot[code.edges_of_check(check)]
        key = run, kind_of_edge[edges].tobytes()
        members.setdefault(key, []).append(edges)
        type_of_check[check] = numbers.setdefault(key, len(numbers))
    return CheckTypes(type_of_check, slot_of_edge, by_slot, tuple(map(np.array, members.values())))


def _runs_and_kinds(code: Code, is_layered: bool) -> tuple[NDArray, NDArray]:
    checks = np.arange(code.m)
    roles = bit_roles(code)
    structure = code.quasi_cyclic
    if structure and not structure.interleaved and structure.block_shape[0] <= _MOST_BLOCK_ROWS:
        z = structure.z
        circulant = code.columns - code.columns % z + (code.columns - code.rows) % z
        return checks // z, len(ROLES) * circulant.astype(np.int64) + roles[code.columns]
    runs = checks * _RUNS_OF_ROWS // code.m if is_layered else np.zeros(code.m, np.intp)
    return runs, (len(ROLES) * code.variable_degrees + roles)[code.columns]

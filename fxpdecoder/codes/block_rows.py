"""A quasi-cyclic code as hardware sees it: z checks at a time, on blocks of z bits."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code


class Circulant(NamedTuple):
    """Check t of a block row has an edge to bit (t + shift) mod z of a block."""

    block: int
    shift: int
    edges: NDArray[np.int64]
    """That edge for each t. It is -1 for the one that DVB-S2 leaves out."""


def checks_and_bits(code: Code, z: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return a row with the checks of each block row, and one with the bits of each block.

    `z` is 1 or the code's own. In DVB-S2, a block row has every q-th check, and so have the parity blocks.
    """
    checks = np.arange(code.m).reshape(-1, z)
    bits = np.arange(code.n).reshape(-1, z)
    if z > 1 and code.quasi_cyclic and code.quasi_cyclic.interleaved:
        checks = np.arange(code.m).reshape(z, -1).T
        bits[-len(checks) :] = code.n - code.m + checks
    return checks, bits


def circulants_by_row(code: Code) -> list[list[Circulant]]:
    """Return the circulants of each block row of a quasi-cyclic code, by their block and then their shift."""
    assert code.z
    z = code.z
    checks, bits = checks_and_bits(code, z)
    block_rows, lanes = divmod(np.argsort(checks.ravel())[code.rows], z)
    blocks, offsets = divmod(np.argsort(bits.ravel())[code.columns], z)
    names = (block_rows * len(bits) + blocks) * z + (offsets - lanes) % z
    distinct, circulant_of_edge = np.unique(names, return_inverse=True)
    edges = np.full((len(distinct), z), -1)
    edges[circulant_of_edge, lanes] = np.arange(code.edges)
    by_row: list[list[Circulant]] = [[] for _ in checks]
    for name, own_edges in zip(distinct.tolist(), edges, strict=True):
        place, shift = divmod(name, z)
        block_row, block = divmod(place, len(bits))
        by_row[block_row].append(Circulant(block, shift, own_edges))
    return by_row

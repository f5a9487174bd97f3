"""A quasi-cyclic code's graph in vectors, for a kernel that decodes one frame.

A *strip* is up to a vector's worth of neighbouring checks in a block row, which meet their circulants in the
same order. It takes the place of a check in the kernel, and each of its circulants that of an edge.

A block of words lies in memory with its first words repeated behind it, so that a vector can be read from
any of its places without wrapping around. A strip's results go to a scratch block for each circulant. After
the last strip of a block row, each of those is *merged* into its block of posteriors.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.block_rows import Circulant, checks_and_bits, circulants_by_row
from fxpdecoder.codes.check_order import CheckOrder
from fxpdecoder.emulator.simd.state import FRAMES_PER_GROUP

MERGE_FIELDS = ("scratch", "block", "hole")
"""Of a merge: where its two blocks begin, and a lane that has no edge or else z."""
MOVE_FIELDS = ("source", "target", "is_last")
"""Of one vector of a merge: its places in the two blocks, and whether no later circulant of the block row has
the same block."""


class Plan(NamedTuple):
    """Places count words from the start of an array of blocks."""

    row_start: NDArray[np.int32]
    """Each strip's first edge, and at the end the number of edges."""
    columns: NDArray[np.int32]
    """The place of each edge's first posterior."""
    results: NDArray[np.int32]
    """The place of its first result in the scratch blocks."""
    seats_in_use: NDArray[np.uint64]
    """For each strip, a bit for each seat that has a check."""
    seats_tested: NDArray[np.uint64]
    """Likewise, for the checks of the stop test."""
    merge_start: NDArray[np.int32]
    """The first merge after each strip, and at the end the number of merges."""
    merges: NDArray[np.int32]
    """A row of `MERGE_FIELDS` for each."""
    moves: NDArray[np.int32]
    """A row of `MOVE_FIELDS` for each vector of each merge."""
    bit_at: NDArray[np.int32]
    """The bit of the code at each place."""
    m: int
    """The number of strips."""
    z: int
    blocks: int
    stride: int
    """From one block to the next."""
    moves_per_merge: int


def plan_of(order: CheckOrder, tested: NDArray, seats: int) -> Plan:
    """Return the plan for vectors of so many `seats`, which must be at most z."""
    code = order.code
    assert code.z
    z = code.z
    # The kernel loads channel words in whole squares, whose side is the frames of a group.
    unit = max(seats, FRAMES_PER_GROUP)
    stride = (-(-z // unit) + 1) * unit
    is_tested = np.isin(np.arange(code.m), tested)
    strips = []
    merges: list[tuple[int, ...]] = []
    moves: list[tuple[int, ...]] = []
    merge_start = [0]
    for layer in filter(None, order.layers or circulants_by_row(code)):
        checks = code.rows[np.max([each.edges for each in layer], axis=0)]
        for first, end, numbers in _strips(order, layer, seats):
            columns = [layer[each].block * stride + (first + layer[each].shift) % z for each in numbers]
            results = [each * stride + first for each in numbers]
            masks = _as_number(np.ones(end - first)), _as_number(is_tested[checks[first:end]])
            strips.append((columns, results, *masks))
            merge_start.append(len(merges))
        merges += _merges(layer, z, stride)
        moves += _moves(layer, z, stride, seats)
        merge_start[-1] = len(merges)
    all_columns, all_results, in_use, in_the_test = zip(*strips, strict=True)
    return Plan(
        np.cumsum([0, *map(len, all_columns)], dtype=np.int32),
        np.concatenate(all_columns).astype(np.int32),
        np.concatenate(all_results).astype(np.int32),
        np.array(in_use, np.uint64),
        np.array(in_the_test, np.uint64),
        np.array(merge_start, np.int32),
        np.array(merges, np.int32),
        np.array(moves, np.int32),
        checks_and_bits(code, z)[1][:, np.arange(stride) % z].astype(np.int32).ravel(),
        len(strips),
        z,
        code.n // z,
        stride,
        len(moves) // len(merges),
    )


def bits_by_block(order: CheckOrder) -> NDArray[np.int64]:
    """Return the first bit of each block, and the distance between its bits."""
    assert order.code.z
    bits = checks_and_bits(order.code, order.code.z)[1]
    return np.column_stack([bits[:, 0], bits[:, 1] - bits[:, 0]])


def _strips(order: CheckOrder, layer: list[Circulant], seats: int) -> Iterator[tuple[int, int, list[int]]]:
    """Yield each strip's first lane, its end, and the numbers of its circulants in the order of the edges."""
    edges = np.array([each.edges for each in layer])
    places = np.where(edges < 0, order.code.edges, order.place_of_edge[edges])
    ranked = np.argsort(places, axis=0, kind="stable")
    ranked = np.where(np.take_along_axis(edges, ranked, axis=0) < 0, -1, ranked)
    changes = np.flatnonzero(np.diff(ranked).any(axis=0)) + 1
    borders = [0, *changes.tolist(), edges.shape[1]]
    for start, stop in pairwise(borders):
        numbers = [number for number in ranked[:, start].tolist() if number >= 0]
        yield from ((first, min(first + seats, stop), numbers) for first in range(start, stop, seats))


def _merges(layer: list[Circulant], z: int, stride: int) -> Iterator[tuple[int, ...]]:
    for number, (block, _, edges) in enumerate(layer):
        (hole,) = np.flatnonzero(edges < 0).tolist() or [z]
        yield number * stride, block * stride, hole


def _moves(layer: list[Circulant], z: int, stride: int, seats: int) -> Iterator[tuple[int, ...]]:
    for number, (block, shift, _) in enumerate(layer):
        is_last = all(later.block != block for later in layer[number + 1 :])
        for first in range(0, z, seats):
            yield number * stride + (first - shift) % z, block * stride + first, is_last


def _as_number(flags: NDArray) -> int:
    return int.from_bytes(np.packbits(flags.astype(bool), bitorder="little").tobytes(), "little")

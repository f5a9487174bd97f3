"""A quasi-cyclic code's graph in vectors, for a kernel that decodes one frame.

A *strip* is up to a vector's worth of neighbouring checks in a block row, which meet their circulants in the
same order. It takes the place of a check in the kernel, and each of its circulants that of an edge.

A block of words lies in memory with its first words repeated behind it, so that a vector can be read from
any of its places without wrapping around.
"""

from collections.abc import Iterable, Iterator, Sized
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
    seats_in_use: NDArray[np.uint64]
    """For each strip, a bit for each seat that has a check."""
    seats_tested: NDArray[np.uint64]
    """Likewise, for the checks of the stop test."""
    finished_start: NDArray[np.int32]
    """How many circulants are finished before each strip, and at the end the number of circulants."""
    bit_at: NDArray[np.int32]
    """The bit of the code at each place."""
    m: int
    """The number of strips."""
    z: int
    blocks: int
    stride: int
    """From one block to the next."""


class Merges(NamedTuple):
    """How the layered schedule takes the results of a block row to the posteriors."""

    results: NDArray[np.int32]
    """The place of each edge's first result in the scratch blocks."""
    merges: NDArray[np.int32]
    """A row of `MERGE_FIELDS` for each circulant."""
    moves: NDArray[np.int32]
    """A row of `MOVE_FIELDS` for each vector of each merge."""
    moves_per_merge: int


class Gathers(NamedTuple):
    """Where the flooding schedule has its messages, in an array with a block for each circulant."""

    results: NDArray[np.int32]
    """The place of each edge's first message."""
    overhang_start: NDArray[np.int32]
    """Each strip's first overhang, and at the end the number of overhangs."""
    overhangs: NDArray[np.int32]
    """The place behind the last message of each edge, for the short strips within a block row."""
    source_start: NDArray[np.int32]
    """Each vector's first source, and at the end the number of sources."""
    sources: NDArray[np.int32]
    """The places of the messages to each vector of each block."""


class _Strip(NamedTuple):
    block_row: int
    first: int
    """Its first lane."""
    end: int
    numbers: list[int]
    """Of its circulants within the block row, in the order of the edges."""


class Planner:
    """Makes the tables for vectors of so many `seats`, which must be at most z."""

    def __init__(self, order: CheckOrder, seats: int) -> None:
        code = self._code = order.code
        assert code.z
        self._z = code.z
        self._seats = seats
        # The kernel loads channel words in whole squares, whose side is the frames of a group.
        unit = max(seats, FRAMES_PER_GROUP)
        self._stride = (-(-code.z // unit) + 1) * unit
        self._layers = [layer for layer in order.layers or circulants_by_row(code) if layer]
        self._circulants_before = _starts(self._layers)
        self._strips = [
            _Strip(block_row, *strip)
            for block_row, layer in enumerate(self._layers)
            for strip in _strips(order, layer, seats)
        ]

    def plan(self, tested: NDArray) -> Plan:
        """Return what both schedules need, for a stop test on the `tested` checks."""
        code, z, stride, strips = self._code, self._z, self._stride, self._strips
        is_tested = np.isin(np.arange(code.m), tested)
        checks = [code.rows[np.max([each.edges for each in layer], axis=0)] for layer in self._layers]
        columns = [
            circulant.block * stride + (strip.first + circulant.shift) % z
            for strip in strips
            for circulant in (self._layers[strip.block_row][number] for number in strip.numbers)
        ]
        tests = [is_tested[checks[strip.block_row][strip.first : strip.end]] for strip in strips]
        finished = [self._circulants_before[strip.block_row] for strip in strips]
        return Plan(
            _starts([strip.numbers for strip in strips]),
            np.array(columns, np.int32),
            np.array([_as_number(np.ones(strip.end - strip.first)) for strip in strips], np.uint64),
            np.array([_as_number(flags) for flags in tests], np.uint64),
            np.array([*finished, self._circulants_before[-1]], np.int32),
            checks_and_bits(code, z)[1][:, np.arange(stride) % z].astype(np.int32).ravel(),
            len(strips),
            z,
            code.n // z,
            stride,
        )

    def merges(self) -> Merges:
        z, stride = self._z, self._stride
        results = [number * stride + strip.first for strip in self._strips for number in strip.numbers]
        merges = [merge for layer in self._layers for merge in _merges(layer, z, stride)]
        moves = [move for layer in self._layers for move in _moves(layer, z, stride, self._seats)]
        return Merges(
            np.array(results, np.int32),
            np.array(merges, np.int32),
            np.array(moves, np.int32),
            len(moves) // len(merges),
        )

    def gathers(self) -> Gathers:
        z, strips = self._z, self._strips
        overhangs = [
            self._messages_at(strip, strip.end) if strip.end < min(z, strip.first + self._seats) else []
            for strip in strips
        ]
        of_blocks: list[list[tuple[int, int]]] = [[] for _ in range(self._code.n // z)]
        for number, circulant in enumerate(each for layer in self._layers for each in layer):
            of_blocks[circulant.block].append((number * self._stride, circulant.shift))
        # The vectors behind a block get sources too, so that a place gives its vector by one division.
        sources = [
            [start + (first - shift) % z for start, shift in circulants]
            for circulants in of_blocks
            for first in range(0, self._stride, self._seats)
        ]
        return Gathers(
            _joined([self._messages_at(strip, strip.first) for strip in strips]),
            _starts(overhangs),
            _joined(overhangs),
            _starts(sources),
            _joined(sources),
        )

    def _messages_at(self, strip: _Strip, lane: int) -> list[int]:
        before = self._circulants_before[strip.block_row]
        return [(before + number) * self._stride + lane for number in strip.numbers]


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


def _starts(lists: Iterable[Sized]) -> NDArray[np.int32]:
    return np.cumsum([0, *map(len, lists)], dtype=np.int32)


def _joined(lists: list[list[int]]) -> NDArray[np.int32]:
    return np.array([item for each in lists for item in each], np.int32)

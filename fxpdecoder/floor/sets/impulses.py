"""Finds sets by making a decoder fail: strong errors on a few neighbouring bits, in an otherwise quiet frame.

This reaches what the exhaustive search leaves out, namely tiny, leafy and non-elementary sets and codewords.
It proves nothing about the sets that it does not find.
"""

import time
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.simd.decoder import VectorDecoder
from fxpdecoder.floor.sets.anatomy import connected_parts, largest_set, unlikeliness
from fxpdecoder.floor.sets.found import FoundSets, cache_path, padded
from fxpdecoder.floor.sets.permutations import automorphisms
from fxpdecoder.link.quantizer import fill_unsent
from fxpdecoder.simulation.batch_costs import BATCH_BYTES
from fxpdecoder.simulation.failures import Failures
from fxpdecoder.support.interruption import TaskPool
from fxpdecoder.support.progress import Progress

# These were chosen by judgement, with no sweep on record. Each trades time against the sets that are found.
# A missed set lowers a count that is given as a bound, and is left for the sampler to find by itself.
# The result is cached, so a change needs a new version of the cache in `found`.

# The effort: as many frames as both limits allow, in a fixed number of seeded batches.
_MOST_FRAMES = 2**17
_MOST_EDGES = 4 * 10**8
_BATCHES = 32
# Wrong bits in one frame.
_MOST_IMPULSES = 10
# Orbits. The limit for one class leaves room for the others.
_KEPT_SETS = 2000
_KEPT_CODEWORDS = 300
_KEPT_IN_CLASS = 100
# In steps. A frame's words are its level plus noise, so that ties do not hide a set. All of them are positive
# and within Q4.2, so only the impulses are wrong.
_LEVELS = (3, 24)
_NOISE = 2
# Of Q4.2. The words for another format are scaled to its own.
_FULL_SCALE = 31


def search_by_impulses(code: Code, deadline: float, workers: int, progress: Progress) -> FoundSets:
    """Return the sets that are revealed by the `time.monotonic` deadline. Only a whole search is cached.

    The decoder is a fixed one, so that the sets depend on the code alone.
    """
    path = cache_path(code, "impulses")
    if found := FoundSets.load(path):
        return found
    probe = _Probe(VectorDecoder(Design(code, rule="minsum", minsum_offset=0.25, iterations=30), code))
    found, is_whole = _search(probe, deadline, workers, progress)
    if is_whole:
        found.save(path)
    return found


def search_with_decoder(
    decoder: VectorDecoder, deadline: float, workers: int, progress: Progress
) -> FoundSets:
    """Return the sets on which this very decoder ends. One with remedies fails on others than the usual."""
    return _search(_Probe(decoder), deadline, workers, progress)[0]


def _search(probe: "_Probe", deadline: float, workers: int, progress: Progress) -> tuple[FoundSets, bool]:
    """Also return whether every batch was run."""
    progress("error impulses", 0, "")
    candidates: dict[tuple[int, ...], int] = {}
    finished = 0

    def run(batch: int) -> dict[tuple[int, ...], int] | None:
        return probe.run(batch) if time.monotonic() < deadline else None

    with TaskPool(workers) as pool:
        for future in [pool.submit(run, batch) for batch in range(_BATCHES)]:
            sets = future.result()
            candidates |= sets or {}
            finished += sets is not None
            progress("error impulses", finished / _BATCHES, f"{len(candidates):,} sets")
    return _best_orbits(probe.code, candidates), finished == _BATCHES


def _best_orbits(code: Code, candidates: dict[tuple[int, ...], int]) -> FoundSets:
    """Keep the lightest codewords and the likeliest connected sets, one of each orbit."""
    group = automorphisms(code)
    in_class = Counter[tuple[int, int]]()
    orbits: dict[int, tuple[NDArray, int, int]] = {}
    kept = {False: 0, True: 0}
    for bits, b in sorted(
        candidates.items(), key=lambda item: (unlikeliness(len(item[0]), item[1]), item[0])
    ):
        if in_class[len(bits), b] >= _KEPT_IN_CLASS or kept[b == 0] >= (_KEPT_SETS if b else _KEPT_CODEWORDS):
            continue
        members = np.array(bits)
        before = len(orbits)
        if group.orbit(members)[0] not in orbits and len(connected_parts(code, members)) == 1:
            for relative in group.relatives(members):
                key, images = group.orbit(relative)
                orbits.setdefault(key, (relative, b, images))
            in_class[len(bits), b] += len(orbits) - before
            kept[b == 0] += len(orbits) - before
    sets, b_values, weights = zip(*orbits.values(), strict=True) if orbits else ((), (), ())
    return FoundSets(0, 0, padded(list(sets)), np.array(b_values, np.int32), np.array(weights, float))


class _Probe:
    """Decodes impulses with one decoder."""

    def __init__(self, decoder: VectorDecoder) -> None:
        self.code = code = decoder.code
        self._decoder = decoder
        self._frames = max(
            4, min(min(_MOST_FRAMES, _MOST_EDGES // code.edges) // _BATCHES, BATCH_BYTES // code.n)
        )
        # Bits of low degree fail most easily.
        chance = np.maximum(code.variable_degrees[code.sent], 2) ** -2.0
        self._root_chance = chance / chance.sum()

    def run(self, batch: int) -> dict[tuple[int, ...], int]:
        """Return b for each set on which a frame ended, or which it visited at the end."""
        code = self.code
        random = np.random.default_rng(batch)
        frames = self._frames
        largest = self._decoder.arithmetic.channel.largest
        words = random.integers(-_NOISE, _NOISE + 1, (frames, code.n), np.int8)
        words += random.integers(*_LEVELS, (frames, 1), np.int8)
        if largest != _FULL_SCALE:
            words = (words.astype(np.int64) * largest // _FULL_SCALE).astype(np.min_scalar_type(-largest))
        np.put_along_axis(words, self._clusters(random), -largest, axis=1)
        fill_unsent(self._decoder, words)
        failures = Failures.of(self._decoder.decode(words), np.zeros(words.shape, np.uint8))
        sets = np.concatenate([failures.wrong, failures.trapped])
        sets = sets[(sets.sum(axis=1) <= largest_set(code)) & ~sets[:, code.shortened].any(axis=1)]
        b_values = code.syndrome(sets).sum(axis=1).tolist()
        return {tuple(np.flatnonzero(row).tolist()): b for row, b in zip(sets, b_values, strict=True)}

    def _clusters(self, random: np.random.Generator) -> NDArray[np.int64]:
        """Grow a connected cluster for each frame. Those that stop early repeat their first bit."""
        frames = np.arange(self._frames)
        roots = random.choice(self.code.sent, len(frames), p=self._root_chance)
        clusters = np.repeat(roots[:, np.newaxis], _MOST_IMPULSES, axis=1)
        sizes = random.integers(1, _MOST_IMPULSES + 1, len(frames))
        for size in range(1, _MOST_IMPULSES):
            parents = clusters[frames, random.integers(size, size=len(frames))]
            first = self._neighbours(parents, random)
            second = self._neighbours(parents, random)
            degrees = self.code.variable_degrees
            lighter = np.where(degrees[first] <= degrees[second], first, second)
            clusters[:, size] = np.where(size < sizes, lighter, roots)
        return clusters

    def _neighbours(self, bits: NDArray, random: np.random.Generator) -> NDArray:
        code = self.code
        degrees = self.code.variable_degrees[bits]
        edges = code.edges_by_column.take(
            code.column_start[bits] + random.integers(np.maximum(degrees, 1)), mode="clip"
        )
        checks = code.rows[edges]
        return np.where(
            degrees, code.columns[code.row_start[checks] + random.integers(code.check_degrees[checks])], bits
        )

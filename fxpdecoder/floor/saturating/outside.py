"""What the rest of the code sends into one check of a set: many histories of the other edges, joined.

A floor may need a neighbour that is weaker than any in the recorded frames. So in half of the histories, one
outside bit gets a new channel word from the harmful tail, and weights undo that.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from fxpdecoder.codes.code import Code
from fxpdecoder.floor.saturating.check_types import CheckTypes
from fxpdecoder.floor.saturating.quantizer import Quantizer, ends_of
from fxpdecoder.floor.saturating.tables import Tables
from fxpdecoder.floor.saturating.traffic import SAMPLES, Record, Traffic
from fxpdecoder.support.compiled import kernel, step

# These were chosen by judgement, and change only the precision.
# A check that joins bits of the set does harm when it is typical, so its rare histories matter little.
_SAMPLES_OF_A_LINK = 1 << 10
_WEAKENED_SHARE = 0.5
# In deviations: the range of a weakened bit's noise, and the most of it that one word stands for.
_TAIL = (-7.5, -1.0)
_WIDEST_WORD = 0.5
WEAKEST_T, WEAKEST_SLOT, OTHERS = range(3)


class Histories(NamedTuple):
    """A row for each sample."""

    terms: NDArray[np.int16]
    """The signed term of all outside edges together, in each iteration."""
    last: NDArray[np.int16]
    """In the last iteration: the weakest outside t, its slot or -1, and the signed term of the others."""
    ends: NDArray[np.float32]
    """The standard normal noise up to which each row of a pool is drawn."""


class Pool(NamedTuple):
    """The rows of one check's histories, sorted by the sum of the c2v that they give, the lowest first."""

    first: int
    rows: int


class _Samples(NamedTuple):
    frames: NDArray
    edges: NDArray
    """A row for each sample, with the edge in each slot."""
    weakened: NDArray
    """The slot whose bit gets a new channel word, or -1."""
    change: NDArray
    """Of that word."""


class Outside:
    """A pool of histories for each type of check, and each choice of its slots that lie in a set."""

    def __init__(
        self, code: Code, tables: Tables, quantizer: Quantizer, types: CheckTypes, traffic: Traffic
    ) -> None:
        self._code = code
        self._tables = tables
        self.types = types
        self.traffic = traffic
        self._words = quantizer.words[0]
        self._kind_of_bit = quantizer.kind_of_bit
        lengths = np.minimum(np.diff(ends_of(quantizer.chances).clip(*_TAIL), prepend=_TAIL[0]), _WIDEST_WORD)
        tails = lengths / lengths.sum(axis=1, keepdims=True)
        self._tail_sums = tails.cumsum(axis=1)
        self._tail_ratio = tails / np.maximum(quantizer.chances, np.finfo(float).tiny)
        # Bits of low degree are likeliest to send a weak message.
        self._frailty = np.isin(np.arange(code.n), code.sent) / np.maximum(code.variable_degrees, 1) ** 2
        self._pools: dict[tuple[int, tuple[int, ...]], Pool] = {}
        self._rows = 0
        self.histories = _empty(0, traffic.iterations)
        """Of all pools. It is replaced as pools are added, and their rows stay the same."""

    def pool(self, check_type: int, slots: tuple[int, ...]) -> Pool:
        """Return the pool of a check whose ascending `slots` belong to the set."""
        if (check_type, slots) not in self._pools:
            self._pools[check_type, slots] = self._kept(self._make(check_type, slots))
        return self._pools[check_type, slots]

    def weighted_terms(self, pool: Pool) -> tuple[NDArray[np.float64], NDArray[np.int16]]:
        """Return the chance of each history of a pool, and its signed terms."""
        rows = slice(pool.first, pool.first + pool.rows)
        return np.diff(ndtr(self.histories.ends[rows].astype(float)), prepend=0), self.histories.terms[rows]

    def _make(self, check_type: int, slots: tuple[int, ...]) -> Histories:
        random = np.random.default_rng([check_type, *slots])
        checks = self.types.edges[check_type]
        others = np.setdiff1d(np.arange(checks.shape[1]), slots)
        count = SAMPLES if len(slots) == 1 else _SAMPLES_OF_A_LINK
        frames = random.integers(len(self.traffic.record.t), size=count)
        samples, weights = self._weakened(
            frames, checks[random.integers(len(checks), size=count)], others, random
        )
        made = _empty(count, self.traffic.iterations)
        # The contract joins the edges before an output from the first on, and the others from the last back.
        before = others[others < slots[0]]
        after = others[others > slots[0]][::-1].copy()
        _join_outside(self._tables, self.traffic.record, samples, before, after, made)
        order = np.argsort(self._tables.leaving[made.terms].sum(axis=1), kind="stable")
        quantiles = weights[order].cumsum()
        return Histories(made.terms[order], made.last[order], ndtri(quantiles / quantiles[-1]))

    def _weakened(
        self, frames: NDArray, edges: NDArray, others: NDArray, random: np.random.Generator
    ) -> tuple[_Samples, NDArray[np.float64]]:
        count = len(frames)
        samples = _Samples(frames, edges, np.full(count, -1), np.zeros(count, np.int64))
        bits = self._code.columns[edges[:, others]]
        frailty = self._frailty[bits[0]]
        if not frailty.any():
            return samples, np.ones(count)
        chances = frailty / frailty.sum()
        words = self.traffic.record.channel[frames[:, np.newaxis], bits].astype(np.int64)
        rows = np.flatnonzero(random.random(count) < _WEAKENED_SHARE)
        places = random.choice(len(others), len(rows), p=chances)
        kinds = self._kind_of_bit[bits]
        below = self._tail_sums[kinds[rows, places]] <= random.random((len(rows), 1))
        new_words = self._words.take(below.sum(axis=1), mode="clip")
        samples.weakened[rows] = others[places]
        samples.change[rows] = new_words - words[rows, places]
        words[rows, places] = new_words
        ratios = self._tail_ratio[kinds, (words - self._words[0]).clip(0, len(self._words) - 1)] @ chances
        return samples, 1 / (1 - _WEAKENED_SHARE + _WEAKENED_SHARE * ratios)

    def _kept(self, made: Histories) -> Pool:
        first = self._rows
        self._rows += len(made.ends)
        histories = self.histories
        if self._rows > len(histories.ends):
            histories = _empty(2 * self._rows, self.traffic.iterations)
            _copy(self.histories, first, histories, 0)
        _copy(made, len(made.ends), histories, first)
        # Other threads read it meanwhile.
        self.histories = histories
        return Pool(first, len(made.ends))


def _copy(source: Histories, rows: int, target: Histories, first: int) -> None:
    target.terms[first : first + rows] = source.terms[:rows]
    target.last[first : first + rows] = source.last[:rows]
    target.ends[first : first + rows] = source.ends[:rows]


def _empty(rows: int, iterations: int) -> Histories:
    return Histories(
        np.empty((rows, iterations), np.int16), np.empty((rows, 3), np.int16), np.empty(rows, np.float32)
    )


@kernel
def _join_outside(
    tables: Tables, record: Record, samples: _Samples, before: NDArray, after: NDArray, made: Histories
) -> None:
    nothing = 2 * (len(tables.joined) - 1)
    iterations = record.t.shape[2]
    for row in range(len(samples.frames)):
        for iteration in range(iterations):
            left = nothing
            for slot in before:
                left = _joined_with(tables, left, _t(record, samples, row, slot, iteration), iteration)
            right = nothing
            for slot in after:
                right = _joined_with(tables, right, _t(record, samples, row, slot, iteration), iteration)
            made.terms[row, iteration] = 2 * tables.joined[left >> 1, right >> 1] + ((left ^ right) & 1)
        weakest = -1
        weakest_t = 0
        others = nothing
        for index in range(len(before) + len(after)):
            slot = before[index] if index < len(before) else after[index - len(before)]
            t = _t(record, samples, row, slot, iterations - 1)
            if index:
                others = _joined_with(tables, others, max(t, weakest_t), iterations - 1)
            if not index or t < weakest_t:
                weakest = slot
                weakest_t = t
        made.last[row, WEAKEST_T] = weakest_t
        made.last[row, WEAKEST_SLOT] = weakest
        made.last[row, OTHERS] = others


@step
def _t(record: Record, samples: _Samples, row: int, slot: int, iteration: int) -> int:
    frame = np.uint64(samples.frames[row])
    edge = np.uint64(samples.edges[row, np.uint64(slot)])
    t = int(record.t[frame, edge, np.uint64(iteration)])
    if slot != samples.weakened[row]:
        return t
    change = samples.change[row]
    # What a clip of the posterior has cut off absorbs a part of the change.
    return t + min(max(change, 0), change + max(record.lost[frame, edge, iteration], 0))


@step
def _joined_with(tables: Tables, term: int, t: int, iteration: int) -> int:
    reach = tables.entering.shape[1] // 2
    other = tables.entering[np.uint32(min(iteration, 1)), np.uint32(min(max(t, -reach), reach) + reach)]
    return 2 * np.int64(tables.joined[np.uint32(term >> 1), np.uint32(other >> 1)]) + ((term ^ other) & 1)

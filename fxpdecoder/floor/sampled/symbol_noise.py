"""The noise of any link of points on axes, where the harm that it does depends on the point that was sent.

A *symbol* is one level of one point. For each level and sent bit, the cells of an axis are ranked by their
LLR, and a cell's bin is that of standard normal noise of the same rank. So the bins are alike on all levels.
A profile multiplies the true chance of each cell by its ratio in that bin. A bit whose point lies far from a
boundary thus keeps nearly plain noise, as it does in real failures.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, ndtr, ndtri, ndtri_exp

from fxpdecoder.codes.encoder import FRAMES_PER_SLICE
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.floor.sampled import constants
from fxpdecoder.floor.sampled.noise import Bins, Drawn, Ladder, Plan, Profiles, Seen, Steering
from fxpdecoder.link.axes import ReadAxis
from fxpdecoder.link.cell_sampler import CellSampler, Keys, sent_points
from fxpdecoder.link.random_numbers import first_at_least, uniform
from fxpdecoder.link.repeats import NO_ROW
from fxpdecoder.link.symbols import SymbolLink, bytes_for_each_bit, demapped_words
from fxpdecoder.support.compiled import kernel


class _Rows(NamedTuple):
    """For each row of the link's mapping."""

    axis: NDArray[np.int32]
    """Or -1."""
    first_symbol: NDArray[np.int32]
    """The number of a symbol is this plus that of its point."""
    next_copy: NDArray[np.int32]


class _Shifting(NamedTuple):
    """Draws a cell from the shifted part of a profile."""

    chance: NDArray[np.float64]
    """Of that part, by profile and symbol."""
    shift_of: NDArray[np.int64]
    """For each profile."""
    bin_sums: NDArray[np.float64]
    """The running sum of its chances, by shift, symbol and bin."""
    bin_starts: NDArray[np.int64]
    """By symbol and bin: the first rank in it."""
    rank_sums: NDArray[np.float64]
    """The running sum of the true chances from 0 on, by symbol and rank."""
    ranked_cells: NDArray[np.int64]
    """By symbol and rank."""


class SymbolNoise:
    """A frame is the cell in which each of its axes is received."""

    def __init__(self, decoder: Decoder, link: SymbolLink) -> None:
        self._decoder = decoder
        self._axis = axis = link.axis
        self._mapping = mapping = link.mapping
        word_borders = link.word_borders(decoder)
        borders = axis.fine_borders(constants.CELL_WIDTH, -constants.BOUNDARIES[0])
        borders = np.union1d(borders, -borders if word_borders is None else np.append(-borders, word_borders))
        self._ends = np.concatenate([[-np.inf], borders, [np.inf]])
        self._words = None if word_borders is None else link.cell_words(decoder, borders)
        self.word_bytes = bytes_for_each_bit(mapping, 8 if self._words is None else 2)

        plain = axis.log_chances(borders)
        of_bits = axis.log_bit_chances(borders)
        toward_sent = of_bits - of_bits[:, ::-1]
        levels = np.arange(axis.levels)[:, np.newaxis]
        loss = np.logaddexp(0, -toward_sent)[levels, axis.bits].sum(axis=0)
        if isinstance(axis, ReadAxis):
            # A region can be nearly certain and yet be weak in the user's table, so every rare one counts.
            loss = -plain
        self.ladder = Ladder(plain, np.minimum(loss, 700), len(mapping.bits))
        self._samplers = list(map(CellSampler, self.ladder.chances))

        self.bins = self._bins(borders, of_bits, toward_sent)
        self.profiles = Profiles(self.bins)
        ranked_cells = np.argsort(toward_sent, kind="stable")
        ranked_bins = _ranked_bins(self.bins, np.take_along_axis(of_bits, ranked_cells, axis=2))
        by_symbol = (
            each[levels, axis.bits].reshape(-1, plain.shape[1]) for each in (ranked_cells, ranked_bins)
        )
        ranked_cells, ranked_bins = by_symbol
        self._bin_of_cell = np.empty(ranked_cells.shape, np.uint8)
        np.put_along_axis(self._bin_of_cell, ranked_cells, ranked_bins, axis=1)
        chances = np.take_along_axis(np.tile(np.exp(plain), (axis.levels, 1)), ranked_cells, axis=1)
        self._shifting, norms = _shifting(self.profiles, ranked_cells, ranked_bins, chances)

        self._frailty_of_symbol = _frailties_of_symbols(plain, toward_sent[levels, axis.bits])

        axis_of_row = mapping.of_rows(np.arange(len(mapping.bits))[:, np.newaxis], -1)
        next_copy = np.full(mapping.row_count, NO_ROW, np.int32)
        next_copy[: mapping.repeats.rows] = mapping.repeats.next_copy
        self._rows = _Rows(axis_of_row, mapping.of_rows(levels.T * len(axis.points), 0), next_copy)
        self.steering = Steering(self.profiles.log_ratios, np.log(norms), axis_of_row, next_copy)

    def frailties(self, sent: NDArray[np.uint64], frames: NDArray[np.intp]) -> NDArray[np.float32]:
        index, seat = np.divmod(frames, FRAMES_PER_SLICE)
        points = sent_points(self._mapping, sent[: index.max(initial=-1) + 1])
        return self._frailties(points[index, :, seat])

    def _frailties(self, points: NDArray) -> NDArray[np.float32]:
        code = self._decoder.code
        frailties = np.ones((len(points), code.n), np.float32)
        _multiply_copies(self._rows, self._frailty_of_symbol, points, frailties)
        frailties[:, code.shortened] = constants.LEAST_FRAILTY
        return frailties

    def draw(self, plan: Plan, sent: NDArray[np.uint64], random: np.random.Generator) -> Drawn:
        points = sent_points(self._mapping, sent)
        cells = self._on_the_rungs(plan.rung_frames, points, random)
        claims = np.full(points.shape[1], -1)
        _steer(
            self._shifting, self._rows, plan, random.integers(2**63, dtype=np.uint64), points, claims, cells
        )
        if self._words is None:
            received = self._within_cells(points, cells, random)
            words = demapped_words(self._decoder, self._axis, self._mapping, received)
        else:
            rows = self._words.rows(self._mapping, cells)
            words = self._mapping.repeats.combined(self._decoder, rows)
        return Drawn(words, partial(self._seen, points, cells))

    def _bins(self, borders: NDArray, of_bits: NDArray, toward_sent: NDArray) -> Bins:
        wrong = logsumexp(of_bits[toward_sent <= 0]) - math.log(2 * len(of_bits))
        margin = max(constants.LEAST_MARGIN, -float(ndtri_exp(wrong)))
        if not isinstance(self._axis, ReadAxis):
            return Bins.of(self._decoder, constants.BOUNDARIES, margin)
        bins = Bins.of(self._decoder, borders - self._axis.points[0], margin)
        return replace(bins, full_scale=-bins.boundaries[1])

    def _on_the_rungs(
        self, counts: NDArray, points: NDArray, random: np.random.Generator
    ) -> NDArray[np.uint16]:
        cells = np.empty(points.shape, np.uint16)
        for sampler, end, count in zip(self._samplers, counts.cumsum(), counts, strict=True):
            first, taken = divmod(end - count, FRAMES_PER_SLICE)
            slices = slice(first, -(-end // FRAMES_PER_SLICE))
            drawn = sampler.cells(Keys(*random.integers(2**63, size=2, dtype=np.uint64)), points[slices])
            # The first frames of the first slice belong to earlier rungs.
            drawn[:1, :, :taken] = cells[slices][:1, :, :taken]
            cells[slices] = drawn
        return cells

    def _within_cells(
        self, points: NDArray, cells: NDArray, random: np.random.Generator
    ) -> NDArray[np.float64]:
        """Return received values that follow the true channel within each cell."""
        ends = self._ends - self._axis.points[:, np.newaxis]
        # Each tail is taken from its own side, where the difference does not cancel.
        sides = np.where(ends[:, :-1] < 0, 1, -1)
        first = ndtr(sides * ends[:, :-1])
        width = ndtr(sides * ends[:, 1:]) - first
        index = points.astype(np.intp) * sides.shape[1] + cells
        quantiles = first.take(index) + width.take(index) * random.random(cells.shape)
        return self._axis.points[points] + sides.take(index) * ndtri(quantiles.clip(1e-300, 1 - 1e-16))

    def _seen(self, points: NDArray, cells: NDArray, frames: NDArray[np.intp]) -> Seen:
        index, seat = np.divmod(frames, FRAMES_PER_SLICE)
        shape = len(frames), len(self._rows.axis)
        bins = np.full(shape, self.bins.count, np.uint8)
        symbols = np.zeros(shape, np.uint8)
        losses = np.zeros(len(frames))
        point_counts = np.zeros((len(frames), len(self._axis.points)))
        own = points[index, :, seat], cells[index, :, seat]
        _describe(self._rows, self._bin_of_cell, *own, bins, symbols)
        _sum_losses(self.ladder.loss, *own, losses, point_counts)
        return Seen(bins, symbols, self.ladder.log_ratios(losses, point_counts), self._frailties(own[0]))


def _frailties_of_symbols(log_chances: NDArray, toward_sent: NDArray) -> NDArray[np.float64]:
    """Return each symbol's chance of a cell that is not right, over the largest such chance."""
    log_wrong = np.logaddexp.reduce(np.where(toward_sent <= 0, log_chances, -np.inf), axis=2).ravel()
    return np.maximum(constants.LEAST_FRAILTY, np.exp(log_wrong - log_wrong.max()))


def _ranked_bins(bins: Bins, log_chances: NDArray[np.float64]) -> NDArray[np.intp]:
    """Return the bin of the middle of each cell, from the cells' chances in the order of their ranks."""
    through = np.logaddexp.accumulate(log_chances, axis=-1)
    middles = through + np.log1p(-np.exp(log_chances - through) / 2)
    noise = ndtri_exp(np.minimum(middles, 0))
    return np.maximum.accumulate(np.searchsorted(bins.boundaries[1:-1], noise), axis=-1)


def _shifting(
    profiles: Profiles, ranked_cells: NDArray, ranked_bins: NDArray, chances: NDArray
) -> tuple[_Shifting, NDArray[np.float64]]:
    """Also return, by profile and symbol, the sum of the true chances times the profile's ratios."""
    count = profiles.shift_log_ratios.shape[1]
    in_bins = np.array([np.bincount(*each, count) for each in zip(ranked_bins, chances, strict=True)])
    bin_sums = (np.exp(profiles.shift_log_ratios)[:, np.newaxis] * in_bins).cumsum(axis=2)
    shares = profiles.share_of[:, np.newaxis]
    shifted = shares * bin_sums[profiles.shift_of, :, -1]
    norms = 1 - shares + shifted
    bin_starts = np.array([np.searchsorted(bins, np.arange(count + 1)) for bins in ranked_bins])
    rank_sums = np.pad(chances.cumsum(axis=1), ((0, 0), (1, 0)))
    return _Shifting(shifted / norms, profiles.shift_of, bin_sums, bin_starts, rank_sums, ranked_cells), norms


@kernel
def _steer(
    shifting: _Shifting,
    rows: _Rows,
    plan: Plan,
    key: np.uint64,
    points: NDArray,
    claims: NDArray,
    cells: NDArray,
) -> None:
    """The cells are plain ones already, so only those that fall to the shifted part are drawn again."""
    drawn = 0
    for entry in range(len(plan.frames)):
        frame = plan.frames[entry]
        profile = plan.profiles[entry]
        row = plan.bits[entry] if profile else NO_ROW
        while row != NO_ROW:
            axis = rows.axis[row]
            if axis >= 0 and claims[axis] != frame:
                claims[axis] = frame
                place = frame // FRAMES_PER_SLICE, axis, frame % FRAMES_PER_SLICE
                symbol = rows.first_symbol[row] + points[place]
                drawn += 3
                if uniform(key, drawn) < shifting.chance[profile, symbol]:
                    sums = shifting.bin_sums[shifting.shift_of[profile], symbol]
                    chosen = first_at_least(sums, uniform(key, drawn + 1) * sums[-1])
                    first = shifting.bin_starts[symbol, chosen]
                    sums = shifting.rank_sums[symbol, first : shifting.bin_starts[symbol, chosen + 1] + 1]
                    target = sums[0] + uniform(key, drawn + 2) * (sums[-1] - sums[0])
                    cells[place] = shifting.ranked_cells[symbol, first + first_at_least(sums[1:], target)]
            row = rows.next_copy[row]


@kernel
def _describe(
    rows: _Rows, bin_of_cell: NDArray, points: NDArray, cells: NDArray, bins: NDArray, symbols: NDArray
) -> None:
    for frame in range(len(points)):
        for row in range(len(rows.axis)):
            if rows.axis[row] >= 0:
                axis = np.uint32(rows.axis[row])
                symbols[frame, row] = rows.first_symbol[row] + points[frame, axis]
                bins[frame, row] = bin_of_cell[symbols[frame, row], cells[frame, axis]]


@kernel
def _multiply_copies(rows: _Rows, of_symbol: NDArray, points: NDArray, of_bits: NDArray) -> None:
    for frame in range(len(points)):
        for bit in range(of_bits.shape[1]):
            row = bit if rows.axis[bit] >= 0 else NO_ROW
            product = 1.0
            while row != NO_ROW:
                product *= of_symbol[
                    np.uint32(rows.first_symbol[row] + points[frame, np.uint32(rows.axis[row])])
                ]
                row = rows.next_copy[row]
            # Many copies must not take it to zero.
            of_bits[frame, bit] = max(product, 1e-6)


@kernel
def _sum_losses(
    loss: NDArray, points: NDArray, cells: NDArray, losses: NDArray, point_counts: NDArray
) -> None:
    for frame in range(len(points)):
        total = 0.0
        for axis in range(points.shape[1]):
            total += loss[points[frame, axis], cells[frame, axis]]
            point_counts[frame, points[frame, axis]] += 1
        losses[frame] = total

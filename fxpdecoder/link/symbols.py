"""Any link of points on axes with Gaussian noise: QAM, repeated bits, the BSC, and reads of a few levels."""

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.link_settings import LinkSettings
from fxpdecoder.codes.encoder import FRAMES_PER_SLICE
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.link.axes import Axis, GrayAxis, ReadAxis
from fxpdecoder.link.base import Link, Receiver, gaussian_limit_db
from fxpdecoder.link.cell_sampler import CellSampler, CellWords, Keys, grouped_rows, sent_points
from fxpdecoder.link.mapping import Mapping
from fxpdecoder.link.points import require_information
from fxpdecoder.link.quantizer import cell_thresholds
from fxpdecoder.link.random_numbers import standard_normal

# Wider words cut an axis into too many cells; they are demapped from Gaussian noise.
_MOST_SAMPLED_BITS = 9
# The step and the reach of the cells over which means are taken, in deviations.
_FOR_MEANS = 0.01, 9.0
# How far above the limit for Gaussian signalling that of a link is looked for.
_MOST_LOSS_DB = 30.0
# Far below any step, and far above the rounding error of a float.
_NUDGE = 1e-10


class SymbolLink(Link):
    """The bits of an axis choose a point, noise is added, and the receiver gives an LLR for each bit."""

    name = "symbols-awgn-1"

    @classmethod
    def shannon_limit_db(cls, design: Design) -> float:
        """Return where the bits, each demapped on its own, carry as much information as the code needs."""
        require_information(design.code)
        return _limit_db(design.link, design.code.rate)

    @cached_property
    def axis(self) -> Axis:
        """Every axis of the frame is like this one."""
        settings = self.design.link
        table = (
            None if settings.read_llrs is None else _off_the_ties(self.design, np.array(settings.read_llrs))
        )
        return _axis(settings, self.code.rate, self.ebn0_db, table)

    @cached_property
    def level_moments(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        borders = self.axis.fine_borders(*_FOR_MEANS)
        chances = np.exp(self.axis.log_bit_chances(borders)) / 2
        toward_sent = self.axis.cell_llrs(borders)[:, np.newaxis] * np.array([[1], [-1]])
        means = (chances * toward_sent).sum(axis=(1, 2))
        return means, (chances * (toward_sent - means[:, np.newaxis, np.newaxis]) ** 2).sum(axis=(1, 2))

    def level_chances(self, thresholds: NDArray[np.float64]) -> NDArray[np.float64]:
        borders = self.axis.crossings(thresholds)
        ranks = np.searchsorted(thresholds, self.axis.cell_llrs(borders), side="right")
        by_level = zip(ranks, np.exp(self.axis.log_bit_chances(borders)), strict=True)
        return np.array(
            [[np.bincount(rank, row, len(thresholds) + 1) for row in rows] for rank, rows in by_level]
        )

    def word_borders(self, decoder: Decoder) -> NDArray[np.float64] | None:
        """Return borders within whose cells the decoder's words are the same; None if there are too many."""
        arithmetic = decoder.arithmetic
        if arithmetic and arithmetic.channel.bits <= _MOST_SAMPLED_BITS:
            return self.axis.crossings(cell_thresholds(arithmetic))
        return self.axis.crossings(np.empty(0)) if isinstance(self.axis, ReadAxis) else None

    def cell_words(self, decoder: Decoder, borders: NDArray[np.float64]) -> CellWords:
        """Return the words between borders that include the `word_borders`."""
        words = decoder.quantize(self.axis.cell_llrs(borders))
        if decoder.arithmetic:
            # The type must hold any word, since repeats are summed and known bits are filled in.
            words = words.astype(np.min_scalar_type(-(1 << decoder.arithmetic.channel.bits - 1)))
        return CellWords.of(words)

    def receiver(self, decoder: Decoder, noise_keys: list[np.uint64]) -> Receiver:
        borders = self.word_borders(decoder)
        if borders is None:
            return _DemappedNoise(self, decoder, noise_keys[0])
        return _DrawnCells(self, decoder, borders, Keys(*noise_keys))


class _DrawnCells:
    """Draws the cell of each axis, which decides the words of all its bits."""

    def __init__(self, link: SymbolLink, decoder: Decoder, borders: NDArray, keys: Keys) -> None:
        self._mapping = link.mapping
        self._decoder = decoder
        self._keys = keys
        self._sampler = CellSampler(np.exp(link.axis.log_chances(borders)))
        self._words = link.cell_words(decoder, borders)
        self.word_bytes = bytes_for_each_bit(link.mapping, self._words.dtype.itemsize)

    def receive(self, sent: NDArray[np.uint64], first_slice: int) -> NDArray:
        rows = self._sampler.rows(self._keys, self._mapping, sent, first_slice, self._words)
        return self._mapping.repeats.combined(self._decoder, rows)


class _DemappedNoise:
    """Draws Gaussian noise, demaps, and lets the decoder quantize."""

    def __init__(self, link: SymbolLink, decoder: Decoder, key: np.uint64) -> None:
        self._axis = link.axis
        self._mapping = link.mapping
        self._decoder = decoder
        self._key = key
        self.word_bytes = bytes_for_each_bit(link.mapping, np.dtype(np.float64).itemsize)

    def receive(self, sent: NDArray[np.uint64], first_slice: int) -> NDArray:
        points = sent_points(self._mapping, sent)
        noise = standard_normal(self._key, first_slice, len(sent), points.shape[1] * FRAMES_PER_SLICE)
        received = self._axis.points[points] + noise.reshape(points.shape)
        return demapped_words(self._decoder, self._axis, self._mapping, received)


def demapped_words(decoder: Decoder, axis: Axis, mapping: Mapping, received: NDArray[np.float64]) -> NDArray:
    """Return the grouped channel words of received values, which are by slice, axis and frame."""
    return mapping.repeats.combined(decoder, grouped_rows(mapping, decoder.quantize(axis.llrs(received))))


def bytes_for_each_bit(mapping: Mapping, row_bytes: int) -> int:
    """Return the memory for each of the code's bits, if each row takes so much."""
    return row_bytes * max(1, round(mapping.row_count / len(mapping.kind_of_bit)))


def _axis(settings: LinkSettings, rate: float, ebn0_db: float, read_llrs: NDArray | None = None) -> Axis:
    levels = max(1, settings.bits_per_symbol // 2)
    # The noise has a variance of N0 / 2 on each axis.
    power = 2 * rate * levels * 10 ** (ebn0_db / 10)
    if settings.channel == "awgn":
        return GrayAxis(levels, power, is_exact=settings.demapper == "exact")
    return ReadAxis(math.sqrt(power), settings.read_thresholds or (0.0,), read_llrs)


def _off_the_ties(design: Design, llrs: NDArray[np.float64]) -> NDArray[np.float64]:
    """A table may put an LLR right on a threshold. Move it a hair to the side to which it is rounded."""
    if design.is_float:
        return llrs
    quantize = FixedPoint.of(design, 1).quantize
    hair = _NUDGE * np.maximum(np.abs(llrs), design.word().step / design.llr_scale)
    return np.where(quantize(llrs + hair) == quantize(llrs), llrs + hair, llrs - hair)


@lru_cache(maxsize=8)
def _limit_db(settings: LinkSettings, rate: float) -> float:
    def surplus(ebn0_db: float) -> float:
        axis = _axis(settings, rate, ebn0_db)
        logs = axis.log_bit_chances(axis.fine_borders(*_FOR_MEANS))
        mean_logs = np.logaddexp.reduce(logs, axis=1, keepdims=True) - math.log(2)
        return float((np.exp(logs) * (logs - mean_logs)).sum() / (2 * axis.levels * math.log(2)) - rate)

    least = gaussian_limit_db(min(rate, 1) * max(1, settings.bits_per_symbol // 2))
    if surplus(least) >= 0 or surplus(least + _MOST_LOSS_DB) <= 0:
        return least
    return float(brentq(surplus, least, least + _MOST_LOSS_DB, xtol=1e-4))

"""BPSK through additive white Gaussian noise. QPSK is the same on each of its two axes."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.codes.encoder import FRAMES_PER_SLICE
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.emulator.simd.state import FRAMES_PER_GROUP
from fxpdecoder.errors import FxpError
from fxpdecoder.link.base import Link, Receiver, gaussian_limit_db
from fxpdecoder.link.points import require_information
from fxpdecoder.link.quantizer import cell_thresholds, cell_words, is_symmetric, known_zero
from fxpdecoder.link.random_numbers import standard_normal
from fxpdecoder.link.signs import negate_ones
from fxpdecoder.link.table_draws import BLOCK
from fxpdecoder.link.word_sampler import WordSampler

# Wider words are too many for the sampler's table; they are quantized from Gaussian noise.
_MOST_SAMPLED_BITS = 12


class BpskAwgn(Link):
    """A 0 is sent as +1 and a 1 as -1, and noise of deviation σ is added. The LLR is 2y/σ²."""

    name = "bpsk-awgn-1"

    @classmethod
    def shannon_limit_db(cls, design: Design) -> float:
        """Return the limit for Gaussian signalling, which lies a little below that of BPSK."""
        require_information(design.code)
        return gaussian_limit_db(design.code.rate)

    @property
    def level_moments(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return np.array([self.mean_llr]), np.array([2 * self.mean_llr])

    def level_chances(self, thresholds: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.array([[self.chances(thresholds, sent_bit) for sent_bit in (0, 1)]])

    @property
    def mean_llr(self) -> float:
        """The mean LLR of a sent 0."""
        return 4 * self.code.rate * 10 ** (self.ebn0_db / 10)

    def chances(self, thresholds: NDArray[np.float64], sent_bit: int = 0) -> NDArray[np.float64]:
        """Return one row of `level_chances`."""
        noise = self.noise_boundaries(thresholds, sent_bit)
        # Each tail is taken from its own side, where the difference does not cancel.
        return np.where(noise[:-1] < 0, np.diff(ndtr(noise)), -np.diff(ndtr(-noise)))

    def receiver(self, decoder: Decoder, noise_keys: list[np.uint64]) -> Receiver:
        if decoder.arithmetic and decoder.arithmetic.channel.bits <= _MOST_SAMPLED_BITS:
            return _DrawnWords(self, decoder.arithmetic, known_zero(decoder).dtype, noise_keys)
        return _QuantizedNoise(self, decoder, noise_keys[0])

    @property
    def sigma(self) -> float:
        """The deviation of the noise."""
        return math.sqrt(2 / self.mean_llr)

    @property
    def llr_deviation(self) -> float:
        """How far noise of one σ moves an LLR."""
        return math.sqrt(2 * self.mean_llr)

    @property
    def margin(self) -> float:
        """The noise that cancels the signal, in units of σ."""
        return math.sqrt(self.mean_llr / 2)

    def llrs(self, noise: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the LLRs of a sent 0 under this noise, which is in units of σ and harms where negative."""
        return self.mean_llr + self.llr_deviation * noise

    def noise_boundaries(self, thresholds: NDArray[np.float64], sent_bit: int = 0) -> NDArray[np.float64]:
        """Return the noise, in units of σ, that takes the LLR to each threshold; with ±∞ at the ends."""
        mean = -self.mean_llr if sent_bit else self.mean_llr
        return np.concatenate([[-np.inf], (thresholds - mean) / self.llr_deviation, [np.inf]])


def require_bpsk_awgn(link: Link, method: str) -> BpskAwgn:
    """Return the link to a `method` that steers or models Gaussian noise, and refuse any other link."""
    if not isinstance(link, BpskAwgn):
        raise FxpError(
            f"{method} holds only for BPSK and QPSK on Gaussian noise, without repeated bits; "
            "the sampled method and the saturating model take any link"
        )
    return link


class _DrawnWords:
    """Draws the quantizer's cell for a sent 0 straight from its chance, and mirrors it for a sent 1."""

    def __init__(
        self, link: BpskAwgn, arithmetic: FixedPoint, dtype: np.dtype, keys: list[np.uint64]
    ) -> None:
        self.word_bytes = dtype.itemsize
        self._cell_key, self._remainder_key = keys
        self._sampler = WordSampler(link.chances(cell_thresholds(arithmetic)))
        self._word_of_cell = None
        if not is_symmetric(arithmetic):
            words = cell_words(arithmetic).astype(dtype)
            # Cells are numbered from the middle, so the negative ones index from the end.
            self._word_of_cell = np.roll(words, -(len(words) // 2))

    def receive(self, sent: NDArray[np.uint64], first_slice: int) -> NDArray:
        slices, n = sent.shape
        size = n * FRAMES_PER_SLICE
        first_block = first_slice * size // BLOCK
        cells = self._sampler.sample(self._cell_key, self._remainder_key, first_block, slices * size)
        cells = cells.reshape(-1, n, FRAMES_PER_GROUP)
        negate_ones(cells, sent)
        return cells if self._word_of_cell is None else self._word_of_cell[cells]


class _QuantizedNoise:
    """Draws Gaussian LLRs, and lets the decoder quantize them."""

    def __init__(self, link: BpskAwgn, decoder: Decoder, key: np.uint64) -> None:
        self.word_bytes = np.dtype(np.float64).itemsize
        self._link = link
        self._decoder = decoder
        self._key = key

    def receive(self, sent: NDArray[np.uint64], first_slice: int) -> NDArray:
        slices, n = sent.shape
        llrs = standard_normal(self._key, first_slice, slices, n * FRAMES_PER_SLICE)
        # `BpskAwgn.llrs`, in place, since the array is large.
        llrs *= self._link.llr_deviation
        llrs += self._link.mean_llr
        llrs = llrs.reshape(-1, n, FRAMES_PER_GROUP)
        negate_ones(llrs, sent)
        return self._decoder.quantize(llrs)

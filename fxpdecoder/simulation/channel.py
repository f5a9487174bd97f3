"""Random codewords, sent by BPSK through white Gaussian noise, as a decoder's channel words."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.codes.code import Code
from fxpdecoder.codes.encoder import FRAMES_PER_SLICE, Encoder
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.errors import FxpError, require_integer
from fxpdecoder.simulation.sampling import WordSampler, random_bits, standard_normal, stream_keys

_MOST_DB = 100
# Wider words are too many for the sampler's table; they are quantized from Gaussian noise.
_MOST_SAMPLED_BITS = 12


def require_ebn0(ebn0_db: float) -> None:
    if not abs(ebn0_db) <= _MOST_DB:
        raise FxpError(f"Eb/N0 must be between -{_MOST_DB} and {_MOST_DB} dB, not {ebn0_db}")


def require_seed(seed: int) -> None:
    require_integer("seed", seed, 0, 2**64 - 1)


def require_information(code: Code) -> None:
    if code.k == 0:
        raise FxpError(f"{code.name} carries no information: its checks leave k = 0")


def _rate(code: Code) -> float:
    require_information(code)
    return code.rate


def mean_llr(code: Code, ebn0_db: float) -> float:
    """Return 2/σ², the mean LLR of a sent 0. Its variance is twice that."""
    require_ebn0(ebn0_db)
    return 4 * _rate(code) * 10 ** (ebn0_db / 10)


def shannon_limit_db(code: Code) -> float:
    """Return the Eb/N0 below which no code of this rate works, even with Gaussian signalling."""
    rate = _rate(code)
    return 10 * math.log10((4**rate - 1) / (2 * rate))


def word_boundaries(arithmetic: FixedPoint, mean: float) -> NDArray[np.float64]:
    """Return the noise, in standard deviations, at which each channel word begins and the last one ends."""
    word = arithmetic.channel
    boundaries = (np.arange(-word.largest, word.largest) + 0.5) * word.step / arithmetic.llr_scale
    return np.concatenate([[-np.inf], (boundaries - mean) / math.sqrt(2 * mean), [np.inf]])


def word_probabilities(arithmetic: FixedPoint, mean: float) -> NDArray[np.float64]:
    """Return the chance of each channel word, from -L to L, when 0 is sent."""
    z = word_boundaries(arithmetic, mean)
    # Each tail is taken from its own side, where the difference does not cancel.
    return np.where(z[:-1] < 0, np.diff(ndtr(z)), -np.diff(ndtr(-z)))


class Channel:
    """An endless, numbered sequence of frames."""

    def __init__(self, decoder: Decoder, ebn0_db: float, seed: int) -> None:
        require_seed(seed)
        self._decoder = decoder
        self._mean = mean_llr(decoder.code, ebn0_db)
        self._encoder = Encoder(decoder.code)
        self._message_key, self._noise_key, self._remainder_key = stream_keys(seed, 3)
        self._known_zero = decoder.quantize(np.array([np.inf]))
        self._sampler = None
        if decoder.arithmetic and decoder.arithmetic.channel.bits <= _MOST_SAMPLED_BITS:
            self._sampler = WordSampler(word_probabilities(decoder.arithmetic, self._mean))

    def transmit(self, first: int, count: int) -> tuple[NDArray[np.uint8], NDArray]:
        """Return the codewords and the received words of frames `first` to `first + count - 1`."""
        code, sent = self._decoder.code, self.codewords(first, count)
        if self._sampler:
            words = self._sampler.sample(self._noise_key, self._remainder_key, first, sent)
        else:
            noise = math.sqrt(2 * self._mean) * standard_normal(self._noise_key, first, count, code.n)
            words = self._decoder.quantize((self._mean + noise) * (1 - 2 * sent.view(np.int8)))
        self.fill_unsent(words)
        return sent, words

    def codewords(self, first: int, count: int) -> NDArray[np.uint8]:
        first_slice, skipped = divmod(first, FRAMES_PER_SLICE)
        slices = -(-(skipped + count) // FRAMES_PER_SLICE)
        messages = random_bits(self._message_key, first_slice, slices, self._decoder.code.k)
        return self._encoder.encode_slices(messages)[skipped : skipped + count]

    def fill_unsent(self, words: NDArray) -> None:
        code = self._decoder.code
        words[:, code.punctured], words[:, code.shortened] = 0, self._known_zero

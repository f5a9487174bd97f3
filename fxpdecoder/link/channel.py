"""Random codewords, sent through a design's link, as a decoder's channel words."""

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.encoder import FRAMES_PER_SLICE, Encoder
from fxpdecoder.emulator.decoder import Decoder, unsliced
from fxpdecoder.emulator.simd.state import ungrouped
from fxpdecoder.errors import require_integer
from fxpdecoder.link.choice import link_of
from fxpdecoder.link.quantizer import fill_unsent
from fxpdecoder.link.random_numbers import random_bits, stream_keys


def require_seed(seed: int) -> None:
    """Refuse a seed that is not a whole number of 64 bits."""
    require_integer("seed", seed, 0, 2**64 - 1)


class Channel:
    """An endless, numbered sequence of frames, each of which depends on the seed and its number alone.

    It makes them in slices of 64, in which a word of the codewords holds one bit of each frame.
    """

    def __init__(self, decoder: Decoder, ebn0_db: float, seed: int) -> None:
        require_seed(seed)
        self.decoder = decoder
        self.ebn0_db = ebn0_db
        self.seed = seed
        self.link = link_of(decoder.design, ebn0_db)
        self._encoder = Encoder(decoder.code)
        self._message_key, *noise_keys = stream_keys(seed, 3)
        self._receiver = self.link.receiver(decoder, noise_keys)

    @property
    def word_bytes(self) -> int:
        """The memory that one channel word takes while it is made."""
        return self._receiver.word_bytes

    def slices(self, first: int, count: int) -> tuple[NDArray[np.uint64], NDArray]:
        """Return the bit-sliced codewords and the grouped channel words of `count` slices."""
        sent = self.sliced_codewords(first, count)
        groups = self._receiver.receive(sent, first)
        fill_unsent(self.decoder, groups)
        return sent, groups

    def sliced_codewords(self, first: int, count: int) -> NDArray[np.uint64]:
        """Return only the codewords of those slices, for a caller that adds noise of its own."""
        return self._encoder.sliced_codewords(self._messages(first, count))

    def transmit(self, first: int, count: int) -> tuple[NDArray[np.uint8], NDArray]:
        """Return the codewords and the received words of frames `first` to `first + count - 1`."""
        first_slice, skipped = divmod(first, FRAMES_PER_SLICE)
        sent, groups = self.slices(first_slice, slices_for(skipped + count))
        frames = skipped + np.arange(count)
        return unsliced(sent, frames), ungrouped(groups, frames)

    def codewords(self, first: int, count: int) -> NDArray[np.uint8]:
        """Return only the codewords of those frames, for a caller that adds noise of its own."""
        first_slice, skipped = divmod(first, FRAMES_PER_SLICE)
        messages = self._messages(first_slice, slices_for(skipped + count))
        return self._encoder.encode_slices(messages)[skipped : skipped + count]

    def _messages(self, first_slice: int, slices: int) -> NDArray[np.uint64]:
        return random_bits(self._message_key, first_slice, slices, self.decoder.code.k)


def slices_for(frames: int) -> int:
    """Return how many slices hold this many frames."""
    return -(-frames // FRAMES_PER_SLICE)

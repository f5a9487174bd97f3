"""What a harness and its host must agree on about the frames, whatever the seed and the noise."""

import hashlib
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.block_rows import checks_and_bits
from fxpdecoder.codes.code import Code
from fxpdecoder.codes.encoder import FRAMES_PER_SLICE, Encoder
from fxpdecoder.designs import fixed_point
from fxpdecoder.errors import FxpError
from fxpdecoder.link.mapping import mapping_of
from fxpdecoder.link.points import require_information
from fxpdecoder.link.random_numbers import random_bits

FRAME_NUMBER_BITS = 40
"""A seed has 2^40 - 1 frames, which last for twelve days at a million a second."""
MOST_FRAMES = (1 << FRAME_NUMBER_BITS) - 1
LEAST_STEPS = 4
"""The cycles that the RTL needs to fetch a beat's part of the codeword."""
_MOST_WORD_BITS = 10
_LEAST_ITERATIONS = 2
"""The source is to keep up with a decoder that spends so many on each frame."""


class Layout:
    """A beat is made in `steps` cycles. In step s, generator g draws the word of lane s·generators + g.

    Bits whose words have the same chances are of one *kind*: the link's own kinds come first, and then one
    for the punctured and one for the shortened bits, if there are any.
    """

    def __init__(self, design: Design, lanes: int) -> None:
        self.code: Code = design.code
        self.arithmetic = fixed_point(design)
        self.word_bits = self.arithmetic.channel.bits
        _require_support(design, self.word_bits)
        self.lanes = lanes
        self.bits = checks_and_bits(self.code, lanes)[1]
        """The bit of the code in each beat and lane."""
        self.blocks = len(self.bits)
        most_steps = max(LEAST_STEPS, _LEAST_ITERATIONS * self.code.edges // self.code.n)
        self.generators = -(-lanes // most_steps)
        self.steps = max(LEAST_STEPS, -(-lanes // self.generators))

        mapping = mapping_of(self.code, design.link.bits_per_symbol)
        self.kind_of_bit = mapping.kind_of_bit.copy()
        self.fixed_words: list[int] = []
        """The only word of each kind that is not the link's."""
        for bits, word in ((self.code.punctured, 0), (self.code.shortened, self.arithmetic.channel.largest)):
            if len(bits):
                self.kind_of_bit[bits] = len(mapping.kinds) + len(self.fixed_words)
                self.fixed_words.append(word)
        self.kinds = len(mapping.kinds) + len(self.fixed_words)

    @property
    def table_entries(self) -> int:
        """The columns of all tables: by kind, then by the bit that is sent, and then by word."""
        return self.kinds * 2 << self.word_bits

    @cached_property
    def basis(self) -> NDArray[np.uint8]:
        """Fixed random codewords. Frame f adds those to the seed's own that the Gray code of f names."""
        return self.random_codewords(np.uint64(0))[:FRAME_NUMBER_BITS]

    def random_codewords(self, key: np.uint64) -> NDArray[np.uint8]:
        """Return `FRAMES_PER_SLICE` codewords, each as likely as any other of the code."""
        return Encoder(self.code).encode_slices(random_bits(key, 0, 1, self.code.k))[:FRAMES_PER_SLICE]

    @cached_property
    def fingerprint(self) -> int:
        """A hash of 64 bits, which differs if a harness would make other frames or judge them otherwise."""
        sizes = [self.lanes, self.generators, self.steps, self.word_bits, self.arithmetic.stop.zero_decides]
        arrays = (
            np.asarray(each, "<i8").tobytes() for each in (sizes, self.bits, self.kind_of_bit, self.basis)
        )
        return int.from_bytes(hashlib.sha256(self.code.digest.encode() + b"".join(arrays)).digest()[:8])


def _require_support(design: Design, word_bits: int) -> None:
    require_information(design.code)
    if design.link.bits_per_symbol > 2:
        raise FxpError(
            f"the harness draws each bit's word by itself, which is not exact for {design.link.modulation}: "
            "it takes BPSK, QPSK, the BSC and reads"
        )
    if word_bits > _MOST_WORD_BITS:
        raise FxpError(f"the harness takes channel words of up to {_MOST_WORD_BITS} bits, not {word_bits}")

"""The frames of a harness at one point and seed, bit for bit."""

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.link.choice import link_of
from fxpdecoder.link.harness import xoroshiro
from fxpdecoder.link.harness.alias import alias_table, whole_chances
from fxpdecoder.link.harness.layout import FRAME_NUMBER_BITS, Layout
from fxpdecoder.link.random_numbers import stream_keys

CHECKSUM_BITS = 32


class HarnessFrames:
    """An endless, numbered sequence of frames, and what a harness needs in order to begin at any of them."""

    def __init__(self, design: Design, layout: Layout, ebn0_db: float, seed: int) -> None:
        self.layout = layout
        codeword_key, *halves = stream_keys(seed, 1 + 2 * layout.generators)
        self._first_codeword = layout.random_codewords(codeword_key)[0]
        self._first_states = np.array(halves, np.uint64).reshape(-1, 2)
        tables = [alias_table(whole_chances(row)) for row in _chances(design, layout, ebn0_db)]
        self.heights = np.array([heights for heights, _ in tables], np.uint64).ravel()
        """Of each of the layout's `table_entries`."""
        self.other_words = np.array([others for _, others in tables], np.int16).ravel()
        """Likewise, as the word's bits without a sign."""

    def states_at(self, frame: int) -> NDArray[np.uint64]:
        """Return the generators' states when they begin this frame."""
        return xoroshiro.jumped(self._first_states, frame * self.layout.blocks * self.layout.steps)

    def codewords(self, first: int, count: int) -> NDArray[np.uint8]:
        """Return the codewords of frames `first` to `first + count - 1`."""
        numbers = np.arange(first, first + count)
        named = (numbers ^ numbers >> 1)[:, np.newaxis] >> np.arange(FRAME_NUMBER_BITS) & 1
        sums = named.astype(np.float32) @ self.layout.basis.astype(np.float32)
        return sums.astype(np.uint8) & 1 ^ self._first_codeword

    def transmit(self, first: int, count: int) -> tuple[NDArray[np.uint8], NDArray[np.int16]]:
        """Return the codewords and the channel words of those frames."""
        layout = self.layout
        sent = self.codewords(first, count)
        numbers = np.empty((count * layout.blocks * layout.steps, layout.generators), np.uint64)
        xoroshiro.fill(self.states_at(first), numbers)
        in_lanes = numbers.reshape(count, layout.blocks, -1)[..., : layout.lanes]
        of_bits = in_lanes.reshape(count, -1)[:, np.argsort(layout.bits.ravel())]

        level_bits = xoroshiro.BITS - layout.word_bits
        columns = (of_bits >> np.uint64(level_bits)).astype(np.int16)
        entries = (2 * layout.kind_of_bit + sent << layout.word_bits) + columns
        is_own = of_bits & np.uint64((1 << level_bits) - 1) < self.heights[entries]
        unsigned = np.where(is_own, columns, self.other_words[entries])
        sign = 1 << layout.word_bits - 1
        return sent, (unsigned ^ sign) - sign

    def checksum(self, words: NDArray) -> int:
        """Return what the harness sums up of a frame's channel words, to show that it drew these."""
        layout = self.layout
        digits = words[layout.bits][..., np.newaxis] >> np.arange(layout.word_bits) & 1
        beats = digits.reshape(layout.blocks, -1)
        # The sum turns by one place before each beat.
        turns = np.arange(layout.blocks)[::-1, np.newaxis]
        places = (np.arange(beats.shape[1]) + turns) % CHECKSUM_BITS
        ones = np.bincount(places[beats == 1], minlength=CHECKSUM_BITS)
        return sum((int(count) & 1) << place for place, count in enumerate(ones))


def _chances(design: Design, layout: Layout, ebn0_db: float) -> NDArray[np.float64]:
    """Return a row for each kind and sent bit, with the chance of each word in the order of its bits."""
    arithmetic = layout.arithmetic
    word = arithmetic.channel
    thresholds = arithmetic.channel_thresholds() * word.step / arithmetic.llr_scale
    of_link = link_of(design, ebn0_db).word_chances(thresholds)
    chances = np.zeros((layout.kinds, 2, 1 << word.bits))
    # A negative word indexes from the end, as two's complement has it.
    chances[: len(of_link), :, np.arange(word.smallest, word.largest + 1)] = of_link
    for kind, fixed in enumerate(layout.fixed_words, len(of_link)):
        chances[kind, :, fixed] = 1
    return chances.reshape(2 * layout.kinds, -1)

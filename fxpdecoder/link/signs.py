"""Turns what was received for a sent 0 into what is received for a codeword, on a symmetric link."""

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.support.compiled import kernel

BITS_OF_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8), bitorder="little").view(np.uint64)
"""Each byte's eight bits, spread over eight bytes."""


def signs_of(sent: NDArray[np.uint8]) -> NDArray[np.int8]:
    """Return +1 for each 0 and -1 for each 1."""
    return 1 - 2 * sent.view(np.int8)


def negate_ones(groups: NDArray, sent: NDArray[np.uint64]) -> None:
    """Negate each word of [group, bit, frame] whose bit is 1 in the bit-sliced codewords."""
    signs = np.empty(groups.shape[1:], np.int8)
    in_bytes = sent.astype("<u8", copy=False).view(np.uint8).reshape(*sent.shape, 8)
    flat_groups = groups.reshape(len(groups), signs.size)
    _negate_ones(in_bytes, BITS_OF_BYTE, signs.view(np.uint64), signs.ravel(), flat_groups)


@kernel
def _negate_ones(
    sent: NDArray, signs_of_byte: NDArray, packed_signs: NDArray, signs: NDArray, groups: NDArray
) -> None:
    """`packed_signs` and `signs` are one memory. A slice has four groups, each in two bytes of its words."""
    for group in range(len(groups)):
        ones = sent[group >> 2]
        first_byte = 2 * (group & 3)
        for bit in range(len(ones)):
            low = signs_of_byte[ones[bit, first_byte]]
            high = signs_of_byte[ones[bit, first_byte + 1]]
            packed_signs[bit, 0] = low
            packed_signs[bit, 1] = high
        words = groups[group]
        for index in range(len(words)):
            words[index] = -words[index] if signs[index] else words[index]

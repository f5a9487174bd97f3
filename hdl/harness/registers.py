"""The harness's addresses. Each names a word of 32 bits, and every access may be repeated without harm."""

from enum import IntEnum
from typing import NamedTuple

from fxpdecoder.link.harness.layout import FRAME_NUMBER_BITS

WORD_BITS = 32
OFFSET_BITS = 20
"""An address is a region above an offset."""
ADDRESS_BITS = OFFSET_BITS + 3
READ_LATENCY = 4
"""Cycles from an address to its word."""
VERSION = 1
MAGIC = int.from_bytes(b"FXH") << 8 | VERSION
KEPT_FAILURES = 16
"""The frames in flight and the failures that wait for the host are at most so many together."""
COUNT_BITS = 56


class Region(IntEnum):
    """The upper bits of an address."""

    REGISTERS = 0
    STATES = 1
    TABLES = 2
    CODEWORD = 3
    RECORDS = 4
    WRONG_BITS = 5

    def at(self, offset: int) -> int:
        """Return the address of a word."""
        return self << OFFSET_BITS | offset


class Register(NamedTuple):
    """A value in two words, of which the low one comes first."""

    bits: int
    is_written: bool
    meaning: str


REGISTERS = {
    "magic": Register(32, False, f"The letters FXH, and below them the version {VERSION}."),
    "layout": Register(64, False, "A hash of the code, the channel word and the lanes."),
    "decoder": Register(64, False, "A hash of the decoder's design, or of the files that are wrapped."),
    "wraps": Register(1, False, "1 if the decoder is one of your own."),
    "run": Register(1, True, "While this is 0, the decoder is in reset and the counters are 0."),
    "first_frame": Register(FRAME_NUMBER_BITS, True, "The number of the run's first frame."),
    "end_frame": Register(FRAME_NUMBER_BITS, True, "The source stops before the frame of this number."),
    "released": Register(32, True, "How many failures of this run the host has read. Their places are free."),
    "snapshot": Register(1, True, "A write copies all counters, in one cycle, to the registers below."),
    "frames": Register(FRAME_NUMBER_BITS, False, "Frames that have come out."),
    "frame_errors": Register(FRAME_NUMBER_BITS, False, "Those of them with a wrong bit."),
    "bit_errors": Register(COUNT_BITS, False, "Their wrong bits."),
    "iterations": Register(COUNT_BITS, False, "The iterations of all those frames."),
    "cycles": Register(COUNT_BITS, False, "Clock cycles since the run began."),
    "stream_fault": Register(1, False, "1 if the decoder misplaced `tlast`, or gave a beat too many."),
}
COUNTERS = tuple(REGISTERS)[tuple(REGISTERS).index("snapshot") + 1 :]

RECORD = {"frame": 2, "iterations": 2, "checksum": 1}
"""The words of each field of a failure's record. The first two are the counters, including that frame."""
RECORD_BITS = 3
"""Records lie 8 words apart."""
WORDS_OF_A_STATE = 4
WORDS_OF_A_COLUMN = 2
"""A column of a table is its height, and above that its other word."""


def address_of(name: str) -> int:
    """Return the address of a register's low word."""
    return Region.REGISTERS.at(2 * list(REGISTERS).index(name))


def words_for(bits: int) -> int:
    """Return how many words hold so many bits."""
    return -(-bits // WORD_BITS)


def block_stride_bits(lanes: int) -> int:
    """Blocks of one bit for each lane lie 2 to this power words apart."""
    return (words_for(lanes) - 1).bit_length()

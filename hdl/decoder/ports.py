"""The decoder's two streams: how words and status are packed into them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from amaranth import Signal

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.formats import WordFormat
from fxpdecoder.codes.code import Code

_LEAST_LIMIT_BITS = 8
"""A byte, so that the port has one width for every design of up to 255 iterations."""


class Status(NamedTuple):
    """The fields of `m_axis_tuser`, from its least significant bit up."""

    converged: int
    """1 if the last stop test passed."""
    framing_error: int
    """1 if `s_axis_tlast` was not on the frame's last beat alone."""
    iterations: int
    """The iterations that the frame took."""
    saturations: int
    """The v2c, c2v and posterior words that were clipped in these iterations."""


def limit_bits(design: Design) -> int:
    """Return the width of an iteration limit, and of a count of iterations."""
    return max(_LEAST_LIMIT_BITS, design.most_iterations.bit_length())


def slot_bits(word: WordFormat) -> int:
    """Each word has a slot of 1, 2 or 4 bytes, so that a frame is a plain array of integers in memory."""
    return max(8, 1 << (word.bits - 1).bit_length())


@dataclass(frozen=True)
class Packing:
    """The widths of everything on a decoder's streams."""

    lanes: int
    """The slots in a beat."""
    channel_slot: int
    """The bits of a slot in `s_axis_tdata`."""
    posterior_slot: int
    """The bits of a slot in `m_axis_tdata`."""
    limit_bits: int
    """The bits of the iteration limit in `s_axis_tuser`."""
    status_bits: Status
    """The bits of each field of `m_axis_tuser`."""

    @classmethod
    def of(cls, design: Design, code: Code, arithmetic: FixedPoint, lanes: int) -> "Packing":
        """Return the packing of a design's decoder with so many lanes."""
        of_limit = limit_bits(design)
        # An edge has three words that can clip, so this count never overflows.
        status = Status(1, 1, of_limit, (3 * code.edges).bit_length() + of_limit)
        return cls(lanes, slot_bits(arithmetic.channel), slot_bits(arithmetic.posterior), of_limit, status)

    @property
    def widths(self) -> dict[str, int]:
        """The bits of each `tdata` and `tuser` port, by its name."""
        return {
            "s_axis_tdata": self.lanes * self.channel_slot,
            "s_axis_tuser": self.limit_bits,
            "m_axis_tdata": self.lanes * self.posterior_slot,
            "m_axis_tuser": sum(self.status_bits),
        }

    def status_signals(self) -> Any:
        """Return a `Status` of new signals."""
        return Status(*(Signal(bits, name=name) for name, bits in self.status_bits._asdict().items()))

    def unpack_status(self, tuser: int) -> Status:
        """Split a value of `m_axis_tuser` into its fields."""
        sizes = self.status_bits
        return Status(*(tuser >> sum(sizes[:index]) & (1 << bits) - 1 for index, bits in enumerate(sizes)))

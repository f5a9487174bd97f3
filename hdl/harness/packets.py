"""The packets on the serial line. A request and its answer have the same twelve bytes.

Each byte carries seven bits, and its top bit is set only in a packet's first byte. So both ends find the next
packet after a lost byte.
"""

from typing import NamedTuple

from amaranth.lib import data
from amaranth.lib.crc.catalog import CRC21_CAN_FD

from hdl.harness.registers import ADDRESS_BITS, WORD_BITS

DIGIT_BITS = 7
FIRST = 1 << DIGIT_BITS
FIELDS = data.StructLayout({"data": WORD_BITS, "address": ADDRESS_BITS, "write": 1, "tag": DIGIT_BITS})
"""From the least significant bit up. The most significant digit is sent first, and the CRC last."""
CRC = CRC21_CAN_FD(data_width=DIGIT_BITS)
FIELD_DIGITS = FIELDS.size // DIGIT_BITS
CRC_DIGITS = CRC21_CAN_FD.crc_width // DIGIT_BITS
PACKET_BYTES = FIELD_DIGITS + CRC_DIGITS


class Packet(NamedTuple):
    """An access to the register port. The answer repeats it, with the data of a read filled in."""

    data: int
    address: int
    write: int
    tag: int
    """Tells an answer from a late one to an earlier request."""

    def encoded(self) -> bytes:
        """Return its bytes."""
        fields = sum(getattr(self, name) << field.offset for name, field in FIELDS)
        digits = _digits(fields, FIELD_DIGITS)
        first, *others = digits + _digits(CRC.compute(digits), CRC_DIGITS)
        return bytes([FIRST | first, *others])

    @classmethod
    def decoded(cls, received: bytes) -> "Packet | None":
        """Return the packet that has these bytes, or None if they are damaged."""
        number = 0
        for byte in received[:FIELD_DIGITS]:
            number = number << DIGIT_BITS | byte % FIRST
        packet = cls(*(number >> field.offset & (1 << field.width) - 1 for _, field in FIELDS))
        return packet if packet.encoded() == received else None


def _digits(number: int, count: int) -> list[int]:
    return [number >> place * DIGIT_BITS & FIRST - 1 for place in reversed(range(count))]

# amaranth: UnusedElaboratable=no
"""The bridge from a serial line to the register port."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hdl.harness import uart
from hdl.harness.packets import CRC, CRC_DIGITS, DIGIT_BITS, FIELD_DIGITS, FIELDS, PACKET_BYTES
from hdl.harness.registers import ADDRESS_BITS, READ_LATENCY, WORD_BITS
from hdl.logic import chosen
from hdl.pipeline import update

DIVIDER_BITS = 16


class UartBridge(wiring.Component):
    """Carries out each whole request, and answers it. It drops a damaged one, which the host then repeats.

    Ports:
        rx, tx: The line from the host, and that to it.
        cycles_per_bit: The clock rate over the baud rate. It must be at least 8.
        address, write, write_data, read_data: The register port.
    """

    def __init__(self) -> None:
        super().__init__(
            {"rx": In(1), "tx": Out(1, init=1), "cycles_per_bit": In(DIVIDER_BITS)}
            | {"address": Out(ADDRESS_BITS), "write": Out(1), "write_data": Out(WORD_BITS)}
            | {"read_data": In(WORD_BITS)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        has_come, received = self._receive(m)
        request = Signal(FIELDS)
        accessing = Signal(READ_LATENCY + 1)
        is_pending = Signal()
        accepts = has_come & ~is_pending
        answer = Cat(Mux(request.write, request.data, self.read_data), request.as_value()[WORD_BITS:])
        is_taken = self._send(m, is_pending & ~accessing.any(), answer)
        m.d.sync += [
            update(request.as_value(), (accepts, received)),
            accessing.eq(Cat(accepts, accessing)),
            update(is_pending, (accepts, 1), (is_taken, 0)),
        ]
        m.d.comb += [
            self.address.eq(request.address),
            self.write.eq(accessing[0] & request.write),
            self.write_data.eq(request.data),
        ]
        return m

    def _receive(self, m: Module) -> tuple[Value, Value]:
        """Return a bit that is high for a cycle when an undamaged packet has come, and its fields."""
        valid, byte = uart.receive(m, self.rx, self.cycles_per_bit)
        m.submodules.received_crc = crc = CRC.create()
        is_first = byte[-1]
        missing = Signal(range(PACKET_BYTES), name="bytes_missing")
        fields = Signal(FIELDS.size, name="received")
        is_whole = Signal()
        m.d.comb += [crc.start.eq(valid & is_first), crc.valid.eq(valid), crc.data.eq(byte)]
        m.d.sync += [
            update(missing, (valid & is_first, PACKET_BYTES - 1), (valid & (missing != 0), missing - 1)),
            update(fields, (valid & (is_first | (missing > CRC_DIGITS)), Cat(byte[:DIGIT_BITS], fields))),
            is_whole.eq(valid & ~is_first & (missing == 1)),
        ]
        return is_whole & crc.match_detected, fields

    def _send(self, m: Module, valid: Value, fields: Value) -> Value:
        """Send a packet. Return a bit that is high as the `valid` fields are taken."""
        m.submodules.sent_crc = crc = CRC.create()
        left = Signal(range(PACKET_BYTES + 1), name="bytes_left")
        waiting = Signal(FIELDS.size, name="sending")
        takes = valid & (left == 0)
        of_crc = chosen(left - 1, [crc.crc.word_select(place, DIGIT_BITS) for place in range(CRC_DIGITS)])
        is_field = left > CRC_DIGITS
        digit = Mux(is_field, waiting[(FIELD_DIGITS - 1) * DIGIT_BITS :], of_crc)
        is_sent = uart.transmit(m, self.tx, self.cycles_per_bit, left != 0, Cat(digit, left == PACKET_BYTES))
        m.d.comb += [crc.start.eq(takes), crc.valid.eq(is_sent & is_field), crc.data.eq(digit)]
        m.d.sync += [
            update(left, (takes, PACKET_BYTES), (is_sent, left - 1)),
            update(waiting, (takes, fields), (is_sent, waiting << DIGIT_BITS)),
        ]
        return takes

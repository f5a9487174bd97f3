# amaranth: UnusedElaboratable=no
"""Bytes on a serial line, with one start bit, one stop bit and no parity."""

from amaranth import Cat, Module, Signal, Value

from hdl.pipeline import update

_BITS = 10
"""With the start bit and the stop bit."""


def receive(m: Module, line: Value, cycles_per_bit: Value) -> tuple[Value, Value]:
    """Return a bit that is high for a cycle when a byte has come, and the byte."""
    synchronised = Signal(2, init=0b11, name="rx_synchronised")
    level = synchronised[-1]
    timer = Signal.like(cycles_per_bit, name="rx_timer")
    bits_left = Signal(range(_BITS + 1), name="rx_bits_left")
    shifted = Signal(_BITS, name="rx_bits")
    has_ended = Signal(name="rx_has_ended")
    starts = (bits_left == 0) & ~level
    samples = (bits_left != 0) & (timer == 1)
    m.d.sync += [
        synchronised.eq(Cat(line, synchronised)),
        # Each bit is sampled in its middle.
        update(timer, (starts, cycles_per_bit >> 1), (samples, cycles_per_bit), (bits_left != 0, timer - 1)),
        update(bits_left, (starts, _BITS), (samples, bits_left - 1)),
        update(shifted, (samples, Cat(shifted[1:], level))),
        has_ended.eq(samples & (bits_left == 1)),
    ]
    return has_ended & ~shifted[0] & shifted[-1], shifted[1:-1]


def transmit(m: Module, line: Value, cycles_per_bit: Value, valid: Value, byte: Value) -> Value:
    """Drive the `line`, which must begin high. Return a bit that is high as a `valid` byte is taken."""
    timer = Signal.like(cycles_per_bit, name="tx_timer")
    # The stop bit is the highest that is set, so the last one leaves zeros.
    waiting = Signal(_BITS - 1, name="tx_bits")
    is_due = timer == 0
    takes = is_due & (waiting == 0) & valid
    shifts = is_due & (waiting != 0)
    m.d.sync += [
        update(timer, (takes | shifts, cycles_per_bit - 1), (~is_due, timer - 1)),
        update(waiting, (takes, Cat(byte, 1)), (shifts, waiting >> 1)),
        update(line, (takes, 0), (shifts, waiting[0])),
    ]
    return takes

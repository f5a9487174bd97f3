"""Small circuits on Amaranth values, shaped to suit an FPGA. The back end builds its operations from them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from amaranth import Cat, Const, Mux, Value

from fxpdecoder.arithmetic.formats import WordFormat

# A short sum written as gates merges with the logic around it. Written with +, it gets a carry chain.
# The limit is that of a six-input LUT.
_MOST_BITS_AS_GATES = 6

Wire = Callable[[str, Value], Value]
"""Gives a value a name, so that it is computed once however often it is used."""


def resized(value: Value, bits: int) -> Value:
    """Extend the sign, or drop upper bits that only repeat it."""
    return value[:bits] if len(value) >= bits else Cat(value, value[-1].replicate(bits - len(value)))


def as_signed(value: Value) -> Value:
    """Give an unsigned value a sign bit."""
    return value if value.shape().signed else Cat(value, 0).as_signed()


def exceeds(value: Value, word: WordFormat) -> Value:
    """Whether a signed value lies outside the word's range. Testing bits needs no carry chain."""
    if word.limits:
        return (value > word.largest) | (value < word.smallest)
    if len(value) < word.bits:
        return Value.cast(0)
    low = value[: word.bits - 1]
    high = value[word.bits - 1 :]
    return Mux(value[-1], ~high.all() if word.full_range else ~high.all() | ~low.any(), high.any())


def saturate(value: Value, word: WordFormat) -> Value:
    """Clip a signed value to the word's range."""
    if len(value) < word.bits and not word.limits:
        return value
    is_low = value[-1] if word.smallest <= 0 else value < word.smallest
    clipped = Mux(exceeds(value, word), Mux(is_low, word.smallest, word.largest), value)
    return resized(clipped, word.bits).as_signed()


def magnitude(value: Value, word: WordFormat) -> Value:
    """Return min(|value|, L) of a signed value, where L is the largest word."""
    low = with_sign(value[: word.bits - 1] if len(value) >= word.bits else value, value[-1])
    return Mux(exceeds(value, replace(word, full_range=False)), word.largest, low)[: word.bits - 1]


def with_sign(value: Value, negative: Value) -> Value:
    """Return the value, negated if `negative` is set."""
    if len(value) > _MOST_BITS_AS_GATES:
        return Mux(negative, -value, value)
    # Negation inverts every bit above the lowest one that is set.
    bits = Cat(value, value[-1] if value.shape().signed else 0)
    return Cat(bits[0], *(bits[i] ^ (negative & bits[:i].any()) for i in range(1, len(bits)))).as_signed()


def plus(x: Value, y: Value, wire: Wire) -> Value:
    """Add unsigned values."""
    if max(len(x), len(y)) > _MOST_BITS_AS_GATES:
        return x + y
    odd = wire("odd", x ^ y)
    carries = [Const(0, 1)]
    for differs, bit in zip(odd, Cat(x, Const(0, len(odd) - len(x))), strict=True):
        carries.append(wire("carry", Mux(differs, carries[-1], bit)))
    return odd ^ Cat(carries)


def minus(x: Value, y: Value, wire: Wire) -> Value:
    """Subtract unsigned values, where y ≤ x."""
    if max(len(x), len(y)) > _MOST_BITS_AS_GATES:
        return x - y
    return ~plus(wire("inverted", ~x), y, wire)[: len(x)]


def plus_with_sign(value: Value, size: Value, negative: Value) -> Value:
    """Return value ± size from one adder, whose lowest place supplies the carry of the negation."""
    bits = max(len(value), len(size) + 1) + 1
    inverted = resized(Cat(size, 0), bits) ^ negative.replicate(bits)
    return (Cat(negative, resized(value, bits)) + Cat(negative, inverted))[1 : bits + 1].as_signed()


def chosen(index: Value, choices: Sequence[Value]) -> Value:
    """Return one of the choices, from a tree of multiplexers. An index beyond them gives any."""
    if len(choices) == 1:
        return choices[0]
    top = (len(choices) - 1).bit_length() - 1
    return Mux(index[top], chosen(index, choices[1 << top :]), chosen(index, choices[: 1 << top]))

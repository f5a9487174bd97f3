"""Symmetric saturating words, and the Qi.f names of their formats."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.errors import FxpError

MIN_BITS = 2
MAX_BITS = 32
MAX_FRACTION_BITS = 16

Words = NDArray[np.int64]


@dataclass(frozen=True)
class Word:
    """A count of steps from -largest to +largest; the most negative two's-complement value is unused."""

    bits: int
    fraction_bits: int

    @property
    def largest(self) -> int:
        return (1 << (self.bits - 1)) - 1

    @property
    def step(self) -> float:
        return 2.0**-self.fraction_bits

    @property
    def name(self) -> str:
        return f"Q{self.bits - self.fraction_bits}.{self.fraction_bits}"

    def saturate(self, values: NDArray) -> NDArray:
        return np.minimum(np.maximum(values, -self.largest), self.largest)

    def __str__(self) -> str:
        return (
            f"{self.name} ({self.bits} bits, step {self.step:.16g}, range ±{self.largest * self.step:.16g})"
        )


def parse_format(name: str) -> Word:
    """Read Qi.f, where i includes the sign."""
    match = re.fullmatch(r"[Qq]([0-9]{1,6})\.([0-9]{1,6})", name)
    if not match:
        raise FxpError(f'format must be "float64" or like "Q4.2" (integer.fraction bits), not {name!r}')
    integer_bits, fraction_bits = map(int, match.groups())
    bits = integer_bits + fraction_bits
    if integer_bits < 1:
        raise FxpError(f"format {name} has no sign bit: the number before the point includes the sign")
    if not MIN_BITS <= bits <= MAX_BITS:
        raise FxpError(f"format {name} is {bits} bits wide; a word must have {MIN_BITS} to {MAX_BITS} bits")
    if fraction_bits > MAX_FRACTION_BITS:
        raise FxpError(f"format {name} has {fraction_bits} fraction bits; the most is {MAX_FRACTION_BITS}")
    return Word(bits, fraction_bits)


def round_half_away(values: NDArray[np.float64]) -> Words:
    # Adding 0.5 first would round 0.49999999999999994 up.
    whole = np.trunc(values)
    return (whole + np.sign(values) * (np.abs(values - whole) >= 0.5)).astype(np.int64)

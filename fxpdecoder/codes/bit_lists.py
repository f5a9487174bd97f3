"""Lists of bit positions, as arrays and as text such as "0-53,100"."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.errors import FxpError


def parse_bits(bits: Any, n: int, what: str) -> NDArray[np.int64]:
    """Return the positions in order. They count from 0, and a range includes both of its ends."""
    chosen = np.zeros(n, bool)
    for first, last in _ranges(bits, what):
        if not 0 <= first <= last < n:
            given = first if first == last else f"{first}-{last}"
            raise FxpError(f"{what} bits must lie in 0-{n - 1}, with ranges ascending; not {given}")
        chosen[first : last + 1] = True
    return np.flatnonzero(chosen)


def _ranges(bits: Any, what: str) -> list[tuple[int, int]]:
    if isinstance(bits, str):
        parts = [] if bits.lower() == "none" else re.sub(r"\s*-\s*", "-", bits).replace(",", " ").split()
        matches = [re.fullmatch(r"([0-9]{1,15})(?:-([0-9]{1,15}))?", part) for part in parts]
        if all(matches):
            return [(int(match[1]), int(match[2] or match[1])) for match in matches if match]
    listed = bits.tolist() if isinstance(bits, np.ndarray) else bits
    if isinstance(listed, list | tuple | range | set) and all(map(_is_position, listed)):
        return [(int(bit), int(bit)) for bit in listed]
    raise FxpError(f'{what} must be a list of bit positions, or text like "0-53,100"; not {str(bits)[:60]!r}')


def _is_position(bit: Any) -> bool:
    return isinstance(bit, int | np.integer) and not isinstance(bit, bool)


def runs(bits: NDArray) -> list[tuple[int, int]]:
    """Return the first and the last of each stretch of consecutive positions."""
    stretches = np.split(bits, np.flatnonzero(np.diff(bits) != 1) + 1)
    return [(int(stretch[0]), int(stretch[-1])) for stretch in stretches if len(stretch)]


def format_bits(bits: NDArray) -> str:
    return ",".join(f"{first}-{last}" if last > first else str(first) for first, last in runs(bits))

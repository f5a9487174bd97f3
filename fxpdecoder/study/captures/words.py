"""Channel words as hardware prints them: in any radix, signed or as raw bit patterns."""

import re

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.words import Word
from fxpdecoder.errors import notify
from fxpdecoder.text_rows import Row

RADIXES = {"decimal": 10, "hex": 16, "binary": 2}
_PREFIX = re.compile(r"([-+]?)(?:\d*'s?([hdb])|0(x))(\w+)", re.IGNORECASE)
_BASE_OF = {"x": 16, "h": 16, "d": 10, "b": 2}
_CONTAINERS = (8, 16, 32, 64)


def unpacked(row: Row, lengths: set[int]) -> Row:
    """Split one long string of hex digits into words of equally many."""
    digits = row.cells[0].lower().removeprefix("0x") if len(row.cells) == 1 else ""
    for length in sorted(lengths, reverse=True):
        if digits and length > 1 and len(digits) % length == 0:
            size = len(digits) // length
            return Row(row.line, [digits[first : first + size] for first in range(0, len(digits), size)])
    return row


def guess_base(rows: list[Row], word: Word | None) -> int:
    """A frame in hex all but surely has a letter somewhere."""
    cells = {cell.lower() for row in rows for cell in row.cells}
    if not word or not cells or any("." in cell or "inf" in cell or "e-" in cell for cell in cells):
        return 10
    if word.bits > 2 and all(len(cell) >= word.bits and set(cell) <= {"0", "1"} for cell in cells):
        return 2
    lettered = sum(bool(re.fullmatch(r"-?[0-9_]*[a-f][0-9a-f_]*", cell)) for cell in cells)
    # One stray letter among signed decimals is a slip, and must not change how all are read.
    return 16 if lettered > any(cell.startswith("-") for cell in cells) else 10


def numbers(row: Row, base: int) -> NDArray[np.float64]:
    if base == 10 and not any(map(_PREFIX.fullmatch, row.cells)):
        return row.floats()
    values = []
    for position, cell in enumerate(row.cells, 1):
        marked = _PREFIX.fullmatch(cell)
        try:
            value = (
                int(marked[1] + marked[4], _BASE_OF[(marked[2] or marked[3]).lower()])
                if marked
                else int(cell, base)
            )
            values.append(float(value - 2**64 if 2**63 <= value < 2**64 else value))
        except (ValueError, OverflowError):
            raise row.error(f"value {position}, {cell[:40]!r}, is not a number in base {base}") from None
    return np.array(values)


def signed_words(rows: list[Row], frames: list[NDArray], word: Word, sign_magnitude: bool) -> list[NDArray]:
    """Where no value has a minus sign, the values are bit patterns, perhaps extended to whole bytes."""
    values = np.concatenate(frames)
    if values.min() >= 0:
        bits = next(
            (bits for bits in (word.bits, *_CONTAINERS) if bits >= word.bits and values.max() < 2.0**bits), 64
        )
        sign = 2.0 ** (bits - 1)
        if bits == word.bits:
            _check_encoding(values, sign, sign_magnitude)
        frames = [
            np.where(each < sign, each, sign - each if sign_magnitude else each - 2 * sign) for each in frames
        ]
    for row, frame in zip(rows, frames, strict=True):
        if (outside := (frame > word.largest) | (frame < -word.largest - 1)).any():
            raise row.error(
                f"value {outside.argmax() + 1}, {row.cells[outside.argmax()][:40]!r}, is no channel word of "
                f"{word}. Check the design's format and --radix, or label LLRs with llr:"
            )
    if any((frame < word.smallest).any() for frame in frames):
        notify(
            f"the word {-word.largest - 1} is outside the symmetric range, and is replayed as {-word.largest}"
        )
    return [word.saturate(frame).astype(np.int64) for frame in frames]


def _check_encoding(patterns: NDArray, sign: float, sign_magnitude: bool) -> None:
    """Ones and zeros arrive equally strong, so the wrong encoding shows as a difference between them."""
    positive, low_bits = patterns[patterns < sign], patterns[patterns >= sign] - sign
    if len(patterns) < 100 or min(len(positive), len(low_bits)) < len(patterns) / 3:
        return
    as_magnitude, as_complement = (abs(each.mean() - positive.mean()) for each in (low_bits, sign - low_bits))
    chosen, other = (as_magnitude, as_complement) if sign_magnitude else (as_complement, as_magnitude)
    if chosen - other > 5 * positive.std() / np.sqrt(len(low_bits)):
        looks, flag = ("two's complement", "drop") if sign_magnitude else ("sign and magnitude", "pass")
        notify(f"the words look like {looks}; if they are, {flag} --sign-magnitude")

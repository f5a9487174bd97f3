"""Which bits of a codeword share an axis of a symbol, and at which level each stands.

An *axis* is one real dimension: all of a BPSK symbol, or I or Q of a QAM symbol. Its bits have *levels*, of
which 0 is the sign. Bits are of one *kind* if their copies stand at the same levels.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.link.repeats import NO_ROW, Repeats, repeats_of

PADDING = -1
UNSENT = -1


@dataclass(frozen=True)
class Mapping:
    """One code's frame on one modulation."""

    bits: NDArray[np.int32]
    """By axis and level: the bit of the code, or `PADDING` for a zero that fills the last symbol."""
    rows: NDArray[np.int32]
    """Likewise, the row of `repeats` that receives it. All padding shares one further row."""
    repeats: Repeats
    kinds: tuple[tuple[int, ...], ...]
    """For each kind, the level of each copy."""
    kind_of_bit: NDArray[np.intp]
    """`UNSENT` for a punctured or a shortened bit."""

    @property
    def row_count(self) -> int:
        return max(self.repeats.rows, int(self.rows.max()) + 1)

    @property
    def kind_shares(self) -> NDArray[np.float64]:
        """The part of the sent bits that is of each kind."""
        counts = np.bincount(self.kind_of_bit[self.kind_of_bit != UNSENT])
        return counts / counts.sum()

    def of_rows(self, values: NDArray, otherwise: int) -> NDArray:
        """Turn a value for each axis and level into one for each row. Unsent bits get `otherwise`."""
        return _of_rows(self.rows, self.row_count, values, otherwise)


@lru_cache(maxsize=4)
def mapping_of(code: Code, bits_per_symbol: int) -> Mapping:
    """Return the mapping of TS 38.211, in which the even bits of a symbol give I, and the odd ones Q."""
    repeats = repeats_of(code)
    axes_per_symbol = min(2, bits_per_symbol)
    levels = bits_per_symbol // axes_per_symbol

    def on_axes(of_places: NDArray, padding: int) -> NDArray[np.int32]:
        padded = np.append(of_places, np.full(-len(of_places) % bits_per_symbol, padding)).astype(np.int32)
        by_symbol = padded.reshape(-1, levels, axes_per_symbol)
        return np.ascontiguousarray(by_symbol.transpose(0, 2, 1).reshape(-1, levels))

    rows = on_axes(repeats.row_of_place, repeats.rows)
    # The row after the last is that of the padding, and also the one that `NO_ROW` indexes.
    level_of_row = _of_rows(rows, repeats.rows + 1, np.arange(levels), UNSENT)
    level_of_row[NO_ROW] = UNSENT
    copies = [code.sent]
    for _ in repeats.turns:
        copies.append(np.append(repeats.next_copy, NO_ROW)[copies[-1]])
    patterns, kind_of_sent = np.unique(level_of_row[np.column_stack(copies)], axis=0, return_inverse=True)
    kind_of_bit = np.full(code.n, UNSENT)
    kind_of_bit[code.sent] = kind_of_sent.ravel()
    kinds = tuple(tuple(pattern[pattern != UNSENT].tolist()) for pattern in patterns)
    return Mapping(on_axes(code.frame, PADDING), rows, repeats, kinds, kind_of_bit)


def _of_rows(rows: NDArray, count: int, values: NDArray, otherwise: int) -> NDArray:
    by_row = np.full(count, otherwise, np.int32)
    by_row[rows] = values
    return by_row

"""Joins the channel words of a bit that is sent several times.

Received words lie in *rows*. A bit's first copy has the row of the bit's own number, and all further copies,
and any fill, have rows from n on. So without repeats or fill, the rows are the decoder's input as they are.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.decoder import Decoder

NO_ROW = -1


@dataclass(frozen=True)
class Repeats:
    """The rows of one code's frame."""

    row_of_place: NDArray[np.int32]
    """For each place of the frame, in the order of sending."""
    next_copy: NDArray[np.int32]
    """For each row, that of the same bit's next copy, or `NO_ROW`."""
    turns: tuple[tuple[NDArray, NDArray], ...]
    """The bits that have a second copy, with the rows of those copies; then those with a third, and so on."""

    @property
    def rows(self) -> int:
        return len(self.next_copy)

    def combined(self, decoder: Decoder, received: NDArray) -> NDArray:
        """Return the n channel words from the words of all rows, which run along the second axis."""
        words = np.ascontiguousarray(received[:, : decoder.code.n])
        if not self.turns:
            return words
        arithmetic = decoder.arithmetic
        repeated, _ = self.turns[0]
        sums = words[:, repeated].astype(np.int64 if arithmetic else float)
        span = (
            sum_span(arithmetic.channel.span, decoder.design.link.combining_headroom) if arithmetic else None
        )
        for bits, rows in self.turns:
            sums[:, np.searchsorted(repeated, bits)] += received[:, rows]
            if span:
                sums = sums.clip(*span)
        words[:, repeated] = arithmetic.channel.saturate(sums) if arithmetic else sums
        return words


def sum_span(channel_span: tuple[int, int], headroom: int | None) -> tuple[int, int] | None:
    """Return the limits of a sum that has `headroom` more bits than a channel word; None if it is exact."""
    if headroom is None:
        return None
    smallest, largest = channel_span
    widest = (largest + 1 << headroom) - 1
    return (-widest if smallest == -largest else smallest << headroom), widest


@lru_cache(maxsize=4)
def repeats_of(code: Code) -> Repeats:
    """Return the rows. Copies are added in the order of their selection, as after a de-interleaver."""
    selected = code.selected
    order = np.argsort(selected, kind="stable")
    turn = np.empty(len(selected), np.int64)
    turn[order] = np.arange(len(selected)) - np.searchsorted(selected[order], selected[order])
    is_fill = np.isin(selected, code.shortened)
    is_extra = is_fill | (turn > 0)
    rows = np.where(is_extra, code.n + np.cumsum(is_extra) - 1, selected).astype(np.int32)
    next_copy = np.full(code.n + is_extra.sum(), NO_ROW, np.int32)
    follows = ((turn > 0) & ~is_fill)[order][1:]
    next_copy[rows[order][:-1][follows]] = rows[order][1:][follows]
    turns = []
    for number in range(1, turn[~is_fill].max() + 1):
        places = order[((turn == number) & ~is_fill)[order]]
        turns.append((selected[places], rows[places]))
    return Repeats(code.framing.interleaved(rows), next_copy, tuple(turns))

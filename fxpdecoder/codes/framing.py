"""How a standard turns a codeword into the frame that it sends."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class NrBlock(NamedTuple):
    """One code block of 5G NR, by the parameters of TS 38.212."""

    graph: int
    """The base graph, 1 or 2."""
    k: int
    """The message bits, with any CRC."""
    e: int
    """The bits that are sent."""
    rv: int = 0
    """The redundancy version."""


@dataclass(frozen=True, eq=False)
class Framing:
    """By default, each bit that is neither punctured nor shortened is sent once, in ascending order."""

    selected: NDArray[np.int32] | None = None
    """The bits to send, in order. A bit may come several times. A shortened one stands for a fill zero."""
    encoder_checks: tuple[NDArray[np.int32], ...] = ()
    """The bits of further checks, which the encoder obeys and the decoder does not know."""
    block: NrBlock | None = None
    """The 5G block that this is, if any."""
    interleaver_rows: int = 1
    """The selected bits are written row by row into so many rows, and are read column by column."""

    @property
    def is_of_a_standard(self) -> bool:
        """Whether it fixes which bits are sent."""
        return self.selected is not None

    def interleaved(self, selected: NDArray) -> NDArray:
        """Put a value for each selected bit into the order in which they are sent."""
        return selected.reshape(self.interleaver_rows, -1).T.ravel()

"""What simulation and floor prediction need from any decoder, fixed-point or float."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.codes.code import Code


@dataclass(frozen=True)
class Decoded:
    """One row for each frame. A frame that failed still has its posterior and its iteration count."""

    posterior: NDArray
    """Integer words in fixed point, LLRs in float64."""
    iterations: NDArray[np.int32]
    converged: NDArray[np.bool_]
    """Whether the last hard decision satisfies every check."""

    @classmethod
    def empty(cls, frames: int, n: int, dtype: type) -> "Decoded":
        return cls(np.empty((frames, n), dtype), np.zeros(frames, np.int32), np.zeros(frames, bool))

    @property
    def bits(self) -> NDArray[np.uint8]:
        return (self.posterior < 0).view(np.uint8)


class Snapshot(Protocol):
    """The state after one iteration, with one row for each frame."""

    @property
    def posterior(self) -> NDArray: ...

    @property
    def c2v(self) -> NDArray: ...


class Decoder(Protocol):
    """Its methods may be called from several threads at once."""

    @property
    def design(self) -> Design: ...

    @property
    def code(self) -> Code: ...

    @property
    def arithmetic(self) -> FixedPoint | None:
        """None in float64."""

    def quantize(self, llrs: NDArray[np.float64]) -> NDArray:
        """Turn LLRs into the channel words that the other methods take."""

    def decode(self, words: NDArray) -> Decoded:
        """Decode each row."""

    def iterate(self, words: NDArray) -> Iterator[Snapshot]:
        """Run all of the design's iterations without stopping early. Read a snapshot before the next."""

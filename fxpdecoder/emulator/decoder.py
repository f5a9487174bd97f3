"""What simulation and floor prediction need from any decoder, fixed-point or float."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.codes.code import Code

CLOSING_ITERATIONS = 12
_SETTLING_ITERATIONS = 8


def first_closing_iteration(iterations: int) -> int:
    """The closing iterations are the last 12, but not the first 8, in which any frame still has errors."""
    return min(iterations, max(iterations - CLOSING_ITERATIONS, _SETTLING_ITERATIONS) + 1)


@dataclass(frozen=True)
class Decoded:
    """One row for each frame. A frame that failed still has its posterior and its iteration count."""

    posterior: NDArray
    """Integer words in fixed point, LLRs in float64."""
    iterations: NDArray[np.int32]
    """How many were run. It can be 0 only if the design has `test_first`."""
    converged: NDArray[np.bool_]
    """Whether the last stop test passed. By default that means that the decisions satisfy every check."""
    oscillating: NDArray[np.bool_]
    """In a frame that did not converge, the bits whose decision changed during the closing iterations."""
    zero_decides: int = 0
    """The bit that a posterior of zero stands for."""

    @classmethod
    def empty(cls, frames: int, n: int, dtype: type, zero_decides: int = 0) -> "Decoded":
        """The two large arrays are not cleared, since most of their rows may never be used."""
        flags = np.zeros(frames, bool), np.empty((frames, n), bool)
        return cls(np.empty((frames, n), dtype), np.zeros(frames, np.int32), *flags, zero_decides)

    def rows(self, rows: NDArray | list[int]) -> "Decoded":
        names = ("posterior", "iterations", "converged", "oscillating")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    @property
    def bits(self) -> NDArray[np.uint8]:
        """The hard decisions: 1 where the posterior is negative, or is zero and `zero_decides` is 1."""
        return (self.posterior < self.zero_decides).view(np.uint8)


@dataclass(frozen=True)
class Screened:
    """A batch of frames whose sent words are known."""

    iterations: NDArray[np.int32]
    failed: NDArray[np.intp]
    """The frames that ended with a wrong bit."""
    decoded: Decoded
    """A row for each of those."""

    @classmethod
    def of(cls, decoded: Decoded, failed: NDArray[np.intp]) -> "Screened":
        return cls(decoded.iterations, failed, decoded.rows(failed))


def decisions(design: Design, posterior: NDArray) -> NDArray[np.bool_]:
    """Mark the bits that are decided as 1, in fixed point or in float64."""
    return posterior < design.zero_decides


def tested_checks(design: Design, code: Code) -> NDArray[np.int32]:
    """Return the checks that the stop test has, in ascending order."""
    return code.core_checks if design.stop_checks == "core" else np.arange(code.m, dtype=np.int32)


def stops_on_every_codeword(design: Design) -> bool:
    """Whether a frame surely ends as soon as its decisions satisfy every check."""
    return design.early_stop and design.stop_test == "posterior" and not design.zero_fails_check


def unsliced(slices: NDArray[np.uint64], frames: NDArray[np.intp]) -> NDArray:
    """Return a row of bits for each of these frames. Bit f of a word in slice s belongs to frame 64·s + f."""
    in_bytes = slices.astype("<u8", copy=False).view(np.uint8).reshape(*slices.shape, 8)
    return in_bytes[frames >> 6, :, frames >> 3 & 7] >> (frames & 7).astype(np.uint8)[:, np.newaxis] & 1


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

    def screen(self, groups: NDArray, sent: NDArray[np.uint64], frames: int) -> Screened:
        """Decode channel words that are `grouped`, and compare with the bit-sliced codewords."""

    def iterate(self, words: NDArray) -> Iterator[Snapshot]:
        """Run all of the design's iterations without stopping early. Read a snapshot before the next."""

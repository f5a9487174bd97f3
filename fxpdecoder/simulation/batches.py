"""A point's frames in batches, whose borders depend on the code alone, so that all runs agree on them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.encoder import FRAMES_PER_SLICE
from fxpdecoder.emulator.decoder import unsliced
from fxpdecoder.emulator.lane_state import ungrouped
from fxpdecoder.simulation.channel import Channel
from fxpdecoder.simulation.counts import Counts
from fxpdecoder.simulation.failures import FailedFrame, Failures

KEPT_FRAMES = 100

# Stored batches begin at the borders that these three set. Changing them changes the store's format.
_LEAST_BATCH_BITS = 1 << 18
_MOST_BATCH_BITS = 1 << 26
_GROWTH_DIVISOR = 8

_BYTES_AT_ONCE = 12 << 20

FAILURE = np.dtype(
    [("frame", "<i8"), ("iterations_through", "<i8")]
    + [(name, "<i4") for name in ("a", "b", "undetected", "information_errors")]
)
"""`iterations_through` is the batch's sum up to and including that frame."""


class Span(NamedTuple):
    first: int
    frames: int


@dataclass(frozen=True)
class Batch:
    first: int
    frames: int
    iterations: int
    failures: NDArray
    """A `FAILURE` for each."""
    kept: tuple[FailedFrame, ...] = ()
    """The words of the first few."""
    seconds: float = 0.0

    def ending_at_error(self, errors: int) -> "Batch":
        if len(self.failures) < errors:
            return self
        last = self.failures[errors - 1]
        ending = {
            "frames": int(last["frame"]) + 1 - self.first,
            "iterations": int(last["iterations_through"]),
        }
        return replace(self, **ending, failures=self.failures[:errors], kept=self.kept[:errors])

    def counts(self) -> Counts:
        failures = self.failures
        return Counts(
            frames=self.frames,
            frame_errors=len(failures),
            undetected_errors=int(failures["undetected"].sum()),
            info_frame_errors=int(np.count_nonzero(failures["information_errors"])),
            info_bit_errors=int(failures["information_errors"].sum()),
            iterations=self.iterations,
            classes=Counter(zip(failures["a"].tolist(), failures["b"].tolist(), strict=True)),
        )


def spans(n: int, frames: int) -> Iterator[Span]:
    """Batches grow with the run, so that a point that ends early wastes little."""
    first = 0
    while first < frames:
        bits = min(_MOST_BATCH_BITS, _LEAST_BATCH_BITS + first * n // _GROWTH_DIVISOR)
        slices = max(1, bits // (n * FRAMES_PER_SLICE))
        yield Span(first, min(slices * FRAMES_PER_SLICE, frames - first))
        first += slices * FRAMES_PER_SLICE


def run_batch(channel: Channel, first: int, frames: int, most_kept: int) -> Batch:
    decoder, code = channel.decoder, channel.decoder.code
    at_once = max(1, _BYTES_AT_ONCE // (code.n * channel.word_bytes * FRAMES_PER_SLICE)) * FRAMES_PER_SLICE
    iterations, parts, kept = 0, [], list[FailedFrame]()
    for start in range(first, first + frames, at_once):
        count = min(at_once, first + frames - start)
        slices, groups = channel.slices(start // FRAMES_PER_SLICE, -(-count // FRAMES_PER_SLICE))
        screened = decoder.screen(groups, slices, count)
        rows, sent = screened.failed, unsliced(slices, screened.failed)
        parts.append(part := np.zeros(len(rows), FAILURE))
        if len(rows):
            failures = Failures.of(screened.decoded, sent)
            part["frame"], part["iterations_through"] = (
                start + rows,
                iterations + screened.iterations.cumsum()[rows],
            )
            part["a"], part["b"] = failures.classes(code).T
            part["undetected"], part["information_errors"] = (
                screened.decoded.converged,
                failures.information_errors(code),
            )
            words = ungrouped(groups, rows[: most_kept - len(kept)])
            kept += map(FailedFrame, words, sent[: len(words)].copy(), map(np.flatnonzero, failures.wrong))
        iterations += int(screened.iterations.sum())
    return Batch(first, frames, iterations, np.concatenate(parts), tuple(kept))

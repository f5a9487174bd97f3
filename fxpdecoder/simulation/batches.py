"""A point's frames in batches, whose borders depend on no setting of the run, so that all runs agree."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.encoder import FRAMES_PER_SLICE
from fxpdecoder.emulator.decoder import Decoder, Screened, unsliced
from fxpdecoder.link.channel import Channel, slices_for
from fxpdecoder.simulation.counting import ANY, is_counted
from fxpdecoder.simulation.counts import Counts
from fxpdecoder.simulation.failures import FailedFrame, Failures
from fxpdecoder.support.interruption import stop_if_abandoned


class Growth(NamedTuple):
    """The sizes of a point's batches. Stored batches begin at these borders, so they belong to its format."""

    least_bits: int
    most_bits: int
    divisor: int
    """A batch has `least_bits`, and this part of all bits before it."""


EMULATED = Growth(1 << 18, 1 << 26, 8)
EXTERNAL = Growth(0, 1 << 22, 32)
"""An external decoder may be slow, and a run can overrun its time, or lose in a crash, a whole batch."""

_BYTES_AT_ONCE = 12 << 20

FAILURE = np.dtype(
    [("frame", "<i8"), ("iterations_through", "<i8")]
    + [(name, "<i4") for name in ("a", "b", "undetected", "information_errors")]
)
"""`iterations_through` is the batch's sum up to and including that frame."""


class Span(NamedTuple):
    """The frames from number `first` on that make one batch."""

    first: int
    frames: int


@dataclass(frozen=True)
class Batch:
    """What decoding one span gave. It is the unit that workers return and stores keep."""

    first: int
    """The number of its first frame."""
    frames: int
    """How many were decoded; fewer than the span has if a limit ended the run."""
    iterations: int
    """The sum over those."""
    failures: NDArray
    """A `FAILURE` for each frame with a wrong bit."""
    seconds: float = 0.0
    """The time that the run waited for it."""

    def counted(self, count: str) -> NDArray:
        """Return the failures that count."""
        return self.failures[is_counted(self.failures["information_errors"], count)]

    def ending_at_error(self, errors: int, count: str) -> "Batch":
        """Return the batch cut after so many failures that count, or whole if it has fewer."""
        counted = self.counted(count)
        if len(counted) < errors:
            return self
        last = counted[errors - 1]
        return replace(
            self,
            frames=int(last["frame"]) + 1 - self.first,
            iterations=int(last["iterations_through"]),
            failures=self.failures[self.failures["frame"] <= last["frame"]],
        )

    def counts(self, count: str = ANY) -> Counts:
        """Return its sums, with the classes of the failures that count."""
        failures = self.failures
        counted = self.counted(count)
        return Counts(
            frames=self.frames,
            frame_errors=len(failures),
            undetected_errors=int(failures["undetected"].sum()),
            info_frame_errors=int(np.count_nonzero(failures["information_errors"])),
            info_bit_errors=int(failures["information_errors"].sum()),
            iterations=self.iterations,
            classes=Counter(zip(counted["a"].tolist(), counted["b"].tolist(), strict=True)),
        )


def spans(n: int, frames: int, growth: Growth) -> Iterator[Span]:
    """Batches grow with the run, so that a point that ends early wastes little."""
    first = 0
    while first < frames:
        bits = min(growth.most_bits, growth.least_bits + first * n // growth.divisor)
        slices = max(1, bits // (n * FRAMES_PER_SLICE))
        yield Span(first, min(slices * FRAMES_PER_SLICE, frames - first))
        first += slices * FRAMES_PER_SLICE


def compile_batch(channel: Channel) -> None:
    """Decode no frames, which compiles all that a batch needs."""
    no_slices, no_groups = channel.slices(0, 0)
    channel.decoder.screen(no_groups, no_slices, 0)


def run_batch(channel: Channel, first: int, frames: int) -> Batch:
    """Send and decode these frames, a few megabytes at a time. `first` must begin a slice."""
    slice_bytes = channel.decoder.code.n * channel.word_bytes * FRAMES_PER_SLICE
    at_once = max(1, _BYTES_AT_ONCE // slice_bytes) * FRAMES_PER_SLICE
    iterations = 0
    parts = []
    for start in range(first, first + frames, at_once):
        stop_if_abandoned()
        count = min(at_once, first + frames - start)
        slices, groups = channel.slices(start // FRAMES_PER_SLICE, slices_for(count))
        screened = channel.decoder.screen(groups, slices, count)
        part = _failure_records(channel.decoder, screened, slices)
        part["frame"] += start
        part["iterations_through"] += iterations
        parts.append(part)
        iterations += int(screened.iterations.sum())
    return Batch(first, frames, iterations, np.concatenate(parts))


def _failure_records(decoder: Decoder, screened: Screened, sent: NDArray[np.uint64]) -> NDArray:
    """Return a `FAILURE` for each failed frame, with frames and iterations counted from the first one."""
    code = decoder.code
    rows = screened.failed
    records = np.zeros(len(rows), FAILURE)
    if len(rows):
        failures = Failures.of(screened.decoded, unsliced(sent, rows))
        records["frame"] = rows
        records["iterations_through"] = screened.iterations.cumsum()[rows]
        records["a"], records["b"] = failures.classes(code).T
        records["undetected"] = screened.decoded.converged
        if decoder.design.stop_checks == "core":
            # A frame that stops with only bits of degree 1 wrong has found the right codeword.
            records["undetected"] &= failures.wrong[:, code.variable_degrees > 1].any(axis=1)
        records["information_errors"] = failures.information_errors(code)
    return records


def failed_again(channel: Channel, numbers: list[int]) -> list[FailedFrame]:
    """Send and decode these failed frames once more, to learn their words and their wrong bits."""
    all_sent = []
    all_words = []
    for first_slice, same_slice in groupby(numbers, lambda number: number // FRAMES_PER_SLICE):
        rows = np.array(list(same_slice)) % FRAMES_PER_SLICE
        sent, words = channel.transmit(first_slice * FRAMES_PER_SLICE, FRAMES_PER_SLICE)
        all_sent += list(sent[rows])
        all_words += list(words[rows])
    wrong = channel.decoder.decode(np.array(all_words)).bits != all_sent
    return list(map(FailedFrame, all_words, all_sent, map(np.flatnonzero, wrong)))

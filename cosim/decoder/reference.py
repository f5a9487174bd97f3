"""What a decoder should make of each frame, from the plain model."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.decoder.stimulus import Frame
from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.words import Words
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.model import Messages, PlainDecoder
from hdl.decoder.ports import Status

_EDGES_AT_ONCE = 1_000_000


class Expected(NamedTuple):
    posterior: Words
    status: Status


@dataclass(frozen=True)
class Iteration:
    """One iteration of the frames that are still running."""

    number: int
    rows: NDArray[np.intp]
    """Their places in the batch."""
    messages: Messages
    clips: dict[str, Words]
    """For each word at each saturation point: 1 if it was clipped from above, -1 from below, or else 0."""


def batches(frames: Sequence[Frame], code: Code) -> Iterator[Sequence[Frame]]:
    size = max(1, _EDGES_AT_ONCE // code.edges)
    return (frames[first : first + size] for first in range(0, len(frames), size))


def expectations(
    decoder: PlainDecoder, frames: Sequence[Frame], observers: Sequence[Callable[[Iteration], None]] = ()
) -> list[Expected]:
    design, code = decoder.design, decoder.code
    limits = np.array([frame.limit or design.iterations for frame in frames])
    words = decoder.arithmetic.channel.saturate(np.array([frame.words for frame in frames]))
    results: dict[int, Expected] = {}
    rows, counts = np.arange(len(frames)), np.zeros(len(frames), np.int64)
    model = PlainDecoder(replace(design, iterations=int(limits.max())), code)
    for number, every in enumerate(model.iterate(words), 1):
        messages = Messages(*(values[rows] for values in vars(every).values()))
        iteration = Iteration(number, rows, messages, _clips(decoder, words[rows], messages))
        for observe in observers:
            observe(iteration)
        counts[rows] += sum(np.count_nonzero(each, axis=1) for each in iteration.clips.values())
        converged = code.syndrome(messages.posterior < 0).sum(axis=1) == 0
        ending = (converged & design.early_stop) | (limits[rows] == number)
        for row, satisfied in zip(rows[ending], converged[ending], strict=True):
            status = Status(int(satisfied), int(frames[row].stray_last), number, int(counts[row]))
            results[row] = Expected(every.posterior[row].copy(), status)
        if not len(rows := rows[~ending]):
            break
    return [results[row] for row in range(len(frames))]


def edges_by_degree(code: Code) -> Iterator[NDArray]:
    """Yield, for each check degree above 1, an array with a row for each edge and a column for each check."""
    for degree in np.unique(code.check_degrees[code.check_degrees > 1]):
        yield code.row_start[:-1][code.check_degrees == degree] + np.arange(degree)[:, np.newaxis]


def _clips(decoder: PlainDecoder, channel: Words, messages: Messages) -> dict[str, Words]:
    code, arithmetic = decoder.code, decoder.arithmetic
    if decoder.design.schedule == "layered":
        sums = messages.extrinsic + messages.c2v
    else:
        running_total = np.pad(messages.c2v[:, code.edges_by_column].cumsum(axis=1), ((0, 0), (1, 0)))
        sums = channel + np.diff(running_total[:, code.column_start], axis=1)
        # A bit in no check is never summed.
        sums = sums[:, code.variable_degrees > 0]
    return {
        "v2c": np.sign(messages.extrinsic - messages.v2c),
        "c2v": np.sign(_unclipped_c2v(code, arithmetic, messages) - messages.c2v),
        "posterior": np.sign(sums - arithmetic.posterior.saturate(sums)),
    }


def _unclipped_c2v(code: Code, arithmetic: FixedPoint, messages: Messages) -> Words:
    c2v, unlimited = messages.c2v.copy(), replace(arithmetic, largest_c2v=arithmetic.v2c.largest)
    if arithmetic.largest_c2v < unlimited.largest_c2v:
        for edges in edges_by_degree(code):
            c2v.T[edges] = nodes.check_node(unlimited, messages.v2c.T[edges])
    return c2v

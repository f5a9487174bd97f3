"""What a decoder should make of each frame, from the plain model."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.decoder.stimulus import Frame
from fxpdecoder.arithmetic.words import Words
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.clips import clips_of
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
        messages = every.rows(rows)
        iteration = Iteration(number, rows, messages, clips_of(decoder, words[rows], messages))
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

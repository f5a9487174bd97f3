"""What a decoder should make of each frame, from the plain model."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.decoder.stimulus import Frame
from fxpdecoder.arithmetic.formats import Words
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.clips import clips_of
from fxpdecoder.emulator.model import Messages, PlainDecoder, frames_at_once
from hdl.decoder.ports import Status


class Expected(NamedTuple):
    """The model's output for one frame, with the posteriors in the order of the code's bits."""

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
    """Cut the frames into as many at a time as the plain model should hold in memory."""
    size = frames_at_once(code)
    return (frames[first : first + size] for first in range(0, len(frames), size))


def expectations(
    decoder: PlainDecoder, frames: Sequence[Frame], observers: Sequence[Callable[[Iteration], None]] = ()
) -> list[Expected]:
    """Decode one batch, each frame to its own limit, and show every iteration to the `observers`."""
    design = decoder.design
    code = decoder.code
    limits = np.array([frame.limit or design.most_iterations for frame in frames])
    words = decoder.arithmetic.channel.saturate(np.array([frame.words for frame in frames]))
    posteriors = decoder.starting_posterior(words)
    converged = decoder.passes_at_once(words)
    iterations = np.zeros(len(frames), np.int64)
    saturations = np.zeros(len(frames), np.int64)
    model = PlainDecoder(design, code, int(limits.max()))
    for number, (rows, messages) in enumerate(model.running(words, limits), 1):
        iteration = Iteration(number, rows, messages, clips_of(decoder, words[rows], messages))
        for observe in observers:
            observe(iteration)
        saturations[rows] += sum(np.count_nonzero(each, axis=1) for each in iteration.clips.values())
        posteriors[rows] = messages.posterior
        iterations[rows] = number
        converged[rows] = decoder.passes(messages)
    posteriors = decoder.output(posteriors)
    return [
        Expected(
            posteriors[row],
            Status(
                converged=int(converged[row]),
                framing_error=int(frame.stray_last),
                iterations=int(iterations[row]),
                saturations=int(saturations[row]),
            ),
        )
        for row, frame in enumerate(frames)
    ]

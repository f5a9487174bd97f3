"""The cycles that a frame takes, counted in simulation."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cosim.decoder.bench import GeneratedBench
from cosim.decoder.stimulus import Burst, Frame
from cosim.simulators import find_simulator
from fxpdecoder.errors import FxpError
from fxpdecoder.support.progress import Progress
from hdl.decoder.top import Decoder

_MOST_CYCLES = 2_000_000
"""A longer frame would hold up a synthesis for its simulation, so it is not timed."""


class Timing(NamedTuple):
    """What simulated frames showed of the decoder's rate."""

    cycles: int | None = None
    """From one frame to the next, on average; None if they could not be counted."""
    mismatch: str | None = None
    """The first way in which the RTL differed from the emulator meanwhile."""


def measure_timing(decoder: Decoder, texts: Mapping[str, str], progress: Progress) -> Timing:
    """Time frames of noise that run to the design's limit."""
    try:
        simulator = find_simulator()
    except FxpError:
        return Timing()
    if decoder.latency(decoder.design.most_iterations) > _MOST_CYCLES:
        return Timing()
    noise = np.random.default_rng(0).choice([-1, 1], decoder.code.n)
    # Once all slots are busy, the outputs repeat after a frame of each.
    slots = decoder.frames
    first = slots - 1
    frames = [Frame(number, "non-converging", noise) for number in range(first + slots + 1)]
    score = GeneratedBench(decoder, texts, simulator, progress).run([Burst(tuple(frames))])
    if score.mismatches:
        return Timing(mismatch=score.by_frame[0][1])
    outputs = score.outputs
    if outputs[0].status.iterations < decoder.design.most_iterations:
        return Timing()
    return Timing(-((outputs[first].cycle - outputs[-1].cycle) // slots))

"""The cycles that a frame takes, counted in simulation."""

from collections.abc import Mapping

import numpy as np

from cosim.decoder.bench import GeneratedBench
from cosim.decoder.stimulus import Burst, Frame
from cosim.simulators import find_simulator
from fxpdecoder.errors import FxpError, notify
from fxpdecoder.progress import Progress
from hdl.decoder.top import Decoder

_MOST_CYCLES = 2_000_000


def measured_cycles(decoder: Decoder, texts: Mapping[str, str], progress: Progress) -> int | None:
    """Time a frame of noise that runs to the design's limit. Return None if that cannot be done."""
    try:
        simulator = find_simulator()
    except FxpError:
        return None
    if decoder.latency(decoder.design.iterations) > _MOST_CYCLES:
        return None
    noise = np.random.default_rng(0).choice([-1, 1], decoder.code.n)
    burst = Burst((Frame(0, "non-converging", noise), Frame(1, "non-converging", noise, limit=1)))
    score = GeneratedBench(decoder, texts, simulator, progress).run([burst])
    if score.mismatches:
        notify(f"the decoder failed its simulation: {score.by_frame[0][1]}")
        return None
    first = score.outputs[0]
    return first.cycles if first.status.iterations == decoder.design.iterations else None

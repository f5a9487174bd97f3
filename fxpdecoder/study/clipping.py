"""How often each stage of a design clips."""

from dataclasses import dataclass

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.emulator.clips import clips_of
from fxpdecoder.emulator.model import PlainDecoder, frames_at_once
from fxpdecoder.link.channel import Channel
from fxpdecoder.link.measures import Measures, with_measures
from fxpdecoder.support.progress import Progress

_MOST_DEFAULT_FRAMES = 1000


@dataclass(frozen=True)
class ClipRates(Measures):
    """The share of each stage's words that its clip changes, over the iterations that frames really take."""

    ebn0_db: float
    """Of the channel, in dB."""
    frames: int
    """How many were decoded for the counted shares."""
    channel: float
    """Of the sent bits' LLRs, or of the sums of repeats. This share is exact, and the others are counted."""
    v2c: float
    """Of the messages from variables to checks."""
    c2v: float
    """Of the messages from checks to variables."""
    posterior: float
    """Of the posteriors. It is 0 unless the design limits their width."""
    standard_errors: dict[str, float | None]
    """Of the counted shares by name, from their spread between frames. None for a single frame."""


def measure_clips(
    design: Design, ebn0_db: float, frames: int | None, seed: int, progress: Progress
) -> ClipRates:
    """Count the clips in the first frames that a simulation with this seed sends; by default, one batch."""
    decoder = PlainDecoder(design, design.code)
    at_once = max(2, frames_at_once(design.code))
    if frames is None:
        frames = min(at_once, _MOST_DEFAULT_FRAMES)
    channel = Channel(decoder, ebn0_db, seed)
    counts = []
    for first in range(0, frames, at_once):
        progress(f"clips at {ebn0_db:g} dB", first / frames, "")
        counts.append(_count(decoder, channel.transmit(first, min(at_once, frames - first))[1]))
    shares = {}
    errors = {}
    for stage in counts[0]:
        clipped, words = np.concatenate([each[stage] for each in counts], axis=1)
        # With `test_first`, every frame may stop before it has a message.
        total = max(1, words.sum())
        shares[stage] = share = float(clipped.sum() / total)
        spread = np.std(clipped - share * words, ddof=1) if frames > 1 else None
        errors[stage] = None if spread is None else float(spread * frames**0.5 / total)
    of_channel = channel.link.clipped_share(decoder.arithmetic)
    rates = ClipRates(ebn0_db, frames, of_channel, shares["v2c"], shares["c2v"], shares["posterior"], errors)
    return with_measures(rates, design, ebn0_db)


def _count(decoder: PlainDecoder, words: np.ndarray) -> dict[str, np.ndarray]:
    """Return, for each stage, a row of each frame's clipped words and a row of all its words."""
    counts = {stage: np.zeros((2, len(words)), np.int64) for stage in ("v2c", "c2v", "posterior")}
    for rows, messages in decoder.running(words):
        for stage, clips in clips_of(decoder, words[rows], messages).items():
            counts[stage][0, rows] += np.count_nonzero(clips, axis=1)
            counts[stage][1, rows] += clips.shape[1]
    return counts

"""Keeps the search from buying a lower floor with a worse waterfall."""

import time

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.encoder import FRAMES_PER_SLICE
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.link.channel import Channel
from fxpdecoder.simulation.batch_costs import frames_for
from fxpdecoder.study.improving.frames import Frames
from fxpdecoder.study.improving.trials import Trials

_ERRORS = 400
# Only the slowest frames are kept. A design that decodes those is taken to decode the others.
_KEPT_SHARE = 0.15
# Of the allowed loss. The rest covers the error of so few frames.
_USED_SHARE = 0.5
_EDGES_AT_ONCE = 10**7


class WaterfallGuard:
    """Holds ordinary frames from the given design's waterfall, and compares every design on those."""

    def __init__(
        self,
        given: Decoder,
        ebn0_db: float,
        loss_db: float,
        trials: Trials,
        seed: int,
        most: int,
        deadline: float,
    ) -> None:
        """Keep up to `most` frames. A design may fail as many as `given` does at a little lower Eb/N0."""
        self._trials = trials
        channels = [Channel(given, ebn0_db - each, seed) for each in (0, _USED_SHARE * loss_db)]
        at_once = max(FRAMES_PER_SLICE, min(most, frames_for(given, _EDGES_AT_ONCE)))
        parts: list[Frames] = []
        errors = np.zeros(2, int)
        while not parts or (
            errors[0] < _ERRORS and sum(map(len, parts)) < most and time.monotonic() < deadline
        ):
            here, lower = (Frames.ordinary(channel, len(parts) * at_once, at_once) for channel in channels)
            outcome = here.outcome(given, trials.count)
            errors += outcome.failed.sum(), lower.outcome(given, trials.count).failed.sum()
            kept = max(outcome.failed.sum(), round(_KEPT_SHARE * at_once))
            parts.append(here.rows(np.lexsort((-outcome.iterations, ~outcome.failed))[:kept]))
        self.frames = Frames.joined(parts)
        """Each has a weight of 1."""
        self._most_errors = errors.max()

    def passes(self, design: Design) -> bool:
        """Whether the design loses no more than is allowed."""
        return bool(self._trials.outcome(design, self.frames).failed.sum() <= self._most_errors)

    def errors_within(self, design: Design, iterations: int) -> float:
        """Return the failures with only so many iterations, as a multiple of those that are allowed."""
        outcome = self._trials.outcome(design, self.frames)
        return float((outcome.failed | (outcome.iterations > iterations)).sum() / max(1, self._most_errors))

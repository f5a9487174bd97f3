"""Tries many designs on the same frames. Those that differ only in their controls share one kernel."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.remedies.phases import HEAT, QUENCH, RETRY, Phase
from fxpdecoder.arithmetic.remedies.weights import MOST_LISTED_ITERATIONS
from fxpdecoder.emulator.simd.decoder import VectorDecoder
from fxpdecoder.study.improving.frames import Frames, Outcome
from fxpdecoder.study.improving.settings import FACTOR_STEP, MOST_FACTOR
from fxpdecoder.support.interruption import TaskPool

_KEPT_HEADS = 64


class Trials:
    """Decodes on `threads`. The `given` design's own post-processing may lie beyond the search's ranges."""

    def __init__(self, given: Design, count: str, threads: TaskPool) -> None:
        self._given = given
        self.count = count
        self._threads = threads
        self._widened = lru_cache(_KEPT_HEADS)(_widened)
        self._known: WeakKeyDictionary[Frames, dict[Design, Outcome]] = WeakKeyDictionary()
        self._tried: set[int] = set()

    def outcome(self, design: Design, frames: Frames) -> Outcome:
        """Return what one design makes of many frames. It is remembered while the frames are kept."""
        known = self._known.setdefault(frames, {})
        if design not in known:
            shorter = (
                replace(design, post_processing=design.post_processing[:length])
                for length in reversed(range(len(design.post_processing)))
            )
            if earlier := next((each for each in shorter if each in known), None):
                # Further phases change only the frames that get that far.
                rows = np.flatnonzero(known[earlier].iterations == earlier.most_iterations)
                known[design] = known[earlier].with_rows(
                    rows, self._on_all_threads(design, frames.rows(rows))
                )
            else:
                known[design] = self._on_all_threads(design, frames)
        return known[design]

    def outcomes(self, designs: Sequence[Design], frames: Frames, shared: bool = True) -> Iterator[Outcome]:
        """Try several designs side by side. Unless their kernel is `shared`, each compiles its own."""
        self._tried.update(map(hash, designs))

        def outcome(design: Design) -> Outcome:
            decoder = self._on_the_shared_kernel(design) if shared else VectorDecoder(design, design.code)
            return frames.outcome(decoder, self.count)

        futures = [self._threads.submit(outcome, design) for design in designs]
        return (future.result() for future in futures)

    @property
    def designs_tried(self) -> int:
        return len(self._tried)

    def _on_the_shared_kernel(self, design: Design) -> VectorDecoder:
        given = self._given
        ordinary = replace(design, iterations=given.iterations, post_processing=given.post_processing)
        return VectorDecoder(design, design.code, arithmetic=self._widened(ordinary))

    def _on_all_threads(self, design: Design, frames: Frames) -> Outcome:
        decoder = self._on_the_shared_kernel(design)
        parts = np.array_split(np.arange(len(frames)), self._threads.count)
        futures = [self._threads.submit(frames.rows(rows).outcome, decoder, self.count) for rows in parts]
        return Outcome.joined([future.result() for future in futures])


def _widened(design: Design) -> FixedPoint:
    """Return the design's arithmetic, with room for any controls that the search may give it."""
    degree = design.code.variable_degrees.max()
    most_llr = design.check_rule().v2c.largest * design.word().step
    ends = (0, MOST_FACTOR, 0, most_llr), (MOST_FACTOR, 0, most_llr, 0), (FACTOR_STEP, 1, 0, 0)
    extremes = [Phase(QUENCH, magnitude=0), Phase(HEAT, magnitude=0)]
    for factor, other_factor, llr, other_llr in ends:
        of_checks: dict[str, Any] = {
            "weight": factor,
            "unsatisfied_weight": other_factor,
            "offset": llr,
            "unsatisfied_offset": other_llr,
        }
        extremes.append(Phase(RETRY, scale=factor, channel_weight=factor, threshold=llr, **of_checks))
    iterations = min(design.iterations, MOST_LISTED_ITERATIONS // 2)
    phases = (*design.post_processing, *extremes)
    widest = FixedPoint.of(
        replace(design, iterations=iterations, early_stop=True, post_processing=phases), degree
    )
    return replace(widest, stop=FixedPoint.of(design, degree).stop)

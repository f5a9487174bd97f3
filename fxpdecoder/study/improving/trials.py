"""Tries many designs on the same frames. Those that differ only in their controls share one kernel."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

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
        self._tried: set[int] = set()

    def outcome(self, design: Design, frames: Frames, shared: bool = True) -> Outcome:
        """Return what one design makes of the frames. Unless it is `shared`, its kernel is its own."""
        arithmetic = None
        if shared:
            ordinary = replace(
                design, iterations=self._given.iterations, post_processing=self._given.post_processing
            )
            arithmetic = self._widened(ordinary)
        return frames.outcome(VectorDecoder(design, design.code, arithmetic=arithmetic), self.count)

    def outcomes(self, designs: Sequence[Design], frames: Frames, shared: bool = True) -> Iterator[Outcome]:
        """Likewise for several designs, side by side."""
        self._tried.update(map(hash, designs))
        futures = [self._threads.submit(self.outcome, design, frames, shared) for design in designs]
        return (future.result() for future in futures)

    @property
    def designs_tried(self) -> int:
        return len(self._tried)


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

"""The fast fixed-point decoder, with the same bits as the plain model."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.formats import WordFormat
from fxpdecoder.arithmetic.remedies.controls import control_table
from fxpdecoder.codes.code import Code
from fxpdecoder.designs import order_of
from fxpdecoder.emulator.decoder import Decoded
from fxpdecoder.emulator.simd.circulants.runner import CirculantRunner, fits_circulants
from fxpdecoder.emulator.simd.fixed_point_kernel import Degrees, clips_late, compile_kernel
from fxpdecoder.emulator.simd.layout import Layout
from fxpdecoder.emulator.simd.quantizing import quantized
from fxpdecoder.emulator.simd.seated_decoder import SeatedDecoder

_LEAST_EDGES_FOR_CIRCULANTS = 20_000
"""From here on, the messages of a vector's frames outgrow a second-level cache of 1 MB."""
_LEAST_EDGES_FOR_PREFETCHING = 50_000
_FEW_FRAMES = 8
_LEAST_EDGES_FOR_FEW_FRAMES = 5_000
"""A shorter frame takes so little time in any case that a second kernel is not worth its compilation."""


class VectorDecoder(SeatedDecoder):
    """Compiles a kernel for one design and one code's degrees.

    Args:
        design: A fixed-point design.
        code: Its code.
        limit: In place of the design's most iterations.
        arithmetic: In place of the design's own, from which it may differ only by wider `controls`. Designs
            that are given the same one share a kernel, which lets a search try thousands of them.
    """

    def __init__(
        self, design: Design, code: Code, limit: int | None = None, arithmetic: FixedPoint | None = None
    ) -> None:
        self.arithmetic = arithmetic or FixedPoint.of(design, code.variable_degrees.max())
        layout = Layout.of(self.arithmetic, design.schedule, order_of(design, code).most_edges_at_once)
        # Only a fold from both ends can serve any degree in loops.
        has_loops = self.arithmetic.check_rule.fold is not None and not self.arithmetic.tree
        degrees = Degrees.of(code.check_degrees, unroll_all=not has_loops)
        self._kernel_keys = self.arithmetic, layout, degrees
        seated = replace(layout, prefetches=code.edges >= _LEAST_EDGES_FOR_PREFETCHING)
        kernel = partial(compile_kernel, self.arithmetic, seated, degrees)
        super().__init__(
            design, code, layout.memory, kernel, control_table(design, self.arithmetic.controls), limit
        )

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), (self.design, self.code, self._limit)

    def _run(
        self, groups: NDArray, sent: NDArray[np.uint64], frames: int
    ) -> tuple[Decoded, NDArray[np.bool_]]:
        """Take the frames one by one if many would outgrow the cache, or if there are only a few."""
        edges = self.code.edges
        is_few = 0 < frames <= _FEW_FRAMES and edges >= _LEAST_EDGES_FOR_FEW_FRAMES
        if (is_few or edges >= _LEAST_EDGES_FOR_CIRCULANTS) and self._along_circulants:
            return self._along_circulants.run(groups, sent, frames)
        return super()._run(groups, sent, frames)

    @cached_property
    def _along_circulants(self) -> CirculantRunner | None:
        arithmetic, layout, degrees = self._kernel_keys
        if not fits_circulants(self.design, self.code, arithmetic, layout):
            return None
        return CirculantRunner(self.design, self.code, arithmetic, layout, degrees, self._limit)

    def quantize(self, llrs: NDArray[np.float64]) -> NDArray:
        return quantized(self.arithmetic, llrs, self._channel_dtype)

    def _finished(self, sums: NDArray) -> NDArray:
        is_unclipped = self.arithmetic.posterior_clips and clips_late(self.arithmetic)
        return _clipped(sums, self.arithmetic.posterior) if is_unclipped else sums

    def _output(self, sums: NDArray) -> NDArray:
        posterior = self._finished(sums)
        return _clipped(posterior, self.arithmetic.output) if self.arithmetic.output else posterior


def _clipped(words: NDArray, to: WordFormat) -> NDArray:
    """Clip in place. The format may be wider than the array's type."""
    held = np.iinfo(words.dtype)
    return np.clip(words, max(to.smallest, held.min), min(to.largest, held.max), out=words)

"""The fast decoder: frames side by side in SIMD lanes, with the same bits as the plain model."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.decoder import Decoded, Snapshot
from fxpdecoder.emulator.kernel import Degrees, compile_iteration
from fxpdecoder.emulator.lane_layout import LaneLayout, LaneState, lane_dtype
from fxpdecoder.emulator.lane_scheduler import decode_frames


class VectorDecoder:
    def __init__(self, design: Design, code: Code) -> None:
        self.design = design
        self.code = code
        self.arithmetic = FixedPoint.of(design, code.variable_degrees.max())
        self._layout = LaneLayout.of(self.arithmetic, design.schedule)
        self._kernel = compile_iteration(self.arithmetic, self._layout, Degrees.of(code.check_degrees))

    def quantize(self, llrs: NDArray[np.float64]) -> NDArray:
        return self.arithmetic.quantize(llrs).astype(lane_dtype(self._layout.channel_bits))

    def decode(self, words: NDArray) -> Decoded:
        state = LaneState(self._layout, self.code)
        result = Decoded.empty(len(words), self.code.n, lane_dtype(self._layout.sum_bits))
        rows = np.ascontiguousarray(words, dtype=state.channel.dtype).reshape(result.posterior.shape)
        decode_frames(self._kernel.address, state, rows, self.design, result)
        _clip_posterior(self.arithmetic, result.posterior)
        return result

    def iterate(self, words: NDArray) -> Iterator[Snapshot]:
        lanes = self._layout.lanes
        groups = []
        for first in range(0, len(words), lanes):
            state, frames = LaneState(self._layout, self.code), words[first : first + lanes]
            state.channel[:, : len(frames)] = frames.T
            groups.append((state, len(frames)))
        for iteration in range(self.design.iterations):
            for state, _ in groups:
                self._kernel.ctypes(state.arguments.ctypes.data, 0 if iteration else (1 << lanes) - 1)
            yield _LaneSnapshot(self.arithmetic, groups)


class _LaneSnapshot:
    """Copies words out of the lanes only when they are asked for."""

    def __init__(self, arithmetic: FixedPoint, groups: list[tuple[LaneState, int]]) -> None:
        self._arithmetic = arithmetic
        self._groups = groups

    @property
    def posterior(self) -> NDArray:
        sums = np.concatenate([state.sums[:, :frames].T for state, frames in self._groups])
        _clip_posterior(self._arithmetic, sums)
        return sums

    @property
    def c2v(self) -> NDArray:
        return np.concatenate([state.c2v[:, :frames].T for state, frames in self._groups])


def _clip_posterior(arithmetic: FixedPoint, sums: NDArray) -> None:
    if arithmetic.posterior_clips:
        np.clip(sums, -arithmetic.posterior.largest, arithmetic.posterior.largest, out=sums)

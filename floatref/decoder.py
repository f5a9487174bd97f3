"""The float64 decoder behind the same protocol as the emulator."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from floatref.kernels import RULE_NUMBERS, Graph, Settings, decode_frames
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.decoder import Decoded, first_closing_iteration
from fxpdecoder.errors import FxpError

KNOWN_BIT = 1e307
"""Stands for an infinite LLR. All of a bit's check messages together stay below it, so sums stay finite."""


@dataclass(frozen=True)
class _Snapshot:
    posterior: NDArray[np.float64]
    c2v: NDArray[np.float64]


class FloatDecoder:
    """Exact sum-product for the rules `boxplus` and `phi`, the textbook form for `tanh`, and `minsum`."""

    arithmetic = None

    def __init__(self, design: Design, code: Code) -> None:
        if not design.is_float:
            raise FxpError(f"the reference decoder needs format float64, not {design.format}")
        self.design = design
        self.code = code
        self._graph = Graph(code.row_start, code.columns, code.column_start, code.edges_by_column)
        self._settings = Settings(
            rule=RULE_NUMBERS[design.rule],
            layered=design.schedule == "layered",
            c2v_limit=min(design.c2v_limit or math.inf, KNOWN_BIT / (int(code.variable_degrees.max()) + 1)),
            minsum_scale=design.minsum_scale,
            minsum_offset=design.minsum_offset,
            iterations=design.iterations,
            first_closing=first_closing_iteration(design.iterations),
            early_stop=design.early_stop,
        )

    def quantize(self, llrs: NDArray[np.float64]) -> NDArray[np.float64]:
        with np.errstate(over="ignore"):
            return np.clip(self.design.llr_scale * llrs, -KNOWN_BIT, KNOWN_BIT)

    def decode(self, words: NDArray) -> Decoded:
        return self._run(self._settings, words, np.empty((0, self.code.edges)))

    def iterate(self, words: NDArray) -> Iterator[_Snapshot]:
        c2v = np.zeros((len(words), self.code.edges))
        for _ in range(self.design.iterations):
            yield _Snapshot(self._run(self._settings._replace(iterations=1), words, c2v).posterior, c2v)

    def _run(self, settings: Settings, words: NDArray, kept_c2v: NDArray[np.float64]) -> Decoded:
        result = Decoded.empty(len(words), self.code.n, np.float64)
        channel = np.ascontiguousarray(words, dtype=np.float64).reshape(result.posterior.shape)
        outputs = (result.posterior, result.iterations, result.converged, result.oscillating)
        decode_frames(self._graph, settings, channel, kept_c2v, *outputs)
        result.oscillating[result.converged] = False
        return result

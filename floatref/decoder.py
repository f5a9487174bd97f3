"""The float64 decoder behind the same protocol as the emulator."""

import math

import numpy as np
from numpy.typing import NDArray

from floatref.kernel import Settings, compile_kernel, lane_memory
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.lane_decoder import LaneDecoder
from fxpdecoder.errors import FxpError

KNOWN_BIT = 1e307
"""Stands for an infinite LLR. All of a bit's check messages together stay below it, so sums stay finite."""


class FloatDecoder(LaneDecoder):
    """Exact sum-product for the rules `boxplus` and `phi`, the textbook form for `tanh`, and `minsum`."""

    arithmetic = None

    def __init__(self, design: Design, code: Code) -> None:
        if not design.is_float:
            raise FxpError(f"the reference decoder needs format float64, not {design.format}")
        settings = Settings(
            rule=design.rule,
            layered=design.schedule == "layered",
            c2v_limit=min(design.c2v_limit or math.inf, KNOWN_BIT / (int(code.variable_degrees.max()) + 1)),
            minsum_scale=design.minsum_scale,
            minsum_offset=design.minsum_offset,
        )
        super().__init__(design, code, lane_memory(), compile_kernel(settings))

    def quantize(self, llrs: NDArray[np.float64]) -> NDArray[np.float64]:
        with np.errstate(over="ignore"):
            return np.clip(self.design.llr_scale * llrs, -KNOWN_BIT, KNOWN_BIT)

"""The float64 decoder behind the same protocol as the emulator."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from floatref.kernel import Settings, compile_kernel, kernel_memory
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.code import Code
from fxpdecoder.designs import adds_changes, order_of
from fxpdecoder.emulator.decoder import Decoded, Snapshot
from fxpdecoder.emulator.simd.seated_decoder import SeatedDecoder
from fxpdecoder.errors import FxpError

KNOWN_BIT = 1e307
"""Stands for an infinite LLR. All of a bit's check messages together stay below it, so sums stay finite."""


class FloatDecoder(SeatedDecoder):
    """The float64 reference decoder. Its methods take a row of n LLRs for each frame.

    The rules `boxplus` and `phi` are exact sum-product, `tanh` is the textbook form, and `minsum` is min-sum.

    Args:
        design: A `Design` in float64.
        code: The design's `Code`.

    Example:
        >>> from floatref import FloatDecoder
        >>> design = fxp.load_design(code="tanner-155", format="float64")
        >>> FloatDecoder(design, design.code).decode(np.full((1, 155), 2.0)).converged.tolist()
        [True]
    """

    arithmetic = None

    def __init__(self, design: Design, code: Code) -> None:
        if not (isinstance(design, Design) and isinstance(code, Code)):
            given = f"{type(design).__name__} and {type(code).__name__}"
            raise FxpError(f"the reference decoder takes a Design and a Code, not {given}")
        if not design.is_float:
            raise FxpError(f"the reference decoder needs format float64, not {design.format}")
        settings = Settings(
            form=str(design.rule_type.float_form),
            layered=design.schedule == "layered",
            c2v_limit=min(design.c2v_limit or math.inf, KNOWN_BIT / (int(code.variable_degrees.max()) + 1)),
            minsum_scale=design.minsum_scale,
            minsum_offset=design.minsum_offset,
            adds_changes=adds_changes(design, order_of(design, code)),
        )
        super().__init__(design, code, kernel_memory(settings), partial(compile_kernel, settings))

    def quantize(self, llrs: NDArray[np.float64]) -> NDArray[np.float64]:
        """Turn LLRs into what `decode` takes: scaled by the design's `llr_scale`, and not rounded."""
        with np.errstate(over="ignore"):
            return np.clip(self.design.llr_scale * _real_numbers(llrs), -KNOWN_BIT, KNOWN_BIT)

    def decode(self, words: NDArray) -> Decoded:
        """Return the posterior and the iteration count of each frame, also of one that does not converge."""
        return super().decode(self._frames(words))

    def iterate(self, words: NDArray) -> Iterator[Snapshot]:
        """Yield the posteriors and the check messages after each iteration."""
        return super().iterate(self._frames(words))

    def _frames(self, words: NDArray) -> NDArray:
        frames = _real_numbers(words)
        if frames.ndim < 2 or math.prod(frames.shape[1:]) != self.code.n:
            raise FxpError(f"give a row of {self.code.n} LLRs for each frame, not the shape {frames.shape}")
        return frames.reshape(len(frames), self.code.n)


def _real_numbers(llrs: ArrayLike) -> NDArray:
    with suppress(ValueError):
        if (array := np.asarray(llrs)).dtype.kind in "biuf":
            return array
    raise FxpError(f"LLRs must be an array of real numbers, not {llrs!r:.60}")

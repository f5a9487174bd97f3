"""The frames of the example testbench, and what the emulator makes of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.formats import Words
from fxpdecoder.codes.encoder import Encoder
from fxpdecoder.emulator.c_model.source import INT32
from fxpdecoder.emulator.model import PlainDecoder
from fxpdecoder.emulator.simd.decoder import VectorDecoder

# Above the capacity of the channel, so that frames fail, converge late and converge at once.
_MARGINS_DB = (0, 2, 3, 4, 6, 12)
_LOWEST_RATE = 0.1
_SHORT_LIMIT = 2
_LONGEST_LIMIT = 50
# The plain model takes about a second for either of these, in all the iterations of one frame.
_MOST_PLAIN_LAYERS = 5_000
_MOST_PLAIN_EDGE_UPDATES = 1_000_000


@dataclass(frozen=True)
class Example:
    """A row for each frame."""

    channel: Words
    """The words for the model. In the last frame they are beyond the channel's limits."""
    expected: Words
    """The limit to pass, where 0 is the design's; the iterations; whether it converged; the n posteriors."""
    engine: str
    """The emulator's engine that decoded them."""


def example_of(design: Design, arithmetic: FixedPoint) -> Example:
    """Return noisy codewords, a frame of zeros, and a frame that must be clipped. The seed is fixed."""
    code = design.code
    channel = _channel_words(design, arithmetic)
    entering = arithmetic.channel.saturate(channel)
    entering[:, code.punctured] = 0
    entering[:, code.shortened] = arithmetic.channel.largest

    limits = np.full(len(channel), 0 if design.most_iterations <= _LONGEST_LIMIT else _LONGEST_LIMIT)
    limits[1] = _SHORT_LIMIT
    is_quick = _plain_model_is_quick(design)
    expected = np.empty((len(channel), 3 + code.n), np.int64)
    for limit in np.unique(limits):
        rows = limits == limit
        decoded = (PlainDecoder if is_quick else VectorDecoder)(design, code, int(limit)).decode(
            entering[rows]
        )
        expected[rows] = np.column_stack(
            [limits[rows], decoded.iterations, decoded.converged, decoded.posterior]
        )
    return Example(channel, expected, "plain" if is_quick else "vector")


def as_text(rows: NDArray) -> str:
    """Return a line of decimal numbers for each row."""
    return "".join(" ".join(map(str, row)) + "\n" for row in rows.tolist())


def _channel_words(design: Design, arithmetic: FixedPoint) -> Words:
    code = design.code
    random = np.random.default_rng(0)
    messages = random.integers(0, 2, (len(_MARGINS_DB), code.k))
    symbols = 1.0 - 2.0 * Encoder(code).encode(messages)
    snr_at_capacity = 4.0 ** min(1, max(code.rate, _LOWEST_RATE)) - 1
    snr = snr_at_capacity * 10 ** (np.array(_MARGINS_DB)[:, np.newaxis] / 10)
    noisy = arithmetic.quantize(2 * snr * (symbols + random.standard_normal(symbols.shape) / np.sqrt(snr)))
    noisy[:, code.punctured] = 0
    noisy[:, code.shortened] = arithmetic.channel.largest
    beyond = np.where(noisy[len(noisy) // 2] < 0, *INT32)
    return np.vstack([noisy, np.zeros(code.n, np.int64), beyond])


def _plain_model_is_quick(design: Design) -> bool:
    """It takes minutes where layered checks must go one by one, as along the staircase of DVB-S2."""
    code = design.code
    iterations = min(design.most_iterations, _LONGEST_LIMIT)
    structure = code.quasi_cyclic
    checks_at_once = structure.z if structure and not structure.interleaved else 1
    layers = code.m // checks_at_once if design.schedule == "layered" else 1
    return layers * iterations <= _MOST_PLAIN_LAYERS and code.edges * iterations <= _MOST_PLAIN_EDGE_UPDATES

"""What drives the linear model, measured on the design's own decoder with random codewords."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.simulation.channel import Channel, mean_llr

# A set's fate is settled by then: later iterations weigh 1/r^l.
MOST_ITERATIONS = 20
_MESSAGES_PER_ITERATION = 1_000_000
_LEAST_FRAMES = 32
_LEAST_GAIN = 1e-12
# In float64, known bits send messages whose squares overflow.
_CERTAIN = 1e100


@dataclass(frozen=True)
class ModelInputs:
    """In LLR units, for a sent 0. The arrays have an entry for each iteration."""

    channel_mean: float
    channel_variance: float
    c2v_means: NDArray[np.float64]
    c2v_variances: NDArray[np.float64]
    mean_gains: NDArray[np.float64]
    """E[tanh(v2c / 2)]^(dc - 2)."""
    inversions: NDArray[np.float64]
    """The chance that an odd number of a check's dc - 2 outside messages are wrong."""

    @property
    def gains(self) -> NDArray[np.float64]:
        """The modified mean gains."""
        return np.maximum(self.mean_gains * (1 - self.inversions), _LEAST_GAIN)


def measure_inputs(decoder: Decoder, ebn0_db: float, seed: int) -> ModelInputs:
    """Run a flooding decoder without its early stop. Irregular check degrees are averaged over the edges."""
    code, arithmetic, scale = decoder.code, decoder.arithmetic, decoder.design.llr_scale
    frames = max(_LEAST_FRAMES, _MESSAGES_PER_ITERATION // code.edges)
    sent, words = Channel(decoder, ebn0_db, seed).transmit(0, frames)
    step, largest_v2c = (arithmetic.v2c.step, arithmetic.v2c.largest) if arithmetic else (1.0, np.inf)
    to_llr = np.where(sent, -step, step)
    to_edge_llr = to_llr[:, code.columns]
    degrees, edges_with = np.unique(code.check_degrees[code.rows], return_counts=True)
    outside, share = np.maximum(degrees - 2, 0), edges_with / code.edges

    rows = []
    posterior, c2v = words * to_llr, 0.0
    for snapshot in islice(decoder.iterate(words), MOST_ITERATIONS):
        v2c = np.clip(posterior.take(code.columns, axis=1) - c2v, -largest_v2c * step, largest_v2c * step)
        posterior, c2v = snapshot.posterior * to_llr, snapshot.c2v * to_edge_llr
        finite = np.clip(c2v, -_CERTAIN, _CERTAIN)
        # The mean sign is 1 - 2 Pe, with a zero counted as half wrong.
        mean_tanh, mean_sign = np.tanh(v2c / 2).mean(), np.sign(v2c).mean()
        inversion = (1 - share @ mean_sign**outside) / 2
        rows.append((finite.mean(), finite.var(), share @ mean_tanh**outside, inversion))
    mean = mean_llr(code, ebn0_db)
    return ModelInputs(scale * mean, 2 * scale**2 * mean, *np.transpose(rows))

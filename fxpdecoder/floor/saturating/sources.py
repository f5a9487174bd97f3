"""The two sources of ordinary frames: the decoder itself, and density evolution."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.floor.density.alphabet import Alphabet
from fxpdecoder.floor.density.chances import Density
from fxpdecoder.floor.density.discretized import evolve
from fxpdecoder.floor.density.ensemble import Ensemble
from fxpdecoder.floor.saturating.traffic import MOST_ITERATIONS, Frames
from fxpdecoder.link.channel import Channel
from fxpdecoder.link.signs import signs_of

# In float64, known bits send messages beside which the others would lose all their digits.
_CERTAIN = 1e9


class DecodedFrames:
    """Random codewords with true noise, through the decoder."""

    def __init__(self, channel: Channel, alphabet: Alphabet) -> None:
        self._channel = channel
        self._decoder: Decoder = channel.decoder
        arithmetic = self._decoder.arithmetic
        self._scale = (arithmetic.v2c.step if arithmetic else 1.0) / alphabet.step

    def frames(self, first: int, count: int) -> Frames:
        sent, words = self._channel.transmit(first, count)
        iterations = (self._in_steps(snapshot.c2v) for snapshot in self._decoder.iterate(words))
        return Frames(signs_of(sent), self._in_steps(words), iterations)

    def _in_steps(self, words: NDArray) -> NDArray[np.float64]:
        return np.clip(words.astype(float), -_CERTAIN, _CERTAIN) * self._scale


class EvolvedFrames(DecodedFrames):
    """Frames whose c2v are drawn, each on its own, from the densities of their edges in the base graph.

    Density evolution does not say how the iterations depend on each other, so each c2v keeps its quantile.
    """

    def __init__(self, channel: Channel, alphabet: Alphabet, ensemble: Ensemble) -> None:
        super().__init__(channel, alphabet)
        iterations = min(self._decoder.design.iterations, MOST_ITERATIONS)
        self._densities = [each.c2v for each in evolve(ensemble, alphabet, channel.link, iterations)]
        self._edges = [np.flatnonzero(ensemble.type_of_edge == each) for each in range(len(ensemble.edges))]

    def frames(self, first: int, count: int) -> Frames:
        sent, words = self._channel.transmit(first, count)
        signs = signs_of(sent)
        columns = self._decoder.code.columns
        quantiles = np.random.default_rng([self._channel.seed, first]).random((count, len(columns)))
        return Frames(signs, self._in_steps(words), self._drawn(quantiles, signs[:, columns]))

    def _drawn(self, quantiles: NDArray, signs: NDArray) -> Iterator[NDArray[np.float64]]:
        for densities in self._densities:
            c2v = np.empty(quantiles.shape)
            for edges, density in zip(self._edges, densities, strict=True):
                c2v[:, edges] = _at_quantiles(density, quantiles[:, edges])
            yield c2v * signs


def _at_quantiles(density: Density, quantiles: NDArray) -> NDArray:
    return density.words.take(np.searchsorted(density.chances[0].cumsum(), quantiles), mode="clip")

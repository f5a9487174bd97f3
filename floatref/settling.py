"""Butler and Siegel's ending for a decoder that never saturates, which makes its failures show their set."""

from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from floatref.decoder import FloatDecoder
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.decoder import CLOSING_ITERATIONS, Decoded

SETTLING_LIMIT = 25.0
SETTLING_ITERATIONS = 20


class SettlingDecoder(FloatDecoder):
    """`decode` takes each frame that fails through 20 more iterations clipped at 25, and 12 that decide."""

    def __init__(self, design: Design, code: Code) -> None:
        super().__init__(design, code)
        more = SETTLING_ITERATIONS + CLOSING_ITERATIONS
        self._clipped = FloatDecoder(replace(design, c2v_limit=SETTLING_LIMIT, iterations=more), code)

    def decode(self, words: NDArray) -> Decoded:
        result = super().decode(words)
        if len(rows := np.flatnonzero(~result.converged)):
            snapshots = self._iterate(words[rows], self, self._clipped)
            deciding = islice(snapshots, self.design.iterations + SETTLING_ITERATIONS, None)
            posteriors = np.array([snapshot.posterior for snapshot in deciding])
            ones = posteriors < 0
            result.posterior[rows] = posteriors[-1]
            result.converged[rows] = ~self.code.syndrome(ones[-1]).any(axis=1)
            result.oscillating[rows] = (
                ones.any(axis=0) & ~ones.all(axis=0) & ~result.converged[rows, np.newaxis]
            )
        return result

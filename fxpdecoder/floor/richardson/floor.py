"""The floor as the sum of Richardson's estimates for some classes of sets."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.errors import FxpError
from fxpdecoder.floor.estimate import FloorClass, FloorPoint, Goal, rate_field
from fxpdecoder.floor.rates import LEAST_EFFECTIVE_FAILURES, LEAST_RATE, Rate, effective_count
from fxpdecoder.floor.richardson.integral import Integral, integrate
from fxpdecoder.floor.richardson.trials import METHOD, Trials
from fxpdecoder.floor.sets.anatomy import Anatomy
from fxpdecoder.floor.sets.found import FoundSets
from fxpdecoder.link.awgn import require_bpsk_awgn
from fxpdecoder.link.choice import link_of
from fxpdecoder.simulation.batch_costs import keep_batch_memory
from fxpdecoder.simulation.counting import ANY
from fxpdecoder.simulation.workers import Workers
from fxpdecoder.support.progress import Progress

ACCURACY = (
    "Only frames that end on exactly one set of the listed classes are counted. Failures on other sets and "
    "the waterfall are left out, so the true rate is higher. The 95 % interval covers sampling error, "
    "and its upper end allows for failures that are rarer in these frames than any that was drawn."
)

Pair = tuple[int, int]


class RichardsonFloor:
    """Measures the chosen classes of sets on one decoder, and adds them up."""

    def __init__(
        self, decoder: Decoder, found: FoundSets, classes: Sequence[Pair], seed: int, count: str = ANY
    ) -> None:
        self._decoder = decoder
        self._found = found
        self._seed = seed
        self._count = count
        self._rows = found.rows_of(classes)
        for (a, b), rows in self._rows.items():
            if np.isin(found.members[rows], decoder.code.punctured).any():
                raise FxpError(
                    f"({a},{b}) sets hold punctured bits, which have no noise: use the sampled method"
                )

    def measure(
        self, ebn0_db: float, goal: Goal, workers: Workers, progress: Progress
    ) -> dict[Pair, Integral]:
        """Sample each class in turn, with an equal part of the goal's time."""
        keep_batch_memory()
        return {
            (a, b): integrate(
                Trials(self._decoder, self._found, rows, ebn0_db, self._seed),
                replace(goal, seconds=goal.seconds / len(self._rows)),
                self._count,
                workers,
                f"({a},{b}) sets at {ebn0_db:g} dB",
                progress,
            )
            for (a, b), rows in self._rows.items()
        }

    def point(self, integrals: dict[Pair, Integral], ebn0_db: float, measured_db: float) -> FloorPoint:
        """Return the floor at `ebn0_db` from integrals that were measured there, or at another Eb/N0."""
        code = self._decoder.code
        sigma = require_bpsk_awgn(link_of(self._decoder.design, ebn0_db), METHOD).sigma
        counts = {pair: self._found.count(rows) for pair, rows in self._rows.items()}
        weights = {pair: counts[pair] * each.weights(sigma, each.counted) for pair, each in integrals.items()}
        warnings = [text for pair, each in integrals.items() for text in _doubts(pair, each, weights[pair])]
        if ebn0_db != measured_db:
            warnings.append(
                f"Extrapolated from {measured_db:g} dB, as if Pr{{failure | s}} did not change with Eb/N0. "
                "The interval leaves that error out; with wide messages it reaches orders of magnitude."
            )
        rates = {pair: Rate.of(weights[pair], each.frames) for pair, each in integrals.items()}
        fer = Rate.total(rates.values())
        if fer.value < LEAST_RATE:
            if fer.value:
                warnings.append(f"The rate is below {LEAST_RATE:.0e}, where it cannot be estimated.")
            return FloorPoint(ebn0_db, None, None, (), tuple(warnings), count=self._count)
        ber = Rate.total(
            Rate.of(
                counts[pair] * each.weights(sigma, each.failures.information_errors / code.k), each.frames
            )
            for pair, each in integrals.items()
        )
        classes = []
        for pair, rate in sorted(rates.items(), key=lambda item: -item[1].value):
            example = Anatomy.of(code, self._found.members_of(self._rows[pair][0]))
            ends = rate.with_interval("fer")
            classes.append(
                FloorClass(
                    *pair,
                    counts[pair],
                    example.spectral_radius,
                    share=rate.value / fer.value,
                    example=example.bits,
                    kind=example.kind,
                    conditional=integrals[pair].curve(),
                    fer=ends["fer"],
                    fer_low=ends["fer_low"],
                    fer_high=ends["fer_high"],
                )
            )
        of_any_bit = Rate.total(
            Rate.of(counts[pair] * each.weights(sigma), each.frames) for pair, each in integrals.items()
        )
        totals: dict[str, Any] = of_any_bit.with_interval("fer") | ber.with_interval("ber")
        totals |= fer.with_interval(rate_field(self._count))
        return FloorPoint(
            ebn0_db, classes=tuple(classes), warnings=tuple(warnings), count=self._count, **totals
        )


def _doubts(pair: Pair, integral: Integral, weights: NDArray) -> Iterator[str]:
    name = f"({pair[0]},{pair[1]})"
    if not weights.any():
        yield f"No frame of {integral.frames:,} ended on exactly its {name} set, so that class adds nothing."
    elif effective_count(weights) < LEAST_EFFECTIVE_FAILURES:
        yield (
            f"The effective sample for {name} is small: {effective_count(weights):.1f} failures. The "
            "estimate may be low, and the interval too narrow. Raise --seconds."
        )

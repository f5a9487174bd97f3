"""From weighted failures to rates, intervals, classes and reasons for doubt."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from fxpdecoder.codes.code import Code
from fxpdecoder.floor.estimate import MOST_CLASSES, Diagnostics, FloorClass, FloorPoint, rate_field
from fxpdecoder.floor.rates import LEAST_EFFECTIVE_FAILURES, LEAST_RATE, Rate
from fxpdecoder.floor.sampled import constants
from fxpdecoder.floor.sampled.batches import Batch
from fxpdecoder.floor.sampled.sums import ClassSum, Pair, Sums
from fxpdecoder.floor.sets.anatomy import Anatomy, largest_set
from fxpdecoder.simulation.failures import FailedFrame

Ranked = tuple[float, FailedFrame]


def first_counted(rounds: Sequence[Sums]) -> int:
    """The estimate leaves out the rounds that begin in the first third of the frames, which tune the rest."""
    frames = sum(each.frames for each in rounds)
    starts = np.cumsum([0, *(each.frames for each in rounds[:-1])])
    tuning = constants.TUNING_PART * frames
    first = np.searchsorted(starts, tuning)
    # A last round that the time cut short may have too few frames to stand alone.
    latest = np.searchsorted(starts, frames - tuning, side="right") - 1
    return int(min(first, latest))


def counted_sums(rounds: Sequence[Sums]) -> Sums:
    """Return the sum of the rounds that make the estimate."""
    return sum(rounds[first_counted(rounds) :], Sums())


def rates_of(sums: Sums, count: str, information_bits: int) -> dict[str, Any]:
    """Return the rates and their intervals, under the names that a `FloorPoint` has for them."""
    name = rate_field(count)
    rates: dict[str, Any] = {"fer": None} | sums.weights.rate(sums.frames).with_interval(name)
    wrong_bits = sums.bit_weights.rate(sums.frames)
    rates |= wrong_bits._replace(value=wrong_bits.value / information_bits).with_interval("ber")
    rates["ber_high"] = min(rates["ber_high"], rates[f"{name}_high"])
    return rates


class Tally:
    """The sums and the most typical failures of each round."""

    def __init__(self, code: Code, count: str) -> None:
        self._code = code
        self._count = count
        self.rounds: list[Sums] = []
        self.typical: list[list[Ranked]] = []

    @property
    def frames(self) -> int:
        return sum(each.frames for each in self.rounds)

    def begin_round(self) -> None:
        # The failures of a round that no longer counts are not needed again.
        left_out = first_counted(self.rounds) - 1 if self.rounds else 0
        self.typical = [[] if index < left_out else each for index, each in enumerate(self.typical)] + [[]]
        self.rounds.append(Sums())

    def add(self, batch: Batch) -> None:
        """Count a batch in the latest round, and keep its most typical failures as examples."""
        typical = self.typical[-1]
        least = typical[-1][0] if len(typical) == constants.KEPT_FAILURES else 0
        ranked = np.argsort(-batch.rank)
        for row in ranked[batch.rank[ranked] > least][: constants.KEPT_FAILURES]:
            errors = np.flatnonzero(batch.failures.wrong[row])
            typical.append(
                (batch.rank[row], FailedFrame(batch.words[row].copy(), batch.sent[row].copy(), errors))
            )
        self.typical[-1] = _highest(typical)
        # In one step and last, so that Ctrl-C leaves a batch either counted whole or not at all.
        self.rounds[-1] += Sums.of(batch, largest_set(self._code))

    def fer(self) -> Rate:
        """Return the rate of the failures that count, so far."""
        sums = counted_sums(self.rounds)
        return sums.weights.rate(sums.frames)

    def typical_failures(self) -> list[Ranked]:
        """Return some failures, each as likely to be chosen as it is on the true channel."""
        return _highest(ranked for each in self.typical[first_counted(self.rounds) :] for ranked in each)

    def point(self, ebn0_db: float, counts: dict[Pair, int], sets: int, seconds: float) -> FloorPoint:
        """Return the result. `counts` has the number of sets in each class that was searched in full."""
        sums = counted_sums(self.rounds)
        fer = sums.weights.rate(sums.frames)
        if fer.value < LEAST_RATE:
            cause = (
                f"No frame failed that is likelier than {LEAST_RATE:.0e}" if fer.value else "No frame failed"
            )
            return FloorPoint(
                ebn0_db, None, None, (), (f"{cause}, so the floor is unknown.",), count=self._count
            )
        total = sums.weights.total
        seen_early = self._classes_of_the_first_half()
        diagnostics = Diagnostics(
            frames=sums.frames,
            failures=sums.failures,
            effective_failures=sums.weights.effective_count,
            heaviest_share=sums.weights.heaviest[0] / total,
            waterfall_share=max(0.0, 1 - sum(each.weight for each in sums.classes.values()) / total),
            new_class_share=sum(each.weight for pair, each in sums.classes.items() if pair not in seen_early)
            / total,
            sets=sets,
            seconds=seconds,
            information_share=min(1.0, sums.information_weight / total),
        )
        leading = heapq.nlargest(MOST_CLASSES, sums.classes.values())
        return FloorPoint(
            ebn0_db,
            classes=tuple(self._class(each, each.weight / total, fer, counts) for each in leading),
            warnings=tuple(_doubts(fer, diagnostics, largest_set(self._code))),
            diagnostics=diagnostics,
            count=self._count,
            **rates_of(sums, self._count, self._code.k),
        )

    def _classes_of_the_first_half(self) -> set[Pair]:
        """A round belongs to it if it begins there."""
        seen: set[Pair] = set()
        left = self.frames / 2
        for each in self.rounds:
            seen |= set(each.classes) if left >= 0 else set()
            left -= each.frames
        return seen

    def _class(self, summed: ClassSum, share: float, fer: Rate, counts: dict[Pair, int]) -> FloorClass:
        example = Anatomy.of(self._code, np.array(summed.example))
        count = counts.get((example.a, example.b))
        rate = share * min(1.0, fer.value)
        return FloorClass(
            example.a, example.b, count, example.spectral_radius, rate, share, example.bits, example.kind
        )


def _highest(failures: Iterable[Ranked]) -> list[Ranked]:
    return heapq.nlargest(constants.KEPT_FAILURES, failures, key=lambda ranked: ranked[0])


def _doubts(fer: Rate, diagnostics: Diagnostics, largest: int) -> Iterator[str]:
    if diagnostics.waterfall_share > constants.MOST_WATERFALL:
        yield (
            f"Waterfall failures, meaning those on more than {largest} bits, make up "
            f"{diagnostics.waterfall_share:.0%}. No trapping set explains them, though a floor can have them "
            "too. Check this point with `simulate`."
        )
    if diagnostics.effective_failures < LEAST_EFFECTIVE_FAILURES or fer.factor > constants.WIDEST_FACTOR:
        yield (
            f"The effective sample is small: {diagnostics.effective_failures:.1f} failures, and one frame "
            f"carries {diagnostics.heaviest_share:.0%}. The interval may be too narrow. Raise --seconds."
        )
    if diagnostics.new_class_share > constants.MOST_NEW:
        yield (
            f"New classes are still appearing: they make up {diagnostics.new_class_share:.0%}, and others "
            "may be missing. Raise --seconds."
        )

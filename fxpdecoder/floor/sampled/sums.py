"""What some frames of the sampler have shown, in a form that adds up and that a store can keep."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fxpdecoder.floor.rates import Weights
from fxpdecoder.floor.sampled.batches import Batch

Pair = tuple[int, int]


class ClassSum(NamedTuple):
    """The failures of one class."""

    weight: float
    rank: float
    """Of the example, as in `Batch`."""
    example: tuple[int, ...]
    """The trapped bits of a typical one."""


@dataclass(frozen=True)
class Sums:
    """All weights are those of the failures that count."""

    frames: int = 0
    failures: int = 0
    """Those that carry weight."""
    weights: Weights = field(default_factory=Weights)
    bit_weights: Weights = field(default_factory=Weights)
    """Each weight times its number of wrong information bits."""
    information_weight: float = 0.0
    """Of the failures with such a bit."""
    classes: dict[Pair, ClassSum] = field(default_factory=dict)
    """Without the failures of the waterfall."""

    @classmethod
    def of(cls, batch: Batch, largest_set: int) -> "Sums":
        weights = batch.weighed.weight
        rows = np.flatnonzero((weights > 0) & (batch.classes[:, 0] <= largest_set))
        rows = rows[np.argsort(-batch.rank[rows])]
        names = batch.classes[rows] @ [1 << 32, 1]
        _, best, index = np.unique(names, return_index=True, return_inverse=True)
        classes = {
            tuple(batch.classes[row].tolist()): ClassSum(
                weight, float(batch.rank[row]), tuple(batch.failures.trapped[row].nonzero()[0].tolist())
            )
            for row, weight in zip(rows[best], np.bincount(index, weights[rows]).tolist(), strict=True)
        }
        return cls(
            len(batch.iterations),
            int(np.count_nonzero(weights)),
            Weights.of(weights),
            Weights.of(weights * batch.information_errors),
            float(weights[batch.information_errors > 0].sum()),
            classes,
        )

    def __add__(self, other: "Sums") -> "Sums":
        classes = dict(self.classes)
        for pair, added in other.classes.items():
            held = classes.get(pair)
            classes[pair] = ClassSum(held.weight + added.weight, *max(held[1:], added[1:])) if held else added
        return Sums(
            self.frames + other.frames,
            self.failures + other.failures,
            self.weights + other.weights,
            self.bit_weights + other.bit_weights,
            self.information_weight + other.information_weight,
            classes,
        )

    def record(self) -> dict[str, Any]:
        """Return plain data for JSON."""
        return vars(self) | {
            "weights": asdict(self.weights),
            "bit_weights": asdict(self.bit_weights),
            "classes": [[*pair, *each] for pair, each in self.classes.items()],
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Sums":
        weights, bit_weights = (
            Weights(**(record[name] | {"heaviest": tuple(record[name]["heaviest"])}))
            for name in ("weights", "bit_weights")
        )
        classes = {
            (a, b): ClassSum(weight, rank, tuple(bits)) for a, b, weight, rank, bits in record["classes"]
        }
        return cls(
            record["frames"], record["failures"], weights, bit_weights, record["information_weight"], classes
        )

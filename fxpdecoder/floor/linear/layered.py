"""The linear model of one set for any schedule and any degrees, after Farsiabi and Banihashemi (2021).

The states are those of `spectrum`, but each is what its check passes on. A layer's states are updated from
the latest values of the others, so one iteration multiplies the state by M = (G_J A_J) ⋯ (G_1 A_1).
"""

import math
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from fxpdecoder.codes.code import Code
from fxpdecoder.floor.sets import spectrum
from fxpdecoder.floor.sets.structures import places_at_checks

# All orders of six layers. Of more layers, so many orders are drawn.
_MOST_ORDERS = 720
# Squarings of M + I that leave only its dominant mode.
_SQUARINGS = 40


class OrderEffect(NamedTuple):
    """How a set's growth depends on the order of the block rows."""

    least_growth: float
    """Over the orders that were tried: all, if the set's satisfied checks lie in at most six block rows."""
    most_growth: float
    """Likewise."""
    best_order: tuple[int, ...]
    """A value for the key `row_order` that gives this set the least growth."""
    worst_order: tuple[int, ...]
    """Likewise, the most."""


class LinearInputs(NamedTuple):
    """In LLR units, for a sent 0. The arrays have a row for each iteration."""

    channel_mean: float | NDArray[np.float64]
    """One for all bits, or one for each."""
    channel_variance: float | NDArray[np.float64]
    gains: NDArray[np.float64]
    """A column for each link."""
    means: NDArray[np.float64]
    """Of the c2v, with a column for each unsatisfied check."""
    variances: NDArray[np.float64]
    """Likewise."""


@dataclass(frozen=True, eq=False)
class LayeredSystem:
    """An elementary set with its checks in the order of their rows. Bits are numbered within the set."""

    links: NDArray[np.intp]
    """A row with the two bits of each degree-2 check."""
    link_rows: NDArray[np.intp]
    """The row of H of each of those."""
    unsatisfied: NDArray[np.intp]
    """The bit of each degree-1 check."""
    unsatisfied_rows: NDArray[np.intp]
    """The row of H of each of those."""
    sent: NDArray[np.bool_]
    """Marks the bits that are not punctured."""
    is_layered: bool

    @classmethod
    def of(cls, code: Code, members: NDArray, is_layered: bool) -> "LayeredSystem | None":
        """Return None if the set is not elementary."""
        bits_at = places_at_checks(code, members)
        if any(len(bits) > 2 for bits in bits_at.values()):
            return None
        lone, linking = ([row for row in sorted(bits_at) if len(bits_at[row]) == size] for size in (1, 2))
        return cls(
            links=np.array([bits_at[row] for row in linking], np.intp).reshape(-1, 2),
            link_rows=np.array(linking, np.intp),
            unsatisfied=np.array([bits_at[row][0] for row in lone], np.intp),
            unsatisfied_rows=np.array(lone, np.intp),
            sent=~np.isin(members, code.punctured),
            is_layered=is_layered,
        )

    @property
    def has_cycle(self) -> bool:
        return bool(len(self.links) and spectrum.in_base(self.links).any())

    def transition(self, gains: ArrayLike = 1.0, ranks: NDArray | None = None) -> NDArray[np.float64]:
        """Return M, given the gain of each link. Links are updated by rising `ranks`, or else rows."""
        steps = np.repeat(np.broadcast_to(gains, len(self.links)), 2)[:, np.newaxis] * spectrum.transition(
            self.links
        )
        if not self.is_layered:
            return steps
        matrix = np.eye(len(steps))
        for link in np.argsort(self.link_rows if ranks is None else ranks, kind="stable"):
            states = slice(2 * link, 2 * link + 2)
            matrix[states] = steps[states] @ matrix
        return matrix

    def growth(self, gains: ArrayLike = 1.0, ranks: NDArray | None = None) -> float:
        """Return the dominant eigenvalue of M; 0 for a tree."""
        if not self.has_cycle:
            return 0.0
        return round(float(np.abs(np.linalg.eigvals(self.transition(gains, ranks))).max()), 10)

    def order_effect(self, code: Code) -> OrderEffect | None:
        """Return None unless the schedule is layered, the set has a cycle, and the code has block rows."""
        structure = code.quasi_cyclic
        if not (self.is_layered and self.has_cycle and structure) or structure.interleaved:
            return None
        layers, layer_of_link = np.unique(self.link_rows // structure.z, return_inverse=True)
        if math.factorial(len(layers)) <= _MOST_ORDERS:
            orders = np.array(list(permutations(range(len(layers)))))
        else:
            orders = np.random.default_rng(0).random((_MOST_ORDERS, len(layers))).argsort(axis=1)
            orders[0] = np.arange(len(layers))
        growths = np.array([self.growth(ranks=order.argsort()[layer_of_link]) for order in orders])

        def row_order(index: np.intp) -> tuple[int, ...]:
            whole = np.arange(structure.block_shape[0])
            whole[layers] = layers[orders[index]]
            return tuple(whole.tolist())

        ends = growths.argmin(), growths.argmax()
        return OrderEffect(float(growths.min()), float(growths.max()), *map(row_order, ends))

    def failure_probability(self, inputs: LinearInputs) -> float:
        """Return Q(μ / √V) for the state's dominant mode after the last iteration. The set needs a cycle."""
        bits = len(self.sent)
        iterations, lone = inputs.means.shape
        transition = spectrum.transition(self.links)
        senders = self.links.ravel()
        # A row for each state or bit, with its coefficients: on the channel values, and on each c2v in turn.
        states = np.zeros((self.links.size, bits + iterations * lone))
        own = np.eye(bits, states.shape[1]) * self.sent[:, np.newaxis]
        rows = np.concatenate([self.link_rows, self.unsatisfied_rows])
        for iteration in range(iterations):
            old_states = states if self.is_layered else states.copy()
            old_own = own if self.is_layered else own.copy()
            for check in np.argsort(rows):
                if check < len(self.links):
                    pair = slice(2 * check, 2 * check + 2)
                    entering = transition[pair] @ old_states + old_own[senders[pair]]
                    states[pair] = inputs.gains[iteration, check] * entering
                else:
                    index = check - len(self.links)
                    own[self.unsatisfied[index], bits + index :: lone] = np.arange(iterations) == iteration
        weights = self._dominant_mode() @ states
        means = np.append(np.full(bits, inputs.channel_mean), inputs.means)
        variances = np.append(np.full(bits, inputs.channel_variance), inputs.variances)
        weights /= np.abs(weights).max() or 1
        variance = variances @ weights**2
        return float(ndtr(-(means @ weights) / math.sqrt(variance))) if variance else 0.5

    def _dominant_mode(self) -> NDArray[np.float64]:
        """Return the left eigenvector of M with gains of 1. Adding I makes every other mode smaller."""
        power = self.transition() + np.eye(self.links.size)
        for _ in range(_SQUARINGS):
            power = power @ power
            power /= power.max()
        return power.sum(axis=0)

"""Butler and Siegel's linear model of one trapping set.

    x_l = g'_l A x_(l-1) + B λ + B_ex λ_ex,l

The state x holds the messages from the set's bits to its degree-2 checks. The set fails when the state's
component along A's dominant left eigenvector is negative.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from fxpdecoder.floor.inputs import ModelInputs
from fxpdecoder.floor.structures import Subgraph


def _transition(links: NDArray) -> NDArray[np.float64]:
    """Return A. States 2c and 2c + 1 are the two directions through check c."""
    sender, receiver, check = links.ravel(), links[:, ::-1].ravel(), np.arange(links.size) // 2
    return ((sender[:, np.newaxis] == receiver) & (check[:, np.newaxis] != check)).astype(float)


def spectral_radius(links: tuple[tuple[int, int], ...]) -> float:
    return round(float(np.abs(np.linalg.eigvals(_transition(np.array(links)))).max()), 10)


@dataclass(frozen=True)
class StateSpace:
    spectral_radius: float
    channel_weights: NDArray[np.float64]
    """wᵀB: how much each sent bit's channel value counts."""
    check_weights: NDArray[np.float64]
    """wᵀB_ex: how much each unsatisfied check's message counts."""

    @classmethod
    def of(cls, subgraph: Subgraph) -> "StateSpace":
        links = np.array(subgraph.links)
        if len(links) == subgraph.a:
            # A cycle's two directions never mix, so they have no common eigenvector to solve for.
            radius, left = 1.0, np.ones(links.size)
        else:
            values, vectors = np.linalg.eig(_transition(links).T)
            dominant = values.real.argmax()
            radius, left = float(values[dominant].real), np.abs(vectors[:, dominant])
        from_bit = np.bincount(links.ravel(), left) / left.sum()
        from_channel = np.delete(from_bit, np.array(subgraph.punctured, int))
        return cls(radius, from_channel, np.repeat(from_bit, subgraph.unsatisfied))

    def failure_probability(self, inputs: ModelInputs) -> float:
        """Return Q(E[β] / √var[β]) after the last iteration of the inputs."""
        # The weight of iteration i is 1 / (r^i Π g'), here scaled so that none overflows.
        log_weights = -np.cumsum(np.log(self.spectral_radius * np.concatenate([[1.0], inputs.gains])))
        weights = np.exp(log_weights - log_weights.max())
        channel, checks = weights.sum() * self.channel_weights, np.outer(weights[1:], self.check_weights)
        mean = inputs.channel_mean * channel.sum() + inputs.c2v_means @ checks.sum(axis=1)
        variance = inputs.channel_variance * (channel**2).sum() + inputs.c2v_variances @ (checks**2).sum(
            axis=1
        )
        return float(ndtr(-mean / np.sqrt(variance)) if variance else np.heaviside(-mean, 0.5))

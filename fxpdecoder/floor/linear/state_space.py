"""Butler and Siegel's linear model of one elementary trapping set."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from fxpdecoder.errors import FxpError
from fxpdecoder.floor.density.inputs import ModelInputs
from fxpdecoder.floor.sets import spectrum
from fxpdecoder.floor.sets.structures import Subgraph


class Trajectory(NamedTuple):
    """Iterations run along the axis that follows those of the cases."""

    states: NDArray[np.float64]
    """x_0 to x_l."""
    outputs: NDArray[np.float64]
    """The bits' posteriors, from iteration 1 on."""
    indicator: NDArray[np.float64]
    """β'_i = wᵀx_i / (r^i Π g), from iteration 1 on. The set is failing where it is negative."""


@dataclass(frozen=True, eq=False)
class StateSpace:
    """x_l = g_l A x_(l-1) + B λ + B_ex λ_ex,l, with the posteriors g_l C x_(l-1) + λ + D_ex λ_ex,l.

    States 2c and 2c + 1 are the messages into degree-2 check c from the bits `links[c]`. The unsatisfied
    checks, whose messages are λ_ex, are in the order of their bits.
    """

    links: NDArray[np.intp]
    """A row with the two bits of each degree-2 check."""
    unsatisfied: NDArray[np.intp]
    """The number of unsatisfied checks at each bit."""
    sent: NDArray[np.bool_]
    """Marks the bits that are not punctured."""
    spectral_radius: float
    """r; 0 for a tree."""
    left_eigenvector: NDArray[np.float64]
    """w, with wᵀA = r wᵀ. It sums to 1."""
    check_degrees: tuple[int, ...] = ()
    """Of each degree-2 check, in the whole code; empty if the set belongs to no code."""
    bits: tuple[int, ...] = ()
    """The set's bits in that code, by which each gets the channel of its own bit level; or empty."""

    @classmethod
    def of(cls, subgraph: Subgraph, check_degrees: tuple[int, ...] = ()) -> "StateSpace":
        """Return the system of a connected subgraph."""
        links = np.array(subgraph.links)
        sent = ~np.isin(np.arange(subgraph.a), subgraph.punctured)
        return cls(links, np.array(subgraph.unsatisfied), sent, *spectrum.dominant_mode(links), check_degrees)

    @property
    def a(self) -> int:
        """The number of bits."""
        return len(self.unsatisfied)

    @property
    def b(self) -> int:
        """The number of unsatisfied checks."""
        return int(self.unsatisfied.sum())

    @property
    def A(self) -> NDArray[np.int64]:
        """From the states to those of the next iteration."""
        return spectrum.transition(self.links)

    @property
    def B(self) -> NDArray[np.int64]:
        """From the channel values to the states."""
        return np.eye(self.a, dtype=np.int64)[self.links.ravel()]

    @property
    def B_ex(self) -> NDArray[np.int64]:
        """From the unsatisfied checks' messages to the states."""
        return self.B @ self.D_ex

    @property
    def C(self) -> NDArray[np.int64]:
        """From the states to the posteriors."""
        return np.eye(self.a, dtype=np.int64)[:, self.links[:, ::-1].ravel()]

    @property
    def D_ex(self) -> NDArray[np.int64]:
        """From the unsatisfied checks' messages to the posteriors."""
        return np.repeat(np.eye(self.a, dtype=np.int64), self.unsatisfied, axis=1)

    @property
    def multigraph(self) -> NDArray[np.int64]:
        """The adjacency matrix of the bits, which counts the checks that two of them share."""
        return self.C @ self.B

    @property
    def line_graph(self) -> NDArray[np.int64]:
        """The adjacency matrix of the degree-2 checks, which counts the bits that two of them share."""
        incidence = self.B[::2] + self.B[1::2]
        return incidence @ incidence.T - 2 * np.eye(len(incidence), dtype=np.int64)

    @property
    def digraph(self) -> NDArray[np.int64]:
        """The adjacency matrix of the states."""
        return self.A.T

    @property
    def poles(self) -> NDArray:
        """The eigenvalues of A, the largest first. Leaves and branches add exact zeros."""
        base = spectrum.transition(self.links[spectrum.in_base(self.links)])
        values = np.append(np.linalg.eigvals(base), np.zeros(self.links.size - len(base), complex))
        return values[np.lexsort((np.abs(np.angle(values)), -np.abs(values).round(9)))]

    @property
    def imprimitivity(self) -> int:
        """h; 1 if A is primitive. For a cycle it is that of each direction, and for a tree 0."""
        return spectrum.imprimitivity(self.links)

    @property
    def approximate_radii(self) -> tuple[float, float]:
        """r by Schlegel and Zhang, and by Butler and Siegel. Unequal variable degrees enter by their mean."""
        return spectrum.approximate_radii(self.a, self.b, (self.links.size + self.b) / self.a)

    def gains(self, inputs: ModelInputs, model: str = "modified", each_check: bool = False) -> NDArray:
        """Return the factors by which the set's degree-2 checks pass a message on.

        Args:
            inputs: From `model_inputs`.
            model: "modified", "mean" or "unit", as in `ModelInputs.gains`.
            each_check: Whether each state gets the gain of its own check's degree, in place of the mean.

        Returns:
            A row for each iteration, with one column, or with one for each state.
        """
        gains = inputs.gains(model, self.check_degrees)
        if each_check and self.check_degrees:
            return np.repeat(gains, 2, axis=1)
        return gains.mean(axis=1, keepdims=True)

    def trajectory(self, channel: ArrayLike, external: ArrayLike, gains: ArrayLike = 1.0) -> Trajectory:
        """Run the system. Both inputs may have further leading axes, for independent cases.

        Args:
            channel: λ, the a channel values.
            external: λ_ex, with a row of b values for each iteration.
            gains: One number, one for each iteration, or the result of `gains`.

        Returns:
            The states, the posteriors and the error indicator. For a tree, the indicator is NaN.

        Raises:
            FxpError: If a shape does not fit the set or the iterations.
        """
        llrs, outside, factors = (np.asarray(each, float) for each in (channel, external, gains))
        if (
            llrs.shape[-1:] != (self.a,)
            or outside.ndim < 2
            or outside.shape[-1] != self.b
            or not outside.shape[-2]
        ):
            raise FxpError(
                f"a ({self.a},{self.b}) set takes {self.a} channel values, and a row of {self.b} values for "
                f"each iteration; not the shapes {llrs.shape} and {outside.shape}"
            )
        iterations = outside.shape[-2]
        states = self.links.size
        if factors.shape not in ((), (iterations,), (iterations, 1), (iterations, states)):
            raise FxpError(
                f"{iterations} iterations need as many rows of gains, not the shape {factors.shape}"
            )
        factors = np.broadcast_to(
            factors[:, np.newaxis] if factors.ndim == 1 else factors, (iterations, states)
        )
        a = self.A.T
        b = self.B.T
        c = self.C.T
        d = self.D_ex.T
        path = [llrs @ b]
        outputs = []
        for index, gain in enumerate(factors):
            own = llrs + outside[..., index, :] @ d
            passed = gain * path[-1]
            path.append(passed @ a + own @ b)
            outputs.append(passed @ c + own)
        x = np.stack(np.broadcast_arrays(*path), axis=-2)
        scale = np.cumprod((self.spectral_radius or np.nan) * factors.mean(axis=1))
        return Trajectory(x, np.stack(outputs, axis=-2), x[..., 1:, :] @ self.left_eigenvector / scale)

    def failure_probability(
        self, inputs: ModelInputs, gains: str = "modified", each_check: bool = False
    ) -> float:
        """Return Q(E[β] / √var[β]) after the last iteration of the inputs.

        Args:
            inputs: From `model_inputs`.
            gains: The model of the gains: "modified", "mean" or "unit".
            each_check: As for the method `gains`.

        Raises:
            FxpError: If the set is a tree.
        """
        moments = np.full((2, self.a), [[inputs.channel_mean], [inputs.channel_variance]])
        if self.bits and inputs.bit_means is not None and inputs.bit_variances is not None:
            if max(self.bits) >= len(inputs.bit_means):
                raise FxpError(f"these inputs are from a code that has no bit {max(self.bits)}")
            moments = np.array([inputs.bit_means, inputs.bit_variances])[:, self.bits]
        return float(self.failure_chances(inputs, self.gains(inputs, gains, each_check), *moments))

    def failure_chances(
        self, inputs: ModelInputs, gains: NDArray, means: NDArray, variances: NDArray
    ) -> NDArray:
        """Return `failure_probability` for several channels at once.

        Args:
            inputs: From `model_inputs`. Only its messages count.
            gains: The result of the method `gains`.
            means: Of the channel values, with the set's bits along the last axis.
            variances: Likewise.
        """
        from_bits = self._state_weights(gains) @ self.B
        channel = from_bits.sum(axis=0) * self.sent
        checks = from_bits[1:]
        mean = means @ channel + inputs.c2v_means @ checks @ self.unsatisfied
        variance = variances @ channel**2 + inputs.c2v_variances @ checks**2 @ self.unsatisfied
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(variance > 0, ndtr(-mean / np.sqrt(variance)), np.heaviside(-mean, 0.5))

    def growth_ratio(self, inputs: ModelInputs) -> float:
        """Return the ratio test's ρ at the last iteration. Above 1, the set is outgrown and corrected."""
        if len(inputs.c2v_means) < 2:
            raise FxpError("the growth test needs inputs for at least two iterations")
        before, last = inputs.c2v_means[-2:]
        return float(last / (before * self._radius() * self.gains(inputs)[-1, 0])) if before > 0 else 0.0

    def _radius(self) -> float:
        if not self.spectral_radius:
            raise FxpError("these bits form a tree, in which nothing grows: the model needs a cycle")
        return self.spectral_radius

    def _state_weights(self, gains: NDArray) -> NDArray[np.float64]:
        """Return how much the input to each state counts in β, from iteration 0 on and up to a factor."""
        radius = self._radius()
        mean_gains = gains.mean(axis=1)
        # Iteration i weighs 1 / (r^i Π g), here scaled so that none overflows.
        log_scales = -np.cumsum(np.log(np.append(1, radius * mean_gains)))
        directions = [self.left_eigenvector]
        if gains.shape[1] > 1:
            step = self.A / radius
            for relative in (gains / mean_gains[:, np.newaxis])[::-1]:
                directions.insert(0, directions[0] @ step * relative)
        return np.exp(log_scales - log_scales.max())[:, np.newaxis] * directions

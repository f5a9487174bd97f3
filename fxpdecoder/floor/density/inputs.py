"""What drives the linear model: the messages that the rest of the graph sends to a set."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic import array_nodes
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.errors import FxpError, require_choice
from fxpdecoder.link.base import Link
from fxpdecoder.link.channel import Channel

# A set's fate is settled by then: later iterations weigh 1/r^l.
MODEL_ITERATIONS = 20
GAIN_MODELS = ("modified", "mean", "unit")
# In float64, known bits send messages whose squares overflow.
CERTAIN = 1e100
_MESSAGES_PER_ITERATION = 1_000_000
_LEAST_FRAMES = 32
_LEAST_GAIN = 1e-12


class Moments(NamedTuple):
    """Of one iteration. The last two describe the messages into the checks of each degree."""

    c2v_mean: float
    c2v_variance: float
    mean_tanh: NDArray[np.float64]
    wrong: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class ModelInputs:
    """The statistics of the messages that reach a set from the rest of the code.

    They are in LLR units, for a sent 0. The arrays of messages have a row for each iteration.
    """

    channel_mean: float
    """Of a channel LLR, after the design's `llr_scale`, over all sent bits."""
    channel_variance: float
    """Likewise."""
    check_degrees: NDArray[np.int32]
    """The degrees that the code's checks have, in ascending order."""
    edge_shares: NDArray[np.float64]
    """The part of the edges that lies at checks of each degree."""
    c2v_means: NDArray[np.float64]
    """Of a message from a check to a variable."""
    c2v_variances: NDArray[np.float64]
    """Likewise."""
    mean_tanh: NDArray[np.float64]
    """E[tanh(v2c / 2)], with a column for each check degree."""
    wrong: NDArray[np.float64]
    """Likewise, the chance that a v2c has the wrong sign."""
    level_means: tuple[float, ...] = ()
    """Of a channel LLR at each bit level of the modulation, from the sign on. BPSK has one level."""
    level_variances: tuple[float, ...] = ()
    """Likewise."""
    bit_means: NDArray[np.float64] | None = field(default=None, metadata={"recorded": False})
    """Of each bit of the code, by its level and summed over its repeats. None if all sent bits are alike."""
    bit_variances: NDArray[np.float64] | None = field(default=None, metadata={"recorded": False})
    """Likewise."""

    @classmethod
    def of(cls, link: Link, llr_scale: float, iterations: Iterable[Moments]) -> "ModelInputs":
        """Join the moments of the link, as the design scales them, with those of each iteration."""
        code = link.code
        degrees, edges = np.unique(code.check_degrees[code.rows], return_counts=True)
        means, variances = link.bit_moments(llr_scale)
        mean, variance = float(means[code.sent[0]]), float(variances[code.sent[0]])
        are_alike = len(link.mapping.kinds) == 1
        if not are_alike:
            mean = float(means[code.sent].mean())
            variance = float(variances[code.sent].mean() + means[code.sent].var())
        level_means, level_variances = link.level_moments
        c2v_means, c2v_variances, mean_tanh, wrong = map(np.array, zip(*iterations, strict=True))
        return cls(
            mean,
            variance,
            degrees,
            edges / code.edges,
            c2v_means,
            c2v_variances,
            mean_tanh,
            wrong,
            level_means=tuple((llr_scale * level_means).tolist()),
            level_variances=tuple((llr_scale**2 * level_variances).tolist()),
            bit_means=None if are_alike else means,
            bit_variances=None if are_alike else variances,
        )

    def gains(self, model: str = "modified", check_degrees: Sequence[int] = ()) -> NDArray[np.float64]:
        """Return a column for each of these degrees, or else one with the mean over all edges.

        The "mean" gain is E[tanh(v2c / 2)]^(dc - 2). The "modified" one drops to zero whenever an odd number
        of those dc - 2 messages are wrong. The "unit" gain is 1.
        """
        require_choice("gain model", model, GAIN_MODELS)
        outside = np.maximum(self.check_degrees - 2, 0)
        gains = np.ones_like(self.mean_tanh) if model == "unit" else self.mean_tanh**outside
        if model == "modified":
            gains = gains * (1 + (1 - 2 * self.wrong) ** outside) / 2
        gains = np.maximum(gains, _LEAST_GAIN)
        if not len(check_degrees):
            return gains @ self.edge_shares[:, np.newaxis]
        if missing := set(check_degrees) - set(self.check_degrees.tolist()):
            raise FxpError(f"these inputs are from a code that has no check of degree {min(missing)}")
        return gains[:, np.searchsorted(self.check_degrees, check_degrees)]


def default_frames(code: Code) -> int:
    """Return how many frames give enough messages for steady statistics."""
    return max(_LEAST_FRAMES, _MESSAGES_PER_ITERATION // code.edges)


def measure_inputs(decoder: Decoder, ebn0_db: float, seed: int, frames: int) -> ModelInputs:
    """Run all iterations of a flooding decoder on random codewords."""
    channel = Channel(decoder, ebn0_db, seed)
    at_once = default_frames(decoder.code)
    sizes = np.diff([*range(0, frames, at_once), frames])
    parts = [_measure(decoder, *channel.transmit(index * at_once, size)) for index, size in enumerate(sizes)]
    rows = []
    for same_iteration in zip(*parts, strict=True):
        mean, variance, *rest = (np.average(each, 0, sizes) for each in zip(*same_iteration, strict=True))
        between = np.average([(part.c2v_mean - mean) ** 2 for part in same_iteration], 0, sizes)
        rows.append(Moments(float(mean), float(variance + between), *rest))
    return ModelInputs.of(channel.link, decoder.design.llr_scale, rows)


def _v2c(
    arithmetic: FixedPoint | None, posterior: NDArray, c2v: NDArray, last: NDArray, is_first: bool
) -> NDArray:
    """The fast decoders do not keep their v2c, so it is made again."""
    if not arithmetic:
        return posterior - c2v
    if arithmetic.v2c_is_plain:
        return arithmetic.v2c.saturate(posterior - c2v)
    posterior, c2v, last = (each.astype(np.int64) for each in (posterior, c2v, last))
    return array_nodes.to_check(arithmetic, posterior, c2v, last, is_first=is_first).v2c


def _measure(decoder: Decoder, sent: NDArray[np.uint8], words: NDArray) -> list[Moments]:
    code = decoder.code
    arithmetic = decoder.arithmetic
    step = arithmetic.v2c.step if arithmetic else 1.0
    to_llr = np.where(sent, -step, step)[:, code.columns]
    _, degree_of, edges = np.unique(code.check_degrees[code.rows], return_inverse=True, return_counts=True)

    rows: list[Moments] = []
    posterior = words
    c2v = sent_v2c = np.zeros(1)
    for snapshot in decoder.iterate(words):
        sent_v2c = _v2c(arithmetic, posterior.take(code.columns, axis=1), c2v, sent_v2c, is_first=not rows)
        v2c = sent_v2c * to_llr
        posterior = snapshot.posterior
        c2v = snapshot.c2v.astype(float)
        finite = np.clip(c2v * to_llr, -CERTAIN, CERTAIN)
        mean_tanh, mean_sign = (
            np.bincount(degree_of, values.mean(axis=0)) / edges for values in (np.tanh(v2c / 2), np.sign(v2c))
        )
        # A zero counts as half wrong.
        rows.append(Moments(finite.mean(), finite.var(), mean_tanh, (1 - mean_sign) / 2))
    return rows

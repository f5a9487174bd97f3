"""The channel noise in bins, and the tilted distributions over those bins from which frames are drawn."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import logsumexp

from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.floor.sampled import constants
from fxpdecoder.link.axes import log_normal_chances


@dataclass(frozen=True)
class Bins:
    """Ranges of standard normal noise. Bin 0 holds the most harmful."""

    boundaries: NDArray[np.float64]
    """From -∞ to ∞."""
    margin: float
    """The noise that cancels the signal."""
    full_scale: float
    """The noise that makes a bit as wrong as it can be, or in float64 wrong enough to beat two checks."""

    @classmethod
    def of(cls, decoder: Decoder, inner_boundaries: NDArray, margin: float) -> "Bins":
        """Return bins for noise that moves an LLR as that of BPSK does."""
        most = 2 * (decoder.design.c2v_limit or 0)
        if decoder.arithmetic:
            # Lopsided limits let a sent 0 or a sent 1 get further wrong. One more negative word is no matter.
            channel = decoder.arithmetic.channel
            most = max(channel.largest, -channel.smallest - 1) * channel.step
        full_scale = min(constants.SHIFTS[-1], margin + most / decoder.design.llr_scale / (2 * margin))
        return cls(np.concatenate([[-np.inf], inner_boundaries, [np.inf]]), margin, full_scale)

    @property
    def count(self) -> int:
        """It is also the number of the *blank* bin, which a bit has that is not sent."""
        return len(self.boundaries) - 1

    def log_chances(self, shifts: float | NDArray = 0.0) -> NDArray[np.float64]:
        """Return a row for each shift of the noise towards harm."""
        return log_normal_chances(np.add.outer(shifts, self.boundaries))


class Profiles:
    """Distributions for one bit: plain noise, mixed with a share of shifted noise. The first is plain."""

    def __init__(self, bins: Bins) -> None:
        # A shift far into the lowest bin changes nothing more.
        self._shifts = constants.SHIFTS[: max(4, np.searchsorted(constants.SHIFTS, 1.5 - bins.boundaries[1]))]
        plain = bins.log_chances()
        shifted = bins.log_chances(self._shifts)
        mixed = [
            np.logaddexp(math.log(s) + shifted, math.log(1 - s) + plain) for s in constants.SHIFTED_SHARES
        ]
        self._log_chances = np.vstack([plain, *mixed])
        self.chances = np.exp(self._log_chances)
        self.log_ratios = np.pad(self._log_chances - plain, ((0, 0), (0, 1)))
        """Over plain noise, by profile and bin. The blank bin has 0."""
        self.shift_log_ratios = shifted - plain
        """Likewise, of the shifted part alone, by shift and bin."""
        self.shift_of = np.append(0, np.tile(np.arange(len(self._shifts)), len(mixed)))
        """For each profile, its row there."""
        self.share_of = np.append(0, np.repeat(constants.SHIFTED_SHARES, len(self._shifts)))
        """For each profile, the share of that part."""

    def nearest(self, shift: float, share: float) -> int:
        """Return the profile that is closest to shifting a bit by `shift` with the chance `share`."""
        row = np.abs(np.log(constants.SHIFTED_SHARES) - math.log(share)).argmin()
        return int(1 + row * len(self._shifts) + np.abs(self._shifts - shift).argmin())

    def likeliest(self, histograms: NDArray[np.float64]) -> NDArray[np.intp]:
        """Return the profile that best explains each row of counts over the bins."""
        return (histograms @ np.maximum(self._log_chances, -700).T).argmax(axis=1)


class Ladder:
    """Distributions for a whole frame, each a worse channel than the last. The first is the true channel.

    Each tilts the noise by the information that it destroys, which is what decides the waterfall.

    Args:
        plain: The logarithm of the chance of each cell of an axis, by the point that is sent and the cell.
        loss: Likewise, the information that is destroyed.
        axes: In a frame.
    """

    def __init__(self, plain: NDArray[np.float64], loss: NDArray[np.float64], axes: int) -> None:
        self.loss = loss

        def log_norms(slope: float) -> NDArray[np.float64]:
            return logsumexp(plain + slope * loss, axis=1)

        def tilted(slope: float) -> NDArray[np.float64]:
            return np.exp(plain + slope * loss - log_norms(slope)[:, np.newaxis])

        def excess(slope: float, divergence: float) -> float:
            of_points = slope * (tilted(slope) * loss).sum(axis=1) - log_norms(slope)
            return float(axes * of_points.mean() - divergence)

        reachable = [each for each in constants.DIVERGENCES if excess(1, each) > 0]
        self._slopes = np.array([0, *(brentq(excess, 0, 1, (each,)) for each in reachable)])
        self._log_norms = np.column_stack(list(map(log_norms, self._slopes)))
        self.chances = list(map(tilted, self._slopes))
        """For each rung, by point and cell."""

    def __len__(self) -> int:
        return len(self._slopes)

    def log_ratios(self, losses: NDArray[np.float64], point_counts: NDArray) -> NDArray[np.float64]:
        """Return ln(q / p) by frame and rung, from each frame's loss and how often it sends each point."""
        return np.outer(losses, self._slopes) - point_counts @ self._log_norms


class Plan(NamedTuple):
    """The frames to draw: those of templates, and then those of each rung."""

    rung_frames: NDArray[np.int64]
    """How many lie on each rung. Templates are laid over the first, which is the true channel."""
    frames: NDArray[np.int64]
    """For each bit that is steered, its frame. They ascend, and a template's core comes first."""
    bits: NDArray[np.int32]
    profiles: NDArray[np.int32]


class Seen(NamedTuple):
    """The noise of some frames, with a row for each frame."""

    bins: NDArray[np.uint8]
    """Of each bit's first copy, and then of the further copies."""
    symbols: NDArray[np.uint8]
    """Likewise, which level of which point it was. There are no columns if that makes no difference."""
    rung_log_ratios: NDArray[np.float64]
    frailties: NDArray[np.float32]
    """As `Noise.frailties` gives them."""

    def rows(self, rows: NDArray) -> "Seen":
        return Seen(*(each[rows] for each in self))


class Steering(NamedTuple):
    """What steering a bit does to the chance of a frame. Where each bit has its own axis, only the first
    array is needed, and the others are empty."""

    log_ratios: NDArray[np.float64]
    """`Profiles.log_ratios`."""
    log_norms: NDArray[np.float64]
    """By profile and entry of `Seen.symbols`: what is taken from that, so that the chances sum to 1."""
    axis_of: NDArray[np.int32]
    """For each column of `Seen.bins`, or -1. An axis is steered for the first bit that asks for it alone."""
    next_copy: NDArray[np.int32]
    """Likewise, the column of the same bit's next copy, or -1."""


class Drawn(NamedTuple):
    """Frames of steered noise."""

    words: NDArray
    """Grouped. Those of bits that are not sent may be anything."""
    seen: Callable[[NDArray[np.intp]], Seen]
    """Returns the noise of the frames with these numbers."""


class Noise(Protocol):
    """One link's noise, as the sampler steers it."""

    bins: Bins
    profiles: Profiles
    ladder: Ladder
    steering: Steering
    word_bytes: int
    """The memory that one word takes while it is made."""

    def frailties(self, sent: NDArray[np.uint64], frames: NDArray[np.intp]) -> NDArray[np.float32]:
        """Return how easily each bit goes wrong in these frames of bit-sliced codewords, up to a factor.

        There are no columns if that does not depend on the codeword.
        """

    def draw(self, plan: Plan, sent: NDArray[np.uint64], random: np.random.Generator) -> Drawn:
        """Send bit-sliced codewords, a frame for each of the plan's."""

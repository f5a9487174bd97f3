"""Frames with a strong mean noise s over one set's bits, and how near each comes to failing on that set."""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.emulator.decoder import Decoder, decisions, stops_on_every_codeword
from fxpdecoder.emulator.simd.seated_decoder import SeatedSnapshot
from fxpdecoder.floor.sets.found import FoundSets
from fxpdecoder.floor.sets.permutations import automorphisms
from fxpdecoder.link.awgn import require_bpsk_awgn
from fxpdecoder.link.channel import Channel
from fxpdecoder.link.quantizer import fill_unsent
from fxpdecoder.link.random_numbers import standard_normal
from fxpdecoder.link.signs import signs_of
from fxpdecoder.simulation.failures import Failures

METHOD = "Richardson's method"
FAILED = math.inf
"""The score of a frame that ends on exactly its set."""

# A share of the frames spreads s wider, which bounds their weights. Chosen by judgement; variance only.
_WIDE_SHARE = 0.2
_WIDE_SPREAD = 2.0
# Derived: the square of e^-330 is still a normal float. Raising a weight to it adds far less than LEAST_RATE.
_LEAST_LOG_WEIGHT = -330.0
# Chosen by judgement: more iterations grade frames better, and take longer. Variance only.
_WATCHED_ITERATIONS = 24
# The seats of the usual kernel. A group is watched until its last frame is decoded. Time only.
_WATCHED_AT_ONCE = 32
# Derived: above the score of any depth, which is an arcsinh and so below 711. A set that is still wrong after
# the watch is graded by how long it lasts.
_STILL_WRONG = 1000


class Frames(NamedTuple):
    """A row for each frame."""

    members: NDArray[np.int32]
    """The bits of its set."""
    sent: NDArray[np.uint8]
    """Its codeword."""
    noise: NDArray[np.float64]
    """In standard deviations; negative where it does harm."""
    weight: NDArray[np.float64]
    """Its chance on the true channel over its chance here."""
    ancestor: NDArray[np.int64]
    """The number of the drawn frame from which it descends."""
    score: NDArray[np.float64]
    """How near it came to ending on its set; `FAILED` if it did."""
    information_errors: NDArray[np.int64]
    """Its wrong information bits, if it did."""

    def rows(self, rows: NDArray) -> "Frames":
        return Frames(*(field[rows] for field in self))

    @classmethod
    def joined(cls, parts: list["Frames"]) -> "Frames":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def mean_noise(self) -> NDArray[np.float64]:
        """s / σ."""
        return np.take_along_axis(self.noise, self.members, axis=1).mean(axis=1)


class Trials:
    """Each frame takes a random set of the class, so that the result is the mean over them."""

    def __init__(self, decoder: Decoder, found: FoundSets, rows: NDArray, ebn0_db: float, seed: int) -> None:
        self._sets = np.array([found.members_of(row) for row in rows])
        self._chances = found.weight[rows] / found.weight[rows].sum()
        self._images = automorphisms(decoder.code)
        self._channel = Channel(decoder, ebn0_db, seed)
        self._link = require_bpsk_awgn(self._channel.link, METHOD)
        self.decoder = decoder
        self.seed = seed
        self.a = self._sets.shape[1]
        self.sigma = self._link.sigma

    def fresh_noise(self, frames: int, random: np.random.Generator) -> NDArray[np.float64]:
        """Return a row of true noise, in standard deviations, for each frame."""
        return standard_normal(random.integers(2**63, dtype=np.uint64), 0, frames, self.decoder.code.n)

    def draw(self, centre: float, first: int, frames: int, random: np.random.Generator) -> Frames:
        """Draw s / σ around `centre` and the other dimensions from the true channel. Leave them unscored."""
        sets = self._sets[random.choice(len(self._sets), frames, p=self._chances)]
        members = self._images.elements[random.integers(len(self._images), size=(frames, 1)), sets]
        spread = 1 / math.sqrt(self.a)
        mean_noise = random.normal(
            centre, np.where(random.random(frames) < _WIDE_SHARE, _WIDE_SPREAD, 1) * spread
        )
        log_density = np.logaddexp(
            math.log(1 - _WIDE_SHARE) + log_normal(mean_noise, centre, spread),
            math.log(_WIDE_SHARE) + log_normal(mean_noise, centre, _WIDE_SPREAD * spread),
        )
        noise = self.fresh_noise(frames, random)
        inside = np.take_along_axis(noise, members, axis=1)
        np.put_along_axis(noise, members, inside + (mean_noise - inside.mean(axis=1))[:, np.newaxis], axis=1)
        weight = np.exp(np.maximum(log_normal(mean_noise, 0, spread) - log_density, _LEAST_LOG_WEIGHT))
        sent = self._channel.codewords(first, frames)
        return Frames(
            members, sent, noise, weight, first + np.arange(frames), np.zeros(frames), np.zeros(frames, int)
        )

    def scored(self, frames: Frames, graded: bool = True) -> Frames:
        """Unless `graded`, a frame that does not fail keeps a score of zero."""
        decoder = self.decoder
        signs = signs_of(frames.sent)
        # The same as `link.llrs` but for the last bit, on which seeded float64 results depend.
        llrs = self._link.mean_llr + self._link.mean_llr * self.sigma * frames.noise
        words = decoder.quantize(llrs * signs)
        fill_unsent(decoder, words)
        score = np.zeros(len(words))
        errors = np.zeros(len(words), np.int64)
        is_open = np.ones(len(words), bool)
        set_is_wrong = np.zeros(len(words), bool)
        for first in range(0, len(words) * graded, _WATCHED_AT_ONCE):
            some = slice(first, first + _WATCHED_AT_ONCE)
            score[some], is_open[some], set_is_wrong[some] = self._watch(
                words[some], signs[some], frames.members[some]
            )
        rows = np.flatnonzero(is_open | (not stops_on_every_codeword(decoder.design)))
        decoded = decoder.decode(words[rows])
        score[rows] = np.where(set_is_wrong[rows], _STILL_WRONG + decoded.iterations, score[rows])
        failures = Failures.of(decoded, frames.sent[rows])
        members = frames.members[rows[failures.frames]]
        on_set = np.take_along_axis(failures.trapped, members, axis=1).all(axis=1)
        on_set &= failures.trapped.sum(axis=1) == self.a
        failed = rows[failures.frames[on_set]]
        score[failed] = FAILED
        errors[failed] = failures.information_errors(decoder.code)[on_set]
        return frames._replace(score=score, information_errors=errors)

    def _watch(self, words: NDArray, signs: NDArray, members: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Return how wrong the set's mean posterior gets, and whether the frame and the set stay wrong.

        A frame that is decoded is no longer watched, so that its score does not depend on the others.
        """
        own_signs = np.take_along_axis(signs, members, axis=1)
        is_open = np.ones(len(words), bool)
        least = mean = (np.take_along_axis(words, members, axis=1) * own_signs).mean(axis=1)
        for snapshot in islice(self.decoder.iterate(words), _WATCHED_ITERATIONS):
            assert isinstance(snapshot, SeatedSnapshot)
            posterior = snapshot.posterior_of(members)
            mean = (posterior / self.a * own_signs).sum(axis=1)
            least = np.where(is_open, np.minimum(least, mean), least)
            is_open &= ~snapshot.passes | (decisions(self.decoder.design, posterior) != (own_signs < 0)).any(
                axis=1
            )
            if not is_open.any():
                break
        return np.arcsinh(-least), is_open, is_open & (mean < 0)


def log_normal(x: NDArray, mean: float, spread: float) -> NDArray[np.float64]:
    """Return the logarithm of the normal density whose standard deviation is `spread`."""
    return -(((x - mean) / spread) ** 2) / 2 - math.log(spread * math.sqrt(2 * math.pi))

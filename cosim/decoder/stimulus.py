"""The frames that a decoder is tried on, in bursts. A burst depends on the seed and its number alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from cosim.stalls import PATTERNS, SLOW_SOURCES, Stalls
from fxpdecoder.arithmetic.formats import Words
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.model import PlainDecoder
from fxpdecoder.link.channel import Channel
from fxpdecoder.link.choice import shannon_limit_db
from fxpdecoder.link.quantizer import fill_unsent
from hdl.decoder.interleaved.core import ENTRIES_PER_SLOT

KINDS = ("waterfall", "clean", "non-converging", "all-zero", "full-scale", "trapping-set")
RESETS = ("decoding", "loading", "unloading")
MOST_FRAMES = 1_000_000
# What each simulator gets through in some tens of seconds.
_QUICK_EDGE_UPDATES = {"verilator": 3_000_000, "icarus": 60_000}

# Each frame's kind, and whether it sets its own iteration limit.
_OPENING = (
    ("waterfall", False),
    ("full-scale", True),
    ("trapping-set", False),
    ("clean", True),
    ("non-converging", False),
    ("all-zero", False),
    ("clean", False),
    ("full-scale", False),
)
OPENING_FRAMES = len(_OPENING)
_LATER = (
    *[("waterfall", False), ("waterfall", True), ("trapping-set", False)] * 3,
    ("non-converging", True),
    ("full-scale", True),
    ("clean", False),
    ("waterfall", False),
)
# Above the Shannon limit. Long codes have their waterfall at the lower margins, short codes at the higher.
_MARGINS_DB = {"waterfall": (1, 1.5, 2, 2.5, 3, 4), "clean": (9,), "non-converging": (-2,)}
_SHORT_LIMIT = 8
"""The most iterations that a frame with a limit of its own asks for. Few, to keep a run quick."""


@dataclass(frozen=True, eq=False)
class Frame:
    """The channel words of one frame, and how to send them."""

    number: int
    """Its place in the run. With the seed, this is all that a replay needs."""
    kind: str
    """One of `KINDS`."""
    words: Words
    """They fit the channel word's width, but may lie beyond its limits, to which a decoder clips them."""
    limit: int = 0
    """The run-time iteration limit; 0 leaves the design's."""
    stray_last: bool = False
    """Whether `tlast` also comes on the first beat."""


@dataclass(frozen=True)
class Burst:
    """Frames that follow each other without a gap."""

    frames: tuple[Frame, ...]
    stalls: Stalls = PATTERNS[0]
    reset: str | None = None
    """If set, spare frames go first, and are cut off by a reset in this phase."""
    seed: str = ""


def frames_per_burst(frames_in_flight: int) -> int:
    """Return two more than a decoder has room for, and at least 4."""
    return ENTRIES_PER_SLOT * frames_in_flight + 2


def quick_run(code: Code, simulator: str, frames_in_flight: int = 1) -> tuple[int, int]:
    """Return the frames, and the most iterations for each, of a run whose length the user left open."""
    budget = _QUICK_EDGE_UPDATES[simulator]
    burst = frames_per_burst(frames_in_flight)
    # Four bursts have every kind of reset.
    frames = 4 * burst if 4 * burst * _SHORT_LIMIT * code.edges <= budget else 2 * burst
    return frames, max(2 if frames_in_flight == 1 else 4, budget // (frames * code.edges))


class Stimulus:
    """Makes any frame or burst of a run from its number.

    A run opens with every kind of frame. Then comes each of the `failures`, unless the run is cut short by
    `most_iterations`, and then a mixture. Every frame holds 0 on punctured bits, and the largest word on
    shortened ones.
    """

    def __init__(
        self,
        decoder: PlainDecoder,
        seed: int,
        failures: Sequence[NDArray] = (),
        most_iterations: int | None = None,
    ) -> None:
        self._decoder = decoder
        self._seed = seed
        self._failures = failures
        self._most = most_iterations
        frames_in_flight = decoder.design.hardware.frames
        self.frames_per_burst = frames_per_burst(frames_in_flight)
        self._patterns = PATTERNS if frames_in_flight == 1 else PATTERNS + SLOW_SOURCES
        self._channel = cache(
            lambda margin: Channel(decoder, shannon_limit_db(decoder.design) + margin, seed)
        )

    def bursts(self, frames: int) -> list[Burst]:
        return [self.burst(index, frames) for index in range(-(-frames // self.frames_per_burst))]

    def burst(self, index: int, frames: int) -> Burst:
        numbers = range(frames)[index * self.frames_per_burst :][: self.frames_per_burst]
        resets = (None, *RESETS)
        return Burst(
            tuple(map(self.frame, numbers)),
            self._patterns[index % len(self._patterns)],
            resets[index % len(resets)],
            f"{self._seed} {index}",
        )

    def frame(self, number: int) -> Frame:
        random = np.random.default_rng([self._seed, number])
        iterations = self._decoder.design.most_iterations
        later = number - OPENING_FRAMES
        if not self._most and 0 <= later < len(self._failures):
            return Frame(number, "trapping-set", self._as_received(self._failures[later]))
        kind, own_limit = _OPENING[number] if later < 0 else _LATER[later % len(_LATER)]
        if kind == "trapping-set" and not len(self._failures):
            kind = "waterfall"
        limit = (1 if kind == "clean" else int(random.integers(1, _SHORT_LIMIT + 1))) if own_limit else 0
        # However short the run, one frame goes through all of the post-processing.
        runs_whole = kind == "non-converging" and later < 0 and self._decoder.design.post_processing
        if self._most and (limit or iterations) > self._most and not runs_whole:
            limit = self._most
        words = self._as_received(self._words(kind, number, random))
        return Frame(number, kind, words, limit, stray_last=number % 16 == 6)

    def _as_received(self, words: NDArray) -> Words:
        """Return a copy in which the bits that are not sent have their fixed words."""
        rows = np.array([words], np.int64)
        fill_unsent(self._decoder, rows)
        return rows[0]

    def _words(self, kind: str, number: int, random: np.random.Generator) -> Words:
        code = self._decoder.code
        channel = self._decoder.arithmetic.channel
        if kind == "trapping-set":
            return np.asarray(self._failures[int(random.integers(len(self._failures)))], np.int64)
        if kind == "all-zero":
            return np.zeros(code.n, np.int64)
        if kind == "full-scale":
            # A codeword with a few bits flipped drives every word to its rails.
            flipped = random.random(code.n) < random.choice([0.01, 0.03, 0.1])
            negative = self._channel(0).codewords(number, 1)[0] != flipped
            at_a_limit = np.where(negative, max(channel.smallest, -channel.widest), channel.largest)
            at_the_ports_end = np.where(negative, *channel.on_a_port)
            return np.where(random.integers(2, size=code.n), at_the_ports_end, at_a_limit)
        return self._channel(random.choice(_MARGINS_DB[kind])).transmit(number, 1)[1][0].astype(np.int64)

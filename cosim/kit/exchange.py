"""Sends the stimulus through the user's decoder, as its streams are described, and keeps what came back."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from random import Random
from typing import Any

import numpy as np

from cosim.clocking import Clocking
from cosim.decoder.driver import Driver, Record, Sent
from cosim.decoder.sink import OutputShape
from cosim.decoder.stimulus import Burst, Frame
from cosim.kit.fields import Facts, packed
from cosim.kit.layout import Layout
from cosim.stalls import ProtocolError, Stalls
from fxpdecoder.arithmetic.formats import Words

_ID_FACTOR = 0x9E3779B97F4A7C15
"""2^64 over the golden ratio. It is odd, so neighbouring ids differ at any width, and it stirs every bit."""


@dataclass(frozen=True)
class Request:
    """A frame as it was sent."""

    frame: Frame
    facts: Facts
    """Its id and its iteration limit."""
    sent: Sent
    after_reset: str | None = None
    """If a reset cut off another frame just before this one, the phase in which it did."""


@dataclass(frozen=True)
class Reply:
    """The frame that came out for a request."""

    request: Request
    beats: list[int]
    keeps: list[int]
    user: int
    """Of the last beat."""


@dataclass
class Transcript:
    """All that a run sent and got, up to the first broken rule."""

    requests: list[Request] = field(default_factory=list)
    replies: list[Reply] = field(default_factory=list)
    beats_before_output: int | None = None
    """How many beats the decoder had taken when it first offered one."""
    error: tuple[Request, str] | None = None
    """The broken rule, after the frame that was due."""


@dataclass(frozen=True)
class Exchange:
    """The settings of one run."""

    dut: Any
    clocking: Clocking
    input: Layout
    output: Layout
    used_user: int
    """The bits of the output's `tuser` that are read."""
    cycle_limit: int
    beyond_limits: bool

    async def run(self, bursts: Sequence[Burst]) -> Transcript:
        transcript = Transcript()
        driver = self._driver(self.clocking)
        await driver.start()
        since_reset = 0
        for burst in bursts:
            reset = burst.reset if self.clocking.reset is not None else None
            since_reset = 0 if reset else since_reset
            requests = [self._request(frame, count) for count, frame in enumerate(burst.frames, since_reset)]
            requests[0] = replace(requests[0], after_reset=reset)
            since_reset += len(requests)
            random = Random(burst.seed)
            # Without tready a decoder cannot hold the next frame off, so each waits for the last to come out.
            groups = [requests] if "tready" in self.input.ports.names else [[each] for each in requests]
            for group in groups:
                if not transcript.error:
                    await _send(driver, group, burst.stalls, random, transcript)
            if transcript.error:
                break
        # What the test does next must have the streams to itself.
        driver.halt()
        return transcript

    async def answers_at_the_other_reset_level(self, request: Request) -> bool:
        """Try one frame with the reset the other way up."""
        driver = self._driver(replace(self.clocking, reset_level=1 - self.clocking.reset_level))
        transcript = Transcript()
        await driver.start()
        await _send(driver, [request], Stalls(), Random(0), transcript)
        driver.halt()
        return bool(transcript.replies)

    def _driver(self, clocking: Clocking) -> Driver:
        shape = OutputShape(self.output.used_bits, self.used_user)
        return Driver(clocking, self.input.ports.bus(self.dut), self.output.ports.bus(self.dut), shape)

    def _request(self, frame: Frame, since_reset: int) -> Request:
        layout = self.input
        most_iterations = layout.model.design.most_iterations
        limit = min(frame.limit, most_iterations) if layout.widths_of("limit") else 0
        frame = replace(frame, words=self._words(frame), limit=limit)
        id_widths = layout.widths_of("id")
        number = (frame.number + 1) * _ID_FACTOR % (1 << min(id_widths)) if id_widths else since_reset
        facts = {"id": number, "limit": limit or most_iterations}
        keeps = None
        if layout.ports.keep:
            every_byte = (1 << layout.ports.widths[layout.ports.keep]) - 1
            keeps = [every_byte & ~keep.zeros for keep in layout.keeps]
        beats = layout.pack(frame.words, facts)
        return Request(frame, facts, Sent(beats, packed(layout.user, facts), False, self.cycle_limit, keeps))

    def _words(self, frame: Frame) -> Words:
        """Return the words that go on the port."""
        model = self.input.model
        channel = model.arithmetic.channel
        low, high = self.input.carried
        words = channel.saturate(frame.words).clip(low, high)
        if not self.beyond_limits:
            return words
        random = np.random.default_rng(frame.number)
        for limit, end in ((channel.smallest, low), (channel.largest, high)):
            at_the_limit = model.code.sent[words[model.code.sent] == limit]
            between = random.integers(min(limit, end), max(limit, end), len(at_the_limit), endpoint=True)
            choices = random.integers(3, size=len(at_the_limit))
            words[at_the_limit] = np.choose(choices, [limit, end, between])
        return words


async def _send(
    driver: Driver, requests: list[Request], stalls: Stalls, random: Random, transcript: Transcript
) -> None:
    record = Record()
    transcript.requests += requests
    try:
        if phase := requests[0].after_reset:
            await driver.interrupt(requests[0].sent, phase, random)
        await driver.send([request.sent for request in requests], stalls, random, record)
    except ProtocolError as error:
        transcript.error = requests[min(len(record.beats), len(requests) - 1)], str(error)
    if not transcript.replies:
        transcript.beats_before_output = record.beats_before_output
    for request, beats, keeps, users in zip(requests, record.beats, record.keeps, record.users, strict=False):
        transcript.replies.append(Reply(request, beats, keeps, users[-1]))

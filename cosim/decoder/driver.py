"""Sends bursts of frames through a decoder with cocotbext-axi, and records what it does."""

import logging
from asyncio import CancelledError
from collections import Counter
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from random import Random
from typing import Any

import cocotb
from cocotb.task import Task
from cocotb.triggers import ClockCycles, Event, First, RisingEdge, SimTimeoutError, with_timeout
from cocotbext.axi import AxiStreamFrame, AxiStreamSource

from cosim.clocking import PERIOD_NS, Clocking
from cosim.decoder.sink import OutputShape, Sink
from cosim.stalls import ProtocolError, Stalls, is_high

QUIET_CYCLES = 40
"""How long the driver waits after a burst, to see that nothing extra comes out."""
KEEP_CARRIERS = {"tkeep": "tid", "tstrb": "tdest"}
"""What an input bus calls these ports. cocotbext-axi would cut beats into bytes for a `tkeep`."""


@dataclass(frozen=True)
class Sent:
    """A frame as it goes on the input stream."""

    beats: list[int]
    """The `tdata` of each beat."""
    user: int
    """The `tuser` of every beat."""
    stray_last: bool
    """Whether `tlast` also comes on the first beat."""
    cycle_limit: int
    """How long to wait for the frame's output."""
    keeps: list[int] | None = None
    """The `tkeep` of each beat, if the decoder has that port."""


@dataclass
class Record:
    """What happened in one burst. The lists have an entry for each frame that got that far."""

    beats: list[list[int]] = field(default_factory=list)
    """The `tdata` of each output beat."""
    users: list[list[int]] = field(default_factory=list)
    """The `tuser` of each output beat."""
    keeps: list[list[int]] = field(default_factory=list)
    """The `tkeep` of each output beat, or 0 without that port."""
    beats_in: int = 0
    """How many beats the decoder has taken."""
    beats_before_output: int | None = None
    """How many it had taken when it first offered one."""
    first_in: list[int] = field(default_factory=list)
    """The cycle in which the first beat went in."""
    last_in: list[int] = field(default_factory=list)
    """The cycle in which the last beat went in."""
    first_out: list[int] = field(default_factory=list)
    """The cycle in which the first beat was offered."""
    events: dict[str, int] = field(default_factory=Counter)
    """How often each stall and overlap was seen, for the coverage."""
    reset: str | None = None
    """The phase in which a reset cut off the spare frame."""
    error: str | None = None
    """The broken rule that ended the burst."""


@asynccontextmanager
async def _running(coroutine: Coroutine[Any, Any, Any]) -> AsyncIterator[Task]:
    """Run a task beside the block. It has ended, and not just been told to, when the block is left."""
    task = cocotb.start_soon(coroutine)
    may_wait = True
    try:
        yield task
    except (CancelledError, GeneratorExit):
        # A task that is itself being ended may not await.
        may_wait = False
        raise
    finally:
        if task.cancel() and may_wait:
            await task.complete


class _Source(AxiStreamSource):
    """The model raises on X and Z, which would end the test before the driver can name the signal."""

    async def _run(self) -> None:
        with suppress(ValueError):
            await super()._run()


class Driver:
    """Works both streams and the reset of a decoder. It checks the handshakes, but not the words.

    Each bus needs `tdata` and `tvalid`. An output without `tlast` needs a `shape`.
    """

    def __init__(
        self, clocking: Clocking, input_bus: Any, output_bus: Any, shape: OutputShape | None = None
    ) -> None:
        self._clocking = clocking
        self._in = input_bus
        self._in_ready = getattr(input_bus, "tready", None)
        self._out_valid = output_bus.tvalid
        self._shape = shape
        logger_name = f"cocotb.{input_bus._entity._name}.{input_bus._name or ''}".rstrip(".")
        logging.getLogger(logger_name).setLevel(logging.ERROR)
        # With one "byte" for each beat, the model leaves the words alone.
        self._source = _Source(input_bus, clocking.clock, byte_lanes=1)
        self._sink = Sink(output_bus, shape)
        self._frame_or_error = Event()

    async def start(self) -> None:
        """Start the clock and reset the decoder."""
        self.halt()
        await self._clocking.start()
        await self._release()

    def halt(self) -> None:
        """Drop all frames, and hold tvalid and tready low, as AXI4-Stream wants it during a reset."""
        self._source.clear()
        self._source.assert_reset(True)
        self._sink.reset()

    async def _release(self) -> None:
        if self._in_ready is None:
            # Such a decoder cannot say when it has come out of its reset.
            await self._clocking.wait(QUIET_CYCLES)
        self._source.assert_reset(False)

    async def interrupt(self, frame: Sent, phase: str, random: Random, copies: int = 1) -> str:
        """Send `copies` of a frame, and reset the decoder in their midst. Return the phase at the ports."""
        self._source.pause = False
        self._sink.set_ready(True)
        for _ in range(copies):
            self._queue(frame)
        await self._limited(self._reach(phase, frame, random), frame)
        shown = self._phase()
        self.halt()
        await self._clocking.pulse_reset(self._clocking.reset_cycles)
        await self._release()
        return shown

    def _phase(self) -> str:
        if str(self._out_valid.value) == "1":
            return "unloading"
        return "decoding" if self._source.idle() else "loading"

    async def _reach(self, phase: str, frame: Sent, random: Random) -> None:
        if phase == "decoding":
            await self._source.wait()
            await First(ClockCycles(self._clocking.clock, random.randint(1, 60)), RisingEdge(self._out_valid))
            return
        await RisingEdge(self._in.tvalid if phase == "loading" else self._out_valid)
        beats = self._shape.beats if self._shape and phase == "unloading" else len(frame.beats)
        await self._clocking.wait(random.randint(1, max(1, beats - 1)))

    async def send(self, frames: list[Sent], stalls: Stalls, random: Random, record: Record) -> None:
        """Raise ProtocolError at the first broken rule; `record` then holds all that came before."""
        for frame in frames:
            self._queue(frame)
        async with _running(self._watch(frames, stalls, random, record)):
            for index, frame in enumerate(frames):
                if len(record.beats) <= index and not record.error:
                    await self._next_frame(frame, len(frames), record)
            if not record.error:
                await self._clocking.wait(QUIET_CYCLES)
            if record.error:
                raise ProtocolError(record.error)

    def _queue(self, frame: Sent) -> None:
        for beats in (frame.beats[:1], frame.beats[1:]) if frame.stray_last else (frame.beats,):
            qualifiers = dict.fromkeys(KEEP_CARRIERS.values(), frame.keeps)
            self._source.send_nowait(AxiStreamFrame(beats, tuser=frame.user, **qualifiers))

    async def _next_frame(self, frame: Sent, frames: int, record: Record) -> None:
        self._frame_or_error.clear()
        try:
            await self._limited(self._frame_or_error.wait(), frame)
        except ProtocolError as error:
            taken = f"{record.beats_in:,} of the {frames} × {len(frame.beats):,} input beats"
            raise ProtocolError(f"{error}; the decoder took {taken}, and {self._sink.progress}") from None

    @staticmethod
    async def _limited(awaited: Any, frame: Sent) -> None:
        try:
            await with_timeout(awaited, frame.cycle_limit * PERIOD_NS, "ns")
        except SimTimeoutError:
            raise ProtocolError(f"no whole frame came out within {frame.cycle_limit:,} cycles") from None

    async def _watch(self, frames: list[Sent], stalls: Stalls, random: Random, record: Record) -> None:
        """Stall both streams, and note what passes on them."""
        wakers = [signal.value_change for signal in (self._in_ready, self._out_valid) if signal is not None]
        try:
            while True:
                self._source.pause = random.random() < stalls.idle
                is_held_back = random.random() < stalls.back_pressure
                awaits_valid = stalls.wait_for_valid and not self._sink.is_waiting
                self._sink.set_ready(not (is_held_back or awaits_valid))
                await self._clocking.edge
                ready = self._in_ready is None or is_high(self._in_ready.value, self._in_ready._name)
                valid = is_high(self._out_valid.value, self._out_valid._name)
                if ready:
                    self._note_input(len(frames[0].beats), record)
                self._note_output(valid, len(frames), record)
                # tready may wait for tvalid, so the source must not be left paused with a beat to send.
                source_has_to_wait = self._source.idle() or (self._in.tvalid.value and not ready)
                if source_has_to_wait and not valid:
                    await First(*wakers)
        except ProtocolError as error:
            record.error = f"cycle {self._clocking.cycle}: {error}"
            self._frame_or_error.set()

    def _note_input(self, beats: int, record: Record) -> None:
        """Note a cycle in which the decoder is ready."""
        index = record.beats_in % beats
        if not self._in.tvalid.value:
            record.events["input gap"] += bool(index)
            return
        record.beats_in += 1
        if index == 0:
            record.first_in.append(self._clocking.cycle)
        if index == beats - 1:
            record.last_in.append(self._clocking.cycle)

    def _note_output(self, valid: bool, frames: int, record: Record) -> None:
        if valid and len(record.first_out) == len(record.beats):
            if len(record.beats) == frames:
                raise ProtocolError("an output came that no input accounts for")
            if not record.first_out:
                record.beats_before_output = record.beats_in
            record.first_out.append(self._clocking.cycle)
            record.events["back-to-back frames"] += bool(self._in.tvalid.value)
        frame = self._sink.sample(valid)
        record.events["back-pressure"] += self._sink.is_waiting
        if frame:
            record.beats.append([beat.data for beat in frame])
            record.users.append([beat.user for beat in frame])
            record.keeps.append([beat.keep for beat in frame])
            self._frame_or_error.set()

"""The bench for a whole decoder of the user's own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import Any

import numpy as np
from cocotbext.axi import AxiStreamBus
from numpy.typing import ArrayLike

from cosim.decoder.driver import Driver, Record, Sent
from cosim.decoder.reference import Expected, batches, expectations
from cosim.decoder.scoreboard import Findings
from cosim.decoder.stimulus import MOST_FRAMES, Frame, Stimulus
from cosim.kit.binding import clocking_of, model_of, port
from cosim.stalls import ProtocolError
from cosim.words import pack_rows, unpack_rows
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.errors import FxpError, require_integer, suggestion
from fxpdecoder.simulation.channel import require_seed

_NEEDED = ("tdata", "tvalid", "tready")
_SIGNALS = (*_NEEDED, "tlast", "tuser")
_STATUS_FIELDS = ("converged", "iterations", "saturations")
_FINDINGS_SHOWN = 5


class DecoderBench:
    """Sends frames through a decoder on two AXI4-Streams, and compares what comes out with the emulator.

    `input` and `output` are a prefix such as "s_axis", or give the port for "tdata", "tvalid", "tready",
    "tlast" and perhaps "tuser". A beat holds `lanes` words in equal slots, in the order of the code's bits;
    an output slot of one bit is a hard decision. `status` turns the last beat's `tuser` into any of
    "converged", "iterations" and "saturations".
    """

    def __init__(
        self,
        dut: Any,
        design: Design,
        *,
        input: str | Mapping[str, str] = "s_axis",
        output: str | Mapping[str, str] = "m_axis",
        lanes: int = 1,
        output_lanes: int | None = None,
        sign_magnitude: bool = False,
        status: Callable[[int], Mapping[str, int]] | None = None,
        clock: str = "clk",
        reset: str | None = "rst",
        reset_level: int = 1,
    ) -> None:
        self._model, self._sign_magnitude, self._status = (
            model_of(design, sign_magnitude),
            sign_magnitude,
            status,
        )
        self._clocking = clocking_of(dut, clock, reset, reset_level)
        self._buses = (
            _bus(dut, input, _NEEDED),
            _bus(dut, output, (*_NEEDED, "tlast", *["tuser"] * bool(status))),
        )
        self._lanes = lanes, lanes if output_lanes is None else output_lanes
        words = self._model.arithmetic.channel, self._model.arithmetic.posterior
        for bus, count, word in zip(self._buses, self._lanes, words, strict=True):
            require_integer("lanes", count, 1, self._model.code.n)
            slot, spare = divmod(len(bus.tdata), count)
            decisions = slot == 1 and bus is self._buses[1]
            if self._model.code.n % count:
                raise FxpError(
                    f"a frame of {self._model.code.n} words is no whole number of beats of {count}"
                )
            if spare or not (decisions or word.bits <= slot < 64):
                raise FxpError(
                    f"{bus.tdata._name} has {len(bus.tdata)} bits, which are not {count} slots for {word}"
                )

    async def run(
        self,
        *,
        frames: int = 8,
        failures: Sequence[ArrayLike] = (),
        cycle_limit: int | None = None,
        seed: int = 0,
    ) -> int:
        """Send `frames` of every kind, with stalls and resets.

        Return the number of words compared, or raise AssertionError. `failures` are frames of channel words
        to mix in. `cycle_limit` is for each frame; by default it allows ten for each edge and iteration.
        """
        model, code = self._model, self._model.code
        require_integer("frames", frames, 1, MOST_FRAMES)
        require_seed(seed)
        extra = [np.asarray(frame) for frame in failures]
        if any(frame.shape != (code.n,) or frame.dtype.kind not in "iu" for frame in extra):
            raise FxpError(f"each of the failures must be {code.n} whole channel words")
        limit = cycle_limit or 10 * code.edges * model.design.iterations + 40 * code.n + 1000
        driver, findings = Driver(self._clocking, *self._buses), Findings()
        await self._clocking.start()
        came: list[tuple[Frame, list[int], list[int]]] = []
        for burst in Stimulus(model, seed, extra).bursts(frames):
            plain = [
                replace(f, words=model.arithmetic.channel.saturate(f.words), limit=0) for f in burst.frames
            ]
            sent, record, random = [self._sent(frame, limit) for frame in plain], Record(), Random(burst.seed)
            try:
                if burst.reset and self._clocking.reset is not None:
                    await driver.interrupt(sent[0], burst.reset, random)
                await driver.send(sent, burst.stalls, random, record)
            except ProtocolError as error:
                findings.add(plain[min(len(record.beats), len(plain) - 1)], str(error))
            came += zip(plain, record.beats, record.users, strict=False)
            if findings.mismatches:
                break
        expected = (
            each for batch in batches([c[0] for c in came], code) for each in expectations(model, batch)
        )
        for (frame, beats, users), wanted in zip(came, expected, strict=True):
            self._compare(findings, frame, wanted, beats, users)
        if findings.mismatches:
            summary = f"{findings.mismatches:,} mismatches in {findings.words_compared:,} words"
            first = sorted(findings.by_frame, key=lambda finding: finding[0])[:_FINDINGS_SHOWN]
            raise AssertionError("\n".join([summary, *(text for _, text in first)]))
        return findings.words_compared

    def _sent(self, frame: Frame, cycle_limit: int) -> Sent:
        lanes, words = self._lanes[0], frame.words
        slot = len(self._buses[0].tdata) // lanes
        return Sent(pack_rows(words.reshape(-1, lanes), slot, self._sign_magnitude), 0, False, cycle_limit)

    def _compare(
        self, findings: Findings, frame: Frame, expected: Expected, beats: list[int], users: list[int]
    ) -> None:
        slot = len(self._buses[1].tdata) // self._lanes[1]
        words = unpack_rows(beats, self._lanes[1], slot, self._sign_magnitude and slot > 1).ravel()
        if slot == 1:
            findings.compare_words(frame, "decisions", (expected.posterior < 0).astype(np.int64), -words)
        else:
            findings.compare_words(frame, "posteriors", expected.posterior, words)
        status = self._status(users[-1]) if self._status else {}
        if unknown := [name for name in status if name not in _STATUS_FIELDS]:
            raise FxpError(f"unknown status {unknown[0]!r}: {suggestion(unknown[0], _STATUS_FIELDS)}")
        findings.compare_fields(frame, expected.status._asdict(), status)


def _bus(dut: Any, names: str | Mapping[str, str], needed: Sequence[str]) -> Any:
    if isinstance(names, str):
        every = {key: f"{names}_{key}" for key in _SIGNALS}
        names = {key: name for key, name in every.items() if key in needed or hasattr(dut, name)}
    if unknown := [key for key in names if key not in _SIGNALS]:
        raise FxpError(f"unknown stream signal {unknown[0]!r}: {suggestion(unknown[0], _SIGNALS)}")
    if missing := [key for key in needed if key not in names]:
        raise FxpError(f"name the port for {missing[0]!r}")
    for name in names.values():
        port(dut, name)
    return type("NamedBus", (AxiStreamBus,), {"_signals": dict(names), "_optional_signals": []})(dut)

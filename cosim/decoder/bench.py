"""The generated decoder in a simulator, as a plain function from bursts of frames to their score."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from cosim.decoder.driver import Record
from cosim.decoder.harness import TRACE_FILE, harness
from cosim.decoder.scoreboard import DecoderScore
from cosim.decoder.stimulus import Burst, Frame
from cosim.decoder.traces import Trace, read_traces
from cosim.port_bits import pack_rows
from cosim.runner import TOP, WAVEFORM, Simulation, Sources, workspace
from cosim.simulators import Simulator
from fxpdecoder.support.files import write_file
from fxpdecoder.support.outputs import write_output
from fxpdecoder.support.progress import Progress
from hdl.decoder.top import Decoder
from hdl.verilog import decoder_files, decoder_name

_CYCLES_PER_STALLED_BEAT = 20
"""For each frame of room. A beat takes about 7 cycles in and out, or 20 where there is room for four."""
_SPARE_CYCLES = 500
_LEAST_SECONDS_BETWEEN_COMPARISONS = 1
_WAIT_PER_SECOND_OF_COMPARING = 2
"""Comparing then takes at most a third of the time, so the frames gather into large batches."""


class GeneratedBench:
    """The decoder's Verilog in its harness. `texts` has the text of each module, by its name."""

    def __init__(
        self, decoder: Decoder, texts: Mapping[str, str], simulator: Simulator, progress: Progress
    ) -> None:
        self.decoder = decoder
        self._simulator = simulator
        self._progress = progress
        files = {f"{name}.v": texts[name] for name in decoder_files(decoder.design)}
        files[f"{TOP}.v"] = harness(decoder_name(decoder.design), decoder)
        self._sources = Sources(files, max(decoder.packing.widths.values()))

    def run(
        self,
        bursts: Sequence[Burst],
        trace: bool = False,
        waveform: Path | None = None,
        score: DecoderScore | None = None,
    ) -> DecoderScore:
        """A `score` that is passed in grows during the run, so the caller has it even after Ctrl-C."""
        score = score or DecoderScore(self.decoder)
        if self.decoder.beats == 1:
            bursts = [
                replace(b, frames=tuple(replace(f, stray_last=False) for f in b.frames)) for b in bursts
            ]
        job = list(map(self._job, bursts))
        # The file exists before the simulator writes to it, so that it can be read as it grows.
        with workspace() as work, write_file(work / TRACE_FILE, "").open(encoding="ascii") as trace_lines:
            simulation = Simulation(
                self._simulator, self._sources, work, self._progress, waves=bool(waveform)
            )
            scorer = _Scorer(score, bursts, read_traces(trace_lines) if trace else None, self._progress)
            simulation.run_job("cosim.decoder.testbench", job, scorer.receive, ["+messages"] if trace else [])
            scorer.compare()
            if waveform:
                write_output(waveform, (work / WAVEFORM).read_bytes())
        return score

    def _job(self, burst: Burst) -> dict[str, Any]:
        """Return the burst as the testbench reads it. Before a reset, spare frames fill every slot."""
        return vars(burst) | {
            "frames": list(map(self._sent, burst.frames)),
            "stalls": asdict(burst.stalls),
            "spare_frames": min(self.decoder.room, self.decoder.frames + 1),
        }

    def _sent(self, frame: Frame) -> dict[str, Any]:
        """Return the frame as the testbench reads it: a `Sent`, with its beats in hexadecimal."""
        decoder = self.decoder
        words = frame.words[self.decoder.program.bits]
        if frame.number % 2:
            # The upper bits of a slot must be ignored.
            noise = np.random.default_rng(frame.number).integers(1 << 16, size=words.shape)
            words = words + (noise << decoder.arithmetic.channel.bits)
        # Frames that take turns may each hold up the others.
        latency = decoder.frames * decoder.latency(frame.limit or decoder.design.most_iterations)
        return {
            "beats": list(map(hex, pack_rows(words, decoder.packing.channel_slot))),
            "user": frame.limit,
            "stray_last": frame.stray_last,
            "cycle_limit": latency + _CYCLES_PER_STALLED_BEAT * decoder.beats * decoder.room + _SPARE_CYCLES,
        }


class _Scorer:
    """Compares bursts while later ones are simulated. They gather first: the model is quickest on many."""

    def __init__(
        self, score: DecoderScore, bursts: Sequence[Burst], traces: Iterator[Trace] | None, progress: Progress
    ) -> None:
        self._score = score
        self._traces = traces
        self._progress = progress
        self._upcoming = iter(bursts)
        self._frames = sum(len(burst.frames) for burst in bursts)
        self._frames_out = 0
        self._waiting: list[tuple[Burst, Record]] = []
        self._due = time.monotonic() + _LEAST_SECONDS_BETWEEN_COMPARISONS

    def receive(self, reports: list[dict[str, Any]]) -> None:
        for report in reports:
            report["beats"] = [[int(beat, 16) for beat in frame] for frame in report["beats"]]
            self._waiting.append((next(self._upcoming), Record(**report)))
            self._frames_out += len(report["beats"])
        self._progress("co-simulation", self._frames_out / self._frames, f"{self._frames_out:,} frames")
        if time.monotonic() > self._due:
            self.compare()

    def compare(self) -> None:
        started = time.monotonic()
        self._score.add_bursts(self._waiting, self._traces)
        self._waiting = []
        took = time.monotonic() - started
        self._due = time.monotonic() + max(
            _LEAST_SECONDS_BETWEEN_COMPARISONS, _WAIT_PER_SECOND_OF_COMPARING * took
        )

"""The generated decoder in a simulator, as a plain function from bursts of frames to their score."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from cosim.decoder.driver import Record
from cosim.decoder.harness import TRACE_FILE, harness
from cosim.decoder.scoreboard import DecoderScore
from cosim.decoder.stimulus import Burst, Frame
from cosim.decoder.traces import read_traces
from cosim.runner import TOP, WAVEFORM, Simulation, Sources, workspace
from cosim.simulators import Simulator
from cosim.words import pack_rows
from fxpdecoder.files import copy_file
from fxpdecoder.progress import Progress
from hdl.decoder.top import Decoder
from hdl.verilog import decoder_files, decoder_name

_CYCLES_PER_STALLED_BEAT = 20
_SPARE_CYCLES = 500


class GeneratedBench:
    def __init__(
        self, decoder: Decoder, texts: Mapping[str, str], simulator: Simulator, progress: Progress
    ) -> None:
        self.decoder, self._simulator, self._progress = decoder, simulator, progress
        files = {f"{name}.v": texts[name] for name in decoder_files(decoder.design)}
        files[f"{TOP}.v"] = harness(decoder_name(decoder.design), decoder)
        self._sources = Sources(files, max(decoder.packing.widths.values()))

    def run(self, bursts: Sequence[Burst], trace: bool = False, waveform: Path | None = None) -> DecoderScore:
        if self.decoder.beats == 1:
            bursts = [
                replace(b, frames=tuple(replace(f, stray_last=False) for f in b.frames)) for b in bursts
            ]
        job = [
            vars(b) | {"frames": list(map(self._sent, b.frames)), "stalls": asdict(b.stalls)} for b in bursts
        ]
        frames = sum(len(burst.frames) for burst in bursts)
        with workspace() as work, ExitStack() as files:
            simulation = Simulation(
                self._simulator, self._sources, work, self._progress, waves=bool(waveform)
            )
            results = simulation.run_job(
                "cosim.decoder.testbench", job, frames, "frames", ["+messages"] * trace
            )
            if waveform:
                copy_file(work / WAVEFORM, waveform)
            records = [
                Record(**each | {"beats": [[int(beat, 16) for beat in beats] for beats in each["beats"]]})
                for each in results
            ]
            traces = read_traces(files.enter_context(open(work / TRACE_FILE))) if trace else None
            return DecoderScore(self.decoder, bursts, records, traces, self._progress)

    def _sent(self, frame: Frame) -> dict[str, Any]:
        decoder, words = self.decoder, frame.words[self.decoder.program.bits]
        if frame.number % 2:
            # The upper bits of a slot must be ignored.
            noise = np.random.default_rng(frame.number).integers(1 << 16, size=words.shape)
            words = words + (noise << decoder.arithmetic.channel.bits)
        latency = decoder.latency(frame.limit or decoder.design.iterations)
        return {
            "beats": list(map(hex, pack_rows(words, decoder.packing.channel_slot))),
            "user": frame.limit,
            "stray_last": frame.stray_last,
            "cycle_limit": latency + _CYCLES_PER_STALLED_BEAT * decoder.beats + _SPARE_CYCLES,
        }

# amaranth: UnusedElaboratable=no
"""A design's RTL: its export, its verification and its test vectors."""

import shlex
from dataclasses import replace
from functools import cache
from pathlib import Path

from numpy.typing import NDArray

from cosim.decoder.stimulus import OPENING_FRAMES
from cosim.vectors.export import Vectors, write_vectors
from cosim.verdict import Verdict
from cosim.verify import Plan, verify
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.files import PathLike, write_file
from fxpdecoder.progress import Progress, silent
from fxpdecoder.study.designs import DesignLike, load_design, write_design
from fxpdecoder.study.trapped_frames import captured_frames, sampled_frames
from hdl.decoder.top import Decoder
from hdl.export import VerilogModule, write_verilog

_LEAST_SAMPLED = 4
_FRAMES_PER_SAMPLED = 10


def export_hdl(design: DesignLike, directory: PathLike) -> tuple[VerilogModule, ...]:
    """Write the decoder with its data sheet, and each kind and degree of node that the design has."""
    return write_verilog(Decoder(load_design(design)), directory)


def export_vectors(
    design: DesignLike,
    directory: PathLike,
    *,
    frames: int | None = None,
    failures: PathLike | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Vectors:
    """Write stimulus and expected words, their manifest, the RTL and a testbench that needs no Python."""
    design = load_design(design)
    trapped = [] if failures is None else captured_frames(design, failures)
    if trapped and frames is None:
        frames = OPENING_FRAMES + len(trapped)
    return write_vectors(design, directory, frames, trapped, seed, progress)


def cosimulate(
    design: DesignLike,
    *,
    frames: int | None = None,
    simulator: str | None = None,
    only: str | None = None,
    trace: bool = False,
    failures: PathLike | bool = True,
    rtl: PathLike | None = None,
    plant_fault: int | None = None,
    replay: int | None = None,
    directory: PathLike | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Verdict:
    """Compare the Verilog of the "nodes" and of the "decoder", or `only` of one, with the emulator.

    `failures` is a capture file of frames to include, or else whether to ask the floor estimator for some.
    `rtl` is a folder from `export_hdl`, to test in place of fresh Verilog. `plant_fault` is the index of a
    table entry to spoil first. If the decoder fails, a waveform and all that a replay needs go to
    `directory`, or to a new temporary folder.
    """
    design = load_design(design)
    plan = Plan(frames, simulator, only, trace, rtl, plant_fault, replay, directory, seed)
    captured = [] if isinstance(failures, bool) else captured_frames(design, failures)
    if captured and frames is None and replay is None and plan.has_decoder:
        plan = replace(plan, frames=OPENING_FRAMES + len(captured))

    @cache
    def trapped() -> list[NDArray]:
        most = max(_LEAST_SAMPLED, (frames or 0) // _FRAMES_PER_SAMPLED)
        return sampled_frames(design, seed, progress)[:most] if failures is True else captured

    verdict = verify(design, plan, trapped, progress)
    if not (verdict.decoder and verdict.decoder.waveform):
        return verdict
    again = replace(plan, simulator=verdict.simulator, replay=verdict.decoder.failed_frame)
    command = _leave_replay(design, again, trapped(), verdict.decoder.waveform.parent.absolute())
    return replace(verdict, decoder=replace(verdict.decoder, replay=command))


def _leave_replay(design: Design, plan: Plan, trapped: list[NDArray], folder: Path) -> str:
    words = ["fxpdecoder", "cosim", write_design(design, folder / "replay.toml"), "--output", folder]
    if trapped:
        lines = (f"channel: {' '.join(map(str, frame.tolist()))}\n" for frame in trapped)
        words += ["--failures", write_file(folder / "replay-failures.txt", "".join(lines))]
    else:
        words.append("--no-floor")
    settings = {
        name: getattr(plan, name) for name in ("replay", "frames", "seed", "simulator", "plant_fault")
    }
    for name, value in (settings | {"rtl": plan.rtl and Path(plan.rtl).absolute()}).items():
        if value is not None:
            words += [f"--{name.replace('_', '-')}", value]
    command = shlex.join(map(str, words))
    write_file(folder / "replay.sh", f"#!/bin/sh\n{command}\n")
    return command

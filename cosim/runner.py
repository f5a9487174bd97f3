"""Builds the nodes under one top module, and runs the testbench on them."""

import contextlib
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from cosim.launch import TOP
from cosim.scoreboard import Score, WrongWord
from cosim.simulators import Simulator
from fxpdecoder.errors import FxpError
from fxpdecoder.files import cache_directory, write_file
from fxpdecoder.progress import Progress
from hdl.node import Node

_LOG_LINES_SHOWN = 12
# A combinational loop can hang a simulator between two clock edges, where no cycle limit reaches.
_MOST_SECONDS_WITHOUT_A_CYCLE = 300


def build(
    simulator: Simulator, nodes: dict[str, Node], sources: dict[str, str], work: Path, progress: Progress
) -> Path:
    """Return the folder of the compiled simulation, which is cached by its sources."""
    files = (
        {f"{name}.v": text for name, text in sources.items()}
        | {f"{TOP}.v": _top(nodes)}
        | simulator.extra_sources
    )
    arguments = simulator.build_arguments(
        max(len(port.payload.as_value()) for node in nodes.values() for port in (node.i, node.o))
    )
    key = hashlib.sha256(json.dumps([simulator.installation, arguments, files]).encode()).hexdigest()
    cached = cache_directory("builds") / key / simulator.program
    if os.access(cached, os.X_OK):
        return cached.parent

    folder = work / "build"
    for name, text in files.items():
        write_file(folder / name, text)
    if _launch(
        simulator, work, ["build", str(folder), *arguments], lambda: progress("co-simulation", 0, "building")
    ):
        raise FxpError(f"{simulator.name} could not build the Verilog:\n{_log_excerpt(work)}")
    with contextlib.suppress(FxpError, OSError):
        write_file(cached, (folder / simulator.program).read_bytes())
        shutil.copymode(folder / simulator.program, cached)
    return folder


def run(
    simulator: Simulator,
    nodes: dict[str, Node],
    build_dir: Path,
    work: Path,
    beats: int,
    seed: int,
    progress: Progress,
) -> dict[str, Score]:
    """Run the beats that lie in `work`."""
    benches = [
        {
            "name": name,
            "latency": node.latency,
            "word_bits": [f.word.bits for f in node.outputs for _ in range(f.count)],
        }
        for name, node in nodes.items()
    ]
    write_file(work / "job.json", json.dumps({"seed": seed, "nodes": benches}))
    counter = write_file(work / "progress", "0")

    def watch() -> None:
        if time.time() - counter.stat().st_mtime > _MOST_SECONDS_WITHOUT_A_CYCLE:
            raise FxpError(
                f"{simulator.name} stopped advancing; look for a combinational loop in the Verilog"
            )
        if done := counter.read_text():
            progress("co-simulation", int(done) / beats, f"{int(done):,} beats")

    _launch(simulator, work, ["test", str(build_dir)], watch)
    # The runner's exit status does not tell whether the test passed, or even ran.
    if not (work / "scores.json").exists():
        raise FxpError(f"the simulation ended before its testbench did:\n{_log_excerpt(work)}")
    progress("co-simulation", 1, "")
    return {
        name: Score(**score | {"first_wrong": [WrongWord(*wrong) for wrong in score["first_wrong"]]})
        for name, score in json.loads((work / "scores.json").read_text()).items()
    }


def _top(nodes: dict[str, Node]) -> str:
    ports, instances = ["input clk", "input rst"], []
    for name, node in nodes.items():
        connections = [".clk(clk)", ".rst(rst)"]
        for side, forward, backward in (("i", "input", "output"), ("o", "output", "input")):
            width = f"[{len(getattr(node, side).payload.as_value()) - 1}:0]"
            for port, kind in (("payload", f"{forward} {width}"), ("valid", forward), ("ready", backward)):
                ports.append(f"{kind} {name}_{side}__{port}")
                connections.append(f".{side}__{port}({name}_{side}__{port})")
        instances.append(f"  {name} {name}_instance({', '.join(connections)});\n")
    return f"module {TOP}({', '.join(ports)});\n{''.join(instances)}endmodule\n"


def _launch(simulator: Simulator, work: Path, arguments: list[str], watch: Callable[[], None]) -> int:
    command = [sys.executable, "-P", "-m", "cosim.launch", arguments[0], simulator.name, *arguments[1:]]
    with open(work / "log", "w") as log:
        process = subprocess.Popen(
            command,
            cwd=work,
            env=simulator.environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        while True:
            watch()
            with contextlib.suppress(subprocess.TimeoutExpired):
                return process.wait(0.2)
    finally:
        if process.returncode is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _log_excerpt(work: Path) -> str:
    text = (work / "log").read_text(errors="replace").replace(f"{work / 'build'}{os.sep}", "")
    tool_output, _, traceback = text.partition("Traceback (most recent call last)")
    lines = tool_output.splitlines() or traceback.splitlines()[-1:]
    errors = [line for line in lines if "error" in line.lower()]
    return "\n".join(errors[:_LOG_LINES_SHOWN] or lines[-_LOG_LINES_SHOWN:])

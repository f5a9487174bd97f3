"""Builds Verilog with a simulator, keeps the build in the cache, and runs a cocotb test on it."""

import contextlib
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.simulators import Simulator
from fxpdecoder.errors import FxpError
from fxpdecoder.files import cache_directory, write_file
from fxpdecoder.progress import Progress

TOP = "cosim_top"
WAVEFORM = "dump.vcd"
_LOG_LINES_SHOWN = 12
# A combinational loop can hang a simulator between two clock edges, where no cycle limit reaches.
_MOST_SECONDS_WITHOUT_A_CYCLE = 300


@dataclass(frozen=True)
class Sources:
    files: Mapping[str, str]
    """The text of each file, by its name."""
    widest_port: int
    top: str = TOP


@contextlib.contextmanager
def workspace() -> Iterator[Path]:
    # Verilator's makefile refuses a folder with a space in its path.
    parent = "/tmp" if " " in str(Path(tempfile.gettempdir()).resolve()) and os.path.isdir("/tmp") else None
    try:
        with tempfile.TemporaryDirectory(prefix="fxpdecoder-", dir=parent) as folder:
            yield Path(folder).resolve()
    except OSError as error:
        raise FxpError(f"cannot run the simulation in {tempfile.gettempdir()}: {error.strerror}") from None


class Simulation:
    """A compiled design. Its tests run in `work`, where they find their job and leave their results."""

    def __init__(
        self, simulator: Simulator, sources: Sources, work: Path, progress: Progress, waves: bool = False
    ) -> None:
        self.simulator, self.work, self._top, self._waves = simulator, work, sources.top, waves
        # Under Icarus, the runner's own dump module is not Verilog-2005. There `+waves` does the job.
        self._progress, self._runner_waves = progress, waves and simulator.name == "verilator"
        self._build_dir = self._build(sources)

    def _build(self, sources: Sources) -> Path:
        simulator = self.simulator
        files = simulator.extra_sources(sources.top) | dict(sources.files)
        arguments = simulator.build_arguments(files, sources.widest_port)
        inputs = [simulator.installation, sources.top, arguments, self._runner_waves, files]
        key = hashlib.sha256(json.dumps(inputs).encode()).hexdigest()
        program = simulator.program(sources.top)
        cached = cache_directory("builds") / key / program
        if os.access(cached, os.X_OK):
            return cached.parent

        folder = Path(tempfile.mkdtemp(prefix="build", dir=self.work))
        paths = [write_file(folder / name, text) for name, text in files.items()]
        settings = {
            "sources": [str(path) for path in paths if path.suffix in (".vlt", ".v", ".sv")],
            "includes": [str(folder)],
            "build_dir": str(folder),
            "build_args": arguments,
            "timescale": ("1ns", "1ps"),
        }
        if self._launch("build", settings, lambda: self._progress("co-simulation", 0, "building")):
            excerpt = self.log_excerpt().replace(f"{folder}{os.sep}", "")
            raise FxpError(f"{simulator.name} could not build the Verilog:\n{excerpt}")
        with contextlib.suppress(FxpError, OSError):
            write_file(cached, (folder / program).read_bytes())
            shutil.copymode(folder / program, cached)
        return folder

    def test(self, module: str, watch: Callable[[], None], **settings: Any) -> None:
        """cocotb's exit status does not tell whether the test passed, or even ran."""
        defaults = {
            "hdl_toplevel_lang": "verilog",
            "build_dir": str(self._build_dir),
            "test_dir": str(self.work),
        }
        self._launch("test", defaults | {"test_module": module} | settings, watch)

    def run_job(self, module: str, job: Any, steps: int, unit: str, plusargs: Sequence[str] = ()) -> Any:
        """Run a testbench of ours, which reads job.json, counts in `progress` and writes results.json."""
        write_file(self.work / "job.json", json.dumps(job))
        counter, results = write_file(self.work / "progress", "0"), self.work / "results.json"
        results.unlink(missing_ok=True)

        def watch() -> None:
            if time.time() - counter.stat().st_mtime > _MOST_SECONDS_WITHOUT_A_CYCLE:
                raise FxpError(
                    f"{self.simulator.name} stopped advancing; look for a combinational loop in the Verilog"
                )
            if done := counter.read_text():
                self._progress("co-simulation", int(done) / steps, f"{int(done):,} {unit}")

        # The testbenches report X and Z themselves; without this, the AXI models would raise first.
        environment = {"COCOTB_RESOLVE_X": "zeros"}
        self.test(module, watch, plusargs=[*plusargs, *["+waves"] * self._waves], extra_env=environment)
        if not results.exists():
            raise FxpError(f"the simulation ended before its testbench did:\n{self.log_excerpt()}")
        self._progress("co-simulation", 1, "")
        return json.loads(results.read_text())

    def _launch(self, step: str, settings: dict[str, Any], watch: Callable[[], None]) -> int:
        keywords = json.dumps(settings | {"hdl_toplevel": self._top, "waves": self._runner_waves})
        with open(self.work / "log", "w") as log:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "cosim.launch", self.simulator.name, step, keywords],
                cwd=self.work,
                env=self.simulator.environment,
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

    @property
    def log(self) -> str:
        return (self.work / "log").read_text(errors="replace")

    def log_excerpt(self) -> str:
        tool_output, _, traceback = self.log.partition("Traceback (most recent call last)")
        errors = [line for line in tool_output.splitlines() if "error" in line.lower()]
        ending = [line for line in traceback.splitlines() if "Error" in line][-1:]
        return "\n".join(errors[:_LOG_LINES_SHOWN] or ending or tool_output.splitlines()[-_LOG_LINES_SHOWN:])

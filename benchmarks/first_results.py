"""The time from typing a command to its result, with empty caches and with full ones.

Exits with 1 if a target is missed. The study at the end takes up to ten minutes.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

WIFI = (
    "ieee802.11n-1944-1/2 --format Q4.1 --rule minsum --minsum-offset 0.5 --schedule layered --iterations 20"
)
# Each command, with the most seconds that its first run may take.
COMMANDS = {
    "simulate tanner-155 --ebn0 3": 10,
    f"simulate {WIFI} --ebn0 1.5": 10,
    "simulate nr-bg1-z384 --format Q5.1 --ebn0 5 --frames 64": 10,
    "simulate dvb-s2-64800-3/5 --format Q5.1 --ebn0 5 --frames 64": 10,
    "floor tanner-155 --ebn0 6": 60,
}
MOST_MEGABYTES = 500
STUDY = "study ieee802.11n-1944-1/2 --target-fer 1e-9 --ebn0 4 --budget 600 -o report"
MOST_STUDY_SECONDS = 600


class Run(NamedTuple):
    """What one command took, and what it printed."""

    seconds: float
    megabytes: float
    result: dict


def timed(command: str, folder: str) -> Run:
    """Run the command in a new process, with all caches in the folder."""
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "fxpdecoder", *command.split(), "--json"],
        cwd=folder,
        env=os.environ | {"NUMBA_CACHE_DIR": folder, "FXPDECODER_CACHE": folder},
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"this failed: {command}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Run(time.perf_counter() - started, megabytes, json.loads(printed))


def commands_are_quick() -> bool:
    """Print a row for each command, and return whether all meet their targets."""
    print("| Command | First run | Later runs | Peak memory |\n|---|--:|--:|--:|")
    is_met = True
    for command, most_seconds in COMMANDS.items():
        with tempfile.TemporaryDirectory() as folder:
            cold, warm = (timed(command, folder) for _ in range(2))
        print(
            f"| `{command}` | {cold.seconds:.1f} s | {warm.seconds:.1f} s | {cold.megabytes:.0f} MB |",
            flush=True,
        )
        is_met &= cold.seconds <= most_seconds and cold.megabytes <= MOST_MEGABYTES
    return is_met


def study_is_quick() -> bool:
    """Print the study's answer, and return whether it found a design in time."""
    with tempfile.TemporaryDirectory() as folder:
        seconds, _, result = timed(STUDY, folder)
    print(f"\n`{STUDY}` took {seconds:.0f} s from empty caches. {result['answer']}", *result["omitted"])
    print(f"Designs measured: {len(result['candidates'])}; the search was complete: {result['complete']}")
    return seconds <= MOST_STUDY_SECONDS and bool(result["recommended"])


if __name__ == "__main__":
    sys.exit(not all([commands_are_quick(), study_is_quick()]))

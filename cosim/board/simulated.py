"""Starts the simulation of a folder that `hdl --harness` wrote."""

import json
import os
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cosim.runner import TOP, Simulation, Sources, workspace
from cosim.simulators import Simulator
from fxpdecoder.errors import FxpError
from fxpdecoder.support.files import read_text
from fxpdecoder.support.interruption import TaskPool, stop_if_abandoned
from fxpdecoder.support.progress import Progress
from hdl.harness.export import LIST_VERSION

_CYCLES_PER_BIT = 8
_TOP_MODULE = """module {top}(input clk, input rst, input rx, output tx);
  {lab} #(.CYCLES_PER_BIT({cycles})) lab(.clk(clk), .rst(rst), .rx(rx), .tx(tx), .running(), .has_failures());
endmodule
"""


@contextmanager
def simulated_board(listing: Path, simulator: Simulator, progress: Progress) -> Iterator[str]:
    """Give the name of a serial port, behind which the sources of the `listing` run until the block ends."""
    if not hasattr(os, "openpty"):
        raise FxpError("a simulated board needs a pseudo-terminal, which this system does not have")
    sources = _sources(listing)
    port: Future[str] = Future()

    def receive(reports: list[Any]) -> None:
        stop_if_abandoned()
        if reports:
            port.set_result(reports[0])

    with workspace() as work, TaskPool(1) as pool:
        simulation = Simulation(simulator, sources, work, progress)
        job = {"cycles_per_bit": _CYCLES_PER_BIT, "parent": os.getpid()}
        running = pool.submit(simulation.run_job, "cosim.board.testbench", job, receive)
        try:
            wait([port, running], return_when="FIRST_COMPLETED")
            if running.done():
                running.result()
            yield port.result()
        finally:
            pool.abandon([running])


def _sources(listing: Path) -> Sources:
    if not listing.is_file():
        raise FxpError(f"{listing.parent} has no {listing.name}: write the folder with `hdl --harness`")
    try:
        listed = json.loads(read_text(listing))
        version, lab, names = listed["version"], str(listed["top"]), list(map(Path, listed["sources"]))
    except (ValueError, KeyError, TypeError):
        raise FxpError(f"{listing} is damaged: write the folder again with `hdl --harness`") from None
    if version != LIST_VERSION:
        raise FxpError(f"{listing} has version {version!r}; this release reads version {LIST_VERSION}")
    files = {name.name: read_text(listing.parent / name) for name in names}
    files[f"{TOP}.v"] = _TOP_MODULE.format(top=TOP, lab=lab, cycles=_CYCLES_PER_BIT)
    return Sources(files, widest_port=1)

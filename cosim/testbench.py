"""The cocotb test. It runs inside the simulator, in a folder that holds `job.json` and each node's beats."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from random import Random
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge

from cosim.scoreboard import Scoreboard
from cosim.streams import ProtocolError, Sink, Source, Stalls

_FULL_RATE = Stalls()
_PATTERNS = (
    _FULL_RATE,
    Stalls(idle=0.3),
    Stalls(back_pressure=0.3),
    Stalls(idle=0.2, back_pressure=0.2),
    Stalls(idle=0.7, back_pressure=0.7),
    Stalls(idle=0.1, wait_for_valid=True),
    Stalls(idle=0.05, back_pressure=0.05),
)
_CYCLES_PER_PATTERN = 64
_PATIENCE_CYCLES = 500


class _NodeBench:
    def __init__(self, dut: Any, name: str, latency: int, word_bits: list[int], seed: int) -> None:
        random = Random(f"{seed} {name}")
        self.name, self._latency = name, latency
        self._source = Source(dut, f"{name}_i", random, _read_beats(name))
        self._sink = Sink(dut, f"{name}_o", random)
        self.scoreboard = Scoreboard(word_bits)
        self._quiet_cycles = 0
        self.done = False

    def drive(self, cycle: int) -> None:
        stalls = self._stalls(cycle)
        self._source.drive(stalls)
        self._sink.drive(stalls)

    def sample(self, cycle: int) -> None:
        self.scoreboard.score.cycles = cycle + 1
        try:
            self._check(cycle)
        except ProtocolError as error:
            self.scoreboard.score.protocol_error, self.done = f"cycle {cycle}: {error}", True

    def _stalls(self, cycle: int) -> Stalls:
        """The first pattern lasts long enough to fill the pipeline."""
        return _PATTERNS[max(0, cycle - self._latency) // _CYCLES_PER_PATTERN % len(_PATTERNS)]

    def _check(self, cycle: int) -> None:
        never_stalled = cycle < self._latency + _CYCLES_PER_PATTERN
        self._quiet_cycles += 1
        if beat := self._source.sample():
            self.scoreboard.expect(cycle, *beat)
        elif never_stalled and self._source.offering:
            raise ProtocolError("i__ready fell although nothing held the output back")
        if output := self._sink.sample():
            took, self._quiet_cycles = self.scoreboard.compare(cycle, output), 0
            if never_stalled and took != self._latency:
                raise ProtocolError(f"the latency is {took} cycles, not {self._latency}")
        # Waiting on after the last beat shows that nothing extra comes out.
        if self._quiet_cycles > self._latency + _PATIENCE_CYCLES:
            if self.scoreboard.in_flight or not self._source.exhausted:
                raise ProtocolError(f"no output for {self._quiet_cycles} cycles, with beats still to come")
            self.done = True


def _read_beats(name: str) -> Iterator[tuple[int, int]]:
    with open(f"{name}.beats") as lines:
        for line in lines:
            payload, result = line.split()
            yield int(payload, 16), int(result, 16)


@cocotb.test()
async def nodes_match_the_emulator(dut: Any) -> None:
    job = json.loads(Path("job.json").read_text())
    benches = [_NodeBench(dut, seed=job["seed"], **node) for node in job["nodes"]]
    dut.rst.value = 1
    Clock(dut.clk, 10, "ns", impl="gpi").start(start_high=False)
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0

    cycle, edge = 0, RisingEdge(dut.clk)
    while running := [bench for bench in benches if not bench.done]:
        for bench in running:
            bench.drive(cycle)
        await edge
        for bench in running:
            bench.sample(cycle)
        cycle += 1
        if cycle % 1000 == 0:
            Path("progress").write_text(str(sum(bench.scoreboard.score.beats for bench in benches)))

    scores = {bench.name: bench.scoreboard.score for bench in benches}
    Path("scores.json").write_text(json.dumps({name: asdict(score) for name, score in scores.items()}))
    assert not any(score.wrong_words or score.protocol_error for score in scores.values())

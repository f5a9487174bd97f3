"""The cocotb test. It runs inside the simulator, in a folder that holds `job.json` and each node's beats."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from random import Random
from typing import Any

import cocotb

from cosim.clocking import Clocking
from cosim.nodes.bench import StreamBench, run_benches
from cosim.nodes.streams import Ports


def _bench(dut: Any, name: str, latency: int, word_bits: list[int], seed: int) -> StreamBench:
    def side(prefix: str) -> Ports:
        return Ports([dut[f"{prefix}__payload"]], dut[f"{prefix}__valid"], dut[f"{prefix}__ready"])

    sides = side(f"{name}_i"), side(f"{name}_o")
    return StreamBench(sides, _read_beats(name), word_bits, latency, Random(f"{seed} {name}"))


def _read_beats(name: str) -> Iterator[tuple[int, int]]:
    with open(f"{name}.beats") as lines:
        for line in lines:
            payload, result = line.split()
            yield int(payload, 16), int(result, 16)


@cocotb.test()
async def nodes_match_the_emulator(dut: Any) -> None:
    job, clocking = json.loads(Path("job.json").read_text()), Clocking(dut.clk, dut.rst)
    benches = {node["name"]: _bench(dut, seed=job["seed"], **node) for node in job["nodes"]}
    scores = {name: bench.scoreboard.score for name, bench in benches.items()}

    def report_progress(cycle: int) -> None:
        if cycle % 1000 == 0:
            Path("progress").write_text(str(sum(score.beats for score in scores.values())))

    await run_benches(clocking, benches.values(), report_progress)
    Path("results.json").write_text(json.dumps({name: asdict(score) for name, score in scores.items()}))
    assert not any(score.wrong_words or score.protocol_error for score in scores.values())

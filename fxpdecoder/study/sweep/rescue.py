"""Remedies in a study: they may let a design with a narrower c2v meet the target."""

from collections.abc import Iterable

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.simulation.workers import worker_count
from fxpdecoder.study.improving.limits import ORDER, USUAL_REMEDIES, SearchLimits
from fxpdecoder.study.improving.search import search_remedies
from fxpdecoder.study.improving.state import Standing, Task
from fxpdecoder.study.sweep.bench import Bench
from fxpdecoder.study.sweep.candidate import Candidate
from fxpdecoder.study.sweep.cost import widths
from fxpdecoder.study.sweep.waterfall import Waterfalls

# A study compares designs on one matrix, so the order of its rows stays.
_REMEDIES = tuple(name for name in USUAL_REMEDIES if name != ORDER)


def starting_point(measured: Iterable[Candidate], chosen: Candidate | None) -> Candidate | None:
    """Return the best design with a narrower c2v than the `chosen` one. Without that, the best of all."""

    def is_narrower(each: Candidate) -> bool:
        if chosen is None:
            return True
        return (
            widths(each.design)["c2v"] < widths(chosen.design)["c2v"]
            and each.memory_bits < chosen.memory_bits
        )

    return min(filter(is_narrower, measured), key=lambda each: each.counted.high, default=None)


def with_remedies(
    design: Design,
    bench: Bench,
    waterfalls: Waterfalls,
    ebn0_db: float,
    target: float,
    most_memory_bits: int | None,
    seconds: float,
) -> Design:
    """Search for so long, or until the target seems to be met. The result is not yet judged."""
    limits = SearchLimits(_REMEDIES, target_fer=target, most_memory_bits=most_memory_bits)
    standing = Standing.at_the_start(Task(design, ebn0_db, limits))
    threads = min(bench.workers.count, worker_count(None))
    search_remedies(standing, bench, waterfalls, seconds, threads)
    return standing.winner

"""Functional coverage: how often the frames reached each situation in which RTL tends to be wrong."""

from collections import Counter
from collections.abc import Iterable
from itertools import accumulate
from typing import Any

import numpy as np

from cosim.decoder.reference import Expected, Iteration
from cosim.decoder.stimulus import KINDS, RESETS, Frame
from fxpdecoder.arithmetic import array_nodes
from fxpdecoder.arithmetic.algebra.arrays import ArrayBackEnd
from fxpdecoder.arithmetic.algebra.program import Program
from fxpdecoder.arithmetic.algebra.words import Step, Word
from fxpdecoder.arithmetic.formats import Words
from fxpdecoder.emulator.clips import edges_by_degree
from fxpdecoder.emulator.model import PlainDecoder

Bins = dict[str, dict[str, int]]
"""For each group, the hits of each of its bins."""

STREAM_EVENTS = ("input gap", "back-pressure", "back-to-back frames", "stray tlast")
_SIGNS = {"high": 1, "low": -1}


class _TableReads(ArrayBackEnd):
    """Runs the model's own rule, and counts the reads of each table entry that an index can reach."""

    def __init__(self, programs: Iterable[Program]) -> None:
        reachable: dict[str, int] = {}
        for step in (step for program in programs for step in program.steps if step.operation == "look_up"):
            table = step.parameter
            entries = min(step.operands[0].high + 1, len(table.entries))
            reachable[table.name] = max(entries, reachable.get(table.name, 0))
        self.reads = {name: np.zeros(entries, np.int64) for name, entries in reachable.items()}

    def look_up(self, step: Step, index: Words) -> Words:
        reads = self.reads[step.parameter.name]
        reads += np.bincount(np.minimum(index, len(reads) - 1).ravel(), minlength=len(reads))
        return super().look_up(step, index)


class Coverage:
    """Bins that the design cannot reach, such as the clip of a wide posterior, are left out."""

    def __init__(self, decoder: PlainDecoder, beats: int, interleaves: bool = False) -> None:
        self._interleaves = interleaves
        self._decoder = decoder
        self._beats = beats
        self._hits = Counter[tuple[str, str]]()
        degrees = [len(edges) for edges in edges_by_degree(decoder.order)]
        self._tables = _TableReads(map(decoder.arithmetic.check_rule.program, degrees))

    def count(self, group: str, name: str, hits: Any = 1) -> None:
        self._hits[group, name] += int(hits)

    def add_iteration(self, iteration: Iteration) -> None:
        messages = iteration.messages
        for point, clips in iteration.clips.items():
            for side, sign in _SIGNS.items():
                self.count("saturation", f"{point} {side}", np.count_nonzero(clips == sign))
        self.count("ties", "zero v2c", np.count_nonzero(messages.v2c == 0))
        self.count("ties", "zero posterior", np.count_nonzero(messages.posterior == 0))
        for edges in edges_by_degree(self._decoder.order):
            v2c = messages.v2c.T[edges]
            least, second = np.sort(np.abs(v2c), axis=0)[:2]
            self.count("ties", "equal least magnitudes", np.count_nonzero((least == second) & (least > 0)))
            if self._tables.reads:
                array_nodes.check_node(self._decoder.arithmetic, v2c, self._tables)

    def add_frame(self, frame: Frame, expected: Expected) -> None:
        design = self._decoder.design
        channel = self._decoder.arithmetic.channel
        status = expected.status
        self.count("frames", frame.kind)
        self.count("streams", "stray tlast", status.framing_error)
        ends = {
            "high": channel.largest,
            "low": max(channel.smallest, -channel.widest),
            "most negative": channel.on_a_port[0],
        }
        for name, word in ends.items():
            self.count("saturation", f"channel {name}", np.count_nonzero(frame.words == word))
        for name, iterations_before in self._phases().items():
            self.count("post-processing", name, status.iterations > iterations_before)
        if not status.converged:
            self.count(
                "stopping", "failed at a run-time limit" if frame.limit else "failed at the design's limit"
            )
        elif not status.iterations:
            self.count("stopping", "converged before the first iteration")
        elif status.iterations == (frame.limit or design.most_iterations):
            self.count("stopping", "converged at the limit")
        else:
            self.count("stopping", "converged at once" if status.iterations == 1 else "converged later")

    def _phases(self) -> dict[str, int]:
        """Return how many iterations come before each phase of the post-processing, by its name."""
        design = self._decoder.design
        before = accumulate((phase.iterations for phase in design.post_processing), initial=design.iterations)
        names = (f"phase {number}, {phase.action}" for number, phase in enumerate(design.post_processing, 1))
        return dict(zip(names, before, strict=False))

    def bins(self) -> Bins:
        design = self._decoder.design
        words = self._decoder.arithmetic
        largest_t = min(words.largest_sum - words.largest_c2v, words.posterior.most + words.largest_c2v)
        reachable = {
            "channel": True,
            "v2c": words.v2c_map(Word.between(0, largest_t)).high > words.v2c.largest
            or words.first_v2c_unscaled,
            "c2v": words.limits_c2v,
            "posterior": words.posterior_clips,
        }
        points = [f"{point} {side}" for point, clips in reachable.items() if clips for side in _SIGNS]
        early = ("converged at once", "converged later") if design.early_stop else ()
        names = {
            "frames": KINDS,
            "saturation": (*points, "channel most negative"),
            "ties": ("equal least magnitudes", "zero v2c", "zero posterior"),
            "stopping": (
                *["converged before the first iteration"] * words.stop.first,
                *early,
                "converged at the limit",
                "failed at the design's limit",
                "failed at a run-time limit",
            ),
            "streams": STREAM_EVENTS if self._beats > 1 else STREAM_EVENTS[1:-1],
            "reset": RESETS,
        } | ({"post-processing": tuple(self._phases())} if design.post_processing else {})
        if self._interleaves:
            names["interleaving"] = ("no room for another frame", "a frame ends before the one ahead")
        bins = {group: {name: self._hits[group, name] for name in each} for group, each in names.items()}
        for table, reads in self._tables.reads.items():
            # A user's table might be named like one of the other groups.
            group = f"{table} table" if table in bins else table
            bins[group] = {f"entry {index}": hits for index, hits in enumerate(reads.tolist())}
        return bins

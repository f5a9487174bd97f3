"""Compares every message on the trace ports with the model's, and finds the first that differs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import NamedTuple

import numpy as np

from cosim.decoder.harness import END_OF_FRAME
from cosim.decoder.reference import Iteration
from cosim.decoder.stimulus import Frame
from cosim.port_bits import unpack_rows
from fxpdecoder.arithmetic.formats import Words
from hdl.decoder.engine import TRACED
from hdl.decoder.top import Decoder

_KNOWN_DIGITS = str.maketrans("xXzZ", "0000")


class Beats(NamedTuple):
    """What one trace port showed: the cycle and the packed words of each valid beat."""

    cycles: list[int]
    words: list[int]


Trace = dict[str, Beats]
"""One frame's beats on each trace port."""


@dataclass(frozen=True)
class Divergence:
    """The first message in which the decoder left the emulator. As text, it is one line."""

    frame: int
    """The frame's number in the run, from 0."""
    iteration: int
    """Counted from 1."""
    word: str
    """Which word was wrong: "v2c", "c2v" or "posterior"."""
    bit: int
    """The bit of the code that the word belongs to."""
    check: int | None
    """The check at the other end of the edge; None for a posterior."""
    edge: int | None
    """The edge, counted row by row through H; None for a posterior."""
    cycle: int
    """The clock cycle in which the trace port showed the word."""
    expected: int
    """The emulator's word."""
    actual: int
    """The RTL's word, with any X or Z read as 0."""

    def __str__(self) -> str:
        place = f"bit {self.bit}" + ("" if self.edge is None else f", check {self.check} (edge {self.edge})")
        return (
            f"frame {self.frame} first diverges in iteration {self.iteration}, at cycle {self.cycle}: "
            f"{self.word} of {place} expected {self.expected}, actual {self.actual}"
        )


def read_traces(lines: Iterable[str]) -> Iterator[Trace]:
    """After the last whole frame come empty traces without end.

    A beat names its frame's entry in the decoder, and tells whether it is of the frame's opening iteration.
    """
    by_entry: defaultdict[int, Trace] = defaultdict(_empty_trace)
    was_opening: dict[tuple[int, str], int] = {}
    for line in lines:
        if not line.endswith("\n"):
            continue
        if line.startswith(END_OF_FRAME):
            yield by_entry.pop(int(line.split()[1]), _empty_trace())
            continue
        kind, cycle, frame, digits = line.split()
        entry, is_opening = divmod(int(frame.translate(_KNOWN_DIGITS), 16), 2)
        if is_opening and not was_opening.get((entry, kind)):
            # The dropped iteration of the frame before may have outlasted that frame's output.
            by_entry[entry][kind] = Beats([], [])
        was_opening[entry, kind] = is_opening
        by_entry[entry][kind].cycles.append(int(cycle))
        by_entry[entry][kind].words.append(int(digits.translate(_KNOWN_DIGITS), 16))
    yield from repeat(_empty_trace())


def _empty_trace() -> Trace:
    return {kind: Beats([], []) for kind in TRACED}


def trace_order(decoder: Decoder) -> dict[str, Words]:
    """Return, for each trace port, the edge or bit in each beat and lane of an iteration; -1 for none."""
    program = decoder.program
    closing = [step for step in program.writing if program.closing[step.block] is step]
    is_rotated = decoder.lane_shape.stays_rotated
    return {
        "v2c": np.array([step.edges for step in program.steps]),
        "c2v": np.array([step.edges for step in program.popped]),
        "posterior": np.array(
            [np.roll(program.bits[step.block], -step.shift * is_rotated) for step in closing]
        ),
    }


class TraceCheck:
    """Compares the traces of a batch of frames with the model's messages, as it runs."""

    def __init__(self, decoder: Decoder, frames: Sequence[Frame], traces: Sequence[Trace]) -> None:
        self._decoder = decoder
        self._frames = frames
        self._traces = traces
        self._order = trace_order(decoder)
        self.words_compared = self.wrong_words = 0
        self.first: dict[int, Divergence] = {}
        """By the frame's place in the batch."""

    def add_iteration(self, iteration: Iteration) -> None:
        """Compare one iteration, and keep each frame's earliest wrong word."""
        for index, row in enumerate(iteration.rows.tolist()):
            found = []
            for kind in TRACED:
                expected = getattr(iteration.messages, kind)[index]
                if divergence := self._compare(row, kind, iteration.number, expected):
                    found.append(divergence)
            if found:
                self.first.setdefault(row, min(found, key=lambda each: each.cycle))

    def _compare(self, row: int, kind: str, number: int, expected: Words) -> Divergence | None:
        code = self._decoder.code
        order = self._order[kind]
        beats = self._traces[row][kind]
        start = (number - 1) * len(order)
        wanted = np.count_nonzero(order >= 0)
        numbers = beats.words[start : start + len(order)]
        actual = unpack_rows(numbers, self._decoder.lanes, self._decoder.arithmetic.words[kind].bits)
        order = order[: len(actual)]
        wrong = np.argwhere((actual != expected[order]) & (order >= 0))
        self.words_compared += int(wanted)
        # A word that never came is a wrong one.
        self.wrong_words += len(wrong) + int(wanted - np.count_nonzero(order >= 0))
        if not len(wrong):
            return None
        beat, lane = wrong[0]
        index = int(order[beat, lane])
        on_edge = kind != "posterior"
        return Divergence(
            frame=self._frames[row].number,
            iteration=number,
            word=kind,
            bit=int(code.columns[index]) if on_edge else index,
            check=int(code.rows[index]) if on_edge else None,
            edge=index if on_edge else None,
            cycle=beats.cycles[start + beat],
            expected=int(expected[index]),
            actual=int(actual[beat, lane]),
        )

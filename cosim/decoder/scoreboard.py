"""Judges what the driver recorded: posteriors, status and timing of each frame, and any trace."""

from bisect import insort
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter

import numpy as np

from cosim.decoder.coverage import Coverage
from cosim.decoder.driver import Record
from cosim.decoder.reference import Expected, batches, expectations
from cosim.decoder.stimulus import Burst, Frame
from cosim.decoder.traces import Divergence, Trace, TraceCheck
from cosim.port_bits import unpack_rows
from cosim.stalls import Stalls
from fxpdecoder.arithmetic.formats import Words
from fxpdecoder.emulator.model import PlainDecoder
from hdl.decoder.ports import Status
from hdl.decoder.top import Decoder


@dataclass(frozen=True)
class Output:
    """A frame as it came out of the RTL."""

    posterior: Words
    status: Status
    cycle: int
    """That in which its first beat was offered."""


class Findings:
    """Counts comparisons and mismatches, and keeps a line about each, in the order of the frames."""

    def __init__(self) -> None:
        self.words_compared = self.mismatches = 0
        self.by_frame: list[tuple[int, str]] = []

    def add(self, frame: Frame, text: str, count: int = 1) -> None:
        self.mismatches += count
        finding = frame.number, f"frame {frame.number} ({frame.kind}): {text}"
        insort(self.by_frame, finding, key=itemgetter(0))

    def compare_words(self, frame: Frame, name: str, expected: Words, actual: Words) -> None:
        self.words_compared += len(expected)
        if len(actual) != len(expected):
            self.add(frame, f"{len(actual):,} words came out up to tlast, not {len(expected):,}")
        elif len(wrong := np.flatnonzero(actual != expected)):
            first = f"bit {wrong[0]} expected {expected[wrong[0]]}, actual {actual[wrong[0]]}"
            self.add(frame, f"{len(wrong):,} {name} differ; {first}", len(wrong))

    def compare_fields(self, frame: Frame, expected: Mapping[str, int], actual: Mapping[str, int]) -> None:
        self.words_compared += len(actual)
        for name, value in actual.items():
            if value != expected[name]:
                self.add(frame, f"{name} expected {expected[name]}, actual {value}")


class DecoderScore(Findings):
    """The findings on the generated decoder, whose timing, status and trace ports are known too."""

    def __init__(self, decoder: Decoder) -> None:
        super().__init__()
        self._decoder = decoder
        self._model = PlainDecoder(decoder.design, decoder.code)
        self.coverage = Coverage(self._model, decoder.beats, decoder.frames > 1)
        self.outputs: list[Output] = []
        self.divergence: Divergence | None = None

    def add_bursts(self, recorded: Sequence[tuple[Burst, Record]], traces: Iterator[Trace] | None) -> None:
        """Compare the frames that came out of these bursts, and take a trace for each from `traces`."""
        frames: list[Frame] = []
        places = []
        for burst, record in recorded:
            self._note_burst(burst, record)
            frames += burst.frames[: len(record.beats)]
            places += [(burst, record, index) for index in range(len(record.beats))]
        upcoming = iter(places)
        for batch in batches(frames, self._decoder.code):
            for frame, expected in zip(batch, self._expect(batch, traces), strict=True):
                self.coverage.add_frame(frame, expected)
                self._compare(frame, expected, *next(upcoming))

    def _note_burst(self, burst: Burst, record: Record) -> None:
        for event, hits in record.events.items():
            self.coverage.count("streams", event, hits)
        if record.reset:
            self.coverage.count("reset", record.reset)
        if record.error:
            self.add(burst.frames[min(len(record.beats), len(burst.frames) - 1)], record.error)

    def _expect(self, batch: Sequence[Frame], traces: Iterator[Trace] | None) -> list[Expected]:
        if traces is None:
            return expectations(self._model, batch, [self.coverage.add_iteration])
        check = TraceCheck(self._decoder, batch, list(islice(traces, len(batch))))
        expected = expectations(self._model, batch, [self.coverage.add_iteration, check.add_iteration])
        self.words_compared += check.words_compared
        self.mismatches += check.wrong_words
        for row, divergence in sorted(check.first.items()):
            self.divergence = self.divergence or divergence
            self.add(batch[row], f"messages differ from iteration {divergence.iteration} on", 0)
        if check.wrong_words and not check.first:
            self.add(batch[0], "the trace ports left out messages, from this frame or a later one", 0)
        return expected

    def _compare(self, frame: Frame, expected: Expected, burst: Burst, record: Record, index: int) -> None:
        decoder = self._decoder
        users = record.users[index]
        posterior = unpack_rows(record.beats[index], decoder.lanes, decoder.packing.posterior_slot).ravel()
        if len(posterior) == decoder.code.n:
            posterior = posterior[np.argsort(decoder.program.bits.ravel())]
        self.compare_words(frame, "posteriors", expected.posterior, posterior)

        status = decoder.packing.unpack_status(users[0])
        iterations = expected.status.iterations
        if len(set(users)) > 1:
            self.add(frame, "the status changed within the frame")
        wanted = expected.status._asdict()
        seen = status._asdict()
        if decoder.frames > 1:
            self._note_overlaps(record, index, iterations)
        elif index < len(record.last_in):
            wanted["latency"] = decoder.latency(iterations)
            seen["latency"] = record.first_out[index] - record.last_in[index]
            if burst.stalls == Stalls() and index + 1 < len(record.first_in):
                wanted["cycles per frame"] = decoder.cycles_per_frame(iterations)
                seen["cycles per frame"] = record.first_in[index + 1] - record.first_in[index]
        self.compare_fields(frame, wanted, seen)
        self.outputs.append(Output(posterior, status, record.first_out[index]))

    def _note_overlaps(self, record: Record, index: int, iterations: int) -> None:
        """Where frames take turns, each one's timing depends on the others, so only their order is judged."""
        came_before_it_left = sum(cycle < record.first_out[index] for cycle in record.first_in[index:])
        # A frame that needs so many fewer iterations has ended first, even if it began two laps later.
        ends_first = index > 0 and iterations + 2 < self.outputs[-1].status.iterations
        self.coverage.count(
            "interleaving", "no room for another frame", came_before_it_left == self._decoder.room
        )
        self.coverage.count("interleaving", "a frame ends before the one ahead", ends_first)

"""One point on the harness. All its frames are one batch, which grows, and which a store can resume."""

import time
from dataclasses import dataclass, replace

import numpy as np

from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.errors import FxpError
from fxpdecoder.lab.board.harness_port import HarnessPort, KeptFailure
from fxpdecoder.lab.board.kept_point import EXTERNAL_NAME, KeptPoint
from fxpdecoder.lab.board.replay import Replay
from fxpdecoder.link.harness.frames import HarnessFrames
from fxpdecoder.link.harness.layout import MOST_FRAMES
from fxpdecoder.link.measures import with_measures
from fxpdecoder.simulation.batches import FAILURE, Batch
from fxpdecoder.simulation.counts import SimulatedPoint
from fxpdecoder.simulation.failures import FailedFrame, Failures
from fxpdecoder.simulation.monte_carlo import Limits
from fxpdecoder.support.progress import Progress
from hdl.harness.registers import KEPT_FAILURES

_KEPT_FRAMES = 100
_SECONDS_BETWEEN_LOOKS = 0.05
_SECONDS_BETWEEN_SAVES = 2


@dataclass(frozen=True)
class BoardPoint:
    """What the harness measured at one Eb/N0. `measure_on_board` returns one for each."""

    point: SimulatedPoint
    """The counts and the rates. Its classes are those of the bits that were wrong in the end."""
    replayed_frames: int
    """How many frames, from the first on, the emulator decoded as well."""
    replayed_failures: int
    """How many failures it decoded, to compare their wrong bits."""
    mismatch: str | None
    """The first way in which the FPGA differed from the emulator, if it did."""
    repeated_requests: int
    """Requests that got no answer at first, since the port was opened. They change no count."""
    reconnections: int
    """How often the port had to be opened again."""
    restarts: int
    """How often the board lost its run, which then went on from the last counted frame."""

    def _on_a_curve(self) -> tuple[str, str, SimulatedPoint]:
        return EXTERNAL_NAME, "measured", self.point


class BoardRun:
    """Whatever ends `run`, `result` holds what was counted until then."""

    def __init__(
        self,
        port: HarnessPort,
        emulator: Decoder,
        kept: KeptPoint,
        count: str,
        replayed: int,
        patience: float,
    ) -> None:
        self._port = port
        self._design = emulator.design
        self._kept = kept
        self._count = count
        self._replayed = replayed
        self._patience = patience
        self._frames = HarnessFrames(emulator.design, port.layout, kept.ebn0_db, kept.seed)
        self._replay = Replay(emulator, self._frames)
        self._batch = kept.batch
        self._restarts = 0

    @property
    def result(self) -> BoardPoint | None:
        """The rates so far; None before the first frame."""
        batch = self._batch
        if not batch.frames:
            return None
        ebn0_db = self._kept.ebn0_db
        point = SimulatedPoint.of(
            batch.counts(self._count), ebn0_db, self._design.code.k, batch.seconds, self._count
        )
        failed = tuple(batch.counted(self._count)["frame"][:_KEPT_FRAMES].tolist())
        point = replace(
            with_measures(point, self._design, ebn0_db), failed_frames=failed, external=EXTERNAL_NAME
        )
        replay = self._replay
        link = self._port.link
        return BoardPoint(
            point,
            replay.frames,
            replay.failures,
            replay.mismatch,
            link.repeated_requests,
            link.reconnections,
            self._restarts,
        )

    def failed_frames(self) -> list[FailedFrame]:
        """Return the first failures that count, with the bits that were wrong on the FPGA."""
        failed = []
        for number in self._batch.counted(self._count)["frame"][:_KEPT_FRAMES].tolist():
            if number in self._kept.wrong_bits:
                sent, words = self._frames.transmit(number, 1)
                failed.append(FailedFrame(words[0], sent[0], np.array(self._kept.wrong_bits[number])))
        return failed

    def run(self, limits: Limits, progress: Progress) -> None:
        """Count frames until a limit is reached, and then replay the first of them."""
        started = time.monotonic()
        try:
            while self._used(limits, started) < 1:
                if not self._run_once(limits, started, progress):
                    self._restarts += 1
        finally:
            self._kept.save(self._batch)
        self._port.stop()
        self._replay.compare_counts(self._batch, self._replayed, progress)

    def _used(self, limits: Limits, started: float) -> float:
        limits = replace(limits, frames=min(limits.frames or MOST_FRAMES, MOST_FRAMES))
        seconds = time.monotonic() - started if self._batch.frames else 0
        return limits.fraction_used(self._batch.counts(self._count), seconds)

    def _run_once(self, limits: Limits, started: float, progress: Progress) -> bool:
        """Start the harness at the next frame. Return False if the board lost the run before a limit."""
        port = self._port
        before = self._batch
        task = f"FPGA at {self._kept.ebn0_db:g} dB"
        progress(task, 0, "setting up")
        port.start(self._frames, before.frames, min(limits.frames or MOST_FRAMES, MOST_FRAMES))
        began = moved = saved = time.monotonic()
        while (used := self._used(limits, started)) < 1:
            progress(
                task,
                used,
                f"{len(self._batch.counted(self._count)):,} errors in {self._batch.frames:,} frames",
            )
            known = len(self._batch.failures) - len(before.failures)
            counters = port.counters()
            numbers = range(known, min(counters["frame_errors"], known + KEPT_FAILURES))
            failures = list(map(port.failure, numbers))
            # What was read counts only if no reset came between.
            if not port.is_running():
                return False
            if counters["stream_fault"]:
                raise FxpError("the decoder in the harness misplaced tlast, or gave more beats than it took")
            now = time.monotonic()
            if before.frames + counters["frames"] > self._batch.frames:
                moved = now
            elif now - moved > self._patience:
                raise FxpError(f"no frame has come out of the decoder for {self._patience:g} seconds")
            self._add(before, counters, failures, before.seconds + now - began, limits)
            if failures:
                port.release(numbers.stop)
            else:
                time.sleep(_SECONDS_BETWEEN_LOOKS)
            if now - saved > _SECONDS_BETWEEN_SAVES:
                saved = now
                self._kept.save(self._batch)
        return True

    def _add(
        self,
        before: Batch,
        counters: dict[str, int],
        failures: list[KeptFailure],
        seconds: float,
        limits: Limits,
    ) -> None:
        """The counters count from the batch `before` the run."""
        frames = before.frames + counters["frames"]
        batch = Batch(0, frames, before.iterations + counters["iterations"], self._batch.failures, seconds)
        for failure in failures:
            record = np.array([self._record(before, failure)], FAILURE)
            batch = replace(batch, failures=np.concatenate([batch.failures, record]))
            if len(batch.counted(self._count)) == limits.errors:
                break
        self._batch = batch.ending_at_error(limits.errors, self._count) if limits.errors else batch

    def _record(self, before: Batch, failure: KeptFailure) -> tuple[int, ...]:
        """Make the frame again, to check the harness's source and to compare with the emulator."""
        code = self._design.code
        number = before.frames + failure.frames - 1
        (sent,), (words,) = self._frames.transmit(number, 1)
        if self._frames.checksum(words) != failure.checksum:
            raise FxpError(
                f"the harness drew other channel words for frame {number} than it was set up to: check that "
                "the FPGA meets its timing"
            )
        if self._replayed:
            self._replay.compare_failure(number, sent, words, failure.wrong)
        wrong = failure.wrong[np.newaxis]
        failed = Failures(np.array([number]), wrong, wrong)
        ((a, b),) = failed.classes(code)
        (information_errors,) = failed.information_errors(code)
        self._kept.note_wrong_bits(number, np.flatnonzero(failure.wrong).tolist(), bool(information_errors))
        return number, before.iterations + failure.iterations, a, b, b == 0, information_errors

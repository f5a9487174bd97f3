"""Plain Monte Carlo on threads. Batches are counted in order, so any number of them gives one result."""

import time
from collections import Counter, deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from fxpdecoder.codes.encoder import FRAMES_PER_SLICE
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.errors import require_integer, require_positive
from fxpdecoder.progress import Progress, silent
from fxpdecoder.simulation.channel import Channel
from fxpdecoder.simulation.counts import Counts, SimulatedPoint
from fxpdecoder.simulation.failures import Failures
from fxpdecoder.simulation.workers import BATCH_BYTES, keep_batch_memory, worker_count

_MOST_FRAMES = 10**15


@dataclass(frozen=True)
class Limits:
    """A point ends at the first of these that is set and reached."""

    errors: int | None = None
    frames: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        for name, limit in (("errors", self.errors), ("frames", self.frames)):
            if limit is not None:
                require_integer(name, limit, 1, _MOST_FRAMES)
        if self.seconds is not None:
            require_positive("seconds", self.seconds)

    def fraction_used(self, counts: Counts, seconds: float) -> float:
        used = ((counts.frame_errors, self.errors), (counts.frames, self.frames), (seconds, self.seconds))
        return max((amount / limit for amount, limit in used if limit), default=0.0)


def simulate_point(
    decoder: Decoder, ebn0_db: float, limits: Limits, seed: int, jobs: int | None, progress: Progress = silent
) -> SimulatedPoint:
    workers = worker_count(jobs)
    keep_batch_memory()
    channel = Channel(decoder, ebn0_db, seed)
    # An empty batch compiles everything before the clock starts.
    _, no_words = channel.transmit(0, 0)
    decoder.decode(no_words)
    largest_batch = BATCH_BYTES // (decoder.code.n * no_words.itemsize)
    task = f"{decoder.design.format} at {ebn0_db:g} dB"

    total, submitted, used = Counts(), 0, 0.0
    pending: deque[tuple[int, Future[Counts]]] = deque()
    started = time.perf_counter()
    with ThreadPoolExecutor(workers) as pool:
        try:
            while used < 1:
                wanted = (limits.errors or _MOST_FRAMES) - total.frame_errors
                while len(pending) <= workers and (size := _batch_size(submitted, largest_batch, limits)):
                    pending.append(
                        (submitted, pool.submit(_run_batch, decoder, channel, submitted, size, wanted))
                    )
                    submitted += size
                first, future = pending.popleft()
                counts = future.result()
                if counts.frame_errors >= wanted:
                    counts = _run_batch(decoder, channel, first, counts.frames, wanted)
                total += counts
                seconds = time.perf_counter() - started
                used = limits.fraction_used(total, seconds)
                progress(task, min(used, 1), f"{total.frame_errors:,} errors in {total.frames:,} frames")
        finally:
            pool.shutdown(cancel_futures=True)
    return SimulatedPoint.of(total, ebn0_db, decoder.code.k, seconds)


def _batch_size(submitted: int, largest: int, limits: Limits) -> int:
    """Grow with the run, so that a point that ends early wastes little."""
    slices = max(1, min(largest, submitted // 4) // FRAMES_PER_SLICE)
    return min(slices * FRAMES_PER_SLICE, (limits.frames or _MOST_FRAMES) - submitted)


def _run_batch(decoder: Decoder, channel: Channel, first: int, size: int, most_errors: int) -> Counts:
    """Count the frames of a batch, ending with the failure that makes `most_errors`."""
    sent, words = channel.transmit(first, size)
    decoded = decoder.decode(words)
    failures = Failures.of(decoded, sent, most_errors)
    failed, info_errors = failures.frames, failures.information_errors(decoder.code)
    frames = int(failed[-1]) + 1 if len(failed) == most_errors else size
    return Counts(
        frames=frames,
        frame_errors=len(failed),
        undetected_errors=int(decoded.converged[failed].sum()),
        info_frame_errors=int(np.count_nonzero(info_errors)),
        info_bit_errors=int(info_errors.sum()),
        iterations=int(decoded.iterations[:frames].sum()),
        classes=Counter((a, b) for a, b in failures.classes(decoder.code).tolist()),
    )

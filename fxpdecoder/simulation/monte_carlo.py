"""Plain Monte Carlo. Batches are counted in order, so any workers, and any store, give one result."""

import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.errors import FxpError, require_integer, require_positive
from fxpdecoder.link.channel import Channel
from fxpdecoder.link.measures import with_measures
from fxpdecoder.simulation.batch_costs import keep_batch_memory
from fxpdecoder.simulation.batches import (
    EMULATED,
    EXTERNAL,
    Batch,
    compile_batch,
    failed_again,
    run_batch,
    spans,
)
from fxpdecoder.simulation.counting import ANY
from fxpdecoder.simulation.counts import Counts, SimulatedPoint
from fxpdecoder.simulation.external.decoder import external_name
from fxpdecoder.simulation.failures import FailedFrame
from fxpdecoder.simulation.store import Store
from fxpdecoder.simulation.workers import Workers, in_order
from fxpdecoder.support.progress import Progress, silent

_KEPT_FRAMES = 100
_MOST_FRAMES = 10**15
_SECONDS_BETWEEN_SAVES = 1


@dataclass(frozen=True)
class Limits:
    """A point ends at the first of these that is set and reached."""

    errors: int | None = None
    """Failures that count."""
    frames: int | None = None
    """Decoded, right or wrong."""
    seconds: float | None = None
    """Without compilation."""
    counts_stored_seconds: bool = False
    """Whether the time that stored batches once took counts towards `seconds`."""

    def __post_init__(self) -> None:
        for name, limit in (("errors", self.errors), ("frames", self.frames)):
            if limit is not None:
                require_integer(name, limit, 1, _MOST_FRAMES)
        if self.seconds is not None:
            require_positive("seconds", self.seconds)

    def fraction_used(self, counts: Counts, seconds: float) -> float:
        """Return the part used of the nearest limit. The point ends at 1."""
        used = ((counts.classes.total(), self.errors), (counts.frames, self.frames), (seconds, self.seconds))
        return max((amount / limit for amount, limit in used if limit), default=0.0)


class PointRun:
    """One point. Whatever ends `run`, `point` holds what was counted until then."""

    def __init__(
        self,
        decoder: Decoder,
        ebn0_db: float,
        seed: int,
        store: Store | None = None,
        count: str = ANY,
        keeps_words: bool = False,
    ) -> None:
        self._channel = Channel(decoder, ebn0_db, seed)
        self._store = store
        self._count = count
        self._keeps_words = keeps_words
        self._external = external_name(decoder)
        self._key = store.register_decoder(decoder, ebn0_db) if store else ""
        self._total = Counts()
        self._seconds = 0.0
        self._failed: list[int] = []
        self._unsaved: list[Batch] = []
        self._stored_firsts: set[int] = set()
        self.kept: list[FailedFrame] = []
        """With `keeps_words`, the first failures that count."""

    @property
    def point(self) -> SimulatedPoint | None:
        """The rates so far; None before the first batch."""
        channel = self._channel
        if not self._total.frames:
            return None
        code = channel.decoder.code
        point = SimulatedPoint.of(self._total, channel.ebn0_db, code.k, self._seconds, self._count)
        point = with_measures(point, channel.decoder.design, channel.ebn0_db)
        return replace(point, failed_frames=tuple(self._failed), external=self._external)

    def run(self, limits: Limits, workers: Workers, progress: Progress = silent) -> SimulatedPoint:
        """Count batches until a limit is reached, taking from the store those that it holds."""
        channel = self._channel
        task = f"{self._external or channel.decoder.design.format} at {channel.ebn0_db:g} dB"
        keep_batch_memory()
        progress(task, 0, "")
        workers.warm_up(compile_batch, channel)
        started = saved = counted = time.perf_counter()
        try:
            with in_order(workers, self._futures(limits, workers)) as batches:
                for batch in batches:
                    now = time.perf_counter()
                    self._add(batch, limits, now - counted)
                    counted = now
                    total = self._total
                    used = limits.fraction_used(
                        total, self._seconds if limits.counts_stored_seconds else now - started
                    )
                    note = f"{total.classes.total():,} errors in {total.frames:,} frames"
                    progress(task, min(used, 1), note)
                    if used >= 1:
                        break
                    if now - saved > _SECONDS_BETWEEN_SAVES:
                        saved = now
                        self._save()
        except BaseException:
            with suppress(FxpError):
                self._save()
            raise
        self._save()
        point = self.point
        assert point
        return point

    def _futures(self, limits: Limits, workers: Workers) -> Iterator[Any]:
        """Yield a future for each batch in turn, which is already done if the batch is stored."""
        channel = self._channel
        shared = None
        errors = 0
        growth = EXTERNAL if self._external else EMULATED
        for first, frames in spans(channel.decoder.code.n, limits.frames or _MOST_FRAMES, growth):
            stored = self._store.batch(self._key, channel.seed, first) if self._store else None
            # A stored batch may have been cut short by its run's limits.
            needed = stored and stored.ending_at_error((limits.errors or _MOST_FRAMES) - errors, self._count)
            added = len(needed.counted(self._count)) if needed else 0
            ends_the_point = errors + added == limits.errors
            if needed and (needed.frames == frames or (ends_the_point and needed.frames < frames)):
                self._stored_firsts.add(first)
                future: Future[Batch] = Future()
                future.set_result(needed)
                yield future
                errors += added
                if ends_the_point:
                    return
            else:
                shared = workers.share(channel) if shared is None else shared
                yield workers.submit(run_batch, shared, first, frames)

    def _add(self, batch: Batch, limits: Limits, seconds: float) -> None:
        errors_left = (limits.errors or _MOST_FRAMES) - self._total.classes.total()
        batch = batch.ending_at_error(errors_left, self._count)
        if batch.first in self._stored_firsts:
            self._stored_firsts.remove(batch.first)
        else:
            batch = replace(batch, seconds=seconds)
            self._unsaved += [batch] if self._store else []
        self._total += batch.counts(self._count)
        self._seconds += batch.seconds
        numbers = batch.counted(self._count)["frame"][: _KEPT_FRAMES - len(self._failed)].tolist()
        self._failed += numbers
        if numbers and self._keeps_words:
            self.kept += failed_again(self._channel, numbers)

    def _save(self) -> None:
        if self._store and self._unsaved:
            self._store.add(self._key, self._channel.seed, self._unsaved)
            self._unsaved = []

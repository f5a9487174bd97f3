"""One decoder's rounds at one point: each draws from a fixed mixture, and teaches the next."""

import heapq
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.encoder import FRAMES_PER_SLICE
from fxpdecoder.floor.sampled import constants
from fxpdecoder.floor.sampled.batches import Batch, Batches
from fxpdecoder.floor.sampled.costs import Costs, is_slow
from fxpdecoder.floor.sampled.tally import Tally
from fxpdecoder.floor.sampled.tuning import Lessons, Tuner
from fxpdecoder.floor.sets.anatomy import connected_parts, largest_set
from fxpdecoder.floor.sets.found import padded
from fxpdecoder.simulation.batch_costs import frames_for
from fxpdecoder.simulation.external.decoder import external_name
from fxpdecoder.simulation.workers import Workers, in_order


class Rounds:
    """Making one compiles all that a round needs."""

    def __init__(self, batches: Batches, tuner: Tuner, workers: Workers) -> None:
        self._decoder = batches.decoder
        self._code = batches.decoder.code
        self._word_bytes = batches.noise.word_bytes
        self.tuner = tuner
        self._workers = workers
        self._costs = Costs(batches.decoder, tuner.rungs)
        self._first_frame = 0
        self._first_exploring = constants.FIRST_EXPLORING
        self.number = 0
        """Of the latest round, counted from 1."""
        self.tuned_rounds = 0
        """How many of those came after the tuning."""
        self.tally = Tally(self._code, batches.count)
        workers.warm_up(Batches.run, batches, tuner.mixture(1, self._costs.relative()), 0, 0)
        self._shared = workers.share(batches)

    def run(self, deadline: float, report: Callable[[Batch], None]) -> None:
        """Count the next round, or as much of it as the deadline allows. `report` follows each batch."""
        exploring = self._first_exploring * constants.EXPLORING_DECAY**self.number
        size = round(constants.FIRST_ROUND_BATCHES * constants.GROWTH**self.number)
        self.number += 1
        rung_costs = self._costs.relative()
        mixture = self.tuner.mixture(max(constants.LAST_EXPLORING, exploring), rung_costs)
        frames = self._batch_frames(mixture.template_chances.sum() + mixture.rung_chances @ rung_costs)
        self._costs = Costs(self._decoder, self.tuner.rungs)
        self._lessons = Lessons(mixture, self.tuner.templates, self.tuner.bins)
        self._harvest = _Harvest(largest_set(self._code))
        self.tally.begin_round()
        first = self._first_frame + self.tally.frames
        starts = range(first, first + size * frames, frames)
        with in_order(
            self._workers, self._futures(self._workers.share(mixture), starts, deadline)
        ) as results:
            for batch in results:
                self.tally.add(batch)
                self._costs.add(batch)
                self._lessons.add(batch)
                self._harvest.add(batch)
                report(batch)
        self.tuned_rounds = min(self.number - constants.TUNING_ROUNDS, self.tuner.settled_rounds)

    def learn(self) -> None:
        """Tune the mixture to the latest round, and add the sets that it revealed."""
        self.tuner.learn(self._lessons)
        for trapped in self._harvest.sets():
            for part in connected_parts(self._code, trapped):
                self.tuner.templates.add(part)

    def rehearse(self, deadline: float, report: Callable[[Batch], None]) -> None:
        """Tune the mixture to this decoder, as a first guess at the failures of another."""
        while self.number < constants.REHEARSAL_ROUNDS and time.monotonic() < deadline:
            self.run(deadline, report)
            self.learn()
        if self.number:
            self.tuner.doubt()

    def skip_frames_of(self, rehearsal: "Rounds") -> None:
        """Go on after a rehearsal. Its noise has shaped the mixture, so counting it would add a bias."""
        self._first_frame = rehearsal.tally.frames
        if rehearsal.number:
            self._first_exploring = constants.EXPLORING_AFTER_REHEARSAL

    def state(self) -> dict[str, NDArray]:
        """Return all that the next round depends on, besides the tally's frames."""
        return self.tuner.state() | {
            "cores": padded(self.tuner.templates.cores),
            "leaves": padded(self.tuner.templates.leaves),
            "costs": np.array([self._costs.frames, self._costs.spent]),
            "counters": np.array([self.number, self.tuned_rounds, self._first_frame]),
            "first_exploring": np.array(self._first_exploring),
        }

    def restore(self, arrays: Mapping[str, NDArray]) -> None:
        """Go on from an earlier `state`."""
        cores, leaves = ([row[row >= 0] for row in arrays[name]] for name in ("cores", "leaves"))
        self.tuner.templates = self.tuner.templates.restored(cores, leaves)
        self.tuner.restore(arrays)
        self._costs.frames, self._costs.spent = arrays["costs"]
        self.number, self.tuned_rounds, self._first_frame = arrays["counters"].tolist()
        self._first_exploring = float(arrays["first_exploring"])

    def _futures(self, mixture: Any, starts: range, deadline: float) -> Iterator[Any]:
        for first in starts:
            if first > starts.start and time.monotonic() >= deadline:
                return
            yield self._workers.submit(Batches.run, self._shared, mixture, first, starts.step)

    def _batch_frames(self, mean_cost: float) -> int:
        """Return as many frames as cost the same in every round, given their cost over that of templates."""
        decoder = self._decoder
        most = constants.MOST_EXTERNAL_BATCH if external_name(decoder) else constants.MOST_BATCH
        least = 0 if is_slow(decoder) else constants.LEAST_BATCH
        of_templates = np.clip(
            frames_for(decoder, constants.FIRST_ROUND_EDGES) // constants.FIRST_ROUND_BATCHES, least, most
        )
        fitting = constants.MOST_BATCH_BYTES // (self._code.n * self._word_bytes)
        return max(1, int(min(of_templates / mean_cost, fitting)) // FRAMES_PER_SLICE) * FRAMES_PER_SLICE


class _Harvest:
    """The sets of a round's heaviest failures. A failure is heavy if the mixture covers its set badly."""

    def __init__(self, largest: int) -> None:
        self._largest = largest
        self._total = 0.0
        self._heaviest: list[tuple[float, NDArray]] = []

    def add(self, batch: Batch) -> None:
        self._total += batch.weighed.weight.sum()
        worth = batch.weighed.worth * (batch.classes[:, 0] <= self._largest)
        rows = np.argsort(-worth)[: constants.HARVEST]
        rows = rows[worth[rows] > constants.WORTH_HARVESTING * self._total]
        self._heaviest += [(worth[row], np.flatnonzero(batch.failures.trapped[row])) for row in rows]

    def sets(self) -> list[NDArray]:
        heaviest = heapq.nlargest(constants.HARVEST, self._heaviest, key=lambda each: each[0])
        return [bits for worth, bits in heaviest if worth > constants.WORTH_HARVESTING * self._total]

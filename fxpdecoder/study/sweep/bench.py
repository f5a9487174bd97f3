"""A study's measurements. Each is kept in the store, so that a study that is run again goes on from there."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import lru_cache
from typing import Any

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.code import Code
from fxpdecoder.floor.estimate import Diagnostics, FloorClass, FloorPoint, Goal
from fxpdecoder.floor.sampled.sampler import Sampler
from fxpdecoder.floor.sets.found import FoundSets
from fxpdecoder.floor.sets.impulses import search_by_impulses
from fxpdecoder.floor.sets.search import search_narrow_sets, search_sets
from fxpdecoder.simulation.counting import ANY
from fxpdecoder.simulation.counts import FailureClass, SimulatedPoint
from fxpdecoder.simulation.monte_carlo import Limits, PointRun
from fxpdecoder.simulation.store import Store
from fxpdecoder.simulation.workers import Workers
from fxpdecoder.study.decoders import make_decoder
from fxpdecoder.study.sweep.clock import Clock
from fxpdecoder.support.progress import Progress

_LEAST_SECONDS = 0.02
# A result that ran out of time stands, unless there is now this much more.
_WORTH_REPEATING = 1.5
# Fractions of the budget.
_SETS_END = 0.2
_IMPULSES_END = 0.25


@dataclass(kw_only=True)
class Bench:
    """All that the measurements of one study share."""

    found: FoundSets
    """The code's sets from the exhaustive search."""
    revealed: FoundSets
    """Its sets from error impulses."""
    narrow: Sequence[FoundSets] = ()
    """Any deeper searches for the sets with few unsatisfied checks."""
    seed: int
    count: str
    workers: Workers
    store: Store
    clock: Clock
    progress: Progress

    def __post_init__(self) -> None:
        self.decoder = lru_cache(maxsize=4)(make_decoder)
        self._samplers: dict[str, Sampler] = {}

    def with_narrow_sets(self, code: Code, jobs: int) -> "Bench":
        """Return a bench that also knows the larger sets with few unsatisfied checks, as `floor` does."""
        seconds = self.clock.left(_IMPULSES_END)
        narrow = search_narrow_sets(code, self.found, jobs, self.progress, seconds / 2) if seconds else []
        return replace(self, narrow=narrow)

    def simulate(
        self,
        design: Design,
        ebn0_db: float,
        errors: int,
        seconds: float,
        frames: int | None = None,
        again: bool = False,
    ) -> SimulatedPoint:
        """The seconds of earlier runs count too. `again` takes other frames."""
        limits = Limits(errors, frames, max(seconds, _LEAST_SECONDS), counts_stored_seconds=True)
        run = PointRun(self.decoder(design), ebn0_db, self._seed(again), self.store, self.count)
        return run.run(limits, self.workers, self.progress)

    def glance(self, design: Design, ebn0_db: float, errors: int, seconds: float) -> SimulatedPoint:
        """A short simulation. Only its result is kept, since its failed frames would swell the store."""

        def run() -> tuple[SimulatedPoint, bool]:
            limits = Limits(errors, seconds=max(seconds, _LEAST_SECONDS))
            unstored = PointRun(self.decoder(design), ebn0_db, self.seed, count=self.count)
            point = unstored.run(limits, self.workers, self.progress)
            return point, point.counted_errors >= errors

        kept = self._kept(design, ebn0_db, f"simulated {self.seed} {errors}", self.count, seconds, run)
        classes = tuple(FailureClass(**each) for each in kept["classes"])
        given = {
            each.name: kept[each.name] for each in fields(SimulatedPoint) if each.init and each.name in kept
        }
        return replace(SimulatedPoint(**given), classes=classes, failed_frames=tuple(kept["failed_frames"]))

    def sample(self, design: Design, ebn0_db: float, goal: Goal, again: bool = False) -> FloorPoint:
        """Sample the rate that counts. If that is `info_fer`, then `fer` stays unknown."""
        return self._sample(design, ebn0_db, goal, self.count, again)

    def with_fer(self, design: Design, point: FloorPoint, goal: Goal) -> FloorPoint:
        """Add the rate of any wrong bit to a point of which only the information bits were sampled."""
        if point.count == ANY:
            return point
        return point.with_fer_of(self._sample(design, point.ebn0_db, goal.aside(), ANY, again=False))

    def sampler(self, design: Design, seed: int, count: str) -> Sampler:
        """Return a sampler for a design. The code's sets are made into templates only once."""
        decoder = self.decoder(design)
        if count not in self._samplers:
            self._samplers[count] = Sampler(decoder, self.searches, self.seed, count)
        return self._samplers[count].retargeted(decoder, seed)

    @property
    def searches(self) -> list[FoundSets]:
        """All sets that are known of the code, those of the exhaustive search first."""
        return [self.found, *self.narrow, self.revealed]

    def _sample(self, design: Design, ebn0_db: float, goal: Goal, count: str, again: bool) -> FloorPoint:
        def run() -> tuple[FloorPoint, bool]:
            sampler = self.sampler(design, self._seed(again), count)
            point, _ = sampler.estimate(ebn0_db, goal, self.workers, self.progress)
            return point, bool(point.diagnostics and point.diagnostics.seconds < goal.seconds)

        name = (
            f"sampled {self._seed(again)} {goal.precision} {goal.versus} {self.found.max_a} "
            f"{self.found.max_b}"
        )
        kept = self._kept(design, ebn0_db, name, count, goal.seconds, run)
        classes = (
            replace(FloorClass(**each), example=tuple(each["example"]), conditional=())
            for each in kept["classes"]
        )
        diagnostics = kept["diagnostics"] and Diagnostics(**kept["diagnostics"])
        return replace(
            FloorPoint(**kept),
            classes=tuple(classes),
            warnings=tuple(kept["warnings"]),
            diagnostics=diagnostics,
        )

    def _seed(self, again: bool) -> int:
        return (self.seed + again) % 2**64

    def _kept(
        self,
        design: Design,
        ebn0_db: float,
        name: str,
        count: str,
        seconds: float,
        run: Callable[[], tuple[Any, bool]],
    ) -> dict[str, Any]:
        """`run` also says whether it ended before its time."""
        name = name if count == ANY else f"{name} {count}"
        key = self.store.register(design, design.code, ebn0_db)
        record = self.store.results(key).get(name)
        if record is None or (not record["finished"] and seconds > _WORTH_REPEATING * record["seconds"]):
            result, finished = run()
            record = {"result": asdict(result), "finished": finished, "seconds": seconds}
            self.store.keep_result(key, name, record)
        return record["result"]


def open_bench(
    code: Code,
    seed: int,
    count: str,
    clock: Clock,
    *,
    jobs: int,
    workers: Workers,
    store: Store,
    progress: Progress,
) -> Bench:
    """Search for the code's trapping sets, which all designs share."""
    found = search_sets(code, seconds=max(clock.left(_SETS_END), 0.1), jobs=jobs, progress=progress)
    revealed = search_by_impulses(code, clock.moment(_IMPULSES_END), jobs, progress)
    return Bench(
        found=found,
        revealed=revealed,
        seed=seed,
        count=count,
        workers=workers,
        store=store,
        clock=clock,
        progress=progress,
    )

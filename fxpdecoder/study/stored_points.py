"""The simulated points and the sampled floors of a store, each summed over its seeds."""

import json
from dataclasses import dataclass, replace
from typing import Any

from fxpdecoder.floor.sampled.checkpoints import rounds_of
from fxpdecoder.floor.sampled.sums import Sums
from fxpdecoder.floor.sampled.tally import counted_sums
from fxpdecoder.lab.board.kept_point import EXTERNAL_NAME
from fxpdecoder.link.measures import Measures
from fxpdecoder.simulation.counts import Counts, Interval, SimulatedPoint
from fxpdecoder.simulation.store import Store
from fxpdecoder.support.results import Rates

MAIN_SETTINGS = {"format": "Q4.2", "rule": "boxplus", "schedule": "flooding", "iterations": 50}
"""What a listing always shows, with the defaults that a store leaves out."""


@dataclass(frozen=True)
class StoredPoint:
    """What a store holds for one design at one Eb/N0."""

    key: str
    """The hash of all that defines the point, by which the store knows it."""
    code: str
    """The name of the code."""
    design: dict[str, Any]
    """Format, rule, schedule and iterations, and the other settings that are not at their defaults.
    If an external decoder gave the counts, `external` names it."""
    seeds: int
    """How many different seeds have added frames."""
    point: SimulatedPoint
    """The sum over all seeds."""

    def _on_a_curve(self) -> tuple[str, str, SimulatedPoint]:
        return (
            _curve_label(self),
            "measured" if self.point.external == EXTERNAL_NAME else "simulated",
            self.point,
        )


@dataclass(frozen=True)
class StoredFloor(Measures):
    """What a store holds of one design's sampled floor at one Eb/N0."""

    key: str
    """The hash by which the store knows the point."""
    code: str
    """The name of the code."""
    design: dict[str, Any]
    """The settings, as in `StoredPoint`."""
    seeds: int
    """How many runs, each with its own seed, make up the estimate."""
    ebn0_db: float
    """In dB."""
    count: str
    """Which wrong bits make a failure count: "any", or "information"."""
    frames: int
    """Those that count, after each run's tuning."""
    counted: float
    """The rate of the failures that count: the FER, or the information FER. It is 0 if no frame failed."""
    counted_low: float
    """The lower end of its 95 % interval."""
    counted_high: float
    """Its upper end."""
    effective_failures: float
    """How many failures plain Monte Carlo would need for the same precision."""
    seconds: float
    """The time of all those runs."""

    def _on_a_curve(self) -> tuple[str, str, "_Rate"]:
        rate = Interval(self.counted, self.counted_low, self.counted_high)
        return _curve_label(self), "sampled", _Rate(self.ebn0_db, rate, self.count)


@dataclass(frozen=True)
class _Rate:
    ebn0_db: float
    counted: Interval
    count: str


def _curve_label(stored: StoredPoint | StoredFloor) -> str:
    """Name the code, the main settings by their values, and the others with their keys."""
    design = stored.design
    others = {key: value for key, value in design.items() if key not in (*MAIN_SETTINGS, "link")}
    main = "{} {format} {rule} {schedule}, {iterations} iterations".format(stored.code, **design)
    return ", ".join([main, *(f"{key} {value}" for key, value in (others | design.get("link", {})).items())])


def stored_floors(store: Store) -> Rates[StoredFloor]:
    """Return the sampled floors, in the order of `stored_points`, without runs that are still untuned."""
    floors = []
    for key, facts, name in store.points():
        tuned = [run for run in store.runs(key) if run.record["is_tuned"]]
        for count in sorted({run.counted for run in tuned}):
            records = [run.record for run in tuned if run.counted == count]
            sums = sum((counted_sums(rounds_of(record)) for record in records), Sums())
            floors.append(
                StoredFloor(
                    key,
                    str(name),
                    MAIN_SETTINGS | store.settings(key, facts),
                    len(records),
                    facts["ebn0_db"],
                    count,
                    sums.frames,
                    effective_failures=sums.weights.effective_count,
                    seconds=sum(record["seconds"] for record in records),
                    **sums.weights.rate(sums.frames).with_interval("counted"),
                    **store.measures(key),
                )
            )
    return Rates(sorted(floors, key=lambda each: (each.code, json.dumps(each.design), each.ebn0_db)))


def stored_points(store: Store) -> Rates[StoredPoint]:
    """Return the points that have frames, in the order of their code, design and Eb/N0."""
    points = []
    for key, facts, name in store.points():
        total = Counts()
        seconds = 0.0
        seeds = set()
        for seed, batch in store.batches(key):
            total += batch.counts()
            seconds += batch.seconds
            seeds.add(seed)
        if total.frames:
            point = SimulatedPoint.of(total, facts["ebn0_db"], facts["k"], seconds)
            settings: dict[str, Any] = MAIN_SETTINGS | store.settings(key, facts)
            point = replace(point, external=settings.get("external"), **store.measures(key))
            points.append(StoredPoint(key, str(name), settings, len(seeds), point))
    return Rates(sorted(points, key=lambda each: (each.code, json.dumps(each.design), each.point.ebn0_db)))

"""A store's points as curves."""

from dataclasses import replace

from fxpdecoder.simulation.store import Store
from fxpdecoder.study.stored_points import stored_floors, stored_points
from fxpdecoder.support.curve import Curve
from fxpdecoder.support.results import Rates


def stored_curves(store: Store, count: str) -> tuple[list[Curve], int]:
    """Return a curve for each design and method, and how many sampled points count other bits."""
    simulated = [replace(each, point=replace(each.point, count=count)) for each in stored_points(store)]
    floors = stored_floors(store)
    sampled = [each for each in floors if each.count == count]
    return list(Rates([*simulated, *sampled])._curves()), len(floors) - len(sampled)

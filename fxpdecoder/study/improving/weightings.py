"""Random weights and offsets for a design's ordinary iterations, and small changes to them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.remedies.checks import listed_groups
from fxpdecoder.arithmetic.remedies.controls import KEY_OF_CONTROL
from fxpdecoder.arithmetic.remedies.keys import CHECK_KEYS, REMEDY_CHOICES
from fxpdecoder.arithmetic.remedies.weights import Entry, entries_of
from fxpdecoder.codes.check_groups import check_groups
from fxpdecoder.study.improving.settings import FACTOR_STEP, MOST_FACTOR, Settings

_MOST_GROUPS = 64
_MOST_SWITCH = 40
_GROUP_CHANGE = 2 * FACTOR_STEP


class Setting(NamedTuple):
    """One control's value from an iteration on."""

    start: int
    """Counted from 0."""
    name: str
    value: float


class Weighting(NamedTuple):
    """What a search changes in the ordinary iterations."""

    settings: tuple[Setting, ...] = ()
    """In rising order."""
    group_changes: tuple[float, ...] = ()
    """Added to the weight of each group of checks."""

    @property
    def size(self) -> int:
        """How many numbers it sets."""
        return len(self.settings) + int(np.count_nonzero(self.group_changes))


class Weightings:
    """Makes them for one design."""

    def __init__(self, design: Design, settings: Settings) -> None:
        self._design = design
        self._settings = settings
        counts = {
            kind: int(check_groups(design.code, kind).max()) + 1 for kind in REMEDY_CHOICES["weight_groups"]
        }
        usable = [kind for kind, count in counts.items() if 1 < count <= _MOST_GROUPS]
        can_group = usable and "weight" in settings.optional and not listed_groups(design)
        self._kind = settings.pick(usable) if can_group else None
        self._groups = counts[self._kind] if self._kind else 0

    def any_weighting(self) -> Weighting:
        """Return one that sets a few controls."""
        count = self._settings.pick((1, 2, 2, 3))
        return Weighting(tuple(sorted({self._any_setting() for _ in range(count)})))

    def changed(self, weighting: Weighting) -> Weighting:
        """Return the weighting with one small change."""
        settings = self._settings
        kind = settings.random.random()
        if kind < 0.15 and self._groups:
            changes = list(weighting.group_changes or [0.0] * self._groups)
            changes[settings.random.integers(self._groups)] += settings.pick((-1, 1)) * _GROUP_CHANGE
            return weighting._replace(group_changes=tuple(changes) if any(changes) else ())
        others = list(weighting.settings)
        if kind < 0.45 or not others:
            return weighting._replace(settings=tuple(sorted({*others, self._any_setting()})))
        start, name, old = others.pop(settings.random.integers(len(others)))
        value = old if kind < 0.6 else settings.changed(name, old)
        if value is not None:
            others.append(Setting(self._any_start(name) if kind < 0.6 else start, name, value))
        return weighting._replace(settings=tuple(sorted(set(others))))

    def design_with(self, weighting: Weighting) -> Design:
        """Return the design with these settings in its lists."""
        design = self._design
        length = 1 + max((each.start for each in weighting.settings), default=0)
        lists: dict[str, list[Entry]] = {}
        for name in ("weight", "offset", "unsatisfied_weight", "unsatisfied_offset", "channel_weight"):
            default = lists.get(name.removeprefix("unsatisfied_")) or [0.0 if "offset" in name else 1.0]
            entries = list(entries_of(getattr(design, KEY_OF_CONTROL[name])) or default)
            entries += entries[-1:] * (length - len(entries))
            for start, _, value in (each for each in weighting.settings if each.name == name):
                entries[start:] = [value] * (len(entries) - start)
            lists[name] = entries
        names = {each.name for each in weighting.settings}
        changes: dict[str, Any] = {
            KEY_OF_CONTROL[name]: _shortest(lists[name]) for name in names & lists.keys()
        }
        if thresholds := [each.value for each in weighting.settings if each.name == "threshold"]:
            changes["weight_threshold"] = thresholds[0]
        if weighting.group_changes:
            by_group = (
                np.clip(np.add(each, weighting.group_changes), 0, MOST_FACTOR) for each in lists["weight"]
            )
            changes["c2v_weights"] = _shortest([tuple(each.tolist()) for each in by_group])
            changes["weight_groups"] = self._kind
        if not any(changes.get(key, getattr(design, key)) is not None for key in CHECK_KEYS):
            changes.pop("weight_threshold", None)
        return replace(design, **changes)

    def _any_setting(self) -> Setting:
        name = self._settings.pick(self._settings.optional)
        return Setting(self._any_start(name), name, self._settings.any_value(name))

    def _any_start(self, name: str) -> int:
        if name == "threshold" or self._settings.random.random() < 0.3:
            return 0
        return int(self._settings.random.integers(min(self._design.iterations, _MOST_SWITCH)))


def _shortest(entries: list[Entry]) -> Any:
    """Leave out the entries that only repeat the one before them at the end."""
    while len(entries) > 1 and entries[-1] == entries[-2]:
        entries = entries[:-1]
    return entries[0] if len(entries) == 1 and not isinstance(entries[0], tuple) else entries

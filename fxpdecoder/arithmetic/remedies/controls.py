"""The controls: the few numbers by which the remedies steer each iteration. All back ends read one table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fxpdecoder.arithmetic.formats import Words, whole_steps
from fxpdecoder.arithmetic.remedies.checks import listed_groups
from fxpdecoder.arithmetic.remedies.phases import DECODE, HEAT, QUENCH, RETRY, Phase
from fxpdecoder.arithmetic.remedies.weights import WEIGHT_BITS, Entry, entries_of, values_of, whole_weight

if TYPE_CHECKING:
    from fxpdecoder.arithmetic.design import Design

CHECK_CONTROLS = ("weight", "offset", "unsatisfied_weight", "unsatisfied_offset")
"""These can differ between groups of checks."""
CONTROLS = (*CHECK_CONTROLS, "threshold", "channel_weight", "channel_scale", QUENCH, HEAT)
"""`quench` and `heat` are the caps on a marked v2c and on a marked posterior."""
FACTORS = ("weight", "unsatisfied_weight", "channel_weight", "channel_scale")
"""These are fractions, and the others count steps."""
KEY_OF_CONTROL = {
    "weight": "c2v_weights",
    "offset": "c2v_offsets",
    "unsatisfied_weight": "unsatisfied_weights",
    "unsatisfied_offset": "unsatisfied_offsets",
    "threshold": "weight_threshold",
    "channel_weight": "channel_weights",
}
_IF_SATISFIED = {"unsatisfied_weight": "weight", "unsatisfied_offset": "offset"}
# Beyond any word, so that it caps nothing.
_NO_CAP = 1 << 48
_NEUTRAL = {
    **dict.fromkeys(FACTORS, 1 << WEIGHT_BITS),
    **dict.fromkeys(("offset", "unsatisfied_offset"), 0),
    **dict.fromkeys(("threshold", QUENCH, HEAT), _NO_CAP),
}

Span = tuple[int, int]


@dataclass(frozen=True)
class Controls:
    """What the equations must know of the controls: which are in use, and their ranges.

    It holds no values by iteration, so designs that differ only in those share their compiled code.
    """

    spans: tuple[tuple[str, Span], ...] = ()
    """The least and the largest value of each control that is in use."""
    fraction_bits: int = 0
    """Of every factor."""
    rounds_up: bool = True
    """Whether a check's weighted output is rounded to the nearest step, and not down."""
    retries: bool = False
    """Whether a frame can start again."""

    def __bool__(self) -> bool:
        return bool(self.spans) or self.retries

    def __contains__(self, name: str) -> bool:
        return name in self.names

    @property
    def names(self) -> tuple[str, ...]:
        """Of the controls that are in use, in the order of `CONTROLS`."""
        return tuple(name for name, _ in self.spans)

    def span(self, name: str) -> Span:
        """Return a control's range. No equation reads one that is not in use."""
        return dict(self.spans).get(name, (0, 0))

    def chosen_span(self, name: str) -> Span:
        """Return the range of a control once a check has chosen it or its form for unsatisfied checks."""
        spans = [span for each, span in self.spans if name in (each, _IF_SATISFIED.get(each))] or [(0, 0)]
        return min(low for low, _ in spans), max(high for _, high in spans)

    @property
    def weighs(self) -> bool:
        """Whether a check's outputs get a weight or an offset."""
        return "weight" in self or "offset" in self

    @property
    def marks(self) -> bool:
        """Whether the bits on unsatisfied checks are marked."""
        return QUENCH in self or HEAT in self

    @property
    def biases(self) -> bool:
        """Whether a v2c depends on more than t."""
        return self.marks or "channel_weight" in self

    @property
    def tests_checks(self) -> bool:
        """Whether each check must find out if it is satisfied."""
        return self.marks or any(name in self for name in _IF_SATISFIED)


class ControlTable(NamedTuple):
    """A row for each iteration. The last row holds for all later iterations."""

    values: Words
    """By row, group of checks and control."""
    restarts: Words
    """For each row, 1 if the iteration begins with the channel words and no messages, or else 0."""

    @classmethod
    def of(cls, design: "Design") -> "ControlTable":
        """Return all `CONTROLS`, with factors of `WEIGHT_BITS` fraction bits."""
        step = design.word().step
        rows = list(_rows(design))
        values = np.empty((len(rows), listed_groups(design) or 1, len(CONTROLS)), np.int64)
        for index, (row, _) in enumerate(rows):
            for column, name in enumerate(CONTROLS):
                values[index, :, column] = _whole(name, row[name], step) if name in row else _NEUTRAL[name]
        restarts = np.array([restart for _, restart in rows], np.int64)
        differs = (values[1:] != values[:-1]).any(axis=(1, 2)) | (restarts[1:] + restarts[:-1] > 0)
        length = 2 + np.flatnonzero(differs).max(initial=-1)
        return cls(values[:length], restarts[:length])

    @property
    def has_weights(self) -> bool:
        """Whether a table from `of` ever multiplies a check's outputs."""
        return any(np.any(self._column(name) != _NEUTRAL[name]) for name in ("weight", "unsatisfied_weight"))

    def controls(self, design: "Design", largest: Mapping[str, int]) -> Controls:
        """Return the ranges of a table from `of`. `largest` bounds each control that counts steps."""
        columns = {name: self._column(name) for name in CONTROLS}
        used = {name for name in CONTROLS if (columns[name] != _NEUTRAL[name]).any()}
        for name, if_satisfied in _IF_SATISFIED.items():
            differs = (columns[name] != columns[if_satisfied]).any()
            used = used | {name, if_satisfied} if differs else used - {name}
        if not used & set(CHECK_CONTROLS):
            used -= {"threshold"}
        every_factor = int(np.bitwise_or.reduce([columns[name] for name in FACTORS], axis=None))
        spare_bits = _trailing_zeros(every_factor | 1 << WEIGHT_BITS)
        spans = []
        for name in filter(used.__contains__, CONTROLS):
            column = (
                columns[name] >> spare_bits if name in FACTORS else np.minimum(columns[name], largest[name])
            )
            spans.append((name, (int(column.min()), int(column.max()))))
        rounds_up = design.weight_rounding == "half_up"
        return Controls(tuple(spans), WEIGHT_BITS - spare_bits, rounds_up, bool(self.restarts.any()))

    def for_equations(self, controls: Controls) -> "ControlTable":
        """Return only the columns of `controls.names`, in the units and ranges that the equations take."""
        for name in set(CONTROLS) - {"threshold", *controls.names}:
            unused = self._column(_IF_SATISFIED[name]) if name in _IF_SATISFIED else _NEUTRAL[name]
            assert np.all(self._column(name) == unused), f"the equations lack the control {name}"
        values = self.values[..., [CONTROLS.index(name) for name in controls.names]]
        for column, (name, (_, high)) in enumerate(controls.spans):
            spare_bits = WEIGHT_BITS - controls.fraction_bits if name in FACTORS else 0
            values[..., column] = np.minimum(values[..., column] >> spare_bits, high)
        return self._replace(values=values)

    def row_of(self, iteration: int) -> int:
        """Return the row for an iteration, which is counted from 0."""
        return min(iteration, len(self.restarts) - 1)

    def _column(self, name: str) -> Words:
        return self.values[..., CONTROLS.index(name)]


NO_CONTROLS = ControlTable(np.zeros((1, 1, 0), np.int64), np.zeros(1, np.int64))
"""The table of a design that has none."""


def control_table(design: "Design", controls: Controls) -> ControlTable:
    """Return the design's table for equations that were made for these `controls`."""
    return ControlTable.of(design).for_equations(controls) if controls else NO_CONTROLS


def _rows(design: "Design") -> Iterator[tuple[dict[str, Entry], bool]]:
    """Yield the settings of each iteration in the design's units, and whether it is a restart."""
    listed = {
        name: entries for name, key in KEY_OF_CONTROL.items() if (entries := entries_of(getattr(design, key)))
    }
    longest = max(map(len, listed.values()), default=1)
    ordinary = Phase(DECODE, design.iterations if design.post_processing else longest)
    since_start = 0
    scale = 1.0
    for phase in (ordinary, *design.post_processing):
        if phase.action == RETRY:
            since_start = 0
            scale = 1.0 if phase.scale is None else phase.scale
        own: dict[str, Entry] = {
            name: value for name, value in phase.record().items() if name in KEY_OF_CONTROL
        }
        own["channel_scale"] = scale
        if phase.action in (QUENCH, HEAT):
            own[phase.action] = design.word().step if phase.magnitude is None else phase.magnitude
        for index in range(phase.iterations):
            row = {
                name: entries[min(since_start, len(entries) - 1)] for name, entries in listed.items()
            } | own
            inherited = {name: row[other] for name, other in _IF_SATISFIED.items() if other in row}
            row = inherited | row
            yield row, phase.action == RETRY and not index
            since_start += 1
    # The last row holds beyond the end, so it must be no restart.
    yield row, False


def _whole(name: str, entry: Entry, step: float) -> list[int]:
    if name in FACTORS:
        return list(map(whole_weight, values_of(entry)))
    return [int(min(whole_steps(value, step), _NO_CAP)) for value in values_of(entry)]


def _trailing_zeros(number: int) -> int:
    return (number & -number).bit_length() - 1

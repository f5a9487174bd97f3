"""How the keys of the remedies are read and checked."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from fxpdecoder.arithmetic.formats import whole_steps
from fxpdecoder.arithmetic.remedies.keys import (
    CHECK_KEYS,
    CONTROL_DEFAULTS,
    OFFSET_KEYS,
    REMEDY_DEFAULTS,
    WEIGHT_KEYS,
)
from fxpdecoder.arithmetic.remedies.levels import Levels
from fxpdecoder.arithmetic.remedies.phases import PHASE_LLRS, settled_phases
from fxpdecoder.arithmetic.remedies.weights import (
    MOST_LISTED_ITERATIONS,
    MOST_WEIGHT,
    entries_of,
    settled_number,
    settled_weights,
    values_of,
)
from fxpdecoder.errors import FxpError

if TYPE_CHECKING:
    from fxpdecoder.arithmetic.design import Design

_REPLACED_BY_LEVELS = ("c2v_limit", "c2v_limits", "c2v_headroom")


def changed_remedies(design: "Design") -> dict[str, Any]:
    """Return the keys of the remedies that the design sets, with their values."""
    values = {key: getattr(design, key) for key in REMEDY_DEFAULTS}
    return {key: value for key, value in values.items() if value != REMEDY_DEFAULTS[key]}


def changed_controls(design: "Design") -> list[str]:
    """Return those of the keys that let the arithmetic vary, which models of a fixed decoder leave out."""
    return [key for key in changed_remedies(design) if key in CONTROL_DEFAULTS]


def settled_remedies(design: "Design") -> dict[str, Any]:
    """Return the canonical form of each value, and refuse one that no design could have."""
    phases = () if design.post_processing is None else design.post_processing
    settled: dict[str, Any] = {"post_processing": settled_phases(phases)}
    for key in (*WEIGHT_KEYS, *OFFSET_KEYS):
        if (value := getattr(design, key)) is not None:
            settled[key] = settled_weights(key, value, MOST_WEIGHT if key in WEIGHT_KEYS else math.inf)
    for key in ("weight_threshold", "c2v_growth"):
        if (value := getattr(design, key)) is not None:
            settled[key] = settled_number(key, value)
    return settled


def listed_groups(design: "Design") -> int | None:
    """Return for how many groups of checks the design lists weights or offsets; None if it lists none."""
    lengths = {
        len(entry): key
        for key in (*WEIGHT_KEYS, *OFFSET_KEYS)
        for entry in entries_of(getattr(design, key))
        if isinstance(entry, tuple)
    }
    if len(lengths) > 1:
        found = " and ".join(f"{length} in {key}" for length, key in lengths.items())
        raise FxpError(f"each inner list must have one entry for each {design.weight_groups}; found {found}")
    return next(iter(lengths), None)


def check_remedies(design: "Design", largest_size: int) -> None:
    """Refuse remedies that do not fit a fixed-point design, whose checks send up to `largest_size`."""
    step = design.word().step
    for name, llr in _llrs(design):
        if whole_steps(llr, step) % 1:
            raise FxpError(f"{name} must be a multiple of the step {step:g}, not {llr:g}")
    if any(isinstance(entry, tuple) for entry in entries_of(design.channel_weights)):
        raise FxpError("channel_weights takes one number for each iteration, and no inner lists")
    listed_groups(design)
    _check_threshold(design)
    _check_post_processing(design)
    _check_levels(design, largest_size)


def _llrs(design: "Design") -> Iterator[tuple[str, float]]:
    for key in (*OFFSET_KEYS, "weight_threshold"):
        yield from ((key, value) for entry in entries_of(getattr(design, key)) for value in values_of(entry))
    for number, phase in enumerate(design.post_processing, 1):
        for name in PHASE_LLRS:
            if (value := getattr(phase, name)) is not None:
                yield f"{name} in phase {number} of post_processing", value


def _check_threshold(design: "Design") -> None:
    of_checks = (*CHECK_KEYS, "post_processing")
    if design.weight_threshold is not None and not changed_remedies(design).keys() & of_checks:
        raise FxpError(
            "weight_threshold says where c2v_weights and c2v_offsets apply, so it needs one of those. "
            "For threshold min-sum, give them in place of minsum_scale and minsum_offset"
        )


def _check_post_processing(design: "Design") -> None:
    if not design.post_processing:
        return
    if not design.early_stop:
        raise FxpError("post_processing is for the frames that fail the stop test, so it needs early_stop")
    if design.most_iterations > MOST_LISTED_ITERATIONS:
        raise FxpError(
            f"with post_processing, a frame may take {MOST_LISTED_ITERATIONS:,} iterations in all, "
            f"not {design.most_iterations:,}"
        )


def _check_levels(design: "Design", largest_size: int) -> None:
    if not (levels := Levels.of(design)):
        return
    clips = [key for key in _REPLACED_BY_LEVELS if getattr(design, key) is not None]
    for key in clips + ["c2v_overflow"] * (design.c2v_overflow != "saturate"):
        raise FxpError(f"the levels of a non-uniform c2v take the place of {key}; remove it")
    if (needed := levels.thresholds[-1]) > largest_size:
        raise FxpError(
            f"the highest c2v level needs a check output of {needed} steps, but this design's checks reach "
            f"only {largest_size}; set v2c_bits = {needed.bit_length() + 1} or more"
        )

"""The changes to a design's words and clips that a search tries."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.remedies.checks import changed_controls, listed_groups
from fxpdecoder.arithmetic.remedies.keys import CHECK_KEYS, LEVEL_KEYS
from fxpdecoder.designs import fixed_point
from fxpdecoder.errors import FxpError
from fxpdecoder.study.improving.limits import (
    CLIPS,
    HARD_LIMIT,
    NONUNIFORM,
    WIDER_C2V,
    WIDER_SUMS,
    SearchLimits,
)
from fxpdecoder.study.sweep.space import other_c2v_limits

Settings = dict[str, Any]

_MOST_LEVEL_BITS = 8
_ADDED_BITS = (1, 2, 3)
# Of the levels of a non-uniform c2v, the part that counts single steps.
_UNIFORM_SHARES = (0.25, 0.5, 0.75)
# Of a word's range.
_CLIP_SHARES = (0.5, 0.65, 0.8)
_OWN_C2V_CLIPS: Settings = dict.fromkeys(("c2v_limit", "c2v_limits", "c2v_headroom", *LEVEL_KEYS))


def changed_words(design: Design, given: Design, limits: SearchLimits) -> list[Design]:
    """Return the design with each allowed change. Widths count from the `given` design."""
    makers = {NONUNIFORM: _non_uniform, WIDER_SUMS: _wider_sums, CLIPS: _clips}
    makers |= {WIDER_C2V: _wider_c2v, HARD_LIMIT: _hard_limits}
    designs = []
    for remedy in filter(limits.__contains__, makers):
        for settings in makers[remedy](given):
            # Many of a user's own limits and tables rule a change out.
            with suppress(FxpError):
                designs.append(replace(design, **settings))
    return [each for each in dict.fromkeys(designs) if each != design and limits.fits(each)]


def with_correction_as_controls(design: Design) -> Design:
    """Return min-sum with its scale and offset as `c2v_weights` and `c2v_offsets`, where that keeps its bits.

    A phase or a threshold can then lift the correction.
    """
    if changed_controls(design) or design.word_map("c2v"):
        return design
    settings: Settings = {}
    if design.minsum_scale != 1:
        settings |= {"minsum_scale": 1, "c2v_weights": design.minsum_scale, "weight_rounding": "floor"}
    if design.minsum_offset:
        settings |= {"minsum_offset": 0, "c2v_offsets": design.minsum_offset}
    return replace(design, **settings)


def with_own_correction(design: Design, given: Design) -> Design:
    """Undo `with_correction_as_controls`, unless the design makes use of it."""
    moved = with_correction_as_controls(given)
    keys = (*CHECK_KEYS, "weight_threshold")
    of_phases = {name for phase in design.post_processing for name in phase.record()}
    is_used = any(getattr(design, key) != getattr(moved, key) for key in keys) or any(
        name.endswith(("offset", "threshold")) or name in ("weight", "unsatisfied_weight")
        for name in of_phases
    )
    if is_used or listed_groups(design):
        return design
    own = ("minsum_scale", "minsum_offset", "c2v_weights", "c2v_offsets", "weight_rounding")
    return replace(design, **{key: getattr(given, key) for key in own})


def _wider_v2c(design: Design, bits: int, added_to_posterior: int) -> Settings:
    """Return the settings for a v2c of at least so many bits, and a posterior with room for it."""
    words = fixed_point(design).words
    settings: Settings = {}
    if bits > words["v2c"].bits:
        settings |= {"v2c_bits": bits, "v2c_limits": None, "magnitude_limit": None}
    if added_to_posterior and (design.posterior_bits or design.posterior_limits):
        settings |= {"posterior_bits": words["posterior"].bits + added_to_posterior, "posterior_limits": None}
    return settings


def _non_uniform(design: Design) -> Iterator[Settings]:
    """The same stored bits reach further, which is what lets the checks outgrow a trapping set."""
    bits = fixed_point(design).stored_c2v_bits
    if bits > _MOST_LEVEL_BITS:
        return
    for added, share, to_nearest in product(_ADDED_BITS, _UNIFORM_SHARES, (False, True)):
        levels = _growing_levels(1 << bits - 1, share, (1 << bits + added - 1) - 1)
        own = {"c2v_levels": levels, "c2v_thresholds": _midpoints(levels) if to_nearest else None}
        yield _OWN_C2V_CLIPS | own | _wider_v2c(design, bits + added, added)


def _growing_levels(count: int, uniform_share: float, largest: int) -> list[int]:
    uniform = min(count - 1, max(2, round(uniform_share * count)))
    levels = list(range(uniform))
    while len(levels) < count:
        factor = (largest / max(1, levels[-1])) ** (1 / (count - len(levels)))
        levels.append(max(levels[-1] + 1, round(levels[-1] * factor)))
    return levels


def _midpoints(levels: Sequence[int]) -> list[int]:
    return (np.add(levels[:-1], levels[1:]) // 2 + 1).tolist()


def _wider_sums(design: Design) -> Iterator[Settings]:
    bits = fixed_point(design).v2c.bits
    for of_v2c, of_posterior in product((0, 1), (0, 1, 2)):
        yield _wider_v2c(design, bits + of_v2c, of_posterior)


def _wider_c2v(design: Design) -> Iterator[Settings]:
    bits = fixed_point(design).stored_c2v_bits + 1
    yield _OWN_C2V_CLIPS | {"c2v_bits": bits} | _wider_v2c(design, bits, 1)


def _clips(design: Design) -> Iterator[Settings]:
    arithmetic = fixed_point(design)
    for share in _CLIP_SHARES:
        if (design.code.variable_degrees == 1).any():
            most = max(1, round(share * arithmetic.channel.largest))
            yield {"degree1_limits": (-most, most)}
    yield from other_c2v_limits(design)
    yield from design.rule_type.tunings(design)


def _hard_limits(design: Design) -> Iterator[Settings]:
    """Outputs from a threshold on become full scale."""
    arithmetic = fixed_point(design)
    largest = design.word(design.c2v_bits).largest
    for share in _CLIP_SHARES if arithmetic.stored_c2v_bits <= _MOST_LEVEL_BITS else ():
        threshold = max(1, round(share * min(largest, arithmetic.largest_size)))
        own = {"c2v_levels": [*range(threshold), largest], "c2v_thresholds": list(range(1, threshold + 1))}
        yield _OWN_C2V_CLIPS | own

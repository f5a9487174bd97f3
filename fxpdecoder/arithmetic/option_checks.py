"""How the keys of `option_keys` are checked."""

import math
from typing import TYPE_CHECKING, Any

from fxpdecoder.arithmetic.formats import MAX_BITS, WordFormat, whole_steps
from fxpdecoder.arithmetic.maps import as_fraction, is_binary
from fxpdecoder.arithmetic.option_keys import LIMIT_KEYS, OPTION_DEFAULTS, OPTION_FLAGS, SCHEDULE_OF
from fxpdecoder.errors import FxpError, require_integer

if TYPE_CHECKING:
    from fxpdecoder.arithmetic.design import Design

# A scale like 0.8 takes a multiplication of twice the word's width, and more.
_MOST_BITS_WITH_A_DECIMAL_SCALE = 20
_MOST_TABLE_ENTRIES = 1 << 15
_LARGEST_WORD = (1 << MAX_BITS - 1) - 1


def changed_options(design: "Design") -> dict[str, Any]:
    """Return the options that the design sets to something else than their defaults."""
    return {
        key: value for key, default in OPTION_DEFAULTS.items() if (value := getattr(design, key)) != default
    }


def check_option_types(design: "Design") -> None:
    """Refuse a value that no design could have."""
    for key in OPTION_FLAGS:
        if not isinstance(value := getattr(design, key), bool):
            raise FxpError(f"{key} must be true or false, not {value!r:.60}")
    require_integer("zero_decides", design.zero_decides, 0, 1)
    if design.magnitude_limit is not None:
        require_integer("magnitude_limit", design.magnitude_limit, 1, _LARGEST_WORD)
    if design.c2v_headroom is not None:
        require_integer("c2v_headroom", design.c2v_headroom, 0, MAX_BITS)
    for key in LIMIT_KEYS:
        if (limits := getattr(design, key)) is not None:
            if len(limits) != 2:
                raise FxpError(f"{key} must be the smallest and the largest word, like [-32, 31]")
            require_integer(f"the smallest word of {key}", limits[0], -_LARGEST_WORD - 1, -1)
            require_integer(f"the largest word of {key}", limits[1], 1, _LARGEST_WORD)
    for key in ("c2v_scale", "v2c_scale"):
        scale = getattr(design, key)
        if scale > 1:
            raise FxpError(f"{key} must be at most 1, not {scale:g}")
        if not math.isclose(as_fraction(scale), scale, rel_tol=1e-9):
            raise FxpError(
                f"{key} must have at most three decimals, or be a multiple of 1/1024; not {scale!r}"
            )


def check_options(design: "Design") -> None:
    """Refuse options that do not fit the fixed-point design's words, its schedule, or each other."""
    for key, schedule in SCHEDULE_OF.items():
        if key in changed_options(design) and design.schedule != schedule:
            raise FxpError(f'{key} needs schedule = "{schedule}", not {design.schedule!r}')
    if design.stop_checks == "core" and (design.stop_test == "v2c" or design.zero_fails_check):
        raise FxpError('stop_checks = "core" goes with neither stop_test = "v2c" nor zero_fails_check')
    for stage in ("channel", "v2c", "c2v"):
        _check_limits(design, stage, design.word(getattr(design, f"{stage}_bits")))
    _check_limits(design, "posterior", design.word(design.posterior_bits or MAX_BITS))
    if design.magnitude_limit is not None:
        largest = min(_LARGEST_WORD, design.word(design.v2c_bits).largest + 1)
        require_integer("magnitude_limit", design.magnitude_limit, 1, largest)
    if design.c2v_headroom is not None and design.posterior_bits is None:
        raise FxpError("c2v_headroom counts from the posterior's width, so it needs posterior_bits")
    if design.posterior_overflow != "saturate" and not (design.posterior_bits or design.posterior_limits):
        raise FxpError("posterior_overflow needs posterior_bits: by default, a posterior never overflows")
    if "infinity" in design.posterior_overflow and design.posterior_bits == 2:
        raise FxpError("a posterior with an infinity needs at least 3 bits")
    if whole_steps(design.c2v_offset, step := design.word().step) % 1:
        raise FxpError(f"c2v_offset must be a multiple of the step {step:g}, not {design.c2v_offset:g}")
    for stage in ("c2v", "v2c"):
        _check_map(design, stage)


def _check_limits(design: "Design", stage: str, word: WordFormat) -> None:
    limits = getattr(design, f"{stage}_limits")
    overflow = getattr(design, f"{stage}_overflow", "saturate")
    if limits is None:
        return
    if overflow == "wrap":
        raise FxpError(f'{stage}_overflow = "wrap" wraps at the width of the word, so remove {stage}_limits')
    has_infinity = "infinity" in overflow
    if (needed := bits_for_limits(limits, has_infinity)) > word.bits:
        raise FxpError(
            f"{stage}_limits = {list(limits)}{' and an infinity beyond them' * has_infinity} do not fit in "
            f"{word.bits} bits; set {stage}_bits = {needed}"
        )


def bits_for_limits(limits: Any, has_infinity: bool) -> int:
    """Return the least width that holds these limits, and an infinity beyond them if one is wanted."""
    smallest, largest = limits
    most = max(largest, -smallest) + 1 if has_infinity else max(largest, -smallest - 1)
    return most.bit_length() + 1


def _check_map(design: "Design", stage: str) -> None:
    entries = getattr(design, f"{stage}_table")
    scale = as_fraction(getattr(design, f"{stage}_scale"))
    if entries is not None:
        has_offset = stage == "c2v" and design.c2v_offset != 0
        if scale != 1 or has_offset:
            raise FxpError(f"{stage}_table takes the place of a scale and an offset on {stage}; remove those")
        if not 1 <= len(entries) <= _MOST_TABLE_ENTRIES:
            raise FxpError(
                f"{stage}_table must have 1 to {_MOST_TABLE_ENTRIES:,} entries, not {len(entries):,}"
            )
        largest = min(_LARGEST_WORD, design.word(getattr(design, f"{stage}_bits")).largest + 1)
        for index, entry in enumerate(entries):
            require_integer(f"{stage}_table[{index}]", entry, 0, largest)
    if is_binary(scale):
        return
    if getattr(design, f"{stage}_rounding") == "each_term":
        raise FxpError(f'{stage}_rounding = "each_term" needs a sum of powers of two, not {float(scale):g}')
    widths = (design.channel_bits, design.v2c_bits, design.c2v_bits, design.posterior_bits)
    if max(design.word(bits).bits for bits in widths) > _MOST_BITS_WITH_A_DECIMAL_SCALE:
        raise FxpError(
            f"{stage}_scale = {float(scale):g} is no sum of powers of two, so it takes words of up to "
            f"{_MOST_BITS_WITH_A_DECIMAL_SCALE} bits"
        )

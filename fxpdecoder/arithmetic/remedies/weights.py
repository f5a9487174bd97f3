"""The values of the keys for weights and offsets: a number, a list by iteration, or a list of lists."""

import math
from typing import Any

from fxpdecoder.errors import FxpError, is_number
from fxpdecoder.support.arguments import plain_scalar

WEIGHT_BITS = 8
"""A weight is rounded to a multiple of 2 to the minus this."""
MOST_WEIGHT = 4
MOST_LISTED_ITERATIONS = 10_000
MOST_GROUPS = 256

Entry = float | tuple[float, ...]
"""One iteration's value: for all checks, or for each group of them."""
Weights = float | tuple[Entry, ...]
"""One value for all iterations, or an entry for each."""


def settled_weights(key: str, given: Any, most: float) -> Weights:
    """Return a key's value as floats in tuples, and refuse anything but numbers from 0 to `most`."""
    if not _is_list(given):
        return settled_number(key, given, most)
    if not 1 <= len(given) <= MOST_LISTED_ITERATIONS:
        raise FxpError(f"{key} must list 1 to {MOST_LISTED_ITERATIONS:,} iterations, not {len(given):,}")
    return tuple(_settled_entry(f"{key}[{index}]", entry, most) for index, entry in enumerate(given))


def settled_number(name: str, given: Any, most: float = math.inf) -> float:
    """Return a finite number from 0 to `most` as a float, and refuse anything else."""
    value = plain_scalar(given)
    if not (is_number(value) and 0 <= value <= most and math.isfinite(value)):
        wanted = f"from 0 to {most:g}" if math.isfinite(most) else "that is not negative"
        raise FxpError(f"{name} must be a number {wanted}, not {value!r:.60}")
    return float(value)


def entries_of(weights: Weights | None) -> tuple[Entry, ...]:
    """Return the entry of each iteration that a key lists. The last one holds for all later iterations."""
    if weights is None:
        return ()
    return weights if isinstance(weights, tuple) else (weights,)


def values_of(entry: Entry) -> tuple[float, ...]:
    """Return the value of each group, or the one value of all."""
    return entry if isinstance(entry, tuple) else (entry,)


def whole_weight(weight: float) -> int:
    """Return a weight in units of 2^-`WEIGHT_BITS`, with halves rounded up."""
    return math.floor(weight * 2**WEIGHT_BITS + 0.5)


def _settled_entry(name: str, entry: Any, most: float) -> Entry:
    if not _is_list(entry):
        return settled_number(name, entry, most)
    if not 1 <= len(entry) <= MOST_GROUPS:
        raise FxpError(f"{name} must list 1 to {MOST_GROUPS} layers or degrees, not {len(entry):,}")
    return tuple(settled_number(f"{name}[{group}]", value, most) for group, value in enumerate(entry))


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0

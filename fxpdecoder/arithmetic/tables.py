"""The look-up tables of the sum-product rules. Each ends with a zero, which holds for every later index."""

from functools import cache

import numpy as np

from fxpdecoder.arithmetic.words import Word, Words, round_half_away

# Both functions round to zero beyond this LLR, even at the finest step.
_NEGLIGIBLE_LLR = 13


@cache
def boxplus_table(v2c: Word) -> Words:
    """T[k] = round(ln(1 + e^(-kΔ)) / Δ), for sums of two magnitudes."""
    llrs = _llrs(v2c.step, 2 * v2c.largest)
    return _closed(round_half_away(np.log1p(np.exp(-llrs)) / v2c.step))


@cache
def phi_table(v2c: Word) -> Words:
    """Φ[0] = L and Φ[k] = min(L, round(-ln(tanh(kΔ/2)) / Δ)), where L is the largest word."""
    llrs = _llrs(v2c.step, v2c.largest)[1:]
    entries = round_half_away(-np.log(np.tanh(llrs / 2)) / v2c.step)
    return _closed(np.minimum(v2c.largest, np.concatenate([[v2c.largest], entries])))


def _llrs(step: float, last_index: int) -> np.ndarray:
    return np.arange(min(last_index, int(_NEGLIGIBLE_LLR / step)) + 1) * step


def _closed(entries: Words) -> Words:
    table = np.append(np.trim_zeros(entries, "b"), 0)
    table.flags.writeable = False
    return table

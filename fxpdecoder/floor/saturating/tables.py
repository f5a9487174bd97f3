"""A design's arithmetic as tables and limits, which one compiled kernel can run for any design.

Inside a check, a message is a *signed term*: twice the term of its magnitude, plus 1 if it is negative.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.algebra.arrays import on_arrays
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.rules.base import CheckRule, FoldedRule
from fxpdecoder.designs import fixed_point
from fxpdecoder.errors import FxpError
from fxpdecoder.floor.density.alphabet import Alphabet, Fold

# Up to the clip, for float64 and for words that are too wide for tables. Chosen by judgement.
_GRID_STEPS = 1024
UNSATURATED_LIMIT = 100.0
"""In LLR units: the clip that the model gives to a design that has none."""
_NO_LIMIT = 1 << 28


class Tables(NamedTuple):
    """All words are in steps of the alphabet. Limits are pairs of the smallest and the largest word."""

    entering: NDArray[np.int16]
    """The signed term of each t = post - c2v, with 0 in the middle: in the first iteration, and later."""
    joined: NDArray[np.int16]
    """The term for each pair of terms. The last term stands for no input at all."""
    leaving: NDArray[np.int32]
    """The c2v of each signed term."""
    channel_limits: tuple[int, int]
    degree1_limits: tuple[int, int]
    kept_limits: tuple[int, int]
    """Of the word to which the layered schedule adds a new c2v."""
    posterior_limits: tuple[int, int]
    v2c_limit: int
    """The largest word. So is the next."""
    c2v_limit: int
    zero_decides: int
    is_layered: bool
    iterations: int


def alphabet_of(design: Design) -> Alphabet:
    """Return the design's own words if tables can hold them, and otherwise its rule on a fine grid."""
    limit = design.c2v_limit or UNSATURATED_LIMIT
    if not design.is_float:
        arithmetic = fixed_point(design)
        try:
            return Alphabet.exact(arithmetic)
        except FxpError:
            limit = min(arithmetic.largest_c2v * arithmetic.c2v.step, design.c2v_limit or UNSATURATED_LIMIT)
    reference = replace(design.as_float(), llr_scale=design.llr_scale)
    return Alphabet.gridded(reference, design.code, limit, _GRID_STEPS)


def tables_of(design: Design, alphabet: Alphabet) -> Tables:
    """Return the tables of a design, whose `alphabet` is from `alphabet_of`."""
    fold = alphabet.check if isinstance(alphabet.check, Fold) else _nearest_fold(alphabet.check)
    nothing = len(fold.joined)
    joined = np.pad(fold.joined, (0, 1))
    joined[nothing] = joined[:, nothing] = np.arange(nothing + 1)
    by_sign = alphabet.c2v_of(np.append(fold.leaving, 2 * alphabet.c2v[1] + 1))
    reach = alphabet.arithmetic.largest_sum if alphabet.arithmetic else alphabet.v2c[1]
    v2c = np.array([alphabet.v2c_of(np.arange(-reach, reach + 1), is_first) for is_first in (True, False)])
    limits = _limits(design, alphabet.step)
    v2c = v2c.clip(*limits["v2c"])
    return Tables(
        entering=(2 * fold.entering.take(np.abs(v2c), mode="clip") + (v2c < 0)).astype(np.int16),
        joined=joined,
        leaving=by_sign.reshape(2, -1).T.ravel().astype(np.int32),
        channel_limits=limits["channel"],
        degree1_limits=limits.get("degree1", limits["channel"]),
        kept_limits=limits["v2c"] if design.posterior_from == "v2c" else (-_NO_LIMIT, _NO_LIMIT),
        posterior_limits=limits["posterior"],
        v2c_limit=limits["v2c"][1],
        c2v_limit=alphabet.c2v[1],
        zero_decides=design.zero_decides,
        is_layered=design.schedule == "layered",
        iterations=design.iterations,
    )


def _limits(design: Design, step: float) -> dict[str, tuple[int, int]]:
    if design.is_float:
        return dict.fromkeys(("channel", "v2c", "posterior"), (-_NO_LIMIT, _NO_LIMIT))
    arithmetic = fixed_point(design)
    words = arithmetic.words | ({"degree1": arithmetic.degree1} if arithmetic.degree1 else {})

    def in_steps(word: int) -> int:
        return int(np.clip(round(word * arithmetic.v2c.step / step), -_NO_LIMIT, _NO_LIMIT))

    return {name: (in_steps(word.span[0]), in_steps(word.span[1])) for name, word in words.items()}


def _nearest_fold(rule: CheckRule) -> Fold:
    """Return a fold that gives the rule's outputs in checks of two and of three edges."""
    if isinstance(rule, FoldedRule) and not rule.overrides("magnitudes"):
        return Fold.of(rule)
    magnitudes = np.arange(rule.v2c.largest + 1)
    largest = np.full_like(magnitudes, rule.v2c.largest)
    leaving = on_arrays(rule.program(2), largest, magnitudes)[0]
    rising = np.maximum.accumulate(leaving)
    joined = []
    for x in magnitudes:
        outputs = on_arrays(rule.program(3), largest, np.full_like(magnitudes, x), magnitudes)[0]
        # Of the magnitudes that leave as this output, take the largest that no input is below.
        alike = np.searchsorted(rising, outputs, side="right") - 1
        joined.append(np.clip(alike, 0, np.minimum(x, magnitudes)))
    return Fold(magnitudes, np.array(joined, np.int16), leaving)

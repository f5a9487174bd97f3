"""The equations of `nodes` on NumPy arrays, for the plain model and for what a testbench expects.

A node's edges run along the first axis. Any further axes hold independent cases, such as frames.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.algebra.arrays import ArrayBackEnd, on_arrays
from fxpdecoder.arithmetic.algebra.program import Program, Range, traced
from fxpdecoder.arithmetic.algebra.words import Condition, Word
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.formats import Words
from fxpdecoder.arithmetic.remedies import equations as remedies
from fxpdecoder.arithmetic.remedies.equations import Bias, Weighing

# Wider than any word or sum of a design, so that no clip is left out as needless.
_ANY_WORD = -(1 << 48), 1 << 48
# A search over designs returns to recent ones, each of which has about ten programs.
_MOST_KEPT_PROGRAMS = 1024
Equation = Callable[..., Any]
"""A function in the word algebra."""
NO_BIAS = Bias(None, None, None)
"""For a design without such remedies."""


class ToCheck(NamedTuple):
    """The words on an edge's way from its posterior to its check."""

    t: Words
    scaled: Words
    v2c: Words
    kept: Words


def to_check(
    arithmetic: FixedPoint,
    posterior: Words,
    c2v: Words,
    last_v2c: Words,
    is_first: ArrayLike,
    bias: Bias = NO_BIAS,
) -> ToCheck:
    """Return the words of each edge, in the first iteration or in a later one."""
    ranges = arithmetic.posterior.on_a_port, arithmetic.c2v.on_a_port, _ANY_WORD, None
    of_bias = remedies.ranges_of(Bias._fields, remedies.bias_spans(arithmetic))
    program = _program(_to_check, arithmetic, (*ranges, *of_bias))
    return ToCheck(*program.run(ArrayBackEnd(), posterior, c2v, last_v2c, np.asarray(is_first), *bias))


def check_sizes(
    arithmetic: FixedPoint, v2c: Words, back_end: ArrayBackEnd | None = None, weighing: Weighing | None = None
) -> tuple[Words, NDArray[np.bool_]]:
    """Return the magnitude that a check of two or more edges sends on each, before its clip, and its sign."""
    inputs = apply(nodes.input_magnitude, arithmetic, v2c)
    program = (
        remedies.check_program(arithmetic, len(v2c)) if weighing else arithmetic.check_rule.program(len(v2c))
    )
    sizes = on_arrays(program, *inputs, *(weighing or ()), back_end=back_end)
    return sizes, np.array(nodes.output_signs(list(apply(nodes.input_sign, None, v2c))))


def check_node(
    arithmetic: FixedPoint, v2c: Words, back_end: ArrayBackEnd | None = None, weighing: Weighing | None = None
) -> Words:
    """Return the c2v of each edge. A `back_end` of the caller's own can watch the rule's steps.

    Without a `weighing`, the design's weights and offsets are left out.
    """
    if len(v2c) <= 1:
        return np.full_like(v2c, arithmetic.largest_c2v)
    return apply(nodes.c2v, arithmetic, *check_sizes(arithmetic, v2c, back_end, weighing))


def flooding_sums(arithmetic: FixedPoint, channel: Words, c2v: Words) -> tuple[Words, list[Words]]:
    """Return a bit's posterior, from its channel word and all its c2v, and each sum before its clip."""
    program = _program(_flooding_sums, arithmetic, (_ANY_WORD,) * (1 + len(c2v)))
    posterior, *sums = program.run(ArrayBackEnd(), channel, *c2v)
    return posterior, sums


def apply(equation: Equation, arithmetic: FixedPoint | None, *arrays: NDArray) -> NDArray:
    """Run an equation of `nodes` that has one result. `arithmetic` is None for one that does not take it."""
    ranges = tuple(None if array.dtype == bool else _ANY_WORD for array in arrays)
    (result,) = _program(equation, arithmetic, ranges).run(ArrayBackEnd(), *arrays)
    return result


def weighing_in(words: Mapping[str, Words]) -> Weighing | None:
    """Return the `Weighing` among some named words, if they hold one."""
    return Weighing(*map(words.get, Weighing._fields)) if words.keys() & Weighing._fields else None


def weighted_channel(
    equation: Equation, arithmetic: FixedPoint, channel: Words, control: str, factor: int
) -> Words:
    """Run an equation of a channel word and a factor, which is the value of the named `control`."""
    program = _program(
        equation, arithmetic, (arithmetic.channel.on_a_port, arithmetic.controls.span(control))
    )
    return on_arrays(program, channel, np.asarray(factor))[0]


def _to_check(
    arithmetic: FixedPoint, posterior: Word, c2v: Word, last_v2c: Word, is_first: Condition, *bias: Word
) -> list[Word]:
    t = nodes.extrinsic(posterior, c2v)
    scaled, v2c = remedies.to_check(arithmetic, posterior, c2v, t, is_first, last_v2c, Bias(*bias))
    return [t, scaled, v2c, nodes.kept(arithmetic, posterior, t)]


def _flooding_sums(arithmetic: FixedPoint, channel: Word, *c2v: Word) -> list[Word]:
    posterior, sums = nodes.flooding_sums(arithmetic, channel, c2v)
    return [posterior, *sums]


@lru_cache(maxsize=_MOST_KEPT_PROGRAMS)
def _program(equation: Equation, arithmetic: FixedPoint | None, ranges: tuple[Range, ...]) -> Program:
    return traced(partial(equation, arithmetic) if arithmetic else equation, *ranges)

"""What the remedies compute, in the word algebra. An equation ignores the inputs that its design lacks."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.algebra.program import Program
from fxpdecoder.arithmetic.algebra.words import (
    Condition,
    Word,
    known,
    maximum,
    minimum,
    product,
    saturate,
    select,
    subtract_to_zero,
    with_sign,
)
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.maps import on_each
from fxpdecoder.arithmetic.remedies.controls import Span
from fxpdecoder.arithmetic.remedies.phases import HEAT, QUENCH

# A design has one for each check degree, and a search returns to recent designs.
_MOST_KEPT_PROGRAMS = 256


class Bias(NamedTuple):
    """What the remedies do to one edge's v2c. The fields hold words, their ranges, or a back end's values."""

    channel_change: Any
    """Added to the posterior, so that the v2c holds the weighted channel word."""
    posterior_cap: Any
    """The largest magnitude of that sum."""
    v2c_cap: Any
    """The largest magnitude of the v2c."""


class Weighing(NamedTuple):
    """What they do to the outputs of one check. The fields hold the same kinds of thing."""

    weight: Any
    offset: Any
    threshold: Any


def bias_spans(arithmetic: FixedPoint) -> dict[str, Span]:
    """Return the range of each field of `Bias` that the design has."""
    controls = arithmetic.controls
    most = arithmetic.channel.most
    spans = {
        "channel_weight": ("channel_change", (-most, most)),
        HEAT: ("posterior_cap", (0, arithmetic.largest_controls[HEAT])),
        QUENCH: ("v2c_cap", (0, arithmetic.largest_controls[QUENCH])),
    }
    return dict(field for control, field in spans.items() if control in controls)


def weighing_spans(arithmetic: FixedPoint) -> dict[str, Span]:
    """Likewise, of `Weighing`."""
    controls = arithmetic.controls
    return {name: controls.chosen_span(name) for name in Weighing._fields if name in controls}


def ranges_of(fields: Sequence[str], spans: dict[str, Span]) -> list[Span]:
    """Return a range for every field, also for those that the design lacks and no equation reads."""
    return [spans.get(name, (0, 0)) for name in fields]


# The channel word.


def weighted_channel(arithmetic: FixedPoint, channel: Word, factor: Word) -> Word:
    """sat_channel(round(factor · q)), with halves away from zero."""
    size = _times(abs(channel), factor, arithmetic.controls.fraction_bits, rounds_up=True)
    return saturate(with_sign(size, channel < 0), arithmetic.channel)


def channel_change(arithmetic: FixedPoint, channel: Word, weight: Word) -> Word:
    """Return what to add to a sum that holds a channel word, so that it holds the weighted word."""
    most = arithmetic.channel.most
    # Both words have one sign.
    return known(weighted_channel(arithmetic, channel, weight) - channel, -most, most)


# The marks. They are gathered in one iteration, and act in the next.


def marks_after(marks: Iterable[Any], is_unsatisfied: Any) -> tuple[Any, Any]:
    """Count one more check of a bit. The flags are conditions, or anything else that has `&` and `|`."""
    marked, marked_twice = marks
    return marked | is_unsatisfied, marked_twice | (marked & is_unsatisfied)


def posterior_cap(arithmetic: FixedPoint, heat: Word, marked_twice: Condition) -> Word:
    """Heating caps the posterior of a bit that had two or more unsatisfied checks."""
    return select(marked_twice, heat, arithmetic.largest_controls[HEAT])


def v2c_cap(arithmetic: FixedPoint, quench: Word, marked: Condition, was_unsatisfied: Condition) -> Word:
    """Quenching caps what a bit that had an unsatisfied check sends to those that were satisfied."""
    return select(marked & ~was_unsatisfied, quench, arithmetic.largest_controls[QUENCH])


# From a posterior to a check.


def biased_extrinsic(arithmetic: FixedPoint, posterior: Word, c2v: Word, t: Word, bias: Bias) -> Word:
    """Return what takes the place of t in the v2c. The layered schedule still keeps t itself."""
    is_weighted = "channel_weight" in arithmetic.controls
    if HEAT not in arithmetic.controls:
        return t + bias.channel_change if is_weighted else t
    changed = posterior + bias.channel_change if is_weighted else posterior
    return nodes.extrinsic(_capped(changed, bias.posterior_cap), c2v)


def quenched(arithmetic: FixedPoint, v2c: Word, cap: Word) -> Word:
    """Return the v2c within its cap."""
    return _capped(v2c, cap) if QUENCH in arithmetic.controls else v2c


def to_check(
    arithmetic: FixedPoint,
    posterior: Word,
    c2v: Word,
    t: Word,
    is_first: Condition | None,
    last_v2c: Word | None,
    bias: Bias,
) -> tuple[Word, Word]:
    """Return the word that is clipped to a v2c, and the v2c, with all options and remedies."""
    scaled = nodes.scaled(arithmetic, biased_extrinsic(arithmetic, posterior, c2v, t, bias), is_first)
    return scaled, quenched(arithmetic, nodes.v2c(arithmetic, posterior, scaled, last_v2c), bias.v2c_cap)


# In a check.


def chosen(if_satisfied: Word, if_unsatisfied: Word, is_unsatisfied: Condition) -> Word:
    """Return a check's weight or offset. It is unsatisfied if the posteriors that it reads decide so."""
    return select(is_unsatisfied, if_unsatisfied, if_satisfied)


def weighted_size(arithmetic: FixedPoint, size: Word, own_magnitude: Word, weighing: Weighing) -> Word:
    """Return an output of the rule after its weight and offset. `own_magnitude` arrived on the same edge."""
    weighted = _weighted(arithmetic, size, weighing)
    return _unless_strong(arithmetic, weighted, size, own_magnitude, weighing.threshold)


@lru_cache(maxsize=_MOST_KEPT_PROGRAMS)
def check_program(arithmetic: FixedPoint, degree: int, pipelined: bool = False) -> Program:
    """Return the rule's program with the weights. Its inputs are the magnitudes, and then a `Weighing`."""
    rule = arithmetic.check_rule.program(degree, pipelined)
    ranges = ranges_of(Weighing._fields, weighing_spans(arithmetic))
    weighing = Weighing(*(Word.between(*each) for each in ranges))
    magnitudes: Any = rule.inputs
    sizes: Any = rule.outputs
    weighted = on_each(lambda size: _weighted(arithmetic, size, weighing), sizes)
    edges = zip(weighted, sizes, magnitudes, strict=True)
    outputs = [_unless_strong(arithmetic, *edge, weighing.threshold) for edge in edges]
    return Program([*magnitudes, *weighing], outputs)


def _weighted(arithmetic: FixedPoint, size: Word, weighing: Weighing) -> Word:
    controls = arithmetic.controls
    if "weight" in controls:
        size = _times(size, weighing.weight, controls.fraction_bits, controls.rounds_up)
        size = minimum(size, arithmetic.largest_size)
    return subtract_to_zero(size, weighing.offset) if "offset" in controls else size


def _unless_strong(arithmetic: FixedPoint, weighted: Word, size: Word, own: Word, threshold: Word) -> Word:
    """With min-sum, the smaller of an edge's output and its input is the least of all the check's inputs."""
    if "threshold" not in arithmetic.controls:
        return weighted
    return select(minimum(size, own) > threshold, size, weighted)


def _times(size: Word, factor: Word, fraction_bits: int, rounds_up: bool) -> Word:
    half = (1 << fraction_bits) >> 1
    return (product(size, factor) + half * rounds_up) >> fraction_bits


def _capped(word: Word, cap: Word) -> Word:
    # A cap is not negative, so the result lies between zero and the word.
    return known(maximum(minimum(word, cap), -cap), min(0, word.low), max(0, word.high))

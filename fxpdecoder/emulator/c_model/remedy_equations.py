"""The equations of a design's remedies as C functions."""

from collections.abc import Callable
from functools import partial

from fxpdecoder.arithmetic.algebra.words import Word
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.remedies import equations as remedies
from fxpdecoder.arithmetic.remedies.controls import Span
from fxpdecoder.arithmetic.remedies.equations import Bias, Weighing
from fxpdecoder.arithmetic.remedies.phases import HEAT, QUENCH

Define = Callable[..., Span]
"""Takes a function's name, comment, equation and inputs, and returns the range of its result."""


def define_bias(define: Define, arithmetic: FixedPoint, c2v: Span, t: Span) -> Span:
    """Define what the remedies do on the way to a check. Return the range of the word that replaces t."""
    controls = arithmetic.controls
    bias = Bias(*remedies.ranges_of(Bias._fields, remedies.bias_spans(arithmetic)))
    channel = arithmetic.channel.span

    def biased(posterior: Word, c2v: Word, t: Word, change: Word, cap: Word) -> Word:
        return remedies.biased_extrinsic(arithmetic, posterior, c2v, t, Bias(change, cap, None))

    define(
        "scaled_channel",
        "A channel word at the scale of a retry.",
        partial(remedies.weighted_channel, arithmetic),
        {"channel": channel, "scale": controls.span("channel_scale")},
    )
    define(
        "channel_change",
        "What a v2c gains because its channel word is weighted.",
        partial(remedies.channel_change, arithmetic),
        {"channel": channel, "weight": controls.span("channel_weight")},
    )
    define(
        "posterior_cap",
        "Heating caps the posterior of a bit that had two or more unsatisfied checks.",
        partial(remedies.posterior_cap, arithmetic),
        {"heat": controls.span(HEAT), "marked_twice": None},
    )
    define(
        "v2c_cap",
        "Quenching caps what a bit that had an unsatisfied check sends to those that were satisfied.",
        partial(remedies.v2c_cap, arithmetic),
        {"quench": controls.span(QUENCH), "marked": None, "was_unsatisfied": None},
    )
    define(
        "quenched",
        "A v2c within its cap.",
        partial(remedies.quenched, arithmetic),
        {"v2c": arithmetic.v2c.span, "cap": bias.v2c_cap},
        optional={"cap"},
    )
    inputs = {"posterior": arithmetic.posterior.span, "c2v": c2v, "t": t}
    inputs |= {"change": bias.channel_change, "cap": bias.posterior_cap}
    return define("biased", "What takes the place of t in a v2c.", biased, inputs, optional=set(inputs))


def define_weighing(define: Define, arithmetic: FixedPoint) -> None:
    """Define what the remedies do to a check's outputs."""
    rule = arithmetic.check_rule
    ranges = remedies.ranges_of(Weighing._fields, remedies.weighing_spans(arithmetic))

    def weighted(size: Word, own_magnitude: Word, *weighing: Word) -> Word:
        return remedies.weighted_size(arithmetic, size, own_magnitude, Weighing(*weighing))

    inputs = {"size": (0, rule.largest_output), "own_magnitude": (0, rule.v2c.largest)}
    inputs |= dict(zip(Weighing._fields, ranges, strict=True))
    comment = "An output of the rule after its check's weight and offset."
    define("weighted", comment, weighted, inputs, optional=inputs.keys() - {"size"})

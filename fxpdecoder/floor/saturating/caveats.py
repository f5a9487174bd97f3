"""Says when the saturating model is outside its range."""

from collections.abc import Iterator

from fxpdecoder.arithmetic.option_checks import changed_options
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.floor.density.ensemble import ensemble_of
from fxpdecoder.floor.linear.caveats import remedy_warnings
from fxpdecoder.floor.saturating.survey import Survey
from fxpdecoder.floor.saturating.tables import UNSATURATED_LIMIT
from fxpdecoder.floor.saturating.traffic import Traffic
from fxpdecoder.link.awgn import BpskAwgn
from fxpdecoder.link.choice import link_type

ACCURACY = (
    "This is the saturating state-space model, with no confidence interval. On most floors where it was "
    "checked, it was within 2 times of the measured rate. It takes the messages from outside a set as those "
    "of ordinary frames. It omits the waterfall and sets that it did not find; where those matter it is too "
    "low."
)
NO_FAILURE = "None of the modelled sets fails, so the floor is unknown: use the sampled method."
USUAL_FACTOR = 2.0
"""Only a simulation that lies further from the model, either way, draws a warning."""

# Chosen by judgement: more than one frame of a typical record.
_MOST_WATERFALL = 0.002
# In LLR units. With a c2v of up to 23 the model came out 3 times too low, and with 63 as much too high.
_WIDEST_C2V = 16.0
_LEFT_OUT = ("self_correction", "posterior_overflow", "flooding_sum", "stop_test")


def design_warnings(decoder: Decoder, inputs: str) -> Iterator[str]:
    """Name each part of the design that the model does not follow."""
    design = decoder.design
    arithmetic = decoder.arithmetic
    yield from remedy_warnings(decoder)
    limit = arithmetic.largest_c2v * arithmetic.c2v.step if arithmetic else design.c2v_limit
    if limit is None or limit > UNSATURATED_LIMIT:
        yield (
            f"Without saturation, or with a c2v beyond {UNSATURATED_LIMIT:g}, the model does not hold. It "
            f"clips at {UNSATURATED_LIMIT:g}: use the sampled method."
        )
    elif limit > _WIDEST_C2V:
        yield (
            f"With a c2v beyond {_WIDEST_C2V:g}, failures reach far outside their sets, and the model may be "
            "off by several times: use the sampled method."
        )
    if arithmetic and arithmetic.check_rule.fold is None:
        yield f"The model joins a check's edges two at a time, which {design.rule} does not follow exactly."
    if unmodelled := [key for key in changed_options(design) if key in _LEFT_OUT]:
        yield f"Within a set, the model leaves out {', '.join(unmodelled)}: use the sampled method."
    if design.check_order != "rows":
        yield "The model takes the checks in the order of the rows, and not in the design's check_order."
    if link_type(design) is not BpskAwgn:
        yield (
            "With QAM, repeated bits, the BSC or a read, the model was seen to be up to 5 times too low: use "
            "the sampled method for the rate."
        )
    if design.stop_checks == "core" and len(decoder.code.core_checks) < decoder.code.m:
        yield "The model leaves out the bits of degree 1 that are still wrong when the core checks pass."
    if inputs == "discretized" and design.schedule == "layered":
        if not ensemble_of(decoder.code, is_layered=True).is_layered:
            yield "This code has no base graph that density evolution can follow, so it takes flooding."
        if arithmetic and arithmetic.posterior_clips:
            yield "Density evolution takes the posterior as never clipping, and this one does."


def traffic_warnings(traffic: Traffic) -> Iterator[str]:
    """Doubt a point whose ordinary frames do not converge, or not in time."""
    if traffic.waterfall_share > _MOST_WATERFALL:
        yield (
            f"{traffic.waterfall_share:.1%} of ordinary frames have many errors after {traffic.iterations} "
            "iterations without an early stop. The model omits the waterfall, and a posterior so narrow that "
            "it loses a decoded word again."
        )
    elif not traffic.has_settled:
        yield (
            f"Ordinary messages had not settled after {traffic.iterations} iterations. Slow frames may then "
            "fail too, and the model omits those."
        )


def survey_warnings(survey: Survey) -> Iterator[str]:
    """Doubt a point whose search for sets was ended by its limit."""
    if not survey.is_complete:
        yield "New sets were still adding to the floor when the search ended, so it may be too low."

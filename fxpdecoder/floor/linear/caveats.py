"""Says when the linear model is outside its assumptions, or is contradicted by simulation."""

from collections.abc import Iterator

from fxpdecoder.arithmetic.option_checks import changed_options
from fxpdecoder.arithmetic.remedies.checks import changed_controls
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.floor.estimate import FloorClass
from fxpdecoder.floor.sets.found import FoundSets
from fxpdecoder.link.awgn import BpskAwgn
from fxpdecoder.link.choice import link_type
from fxpdecoder.simulation.batch_costs import frames_for
from fxpdecoder.simulation.counting import RATE_NAMES
from fxpdecoder.simulation.counts import SimulatedPoint
from fxpdecoder.simulation.monte_carlo import Limits

ACCURACY = (
    "This is a model, with no confidence interval. Where it was checked and its leading set did cause "
    "the floor, it was 2 to 3 times too high. It omits the waterfall, and sets that are larger, have leaves "
    "or are not elementary; where those matter it is too low."
)

# The simulation that checks a point ends at the first of these. Chosen by judgement: about half a second, and
# an interval of ± 20 %. They decide a warning, and change no estimate.
_CHECK_EDGES = 200_000_000
_CHECK_ERRORS = 100
# The model was measured 2 to 3 times too high where it holds. Only a clearly larger factor draws a warning.
_USUAL_EXCESS = 5
# These options change the messages inside a set, which the model takes as plain sums.
_CHANGING_THE_GAIN = (
    *("c2v_table", "c2v_scale", "c2v_offset", "c2v_overflow"),
    *("v2c_table", "v2c_scale", "v2c_overflow", "self_correction", "posterior_from"),
)


def search_warnings(found: FoundSets, wanted_a: int | None) -> Iterator[str]:
    """Say so if the search for sets ended below the size that was asked for."""
    if wanted_a not in (None, found.max_a):
        yield f"The search for sets ran out of its budget after a = {found.max_a}."


def no_set_warnings(found: FoundSets) -> Iterator[str]:
    """Say so if there is nothing to model, which is not to say that there is no floor."""
    if not len(found.members):
        yield f"There is no set with a ≤ {found.max_a} and b ≤ {found.max_b} to model: raise these limits."


def design_warnings(decoder: Decoder, found: FoundSets, inputs: str) -> Iterator[str]:
    """Name each of the model's assumptions that the design, its code or the source of `inputs` breaks."""
    design = decoder.design
    yield from no_set_warnings(found)
    if inputs == "gaussian" and (design.c2v_limit or not design.is_float):
        yield "Gaussian inputs never saturate, so they leave out what causes this design's floor."
    if design.is_float and design.c2v_limit is None:
        yield "Without saturation the messages are far from Gaussian, and the model does not hold."
    yield from broken_assumptions(decoder)
    yield from remedy_warnings(decoder)


def remedy_warnings(decoder: Decoder) -> Iterator[str]:
    """Both state-space models take all iterations and checks alike."""
    if controls := changed_controls(decoder.design):
        yield f"These figures are for the design without its {', '.join(controls)}: use the sampled method."


def broken_assumptions(decoder: Decoder) -> Iterator[str]:
    """Name those that the saturating model does not make."""
    design = decoder.design
    degrees = decoder.code.variable_degrees
    if design.schedule != "flooding":
        yield "The model describes flooding. These figures are for the same design with that schedule."
    if degrees.min() != degrees.max():
        yield "The model assumes one variable degree, and this code has several."
    if len(decoder.code.sent) < decoder.code.n:
        yield "The model takes all checks alike, though punctured and shortened bits make them differ."
    if link_type(design) is not BpskAwgn:
        yield "The model takes the LLRs of each bit level as Gaussian, which on this link can be far off."
    if not (design.rule_type.is_sum_product if design.is_float else design.rule_type.has_exact_gain):
        yield f"The model's check gain is that of exact sum-product, which {design.rule} does not follow."
    if decoder.arithmetic and decoder.arithmetic.posterior_clips:
        yield "The model assumes a posterior that never clips, and this one does."
    if decoder.arithmetic and decoder.arithmetic.levels:
        yield "The model's checks pass small messages on unchanged, which a non-uniform c2v does not."
    if unmodelled := [key for key in changed_options(design) if key in _CHANGING_THE_GAIN]:
        yield f"Within a set, the model leaves out {', '.join(unmodelled)}: use the sampled method."


def check_limits(decoder: Decoder) -> Limits:
    """Return the limits of the short simulation that checks a point of the model."""
    return Limits(errors=_CHECK_ERRORS, frames=max(64, frames_for(decoder, _CHECK_EDGES)))


def point_warnings(fer: float, leading: FloorClass, simulated: SimulatedPoint) -> Iterator[str]:
    """Doubt the model's rate `fer` where plain cycles lead it, or where simulation contradicts it."""
    if leading.spectral_radius == 1:
        yield (
            f"The leading sets, ({leading.a},{leading.b}), are plain cycles, in which nothing grows. "
            "Where they lead, single bits and other tiny sets fail too, and the model omits those."
        )
    yield from contradictions(fer, simulated, 1, _USUAL_EXCESS)


def contradictions(fer: float, simulated: SimulatedPoint, shortfall: float, excess: float) -> Iterator[str]:
    """Say so if a model's rate `fer` is further below or above a simulation than these factors allow."""
    _, low, high = simulated.counted
    seen = (
        f"Simulation gave {simulated.counted_errors:,} errors in {simulated.frames:,} frames "
        f"({RATE_NAMES[simulated.count]} {low:.1e} to {high:.1e})"
    )
    if low > fer * shortfall:
        yield f"{seen}, above the model: the waterfall or sets that it omits dominate here."
    elif high * excess < fer:
        yield f"{seen}, far below the model."

"""The linear model's inputs from each of their sources, and a design's decoding threshold."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.option_keys import schedule_settings
from fxpdecoder.arithmetic.remedies.checks import changed_controls
from fxpdecoder.designs import fixed_point
from fxpdecoder.errors import FxpError, require_integer
from fxpdecoder.floor.density.alphabet import Alphabet
from fxpdecoder.floor.density.discretized import evolve
from fxpdecoder.floor.density.ensemble import Ensemble, ensemble_of
from fxpdecoder.floor.density.gaussian import evolve_gaussian
from fxpdecoder.floor.density.inputs import MODEL_ITERATIONS, ModelInputs, default_frames, measure_inputs
from fxpdecoder.floor.density.threshold import Threshold, search
from fxpdecoder.link.choice import link_of, shannon_limit_db
from fxpdecoder.study.decoders import make_decoder
from fxpdecoder.support.progress import Progress

SOURCES = ("decoder", "discretized", "gaussian")
"""Where the statistics of the messages can come from. The first is the default."""
THRESHOLD_METHODS = SOURCES[1:]
_MOST_ITERATIONS = 1000
_RESOLUTION_DB = 0.004
_FLOAT_STEPS = 1024
# For thresholds in float64: a higher limit or a finer grid moves them by less than their resolution.
_THRESHOLD_LIMIT = 16.0
_THRESHOLD_STEPS = 128


def as_modelled(design: Design, iterations: int | None = None) -> Design:
    """Return the design as the linear model sees it: under flooding, by default for up to 20 iterations.

    The model takes all iterations and checks alike, so it leaves out weights and post-processing.
    """
    iterations = min(design.iterations, MODEL_ITERATIONS) if iterations is None else iterations
    require_integer("iterations", iterations, 1, _MOST_ITERATIONS)
    return replace(design.without_controls(), iterations=iterations, **schedule_settings("flooding"))


def inputs_of(
    design: Design, ebn0_db: float, source: str = SOURCES[0], *, frames: int | None = None, seed: int = 0
) -> ModelInputs:
    """Return the statistics of the messages of a design from `as_modelled`, at an Eb/N0 in dB."""
    code = design.code
    if source == "decoder":
        frames = default_frames(code) if frames is None else frames
        require_integer("frames", frames, 1, 10**7)
        return measure_inputs(make_decoder(design), ebn0_db, seed, frames)
    ensemble = ensemble_of(code)
    link = link_of(design, ebn0_db)
    if source == "gaussian":
        _require_sum_product(design)
        rows = (moments for moments, _ in evolve_gaussian(ensemble, link, design.iterations))
        return ModelInputs.of(link, 1.0, rows)
    if design.is_float and design.c2v_limit is None:
        raise FxpError('a grid cannot hold messages that never saturate: set c2v_limit, or use "gaussian"')
    alphabet = _alphabet(design, design.c2v_limit or 0, _FLOAT_STEPS)
    rows = (each.moments() for each in evolve(ensemble, alphabet, link, design.iterations))
    return ModelInputs.of(link, design.llr_scale, rows)


def find_threshold(
    design: Design, method: str, target_ber: float, iterations: int, progress: Progress
) -> Threshold:
    """Search for the least Eb/N0 at which density evolution reaches `target_ber` in `iterations`."""
    code = design.code
    limit = shannon_limit_db(design)
    ensemble = ensemble_of(code, is_layered=design.schedule == "layered" and method != "gaussian")
    if method == "gaussian":
        _require_sum_product(design)
    else:
        alphabet = _alphabet(
            design, min(design.c2v_limit or _THRESHOLD_LIMIT, _THRESHOLD_LIMIT), _THRESHOLD_STEPS
        )

    def rates(ebn0_db: float) -> Iterable[float]:
        if method == "gaussian":
            return (rate for _, rate in evolve_gaussian(ensemble, link_of(design, ebn0_db), iterations))
        return (
            each.information_ber()
            for each in evolve(ensemble, alphabet, link_of(design, ebn0_db), iterations)
        )

    found, tried = search(rates, target_ber, limit, _RESOLUTION_DB, progress)
    warnings = tuple(_warnings(design, method, ensemble))
    if found is not None and any(target_ber < rate < 2 * target_ber for rate in tried.values()):
        warnings += (
            "The error rate falls only gradually here, so a floor of single bits or the iteration limit sets "
            "this figure. For the waterfall alone, raise the target BER or the iterations.",
        )
    return Threshold(
        found, target_ber, iterations, min(tried.values()), limit, method, ensemble.name, warnings
    )


def _alphabet(design: Design, limit: float, steps: int) -> Alphabet:
    if design.is_float:
        return Alphabet.gridded(design, design.code, limit, steps)
    return Alphabet.exact(fixed_point(design.without_controls()))


def _require_sum_product(design: Design) -> None:
    if not design.rule_type.is_sum_product:
        raise FxpError(
            f'the Gaussian approximation describes sum-product, not {design.rule}: use "discretized"'
        )


def _warnings(design: Design, method: str, ensemble: Ensemble) -> Iterator[str]:
    if method == "gaussian" and (not design.is_float or design.c2v_limit or design.llr_scale != 1):
        yield "The Gaussian approximation ignores this design's words, clips and LLR scale."
    elif not design.is_float and fixed_point(design).posterior_clips:
        yield "Density evolution takes the posterior as never clipping, and this one does."
    if controls := changed_controls(design):
        yield f"Density evolution leaves out {', '.join(controls)}."
    if design.self_correction:
        yield "Density evolution leaves out self-correction, which can move the threshold by tenths of a dB."
    if design.posterior_from == "v2c":
        yield 'Density evolution leaves out posterior_from = "v2c", which makes a clip harm more.'
    if method != "gaussian" and not design.is_float and design.check_rule().fold is None:
        yield (
            "This rule has no table of pairs, so it was sampled, which can move the threshold by 0.01 dB. "
            "If an output depends on its own edge's input, the threshold is less exact than that."
        )
    if design.schedule == "layered" and not ensemble.is_layered:
        yield (
            "This is the threshold of flooding. That of layered decoding needs the discretized method, and a "
            "code with a base graph."
        )
    if ensemble.name != "protograph" and len(design.code.sent) < design.code.n:
        yield "The unsent bits are taken as spread at random over the checks, which can matter much."

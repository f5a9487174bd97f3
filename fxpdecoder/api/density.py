"""The linear model's inputs from each of their sources, and a design's decoding threshold."""

from fxpdecoder.designs import DesignLike, load_design
from fxpdecoder.errors import require_choice, require_integer, require_rate
from fxpdecoder.floor.density.inputs import ModelInputs
from fxpdecoder.floor.density.threshold import Threshold
from fxpdecoder.link.points import checked_point
from fxpdecoder.study.density import SOURCES, THRESHOLD_METHODS, as_modelled, find_threshold, inputs_of
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.progress import Progress, silent

_MOST_THRESHOLD_ITERATIONS = 100_000


@checked_arguments
def model_inputs(
    design: DesignLike,
    ebn0_db: float,
    *,
    source: str = "decoder",
    iterations: int | None = None,
    frames: int | None = None,
    seed: int = 0,
) -> ModelInputs:
    """Measure or compute the statistics of the messages that the linear model needs, under flooding.

    Args:
        design: A `Design`, a design file, or a code, which then gets the default settings.
        ebn0_db: Eb/N0 in dB.
        source: Where the statistics come from: frames through the "decoder", "discretized" density evolution,
            or its "gaussian" approximation, which ignores the design's words and clips.
        iterations: The iterations to model. By default the design's, up to 20.
        frames: For "decoder", the frames to measure on. By default, as many as suit the code's length.
        seed: Chooses the random frames.

    Returns:
        The mean and the variance of the check messages in each iteration, and what the gains are made of.

    Raises:
        FxpError: If the source cannot describe the design: "gaussian" needs a sum-product rule, and
            "discretized" messages that saturate.

    Example:
        >>> inputs = fxp.model_inputs("tanner-155", 5.0, source="gaussian", iterations=3)
        >>> inputs.c2v_means.round(1).tolist()
        [1.7, 4.3, 9.1]
    """
    require_choice("source of inputs", source, SOURCES)
    modelled = as_modelled(load_design(design), iterations)
    return inputs_of(modelled, checked_point(ebn0_db), source, frames=frames, seed=seed)


@checked_arguments
def decoding_threshold(
    design: DesignLike,
    *,
    method: str = "discretized",
    target_ber: float = 1e-6,
    iterations: int = 1000,
    progress: Progress = silent,
) -> Threshold:
    """Find the least Eb/N0 at which an endless code like this one gets its information bits to `target_ber`.

    The "discretized" method follows the layered schedule on a code with a base graph. All else is flooding.

    Args:
        design: A `Design`, a design file, or a code, which then gets the default settings.
        method: "discretized" follows the design's exact words and rule. "gaussian" approximates sum-product
            without saturation.
        target_ber: The bit error rate to reach.
        iterations: The iterations in which to reach it. The design's own do not count.
        progress: Called now and then with the name of a task, the fraction that is done, and a note.

    Returns:
        The threshold beside the Shannon limit, with warnings where the method ignores a part of the design.

    Raises:
        FxpError: If the method cannot describe the design, or an argument is out of range.

    Example:
        >>> threshold = fxp.decoding_threshold(fxp.Design("tanner-155", format="Q4.0"), iterations=30)
        >>> round(threshold.ebn0_db, 1)
        1.2
    """
    require_choice("method", method, THRESHOLD_METHODS)
    require_rate("target_ber", target_ber)
    require_integer("iterations", iterations, 1, _MOST_THRESHOLD_ITERATIONS)
    design = load_design(design)
    return find_threshold(design, method, target_ber, iterations, progress)

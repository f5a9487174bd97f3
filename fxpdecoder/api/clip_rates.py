"""How often each stage of a design clips."""

from fxpdecoder.designs import DesignLike, load_design
from fxpdecoder.errors import require_integer
from fxpdecoder.link.points import Points, checked_points
from fxpdecoder.study.clipping import ClipRates, measure_clips
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.interruption import handing_over
from fxpdecoder.support.progress import Progress, silent
from fxpdecoder.support.results import Rows


@checked_arguments
def clip_rates(
    design: DesignLike,
    ebn0_db: Points,
    *,
    frames: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Rows[ClipRates]:
    """Measure how often each stage clips, on the first frames that `simulate` sends with this seed.

    Args:
        design: A fixed-point design, as `load_design` takes it.
        ebn0_db: Eb/N0 in dB: one value, or a list of them.
        frames: Frames for each point. By default up to 1000, and fewer for a long code.
        seed: Chooses the random frames.
        progress: Called now and then with the name of a task, the fraction that is done, and a note.

    Returns:
        The shares of clipped words, for each point.

    Raises:
        FxpError: If the design is in float64, or an argument is out of range.
        KeyboardInterrupt: On Ctrl-C. Its `partial` holds the points that were finished.

    Example:
        >>> (clips,) = fxp.clip_rates("tanner-155", 5.0, frames=20)
        >>> print(f"{clips.channel:.1%} of the LLRs lie beyond the range of Q4.2")
        20.6% of the LLRs lie beyond the range of Q4.2
    """
    design = load_design(design)
    points = checked_points(ebn0_db)
    if frames is not None:
        require_integer("frames", frames, 1, 10**7)
    results: list[ClipRates] = []
    with handing_over(lambda _: Rows(results)):
        for point in points:
            results.append(measure_clips(design, point, frames, seed, progress))
    return Rows(results)

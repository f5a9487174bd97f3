"""Trapping sets and the predicted floor."""

import math
import time
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace

from fxpdecoder.api.stores import require_storable
from fxpdecoder.codes.loading import CodeLike, load_code
from fxpdecoder.designs import DesignLike
from fxpdecoder.errors import FxpError, notify, require_choice, require_integer
from fxpdecoder.floor.density.inputs import GAIN_MODELS
from fxpdecoder.floor.estimate import FloorEstimate, Goal
from fxpdecoder.floor.linear.model import LinearModel
from fxpdecoder.floor.sets.census import SetCensus, take_census
from fxpdecoder.floor.sets.found import FoundSets
from fxpdecoder.floor.sets.impulses import search_by_impulses
from fxpdecoder.floor.sets.search import DEFAULT_SECONDS, MOST_A, search_narrow_sets, search_sets
from fxpdecoder.lab.capture_writing import require_capture_path
from fxpdecoder.link.channel import require_seed
from fxpdecoder.link.points import Points, checked_point, checked_points, require_information
from fxpdecoder.report.rate_tables import information_remarks
from fxpdecoder.simulation.counting import ANY, require_count
from fxpdecoder.simulation.store import open_store
from fxpdecoder.simulation.workers import worker_count
from fxpdecoder.study.convergence import with_divergence_warning
from fxpdecoder.study.decoders import External, make_decoder, open_decoder
from fxpdecoder.study.density import SOURCES, as_modelled, inputs_of
from fxpdecoder.study.floor_methods import PAPER, FloorRun, chosen_model
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.files import PathLike
from fxpdecoder.support.interruption import handing_over
from fxpdecoder.support.progress import Progress, silent

_METHODS = ("sampled", "linear", "richardson")
_NEEDS_OF_METHODS = {
    "linear": "it is a model of the design's own arithmetic",
    "richardson": "it must watch the posteriors after each iteration",
}
_USUAL_SECONDS = 60.0
_OVERTIME = 10
# Error impulses get at least this share of the time, even if the exhaustive search took all of it.
_IMPULSE_OVERTIME = 0.25


@checked_arguments
def find_sets(
    code: CodeLike,
    *,
    max_a: int | None = None,
    max_b: int | None = None,
    impulses: bool = True,
    seconds: float = DEFAULT_SECONDS,
    jobs: int | None = None,
    progress: Progress = silent,
) -> SetCensus:
    """Count the connected leafless elementary trapping sets, and list others that error impulses reveal.

    An (a,b) set is a bits that, if wrong, leave b checks unsatisfied.

    Args:
        code: A `Code`, a catalogue name, a matrix file or a matrix.
        max_a: The most bits in a set. By default the search goes as deep as is quick.
        max_b: The most unsatisfied checks. By default 4 to 8, by the code's degrees.
        impulses: Whether to search by error impulses too, which finds larger sets but not all of them.
        seconds: After this long, the search ends at the last size that it has completed.
        jobs: Threads to work on. By default, one for each core.
        progress: Called now and then with the name of a task, the fraction that is done, and a note.

    Returns:
        The sets by class and by structure. It is `exhaustive` if the search reached `max_a`.

    Raises:
        FxpError: If the code cannot be loaded, or a limit is out of range.
        KeyboardInterrupt: On Ctrl-C. Its `partial` holds the sizes that were completed.

    Example:
        >>> census = fxp.find_sets("tanner-155", max_a=5, max_b=3, impulses=False)
        >>> [(each.a, each.b, each.count) for each in census.classes]
        [(5, 3, 155)]
    """
    code = load_code(code)
    started = time.monotonic()
    found = None

    def so_far(shallower: FoundSets | None) -> SetCensus | None:
        if sets := found or shallower:
            return replace(take_census(code, sets, None, max_a), exhaustive=found is not None)
        return None

    with handing_over(so_far):
        found = search_sets(code, max_a, max_b, seconds, jobs, progress)
        deadline = max(started + seconds, time.monotonic() + _IMPULSE_OVERTIME * seconds)
        revealed = search_by_impulses(code, deadline, worker_count(jobs), progress) if impulses else None
    progress("structures", 0, f"{len(found.b):,} sets")
    return take_census(code, found, revealed, max_a)


@checked_arguments
def predict_floor(
    design: DesignLike,
    ebn0_db: Points,
    *,
    method: str = "sampled",
    count: str = ANY,
    precision: float = 0.1,
    seconds: float | None = None,
    save_failures: PathLike | None = None,
    store: PathLike | None = None,
    model: str | None = None,
    gains: str | None = None,
    inputs: str | None = None,
    classes: Iterable[tuple[int, int]] | None = None,
    extrapolate_from: float | None = None,
    max_a: int | None = None,
    max_b: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    external: External | None = None,
    external_timeout: float | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> FloorEstimate:
    """Predict the error floor, far below what simulation can reach, and name the sets that cause it.

    Read the warnings of the result and of each point: they say where the method may mislead.

    Args:
        design: A `Design`, a design file, or a code, which then gets the default settings.
        ebn0_db: Eb/N0 in dB: one value, or a list of them.
        method: "sampled" for importance sampling on the decoder, "richardson" for Richardson's method, or
            "linear" for the state-space model.
        count: Which wrong bits make a frame wrong. With "information", the method aims at the frames with a
            wrong information bit: the classes are theirs, and their rate is `info_fer`. `fer` is always that
            of "any" wrong bit.
        precision: A point that is not linear ends when its interval is within ± this fraction of it.
        seconds: Or else it ends after this long. By default that is 60, but Richardson's method then takes up
            to 600 while an interval is wider than a factor of 1.5.
        save_failures: For "sampled": a capture file to write, with up to 100 typical failures of each point.
        store: For "sampled": an SQLite file that keeps each point's run. A run that it holds for this seed
            goes on where it ended, unless it is precise enough. `seconds` counts only the present call.
        model: For "linear": the "paper" model of Butler and Siegel, or the "saturating" one, which follows
            any schedule, rule and clip. By default the paper's where its assumptions hold.
        gains: For the paper's model: "modified" (the default), "mean" or "unit", as for `ModelInputs.gains`.
        inputs: For "linear": the `source` of `model_inputs`.
        classes: For "richardson": the pairs (a, b) to count. By default, the linear model's leaders.
        extrapolate_from: For "richardson": the one Eb/N0 at which to decode.
        max_a: The most bits in a set. By default the search goes as deep as is quick.
        max_b: The most unsatisfied checks. By default 4 to 8, by the code's degrees.
        seed: Chooses the random frames.
        jobs: Threads to work on, or processes for an external library. By default, one for each core.
        external: For "sampled": a decoder to judge in place of the design's own, as for `simulate`. The
            design then gives the code, the quantizer and a first guess at the failures.
        external_timeout: The seconds that a library may take for one frame. By default 10.
        scheduler: The address of a trusted Dask scheduler, on whose workers to decode. The search for sets
            stays on `jobs` threads.
        progress: Called now and then with the name of a task, the fraction that is done, and a note.

    Returns:
        The rates at each point, with the share of each class of sets.

    Raises:
        FxpError: If an argument is out of range or belongs to another method, or an external decoder
            crashes, hangs or returns nonsense.
        KeyboardInterrupt: On Ctrl-C. Its `partial` holds the points that were finished.

    Example:
        >>> floor = fxp.predict_floor("tanner-155", 6.0, method="linear", max_a=8)
        >>> (point,) = floor.points
        >>> point.classes[0].a, point.classes[0].b, 1e-9 < point.fer < 1e-5
        (8, 2, True)
    """
    require_count(count)
    require_choice("method", method, _METHODS)
    for name, value, owner in (
        ("save_failures", save_failures, "sampled"),
        ("store", store, "sampled"),
        ("model", model, "linear"),
        ("gains", gains, "linear"),
        ("inputs", inputs, "linear"),
        ("classes", classes, "richardson"),
        ("extrapolate_from", extrapolate_from, "richardson"),
    ):
        if value is not None and method != owner:
            raise FxpError(f"{name} belongs to the method {owner!r}, not to {method!r}")
    if external is not None and method in _NEEDS_OF_METHODS:
        raise FxpError(
            f"the method {method!r} cannot judge an external decoder, since {_NEEDS_OF_METHODS[method]}; "
            "use the method 'sampled'"
        )
    require_choice("gain model", gains or GAIN_MODELS[0], GAIN_MODELS)
    inputs = inputs or SOURCES[0]
    require_choice("source of inputs", inputs, SOURCES)
    points = checked_points(ebn0_db)
    goal = (
        Goal(precision, _USUAL_SECONDS, overtime=_OVERTIME) if seconds is None else Goal(precision, seconds)
    )
    jobs = worker_count(jobs)
    anchor = None if extrapolate_from is None else checked_point(extrapolate_from)
    pairs = None if classes is None else _checked_classes(classes)
    if pairs:
        max_a = max(a for a, _ in pairs) if max_a is None else max_a
        max_b = max(b for _, b in pairs) if max_b is None else max_b
    if save_failures is not None:
        require_capture_path(save_failures)
    require_storable(store, external, save_failures)
    emulator = make_decoder(design)
    require_seed(seed)
    require_information(emulator.code)
    model = chosen_model(emulator, model, gains, inputs) if method == "linear" else None
    if model == PAPER:
        # Inputs that cannot be had are refused before the search, which may be long.
        inputs_of(as_modelled(emulator.design, 1), points[0], inputs, frames=1)

    def so_far(partial: object) -> FloorEstimate:
        """Before the first point, the search may hand over its sets, which are no floor."""
        return (
            partial if isinstance(partial, FloorEstimate) else FloorEstimate(method, "", 0, 0, (), (), count)
        )

    opened = open_decoder(emulator, external, external_timeout, jobs, scheduler)
    stored = nullcontext() if store is None else open_store(store, create=True)
    with handing_over(so_far), opened as (decoder, workers), stored as kept:
        code = decoder.code
        found = search_sets(code, max_a, max_b, jobs=jobs, progress=progress)
        run = FloorRun(decoder, found, max_a, seed, workers, progress, count)

        def other_searches() -> list[FoundSets]:
            has_own_limits = max_a is not None or max_b is not None
            narrow = [] if has_own_limits else search_narrow_sets(code, found, jobs, progress)
            return [*narrow, search_by_impulses(code, math.inf, jobs, progress)]

        if model == PAPER:
            estimate = run.linear(LinearModel(code, found), points, gains or GAIN_MODELS[0], inputs)
        elif model:
            estimate = run.saturating(other_searches(), points, inputs, jobs)
        elif method == "richardson":
            estimate = run.richardson(points, goal, pairs, anchor)
        else:
            estimate = run.sampled(other_searches(), points, goal, save_failures, kept)
        estimate = with_divergence_warning(estimate, decoder)
    if count == ANY:
        for remark in information_remarks(decoder.code, estimate):
            notify(remark)
    return estimate


def _checked_classes(classes: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    pairs = list(classes) if isinstance(classes, Iterable) else []
    if not pairs or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise FxpError(f"classes must be a list of pairs (a, b), like [(12, 4)]; not {classes!r}")
    for a, b in pairs:
        require_integer("a class's a", a, 2, MOST_A)
        require_integer("a class's b", b, 0, 1000)
    return list(dict.fromkeys((int(a), int(b)) for a, b in pairs))

"""Trapping sets and the predicted floor."""

import math
import time
from dataclasses import replace

from fxpdecoder.codes.loading import CodeLike, load_code
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.errors import FxpError, suggestion
from fxpdecoder.files import PathLike, require_writable
from fxpdecoder.floor.caveats import search_warnings
from fxpdecoder.floor.census import SetCensus, take_census
from fxpdecoder.floor.estimate import FloorEstimate
from fxpdecoder.floor.impulses import search_by_impulses
from fxpdecoder.floor.linear import LinearModel
from fxpdecoder.floor.sampled.sampler import ACCURACY, Goal, Sampler
from fxpdecoder.floor.search import DEFAULT_SECONDS, search_sets
from fxpdecoder.floor.sets import FoundSets
from fxpdecoder.progress import Progress, silent
from fxpdecoder.simulation.channel import require_information, require_seed
from fxpdecoder.simulation.workers import open_workers, worker_count
from fxpdecoder.study.captures.writing import write_capture
from fxpdecoder.study.designs import DesignLike, make_decoder
from fxpdecoder.study.error_rates import Points, checked_points

_METHODS = ("sampled", "linear")
_IMPULSE_OVERTIME = 0.25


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

    Omitted limits are chosen for the code.
    """
    code, started = load_code(code), time.monotonic()
    found = search_sets(code, max_a, max_b, seconds, jobs, progress)
    deadline = max(started + seconds, time.monotonic() + _IMPULSE_OVERTIME * seconds)
    revealed = search_by_impulses(code, deadline, worker_count(jobs), progress) if impulses else None
    progress("structures", 0, f"{len(found.b):,} sets")
    return take_census(code, found, revealed, max_a)


def predict_floor(
    design: DesignLike,
    ebn0_db: Points,
    *,
    method: str = "sampled",
    precision: float = 0.1,
    seconds: float = 60.0,
    save_failures: PathLike | None = None,
    max_a: int | None = None,
    max_b: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> FloorEstimate:
    """Predict the error floor, by importance sampling or by the linear model. Read the result's warnings.

    A sampled point ends when its interval is within ± `precision` of it, or after `seconds`. `save_failures`
    names a capture file, for up to 100 typical failures of each point. With the address of a Dask
    `scheduler`, the frames are decoded there; the search for sets stays on `jobs` threads.
    """
    if method not in _METHODS:
        raise FxpError(f"unknown method {method!r}: {suggestion(str(method), _METHODS)}")
    points, goal, jobs = checked_points(ebn0_db), Goal(precision, seconds), worker_count(jobs)
    if save_failures is not None:
        if method == "linear":
            raise FxpError("the linear model decodes no frames, so it has no failures to save")
        require_writable(save_failures)
    decoder = make_decoder(design)
    with open_workers(jobs, scheduler) as workers:
        if method == "linear":
            return linear_model(decoder, max_a, max_b, seed, jobs, progress).estimate(
                points, max_a, workers, progress
            )
        found = _sets_for(decoder, max_a, max_b, seed, jobs, progress)
        sampler = Sampler(decoder, found, search_by_impulses(decoder.code, math.inf, jobs, progress), seed)
        results = [sampler.estimate(point, goal, workers, progress) for point in points]
    if save_failures is not None:
        write_capture(save_failures, decoder, [(point.ebn0_db, frames) for point, frames in results])
    warnings, sampled = tuple(search_warnings(found, max_a)), tuple(point for point, _ in results)
    return FloorEstimate(method, ACCURACY, found.max_a, found.max_b, warnings, sampled)


def linear_model(
    decoder: Decoder, max_a: int | None, max_b: int | None, seed: int, jobs: int | None, progress: Progress
) -> LinearModel:
    found = _sets_for(decoder, max_a, max_b, seed, jobs, progress)
    return LinearModel(decoder, make_decoder(replace(decoder.design, schedule="flooding")), found, seed)


def _sets_for(
    decoder: Decoder, max_a: int | None, max_b: int | None, seed: int, jobs: int | None, progress: Progress
) -> FoundSets:
    """Refuse bad input before the search, which may be long."""
    require_seed(seed)
    require_information(decoder.code)
    return search_sets(decoder.code, max_a, max_b, jobs=jobs, progress=progress)

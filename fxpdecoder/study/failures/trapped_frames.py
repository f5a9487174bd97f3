"""Channel words on which a design ends in a trapping set, as stimulus for its RTL."""

import time

from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.errors import FxpError, notify
from fxpdecoder.lab.captures import read_capture
from fxpdecoder.lab.reading import Reading
from fxpdecoder.link.choice import shannon_limit_db
from fxpdecoder.simulation.workers import open_workers, worker_count
from fxpdecoder.study.decoders import make_decoder
from fxpdecoder.support.files import PathLike
from fxpdecoder.support.progress import Progress

_MOST_EDGES = 15_000
_MARGIN_DB = 5
_SECONDS_PER_STEP = 2


def captured_frames(design: Design, source: PathLike, reading: Reading | None = None) -> list[NDArray]:
    """Return the channel words of a capture file."""
    captured = read_capture(source, make_decoder(design, "plain"), reading)
    for doubt in dict.fromkeys(frame.doubt for frame in captured if frame.doubt):
        notify(f"{source} may be misread: {doubt}")
    if not (words := [frame.words for frame in captured if frame.words is not None]):
        raise FxpError(f"{source} holds no channel words")
    return words


def sampled_frames(design: Design, seed: int, progress: Progress) -> list[NDArray]:
    """Run the floor estimator briefly, if the code is small enough for that."""
    if design.code.edges > _MOST_EDGES:
        return []
    from fxpdecoder.floor.estimate import Goal
    from fxpdecoder.floor.sampled.sampler import Sampler
    from fxpdecoder.floor.sets.anatomy import largest_set
    from fxpdecoder.floor.sets.impulses import search_by_impulses
    from fxpdecoder.floor.sets.search import search_sets

    code = design.code
    workers = worker_count(None)
    found = search_sets(code, seconds=_SECONDS_PER_STEP, progress=progress)
    revealed = search_by_impulses(code, time.monotonic() + _SECONDS_PER_STEP, workers, progress)
    sampler = Sampler(make_decoder(design), (found, revealed), seed)
    ebn0_db = round(shannon_limit_db(design) + _MARGIN_DB, 1)
    goal = Goal(1, _SECONDS_PER_STEP)
    with open_workers(workers) as threads:
        _, failures = sampler.estimate(ebn0_db, goal, threads, progress)
    return [frame.words for frame in failures if len(frame.errors) <= largest_set(code)]

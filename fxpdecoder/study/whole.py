"""The whole job for one design: verified RTL, the curve beside float64, and the floor with its sets."""

import math
from collections.abc import Iterator
from contextlib import nullcontext

from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.files import PathLike, make_directory
from fxpdecoder.floor.linear import LinearModel
from fxpdecoder.floor.search import search_sets
from fxpdecoder.progress import Progress, silent
from fxpdecoder.simulation.channel import require_seed, shannon_limit_db
from fxpdecoder.simulation.counts import SimulatedPoint
from fxpdecoder.simulation.monte_carlo import Limits, PointRun
from fxpdecoder.simulation.store import open_store
from fxpdecoder.simulation.workers import open_workers, worker_count
from fxpdecoder.study.designs import DesignLike, make_decoder
from fxpdecoder.study.error_rates import Points, checked_points
from fxpdecoder.study.floor_methods import FloorRun
from fxpdecoder.study.hardware import cosimulate, export_hdl
from fxpdecoder.study.report import write_report
from fxpdecoder.study.results import Study

_DEFAULT_STEP_DB = 0.5
_DEFAULT_POINTS = 11


def run_study(
    design: DesignLike,
    directory: PathLike,
    *,
    ebn0_db: Points | None = None,
    errors: int = 100,
    seconds: float = 8.0,
    cosim: bool = True,
    simulator: str | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    store: PathLike | None = None,
    progress: Progress = silent,
) -> Study:
    """Write report.html, report.json, the figure and the verified Verilog into `directory`.

    Each point ends at `errors` or after `seconds`, and a curve ends at its first point without errors.
    `scheduler` and `store` are as for `simulate`.
    """
    decoder, limits, jobs = make_decoder(design), Limits(errors=errors, seconds=seconds), worker_count(jobs)
    design, start = decoder.design, math.ceil(shannon_limit_db(decoder.code) / _DEFAULT_STEP_DB) + 2
    if ebn0_db is None:
        ebn0_db = [(start + index) * _DEFAULT_STEP_DB for index in range(_DEFAULT_POINTS)]
    points = sorted(set(checked_points(ebn0_db)))
    require_seed(seed)
    folder = make_directory(directory)

    with (
        open_workers(jobs, scheduler) as workers,
        open_store(store, create=True) if store else nullcontext() as kept,
    ):

        def curve(decoder: Decoder) -> Iterator[SimulatedPoint]:
            for point in points:
                yield (result := PointRun(decoder, point, seed, kept).run(limits, workers, progress))
                if not result.frame_errors:
                    return

        # First, so that a missing simulator is reported before the long part.
        verdict = None
        if cosim and not design.is_float:
            export_hdl(design, folder / "rtl")
            verdict = cosimulate(
                design, simulator=simulator, failures=False, rtl=folder / "rtl", seed=seed, progress=progress
            )
        simulated = tuple(curve(decoder))
        reference = tuple(curve(make_decoder(design.as_float()))) if design.as_float() != design else ()
        found = search_sets(decoder.code, jobs=jobs, progress=progress)
        run = FloorRun(decoder, found, None, seed, workers, progress)
        floor = run.linear(LinearModel(decoder.code, found), points, simulated=simulated)
    study = Study(design, seed, simulated, reference, floor, verdict)
    write_report(study, folder)
    return study

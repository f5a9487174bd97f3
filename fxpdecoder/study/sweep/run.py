"""A study from beginning to end: find the sets, choose a design, and measure and verify that one."""

import platform
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import metadata
from pathlib import Path

from fxpdecoder.designs import write_design
from fxpdecoder.floor.linear.model import LinearModel
from fxpdecoder.lab.measured.points import MeasuredPoint
from fxpdecoder.simulation.monte_carlo import Limits
from fxpdecoder.study.sweep.bench import Bench
from fxpdecoder.study.sweep.choice import choose
from fxpdecoder.study.sweep.details import Details
from fxpdecoder.study.sweep.findings import Study
from fxpdecoder.study.sweep.folder import STUDIED, keep_recommendation
from fxpdecoder.study.sweep.request import Request
from fxpdecoder.study.sweep.screen import float_threshold
from fxpdecoder.study.sweep.waterfall import Grid
from fxpdecoder.support.interruption import handing_over
from fxpdecoder.version import VERSION

_DEFAULT_POINTS = 11
_LIBRARIES = ("numpy", "scipy", "numba", "amaranth", "cocotb")


def conduct(request: Request, bench: Bench, folder: Path, measured: tuple[MeasuredPoint, ...]) -> Study:
    """Run the study, and leave its design files and its RTL in `folder`. Ctrl-C hands over a `Choice`."""
    given = request.space.design
    model = LinearModel(given.code, bench.found)
    grid = Grid.of(given.code, float_threshold(given))
    curve = _curve_points(grid, request.points, request.target_fer)
    ebn0_db = (request.points or curve)[-1]
    choice, featured = choose(request, bench, model, grid, ebn0_db)
    with handing_over(lambda _: choice):
        write_design(given, folder / STUDIED)
        design_file = None
        if request.target_fer:
            design_file = keep_recommendation(featured if choice.recommended else None, folder)
        details = Details(featured, bench, folder, request.cosim)
        known = next((each.sampled for each in choice.candidates if each.design == featured), None)
        with details.counting_resources() if request.synth else nullcontext():
            details.measure(model, curve, ebn0_db, known, Limits(request.errors, seconds=request.seconds))
            if request.cosim:
                details.verify(request.simulator)
            details.note_earlier_rtl()
    return Study(
        **vars(choice) | details.findings,
        omitted=tuple(details.omitted),
        design=featured,
        design_file=design_file,
        measured=measured,
        command=request.command(folder),
        seed=request.seed,
        versions=_versions(),
        seconds=bench.clock.elapsed,
    )


def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"fxpdecoder": VERSION, "python": platform.python_version()} | libraries


def _curve_points(grid: Grid, given: Sequence[float] | None, target_fer: float | None) -> Sequence[float]:
    if not given:
        return [grid[index] for index in range(_DEFAULT_POINTS)]
    return given if target_fer is None else grid.around(given[0])

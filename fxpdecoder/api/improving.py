"""Lowering a design's floor: search for remedies, judge the winner, and write the report."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from fxpdecoder.designs import DesignLike, load_design
from fxpdecoder.errors import FxpError
from fxpdecoder.link.channel import require_seed
from fxpdecoder.link.points import checked_point, require_information
from fxpdecoder.report.improvement.page import REPORT_FILES, write_report
from fxpdecoder.simulation.store import open_store
from fxpdecoder.simulation.workers import open_workers, worker_count
from fxpdecoder.study.improving.findings import Improvement
from fxpdecoder.study.improving.limits import (
    EXTRA_ITERATIONS,
    WATERFALL_LOSS_DB,
    Names,
    SearchLimits,
    chosen_remedies,
)
from fxpdecoder.study.improving.run import DESIGN_FILES, improve
from fxpdecoder.study.improving.state import Task
from fxpdecoder.study.sweep.bench import open_bench
from fxpdecoder.study.sweep.clock import Clock
from fxpdecoder.study.sweep.folder import STORE
from fxpdecoder.study.sweep.request import chosen_count
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.files import PathLike, make_directory
from fxpdecoder.support.interruption import handing_over
from fxpdecoder.support.outputs import require_replaceable
from fxpdecoder.support.progress import Progress, silent
from hdl.decoder.program import lane_count
from hdl.yowasp import require_tools

_MOST_BUDGET = 1e7


@checked_arguments
def improve_design(
    design: DesignLike,
    ebn0_db: float,
    directory: PathLike,
    *,
    budget: float = 300.0,
    count: str | None = None,
    allow: Names = None,
    forbid: Names = None,
    only: Names = None,
    extra_iterations: int = EXTRA_ITERATIONS,
    waterfall_loss: float = WATERFALL_LOSS_DB,
    target_fer: float | None = None,
    synth: bool | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Improvement:
    """Search for remedies that lower a design's error floor, and write the improved design with a report.

    The improved decoder takes the same channel words, and by default stores no wider messages. It is judged
    on frames that had no part in the search. docs/improve.md describes the remedies and the method.

    Args:
        design: A fixed-point `Design`, a design file, or a code, which then gets the default settings.
        ebn0_db: The Eb/N0 in dB at which to lower the rate. It should lie in the floor.
        directory: The folder for improved.toml, given.toml, report.html, report.json and the curves.
        budget: Seconds for all of it.
        count: Which wrong bits make a frame wrong. The default is "information" on a code with degree-1 or
            punctured bits, and "any" on the others.
        allow: Remedies to try besides the usual ones, as a list or as text like "wider_c2v,hard_limit".
        forbid: Remedies not to try, listed likewise.
        only: Remedies to try in place of the usual ones, listed likewise.
        extra_iterations: The most that a frame may take beyond the given design's limit.
        waterfall_loss: The most further Eb/N0, in dB, that the design may need for a rate of 0.01.
        target_fer: The search ends once the rate is below this, and so adds no more remedies than needed.
            By default that is 100,000 times below the given design's.
        synth: True counts the LUTs of both designs, also beyond the budget. False never does. By default they
            are counted if Yosys is installed and that fits the budget.
        seed: Chooses the random frames. The search also depends on the machine's speed.
        jobs: Threads to work on. By default, one for each core.
        progress: Called now and then with the name of a task, the fraction that is done, and a note.

    Returns:
        All that the report holds. If nothing helps, `improved` is False, improved.toml holds the given
        design, and `answer` says why.

    Raises:
        FxpError: If the design is in float64, an argument is not valid, or the folder cannot be written. That
            is found before any work is done.
        KeyboardInterrupt: On Ctrl-C. The best design so far is then in unjudged.toml.

    Example:
        >>> design = fxp.Design("tanner-155", format="Q3.2", iterations=10)
        >>> found = fxp.improve_design(design, 6.0, "improved", budget=8, only="retry")
        >>> found.before.rate > 1e-4, found.allowed
        (True, ('retry',))
    """
    clock = Clock(budget)
    if budget > _MOST_BUDGET:
        raise FxpError(f"budget must be at most {_MOST_BUDGET:,.0f} seconds, not {budget:g}")
    given = load_design(design)
    if given.is_float:
        raise FxpError("the remedies exist in fixed point only: choose a format such as Q4.2, not float64")
    limits = SearchLimits(chosen_remedies(only, allow, forbid), extra_iterations, waterfall_loss, target_fer)
    task = Task(given, checked_point(ebn0_db), limits)
    require_seed(seed)
    require_information(given.code)
    lane_count(given, given.code)
    if synth:
        require_tools("yosys")
    jobs = worker_count(jobs)
    counted = chosen_count(given.code, count, "the search")
    folder = make_directory(directory)
    for name in (*DESIGN_FILES, *REPORT_FILES):
        require_replaceable(folder / name)
    # The search for sets may hand over its sets, which are no improvement.
    with (
        handing_over(lambda _: None),
        open_workers(jobs) as workers,
        TemporaryDirectory(prefix="fxpdecoder-") as scratch,
        open_store(Path(scratch, STORE), create=True) as store,
    ):
        bench = open_bench(
            given.code, seed, counted, clock, jobs=jobs, workers=workers, store=store, progress=progress
        )
        found = improve(task, bench.with_narrow_sets(given.code, jobs), jobs, synth, folder)
        progress("report", 1, "")
        found = replace(found, seconds=clock.elapsed)
        write_report(found, folder)
    return found

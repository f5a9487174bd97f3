"""The whole study: choose a design, measure and verify it, and write the report."""

from fxpdecoder.designs import DesignLike, load_design
from fxpdecoder.lab.measured.points import read_measured
from fxpdecoder.link.points import Points, checked_points
from fxpdecoder.report.study.page import REPORT_FILES, write_report
from fxpdecoder.simulation.store import open_store
from fxpdecoder.simulation.workers import open_workers, worker_count
from fxpdecoder.study.sweep.bench import open_bench
from fxpdecoder.study.sweep.clock import Clock
from fxpdecoder.study.sweep.findings import Choice, Study
from fxpdecoder.study.sweep.folder import STORE, STUDIED, protect
from fxpdecoder.study.sweep.request import Request, chosen_count
from fxpdecoder.study.sweep.run import conduct
from fxpdecoder.study.sweep.space import Names, Space
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.files import PathLike, make_directory, read_text
from fxpdecoder.support.interruption import handing_over
from fxpdecoder.support.progress import Progress, silent

_DEFAULT_BUDGET = 780.0


@checked_arguments
def run_study(
    design: DesignLike,
    directory: PathLike,
    *,
    ebn0_db: Points | None = None,
    target_fer: float | None = None,
    count: str | None = None,
    formats: Names = None,
    rules: Names = None,
    schedules: Names = None,
    tune: bool = True,
    remedies: bool = False,
    budget: float = _DEFAULT_BUDGET,
    measured: PathLike | None = None,
    errors: int = 100,
    seconds: float = 8.0,
    cosim: bool = True,
    synth: bool = True,
    simulator: str | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    store: PathLike | None = None,
    progress: Progress = silent,
) -> Study:
    """Compare designs, or find the cheapest that meets a target, and write a report with verified RTL.

    The designs are `design` in each of the `formats`, `rules` and `schedules`. With none of these and no
    target, they are `design` and its neighbours in width. docs/study.md describes the search.

    Args:
        design: A `Design`, a design file, or a code, which then gets the default settings.
        directory: The folder for report.html, report.json, the figures, the design files and the RTL.
        ebn0_db: With a target, the one Eb/N0 in dB at which it applies. Without, the points of the curves;
            designs are compared at the last. By default they follow the code's waterfall.
        target_fer: The frame error rate to meet.
        count: Which wrong bits make a frame wrong, for the target and the curves. The default is
            "information" on a code with degree-1 or punctured bits, and "any" on the others.
        formats: A list of formats, or text like "Q4.1,Q5.1". With a target and `tune`, the default is every
            width from 3 to 11 bits.
        rules: Check rules, listed likewise. By default, the design's.
        schedules: Schedules, listed likewise. By default, the design's.
        tune: With a target, whether to choose the widths, the LLR scale, `c2v_limit` and phi's table too.
        remedies: With a target, whether to try the remedies of `improve_design` on a narrower c2v.
        budget: Seconds for the whole study.
        measured: A CSV file of your own points, to draw beside ours.
        errors: A point of a curve ends at this many frame errors.
        seconds: Or else it ends after this long.
        cosim: Whether to export the RTL and verify it.
        synth: Whether to count its LUTs, if Yosys is installed.
        simulator: "verilator" or "icarus". By default, the first that is installed.
        seed: Chooses the random frames.
        jobs: Threads to work on. By default, one for each core.
        scheduler: The address of a trusted Dask scheduler, on whose workers to decode.
        store: The store of the counts, from which the same call resumes. By default, a file in `directory`.
        progress: Called now and then with the name of a task, the fraction that is done, and a note.

    Returns:
        All that the report holds. If no design meets the target, `recommended` is None and `answer` says why.

    Raises:
        FxpError: If the request is not valid, or would write over one of your files. That is found before any
            work is done.
        KeyboardInterrupt: On Ctrl-C. Its `partial` holds a `Choice` of the designs that were measured.

    Example:
        >>> study = fxp.run_study(
        ...     "tanner-155", "report", ebn0_db=3, formats="Q3.0,Q4.2", seconds=0.5, cosim=False, synth=False
        ... )
        >>> print(study.answer)
        Of 2 designs, Q4.2 boxplus flooding does best at 3 dB, with a simulated FER of ...
    """
    clock = Clock(budget)
    given = load_design(design)
    jobs = worker_count(jobs)
    request = Request(
        space=Space.of(given, formats, rules, schedules),
        points=None if ebn0_db is None else sorted(set(checked_points(ebn0_db))),
        target_fer=target_fer,
        count=chosen_count(given.code, count),
        tune=tune,
        remedies=bool(remedies),
        budget=budget,
        measured=measured,
        errors=errors,
        seconds=seconds,
        cosim=cosim,
        synth=synth,
        simulator=simulator,
        seed=seed,
    )
    own_points = () if measured is None else read_measured(measured, given.code.rate, given.link.modulation)
    folder = make_directory(directory)
    store_path = folder / STORE if store is None else store
    protect([measured, store_path], folder, REPORT_FILES)
    # Before any design is measured, the search may hand over its sets, which are no choice.
    with (
        handing_over(lambda partial: partial if isinstance(partial, Choice) else None),
        open_workers(jobs, scheduler) as workers,
        open_store(store_path, create=True) as kept,
    ):
        bench = open_bench(
            given.code, seed, request.count, clock, jobs=jobs, workers=workers, store=kept, progress=progress
        )
        study = conduct(request, bench, folder, own_points)
    with handing_over(lambda _: study.choice(), also_on_errors=True):
        progress("report", 1, "")
        write_report(study, folder, read_text(folder / STUDIED))
    return study

"""Simulated error rates."""

from collections.abc import Callable
from contextlib import ExitStack

from fxpdecoder.api.stores import require_storable
from fxpdecoder.designs import DesignLike
from fxpdecoder.errors import notify
from fxpdecoder.lab.capture_writing import require_capture_path, write_capture
from fxpdecoder.link.channel import require_seed
from fxpdecoder.link.points import Points, checked_points, require_information
from fxpdecoder.report.rate_tables import rates_remark
from fxpdecoder.simulation.counting import ANY, require_count
from fxpdecoder.simulation.counts import SimulatedPoint
from fxpdecoder.simulation.monte_carlo import Limits, PointRun
from fxpdecoder.simulation.store import open_store
from fxpdecoder.study.convergence import LEAST_FER, divergence_warning
from fxpdecoder.study.decoders import External, make_decoder, open_decoder
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.files import PathLike
from fxpdecoder.support.interruption import handing_over
from fxpdecoder.support.progress import Progress, silent
from fxpdecoder.support.results import Rates

DEFAULT_LIMITS = Limits(errors=100, frames=10**7)


@checked_arguments
def simulate(
    design: DesignLike,
    ebn0_db: Points,
    *,
    errors: int | None = None,
    frames: int | None = None,
    seconds: float | None = None,
    count: str = ANY,
    seed: int = 0,
    jobs: int | None = None,
    engine: str = "vector",
    external: External | None = None,
    external_timeout: float | None = None,
    scheduler: str | None = None,
    store: PathLike | None = None,
    save_failures: PathLike | None = None,
    on_point: Callable[[SimulatedPoint], None] | None = None,
    progress: Progress = silent,
) -> Rates[SimulatedPoint]:
    """Send random codewords over the design's link, and count the failures at each Eb/N0.

    A point ends at the first limit that it reaches. With none given, they are 100 errors and 10⁷ frames.

    Args:
        design: A `Design`, a design file, or a code, which then gets the default settings.
        ebn0_db: Eb/N0 in dB: one value, or a list of them.
        errors: End a point at this many frame errors.
        frames: End a point at this many frames.
        seconds: End a point after this long.
        count: Which wrong bits make a frame count towards `errors`, the classes and the saved failures:
            "any", or "information". Each point has both rates, as `fer` and `info_fer`.
        seed: Chooses the random frames. The counts do not depend on `jobs`, `engine` or `scheduler`.
        jobs: Threads to work on, or processes for an external library. By default, one for each core.
        engine: "vector" for the SIMD kernels, or "plain" for the slow NumPy model. They give the same bits.
        external: A decoder to judge in place of the design's own: the path of a shared library that exports
            `ldpc_decode`, or a function. The function takes the n channel words of one frame, and returns
            the n posteriors or (posteriors, iterations). docs/external.md has the details.
        external_timeout: The seconds that a library may take for one frame. By default 10.
        scheduler: The address of a trusted Dask scheduler, on whose workers to decode.
        store: An SQLite file that keeps the counts. What it holds already is not run again.
        save_failures: A capture file to write, with the first 100 failures of each point.
        on_point: Called with each point as it ends, even if Ctrl-C cuts it short.
        progress: Called now and then with the name of a task, the fraction that is done, and a note.

    Returns:
        The counts, the rates and their 95 % intervals, for each point.

    Raises:
        FxpError: If an argument is out of range, a file cannot be written, the scheduler cannot be reached,
            or an external decoder crashes, hangs or returns nonsense. Its `partial` holds the points so far.
        KeyboardInterrupt: On Ctrl-C. Its `partial` holds the points so far.

    Example:
        >>> (point,) = fxp.simulate("tanner-155", 2.0, errors=20)
        >>> point.frame_errors, point.frames
        (20, 111)
    """
    points = checked_points(ebn0_db)
    limits = Limits(errors, frames, seconds)
    if limits == Limits():
        limits = DEFAULT_LIMITS
    emulator = make_decoder(design, engine)
    require_count(count)
    require_seed(seed)
    require_information(emulator.code)
    if save_failures is not None:
        require_capture_path(save_failures)
    require_storable(store, external, save_failures)
    results: list[SimulatedPoint] = []
    failures = []
    with handing_over(lambda _: Rates(results), also_on_errors=True), ExitStack() as stack:
        opened = open_decoder(emulator, external, external_timeout, jobs, scheduler)
        decoder, workers = stack.enter_context(opened)
        kept = None if store is None else stack.enter_context(open_store(store, create=True))
        for point in points:
            run = PointRun(decoder, point, seed, kept, count, keeps_words=save_failures is not None)
            try:
                run.run(limits, workers, progress)
            finally:
                if so_far := run.point:
                    results.append(so_far)
                    failures.append((point, run.kept))
                    if on_point:
                        on_point(so_far)
                    if save_failures is not None:
                        write_capture(save_failures, decoder, failures)
    best = max(results, key=lambda each: each.ebn0_db, default=None)
    if best and best.info_fer >= LEAST_FER and (warning := divergence_warning(decoder, best.ebn0_db)):
        notify(f"At {best.ebn0_db:g} dB: {warning}")
    if count == ANY and (remark := rates_remark(results)):
        notify(remark)
    return Rates(results)

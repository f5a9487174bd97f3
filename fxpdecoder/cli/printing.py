"""Results on standard output, and progress on standard error."""

import json
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, Any

import click
from tqdm import tqdm

from fxpdecoder.errors import FxpError
from fxpdecoder.support.interruption import Interrupted
from fxpdecoder.support.progress import Progress

if TYPE_CHECKING:
    from cosim.verdict import Verdict
    from fxpdecoder.arithmetic.design import Design
    from fxpdecoder.floor.estimate import FloorEstimate
    from fxpdecoder.simulation.counts import SimulatedPoint

FAILED_VERIFICATION = 1
_WIDTH = 110
_FIRST_LOG_SECONDS = 15
_MOST_SECONDS_BETWEEN_LOGS = 600


def print_json(value: Any) -> None:
    """Print strict JSON, which has no NaN and no infinity, on one line."""
    click.echo(json.dumps(value, allow_nan=False))


def print_lines(lines: Iterable[str]) -> None:
    """Print lines as they are, unwrapped, so that paths and commands can be copied."""
    for line in lines:
        click.echo(line)


def print_paragraph(text: str) -> None:
    """Wrap prose, and indent it after its first line."""
    click.echo(textwrap.fill(text, _WIDTH, subsequent_indent="  "))


def print_row(cells: Sequence[str], widths: Sequence[int]) -> None:
    """Pad each cell to its width. A longer cell pushes the rest along."""
    click.echo("  ".join(cell.ljust(width) for cell, width in zip(cells, widths, strict=True)).rstrip())


def print_table(title: str, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a blank line, the title, and columns that are as wide as their contents."""
    click.echo(f"\n{title}")
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    for cells in (headings, *rows):
        print_row(cells, widths)


def result_record(design: "Design", result: Any) -> dict[str, Any]:
    """Return the JSON of a result, with the design that gave it under "design"."""
    from fxpdecoder.report.records import plain

    return {"design": plain(design)} | plain(result)


def print_design(design: "Design", external: str | None = None) -> None:
    """Print the lines with which the text of every command on a design opens."""
    from fxpdecoder.report.rate_tables import design_lines

    print_lines(design_lines(design, external))


def point_printer(
    design: "Design", count: str, wants_esn0: bool, names_external: bool = True
) -> Callable[["SimulatedPoint"], None]:
    """Return a function that prints a point as soon as it is measured, and the headings before the first.

    A board runs the design itself, so it is described without `names_external`.
    """
    from fxpdecoder.report.measure_column import MeasureColumn
    from fxpdecoder.report.rate_tables import point_columns, point_row

    measure = MeasureColumn.of(design.link, wants_esn0)
    columns = point_columns(count, measure)
    widths = list(columns.values())
    has_headings = False

    def print_point(point: "SimulatedPoint") -> None:
        nonlocal has_headings
        with between_bars():
            if not has_headings:
                print_design(design, point.external if names_external else None)
                print_row(list(columns), widths)
            print_row(point_row(point, measure), widths)
        has_headings = True

    return print_point


def print_caveats(floor: "FloorEstimate") -> None:
    """Print how far a predicted floor can be trusted, and each of its warnings."""
    from fxpdecoder.report import rate_tables

    click.echo()
    print_paragraph(f"{rate_tables.search_limits(floor)} {floor.accuracy}")
    for caveat in rate_tables.floor_caveats(floor):
        print_paragraph(f"Warning: {caveat}")


def verdict_lines(verdict: "Verdict") -> Iterator[str]:
    """Yield the mismatches, and where to look at them and how to run them again."""
    yield from (f"Mismatch: {finding}" for finding in verdict.findings())
    if verdict.decoder and verdict.decoder.waveform:
        yield from (f"Waveform: {verdict.decoder.waveform}", f"Replay: {verdict.decoder.replay}")


def run_and_print(
    job: Callable[[Progress], Any],
    as_json: bool,
    record: Callable[[Any], dict[str, Any]],
    show: Callable[[Any], None],
    keep: Callable[[Any], None] = lambda _: None,
) -> Any:
    """Run a long job under a progress bar, print its result, and return it.

    `record` gives the result's JSON, `show` prints it as text, and `keep` then writes its files. After
    Ctrl-C they get the part that the job handed over, and the JSON has "complete": false.
    """

    def print_partial(partial: Any) -> None:
        if as_json:
            print_json(({} if partial is None else record(partial)) | {"complete": False})
        elif partial is not None:
            show(partial)
        if partial is not None:
            keep(partial)

    try:
        with progress_bar() as progress:
            result = job(progress)
    except KeyboardInterrupt as interrupt:
        print_partial(interrupt.partial if isinstance(interrupt, Interrupted) else None)
        raise
    except FxpError as error:
        if error.partial:
            print_partial(error.partial)
        raise
    if as_json:
        whole = record(result)
        print_json(whole | {"complete": whole.get("complete", True)})
    else:
        show(result)
    keep(result)
    return result


def between_bars() -> AbstractContextManager[None]:
    """Lift the progress bar while something is printed."""
    return tqdm.external_write_mode(nolock=True)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """On a terminal, one bar that is reused for each task. In a log, a few plain lines."""
    if not sys.stderr.isatty():
        yield _logged_progress()
        return

    layout = "{desc} {percentage:3.0f}% |{bar:24}| {elapsed}{postfix}"
    with tqdm(total=1.0, bar_format=layout, leave=False, miniters=0, desc="starting") as bar:

        def show(task: str, fraction: float, note: str) -> None:
            bar.set_description_str(task, refresh=False)
            bar.set_postfix_str(note, refresh=False)
            bar.n = min(fraction, 1.0)
            bar.update(0)

        yield show


def _logged_progress() -> Progress:
    """Print a line at the start, and then whenever the time so far has doubled."""
    started = time.monotonic()
    due = 0.0

    def log(task: str, fraction: float, note: str) -> None:
        nonlocal due
        if (seconds := time.monotonic() - started) < due:
            return
        state = ", ".join(filter(None, [f"{min(fraction, 1):.0%}", note]))
        click.echo(f"{seconds:.0f} s: {task}, {state}" if due else f"{task} ...", err=True)
        due = seconds + min(max(seconds, _FIRST_LOG_SECONDS), _MOST_SECONDS_BETWEEN_LOGS)

    return log

"""The command that drives the error-rate harness."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

import fxpdecoder
from fxpdecoder.cli import options
from fxpdecoder.cli.design_flags import design_flags, take_run_flags
from fxpdecoder.cli.numbers import NUMBER, WHOLE_NUMBER
from fxpdecoder.cli.point_flags import design_and_points, point_flags
from fxpdecoder.cli.printing import (
    FAILED_VERIFICATION,
    point_printer,
    print_lines,
    result_record,
    run_and_print,
)

if TYPE_CHECKING:
    from fxpdecoder.lab.board.run import BoardPoint


@click.command(epilog="Example: fxpdecoder board design.toml --port /dev/ttyUSB0 --ebn0 5 --store runs.db")
@options.design_file
@point_flags
@click.option("--port", help="The board's serial port, like /dev/ttyUSB0 or COM3.")
@click.option("--simulated", metavar="DIR", help="In place of a board, simulate the harness in this folder.")
@click.option("--errors", type=WHOLE_NUMBER, help="End a point at this many frame errors.")
@click.option("--frames", type=WHOLE_NUMBER, help="End a point at this many frames.")
@click.option("--seconds", type=NUMBER, help="End a point after this long.")
@options.count()
@options.seed
@options.store
@click.option("--save-failures", metavar="FILE", help="Write the first 100 failed frames of each point.")
@click.option(
    "--replay",
    type=WHOLE_NUMBER,
    default=10_000,
    show_default=True,
    metavar="FRAMES",
    help="Compare so many frames, and all failures, with the emulator. 0 compares nothing.",
)
@click.option("--baud", type=WHOLE_NUMBER, default=1_000_000, show_default=True, help="The line's rate.")
@click.option(
    "--timeout", type=NUMBER, default=30, show_default=True, metavar="SECONDS", help="For a silent board."
)
@options.json_output
@design_flags
def board(design_file: str | None, as_json: bool, **flags: Any) -> int:
    """Measure error rates on an FPGA that holds the harness of `hdl --harness`.

    A point ends at the first limit that it reaches. With none given: 100 errors.
    """
    run = take_run_flags(flags)
    design, points = design_and_points(design_file, flags, run)
    print_point = point_printer(design, run["count"], points.flag == "esn0", names_external=False)
    on_point = None if as_json else lambda measured: print_point(measured.point)
    results = run_and_print(
        lambda progress: fxpdecoder.measure_on_board(
            design, points.ebn0_db, on_point=on_point, progress=progress, **run
        ),
        as_json,
        lambda results: result_record(
            design, {"seed": run["seed"], "count": run["count"], "points": results}
        ),
        lambda results: print_lines(_closing_lines(results)),
    )
    return FAILED_VERIFICATION if any(each.mismatch for each in results) else 0


def _closing_lines(results: Sequence["BoardPoint"]) -> Iterator[str]:
    if not results:
        return
    yield ""
    last = results[-1]
    restarts = sum(each.restarts for each in results)
    if last.repeated_requests or restarts:
        yield (
            f"Requests repeated: {last.repeated_requests:,}; reconnections: {last.reconnections}; "
            f"runs restarted: {restarts}. The counts are not affected."
        )
    mismatches = [
        f"Mismatch at {each.point.ebn0_db:g} dB: {each.mismatch}" for each in results if each.mismatch
    ]
    frames = sum(each.replayed_frames for each in results)
    failures = sum(each.replayed_failures for each in results)
    if mismatches:
        yield from (*mismatches, "FAIL: the decoder in the harness differs from the emulator")
    elif frames or failures:
        yield f"The emulator agrees on {frames:,} frames, and on the wrong bits of {failures:,} failures."
    else:
        yield "Nothing was compared with the emulator."


COMMANDS = (board,)

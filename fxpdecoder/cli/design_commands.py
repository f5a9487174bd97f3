"""The commands that run a design's emulator."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

import fxpdecoder
from fxpdecoder.cli import options
from fxpdecoder.cli.design_flags import design_flags, take_run_flags
from fxpdecoder.cli.numbers import NUMBER, WHOLE_NUMBER
from fxpdecoder.cli.plot_command import RateFiles, rate_file_flags
from fxpdecoder.cli.point_flags import design_and_points, point_flags
from fxpdecoder.cli.printing import (
    point_printer,
    print_design,
    print_table,
    result_record,
    run_and_print,
)

if TYPE_CHECKING:
    from fxpdecoder.arithmetic.design import Design
    from fxpdecoder.study.clipping import ClipRates


@click.command(epilog="Example: fxpdecoder simulate --code tanner-155 --ebn0 3:5:0.5 --errors 200")
@options.design_file
@point_flags
@click.option("--errors", type=WHOLE_NUMBER, help="End a point at this many frame errors.")
@click.option("--frames", type=WHOLE_NUMBER, help="End a point at this many frames.")
@click.option("--seconds", type=NUMBER, help="End a point after this long.")
@options.count()
@options.seed
@options.jobs
@options.external
@options.external_timeout
@options.scheduler
@options.store
@click.option("--save-failures", metavar="FILE", help="Write the first 100 failed frames of each point.")
@rate_file_flags
@options.engine
@options.json_output
@design_flags
def simulate(design_file: str | None, as_json: bool, **flags: Any) -> None:
    """Measure error rates with random codewords, over the design's link.

    A point ends at the first limit that it reaches. With none given: 100 errors or 10 million frames.
    """
    run = take_run_flags(flags)
    design, points = design_and_points(design_file, flags, run)
    files = RateFiles.taken_from(run)
    settings = options.external_record(run["external"]) | {"seed": run["seed"], "count": run["count"]}
    on_point = None if as_json else point_printer(design, run["count"], points.flag == "esn0")
    run_and_print(
        lambda progress: fxpdecoder.simulate(
            design, points.ebn0_db, on_point=on_point, progress=progress, **run
        ),
        as_json,
        lambda results: result_record(design, settings | {"points": results}),
        show=lambda _: None,
        keep=lambda results: files.write(design, results),
    )


@click.command(epilog="Example: fxpdecoder clips examples/tanner-q4.2.toml --ebn0 3:6")
@options.design_file
@point_flags
@click.option("--frames", type=WHOLE_NUMBER, help="Frames for each point.  [default: up to 1000, by size]")
@options.seed
@options.json_output
@design_flags
def clips(design_file: str | None, as_json: bool, **flags: Any) -> None:
    """Report how often each stage clips: channel, v2c, c2v and posterior."""
    run = take_run_flags(flags)
    design, points = design_and_points(design_file, flags, run)
    run_and_print(
        lambda progress: fxpdecoder.clip_rates(design, points.ebn0_db, progress=progress, **run),
        as_json,
        lambda results: result_record(design, {"points": results}),
        lambda results: _print_clips(design, results, points.flag == "esn0"),
    )


def _print_clips(design: "Design", points: "Sequence[ClipRates]", wants_esn0: bool) -> None:
    from fxpdecoder.report.measure_column import MeasureColumn

    measure = MeasureColumn.of(design.link, wants_esn0)
    print_design(design)
    rows = [
        [f"{point.ebn0_db:.5g}", *measure.cells(point), f"{point.frames:,}", f"{point.channel:.3%}"]
        + [
            f"{getattr(point, stage):.3%}" + (f" ± {error:.3%}" if error else "")
            for stage, error in point.standard_errors.items()
        ]
        for point in points
    ]
    print_table(
        "Words that are clipped, ± one standard error",
        ["Eb/N0", *measure.headings, "frames", "channel", "v2c", "c2v", "posterior"],
        rows,
    )


COMMANDS = (simulate, clips)

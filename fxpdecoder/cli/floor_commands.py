"""The commands about trapping sets and floors."""

from typing import Any

import click

import fxpdecoder
from fxpdecoder.cli import options
from fxpdecoder.cli.design_flags import code_flags, design_flags, take_run_flags
from fxpdecoder.cli.numbers import NUMBER
from fxpdecoder.cli.plot_command import RateFiles, rate_file_flags
from fxpdecoder.cli.point_flags import design_and_points, point_flags
from fxpdecoder.cli.printing import (
    print_caveats,
    print_design,
    print_paragraph,
    print_table,
    result_record,
    run_and_print,
)


@click.command(epilog="Example: fxpdecoder sets tanner-155 --max-a 10 --max-b 4")
@click.argument("source", metavar="CODE")
@options.max_a
@options.max_b
@click.option("--impulses/--no-impulses", default=True, help="Also search by error impulses.  [default: on]")
@click.option(
    "--seconds", type=NUMBER, default=600, show_default=True, help="Stop at the last complete size."
)
@options.jobs
@options.json_output
@code_flags
def sets(source: str, as_json: bool, **flags: Any) -> None:
    """Count a code's trapping sets.

    An (a,b) set is a bits that, if wrong, leave b checks unsatisfied.
    """
    from fxpdecoder.report import set_tables
    from fxpdecoder.report.records import plain

    run = take_run_flags(flags)
    code = fxpdecoder.load_code(source, **flags)

    def show(census: Any) -> None:
        print_table(*set_tables.census_table(census))
        if not census.exhaustive:
            click.echo(
                f"The search for a = {census.max_a + 1} was cut short, or found too many sets to hold."
            )
        if census.revealed:
            print_table(*set_tables.revealed_table(census))

    run_and_print(lambda progress: fxpdecoder.find_sets(code, progress=progress, **run), as_json, plain, show)


@click.command(epilog="Example: fxpdecoder floor --code margulis-2640 --ebn0 3:5 --save-failures failed.txt")
@options.design_file
@point_flags
@click.option(
    "--method",
    default="sampled",
    show_default=True,
    help="sampled, richardson, or linear: the state-space model.",
)
@options.count()
@click.option(
    "--precision", type=NUMBER, default=0.1, show_default=True, help="End a point at ± this fraction."
)
@click.option(
    "--seconds", type=NUMBER, help="End a point after this long.  [default: 60; richardson up to 600]"
)
@click.option("--save-failures", metavar="FILE", help="Write up to 100 typical failed frames of each point.")
@click.option(
    "--model", help="For linear: paper or saturating.  [default: the paper's, where its assumptions hold]"
)
@click.option("--gains", help="For the paper's model: modified, mean or unit.  [default: modified]")
@options.inputs
@click.option(
    "--class",
    "classes",
    metavar="A,B",
    multiple=True,
    help="For richardson.  [default: the linear model's leaders]",
)
@click.option(
    "--extrapolate-from",
    metavar="DB",
    type=NUMBER,
    help="For richardson: decode at this Eb/N0 alone.",
)
@options.max_a
@options.max_b
@options.seed
@options.jobs
@options.external
@options.external_timeout
@options.scheduler
@options.store
@rate_file_flags
@options.json_output
@design_flags
def floor(design_file: str | None, as_json: bool, **flags: Any) -> None:
    """Predict the error floor, and name the trapping sets that cause it."""
    from fxpdecoder.report import set_tables
    from fxpdecoder.report.measure_column import MeasureColumn

    run = take_run_flags(flags)
    run["classes"] = [options.parse_class(text) for text in run["classes"]] or None
    design, points = design_and_points(design_file, flags, run)
    files = RateFiles.taken_from(run)

    def show(estimate: Any) -> None:
        if not estimate.points:
            return
        print_design(design, estimate.external)
        for table in set_tables.floor_tables(estimate, MeasureColumn.of(design.link, points.flag == "esn0")):
            print_table(*table)
        if why := set_tables.leader_text(estimate):
            click.echo()
            print_paragraph(why)
        print_caveats(estimate)

    run_and_print(
        lambda progress: fxpdecoder.predict_floor(design, points.ebn0_db, progress=progress, **run),
        as_json,
        lambda estimate: result_record(design, estimate) | options.external_record(run["external"]),
        show,
        keep=lambda estimate: files.write(design, estimate),
    )


COMMANDS = (sets, floor)

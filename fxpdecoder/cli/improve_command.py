"""The `improve` command."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import fxpdecoder
from fxpdecoder.cli import options
from fxpdecoder.cli.design_flags import design_flags, take_run_flags
from fxpdecoder.cli.numbers import NUMBER, WHOLE_NUMBER
from fxpdecoder.cli.point_flags import design_and_points, point_flags
from fxpdecoder.cli.printing import (
    print_design,
    print_lines,
    print_paragraph,
    print_table,
    result_record,
    run_and_print,
)

if TYPE_CHECKING:
    from fxpdecoder.study.improving.findings import Improvement


def _remedy_list(flag: str, help_text: str) -> Any:
    return click.option(flag, metavar="LIST", multiple=True, callback=_none_if_empty, help=help_text)


def _none_if_empty(_context: click.Context, _option: click.Parameter, values: tuple[str, ...]) -> Any:
    return values or None


@click.command(epilog="Example: fxpdecoder improve tanner-155 --ebn0 6 --budget 60 -o improved")
@options.design_file
@options.output_folder
@point_flags
@click.option(
    "--budget", metavar="SECONDS", type=NUMBER, default=300, show_default=True, help="For all of it."
)
@options.count(None, "information, if the code has degree-1 or punctured bits")
@_remedy_list(
    "--forbid", "Of weights, threshold, nonuniform, order, clips, wider_sums, quench, heat and retry."
)
@_remedy_list("--allow", "Try wider_c2v, or the patented hard_limit, too.")
@_remedy_list("--only", "Try these remedies alone.")
@click.option(
    "--extra-iterations",
    type=WHOLE_NUMBER,
    default=60,
    show_default=True,
    help="The most that a failing frame may take beyond the design's limit.",
)
@click.option(
    "--waterfall-loss", metavar="DB", type=NUMBER, default=0.05, show_default=True, help="The most to lose."
)
@click.option("--target-fer", type=NUMBER, help="Add no more remedies once the rate is below this.")
@click.option("--synth/--no-synth", default=None, help="Count LUTs.  [default: if that fits the budget]")
@options.seed
@options.jobs
@options.json_output
@design_flags
def improve(design_file: str | None, output: str, as_json: bool, **flags: Any) -> None:
    """Lower a design's error floor without wider messages, and write the improved design with a report.

    It searches weights, non-uniform words, layer orders and post-processing, and judges the winner on fresh
    frames. If nothing helps, it says why.
    """
    run = take_run_flags(flags)
    design, points = design_and_points(design_file, flags, run)
    run_and_print(
        lambda progress: fxpdecoder.improve_design(design, points.only(), output, progress=progress, **run),
        as_json,
        partial(result_record, design),
        partial(_show, report=Path(output, "report.html")),
    )


def _show(found: "Improvement", report: Path) -> None:
    from fxpdecoder.report.improvement import tables

    print_design(found.before.design)
    print_table(*tables.comparison_table(found))
    print_table(*tables.classes_table(found))
    if found.changes:
        print_lines(["", "Changed keys", tables.changes_text(found)])
    click.echo()
    for paragraph in (found.answer, *tables.remarks(found), *(f"Warning: {each}" for each in found.warnings)):
        print_paragraph(paragraph)
    click.echo(f"Report: {report}; design: {found.design_file}")


COMMANDS = (improve,)

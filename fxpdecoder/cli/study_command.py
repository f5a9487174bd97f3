"""The command that does it all."""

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
    FAILED_VERIFICATION,
    print_design,
    print_lines,
    print_paragraph,
    print_table,
    result_record,
    run_and_print,
    verdict_lines,
)

if TYPE_CHECKING:
    from fxpdecoder.study.sweep.findings import Choice


@click.command(epilog="Example: fxpdecoder study tanner-155 --target-fer 1e-8 --ebn0 6.5 -o report")
@options.design_file
@options.output_folder
@click.option("--target-fer", type=NUMBER, help="Recommend the cheapest design with this FER at --ebn0.")
@point_flags
@options.count(None, "information, if the code has degree-1 or punctured bits")
@click.option(
    "--formats", metavar="LIST", help="Like Q4.1,Q4.2,Q5.1.  [default: with a target, 3 to 11 bits]"
)
@click.option("--rules", metavar="LIST", help="Like boxplus,minsum.  [default: the design's]")
@click.option("--schedules", metavar="LIST", help="Like flooding,layered.  [default: the design's]")
@click.option(
    "--tune/--no-tune",
    default=True,
    help="With a target, choose the widths, the LLR scale, c2v_limit and phi's table.  [default: on]",
)
@click.option("--remedies", is_flag=True, help="With a target, try the remedies of `improve` to save a bit.")
@click.option(
    "--budget",
    metavar="SECONDS",
    type=NUMBER,
    default=780,
    show_default=True,
    help="For the whole study.",
)
@click.option("--measured", metavar="FILE", help="A CSV file of your own points, to draw beside ours.")
@click.option(
    "--errors",
    type=WHOLE_NUMBER,
    default=100,
    show_default=True,
    help="End a point at this many frame errors.",
)
@click.option("--seconds", type=NUMBER, default=8, show_default=True, help="End a point after this long.")
@click.option("--cosim/--no-cosim", default=True, help="Export and verify the RTL.  [default: on]")
@click.option("--synth/--no-synth", default=True, help="Count LUTs, if Yosys is installed.  [default: on]")
@options.simulator
@options.seed
@options.jobs
@options.scheduler
@options.store
@options.json_output
@design_flags
def study(design_file: str | None, output: str, as_json: bool, **flags: Any) -> int:
    """Find how many bits a decoder needs, and write a report with verified RTL.

    Without a target, it compares designs at the last --ebn0. Run it again with the same folder to resume.
    """
    run = take_run_flags(flags)
    design, points = design_and_points(design_file, flags, run, required=False)
    result = run_and_print(
        lambda progress: fxpdecoder.run_study(
            design, output, ebn0_db=points.ebn0_db or None, progress=progress, **run
        ),
        as_json,
        partial(result_record, design),
        partial(_show, report=Path(output, "report.html")),
    )
    return FAILED_VERIFICATION if result.cosim and not result.cosim.passed else 0


def _show(result: "Choice", report: Path) -> None:
    from fxpdecoder.report import set_tables
    from fxpdecoder.report.study import study_tables
    from fxpdecoder.study.sweep.findings import Study

    if not isinstance(result, Study):
        print_table(*study_tables.candidates_table(result, result.candidates))
        print_lines(["", result.answer])
        return
    print_design(result.design)
    print_table(*study_tables.curve_table(result))
    if study_tables.focus(result).classes:
        print_table(*set_tables.shares_table(study_tables.focus(result)))
    if result.candidates:
        print_table(*study_tables.candidates_table(result, study_tables.notable(result)))
    click.echo()
    for paragraph in (result.answer, *study_tables.remarks(result)):
        print_paragraph(paragraph)
    if result.memory_bits:
        print_paragraph(study_tables.cost_line(result))
        print_lines([study_tables.cosim_line(result), *(verdict_lines(result.cosim) if result.cosim else ())])
    click.echo(f"Report: {report}" + (f"; design: {result.design_file}" if result.design_file else ""))


COMMANDS = (study,)

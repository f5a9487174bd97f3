"""The commands for the theory behind a floor: one set's model, thresholds, and the structures of sets."""

from functools import partial
from typing import Any

import click

import fxpdecoder
from fxpdecoder.cli import options
from fxpdecoder.cli.design_flags import design_flags, design_from, take_run_flags
from fxpdecoder.cli.numbers import NUMBER, WHOLE_NUMBER
from fxpdecoder.cli.point_flags import design_and_points, point_flags
from fxpdecoder.cli.printing import (
    print_design,
    print_paragraph,
    print_table,
    result_record,
    run_and_print,
)
from fxpdecoder.errors import FxpError
from fxpdecoder.support.progress import Progress


@click.command(epilog="Example: fxpdecoder model tanner-155 --class 8,2 --ebn0 5")
@options.design_file
@click.option("--bits", help="The set's bits, from 0: like 3,17,40-42.")
@click.option(
    "--class", "pair", metavar="A,B", help="In place of --bits: the fastest-growing set of this class."
)
@point_flags
@options.inputs
@click.option("--model-iterations", type=WHOLE_NUMBER, help="[default: the design's, up to 20]")
@click.option("--frames", type=WHOLE_NUMBER, help="Frames to measure on.  [default: by size]")
@options.seed
@options.json_output
@design_flags
def model(design_file: str | None, bits: Any, pair: str | None, as_json: bool, **flags: Any) -> None:
    """Show one trapping set's state-space model, and how far its assumptions hold."""
    from fxpdecoder.report import model_tables

    if (bits is None) == (pair is None):
        raise FxpError("name the set with either --bits or --class")
    run = take_run_flags(flags)
    run["iterations"] = run.pop("model_iterations")
    run["inputs"] = run["inputs"] or "decoder"
    design, points = design_and_points(design_file, flags, run)
    point = points.only()

    def job(progress: Progress) -> Any:
        members = bits
        if pair is not None:
            members = fxpdecoder.example_set(design.code, *options.parse_class(pair), progress=progress)
        return fxpdecoder.model_set(design, members, point, progress=progress, **run)

    def show(result: Any) -> None:
        print_design(design)
        for line in model_tables.model_lines(result):
            print_paragraph(line)
        if result.assumptions:
            print_table(*model_tables.iterations_table(result))

    run_and_print(job, as_json, lambda result: result_record(design, model_tables.model_record(result)), show)


@click.command(epilog="Example: fxpdecoder threshold margulis-2640 --format Q4.1")
@options.design_file
@click.option("--method", default="discretized", show_default=True, help="discretized, or gaussian.")
@click.option("--target-ber", type=NUMBER, default=1e-6, show_default=True, help="Over the information bits.")
@click.option(
    "--model-iterations",
    type=WHOLE_NUMBER,
    default=1000,
    show_default=True,
    help="In place of the design's.",
)
@options.json_output
@design_flags
def threshold(design_file: str | None, as_json: bool, **flags: Any) -> None:
    """Find a design's decoding threshold by density evolution, on its exact words and rule."""
    from fxpdecoder.report import model_tables

    run = take_run_flags(flags)
    run["iterations"] = run.pop("model_iterations")
    design = design_from(design_file, flags)

    def show(result: Any) -> None:
        print_design(design)
        for line in model_tables.threshold_lines(result):
            print_paragraph(line)

    run_and_print(
        lambda progress: fxpdecoder.decoding_threshold(design, progress=progress, **run),
        as_json,
        partial(result_record, design),
        show,
    )


@click.command(epilog="Example: fxpdecoder structures --variable-degree 3 --max-a 9")
@click.option("--variable-degree", type=WHOLE_NUMBER, required=True, help="The checks at each bit.")
@click.option("--max-a", type=WHOLE_NUMBER, required=True, help="The most bits in a set.")
@options.json_output
def structures(variable_degree: int, max_a: int, as_json: bool) -> None:
    """Count the shapes that absorbing sets can have, in any code without 4-cycles. Needs nauty's geng."""
    from fxpdecoder.report import model_tables
    from fxpdecoder.report.records import plain

    run_and_print(
        lambda progress: fxpdecoder.absorbing_structures(variable_degree, max_a, progress=progress),
        as_json,
        lambda classes: {"variable_degree": variable_degree, "classes": plain(classes)},
        lambda classes: print_table(*model_tables.structures_table(classes)),
    )


COMMANDS = (model, threshold, structures)

"""The commands for the theory behind a floor: one set's model, thresholds, and the structures of sets."""

from typing import Any

import click

import fxpdecoder
from fxpdecoder.cli import options
from fxpdecoder.cli.printing import (
    print_design,
    print_json,
    print_paragraph,
    print_result,
    print_table,
    progress_bar,
)
from fxpdecoder.errors import FxpError


@click.command(epilog="Example: fxpdecoder model tanner-155 --class 8,2 --ebn0 5")
@options.design_file
@click.option("--bits", help="The set's bits, from 0: like 3,17,40-42.")
@click.option(
    "--class", "pair", metavar="A,B", help="In place of --bits: the fastest-growing set of this class."
)
@options.ebn0(required=True)
@options.inputs
@click.option("--model-iterations", type=int, help="[default: the design's, up to 20]")
@click.option("--frames", type=int, help="Frames to measure on.  [default: by size]")
@options.seed
@options.json_output
@options.design_flags
def model(
    design_file: str | None, bits: Any, pair: str | None, ebn0: list[float], as_json: bool, **flags: Any
) -> None:
    """Show one trapping set's state-space model, and how far its assumptions hold."""
    from fxpdecoder.study import model_tables

    if (bits is None) == (pair is None):
        raise FxpError("name the set with either --bits or --class")
    run = options.take_run_flags(flags)
    run["iterations"], run["inputs"] = run.pop("model_iterations"), run["inputs"] or "decoder"
    design, point = options.design_from(design_file, flags), options.one_point(ebn0)
    with progress_bar() as progress:
        if pair is not None:
            bits = fxpdecoder.example_set(design.code, *options.parse_class(pair), progress=progress)
        result = fxpdecoder.model_set(design, bits, point, progress=progress, **run)
    if as_json:
        print_result(design, model_tables.model_record(result))
        return
    print_design(design)
    for line in model_tables.model_lines(result):
        print_paragraph(line)
    print_table(*model_tables.iterations_table(result))


@click.command(epilog="Example: fxpdecoder threshold margulis-2640 --format Q4.1")
@options.design_file
@click.option("--method", default="discretized", show_default=True, help="discretized, or gaussian.")
@click.option("--target-ber", type=float, default=1e-6, show_default=True, help="Over the information bits.")
@click.option(
    "--model-iterations", type=int, default=1000, show_default=True, help="In place of the design's."
)
@options.json_output
@options.design_flags
def threshold(design_file: str | None, as_json: bool, **flags: Any) -> None:
    """Find a design's decoding threshold by density evolution, on its exact words and rule."""
    from fxpdecoder.study import model_tables

    run = options.take_run_flags(flags)
    run["iterations"] = run.pop("model_iterations")
    design = options.design_from(design_file, flags)
    with progress_bar() as progress:
        result = fxpdecoder.decoding_threshold(design, progress=progress, **run)
    if as_json:
        print_result(design, result)
        return
    print_design(design)
    for line in model_tables.threshold_lines(result):
        print_paragraph(line)


@click.command(epilog="Example: fxpdecoder structures --variable-degree 3 --max-a 9")
@click.option("--variable-degree", type=int, required=True, help="The checks at each bit.")
@click.option("--max-a", type=int, required=True, help="The most bits in a set.")
@options.json_output
def structures(variable_degree: int, max_a: int, as_json: bool) -> None:
    """Count the shapes that absorbing sets can have, in any code without 4-cycles. Needs nauty's geng."""
    from fxpdecoder.study import model_tables
    from fxpdecoder.study.results import plain

    with progress_bar() as progress:
        classes = fxpdecoder.absorbing_structures(variable_degree, max_a, progress=progress)
    if as_json:
        print_json({"variable_degree": variable_degree, "classes": plain(classes)})
    else:
        print_table(*model_tables.structures_table(classes))


COMMANDS = (model, threshold, structures)

"""The commands that read a user's frames."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import click

import fxpdecoder
from fxpdecoder.cli import options
from fxpdecoder.cli.design_flags import design_before_file, design_flags, take_run_flags
from fxpdecoder.cli.printing import (
    print_design,
    print_json,
    print_lines,
    print_paragraph,
    print_table,
    result_record,
    run_and_print,
)
from fxpdecoder.cli.reading_flags import reading_flags

if TYPE_CHECKING:
    from fxpdecoder.arithmetic.design import Design
    from fxpdecoder.study.failures.explained_frame import ExplainedFrame


@click.command(epilog="Example: fxpdecoder encode examples/nr-64qam.toml examples/nr-messages.txt")
@click.argument("paths", metavar="[DESIGN] MESSAGES", nargs=-1, required=True)
@options.json_output
@design_flags
def encode(paths: tuple[str, ...], as_json: bool, **flags: Any) -> None:
    """Encode a line of 0s and 1s for each message, and print the bits of each frame as they are sent."""
    from fxpdecoder.lab.messages import read_messages

    design = design_before_file(paths, flags, "one file of messages")
    code = design.code
    frames = [
        {"codeword": "".join(map(str, bits)), "sent": "".join(map(str, bits[code.frame]))}
        for bits in fxpdecoder.encode(code, read_messages(paths[-1], code.k))
    ]
    if as_json:
        print_json(result_record(design, {"frames": frames}))
    else:
        print_lines(frame["sent"] for frame in frames)


@click.command(epilog="Example: fxpdecoder decode examples/tanner-q4.2.toml examples/tanner-frames.txt")
@click.argument("paths", metavar="[DESIGN] LLRS", nargs=-1, required=True)
@reading_flags
@options.engine
@options.json_output
@design_flags
def decode(paths: tuple[str, ...], words: bool, engine: str, as_json: bool, **flags: Any) -> None:
    """Decode frames of LLRs or of channel words, from text, tables, dumps or binary files."""
    reading = take_run_flags(flags)
    design = design_before_file(paths, flags, "one file of LLRs")
    if words:
        values = fxpdecoder.read_words(paths[-1], design, **reading)
    else:
        values = fxpdecoder.read_llrs(paths[-1], design.code, **reading)
    decoded = fxpdecoder.decode(design, values, engine=engine, words=words)
    columns = {
        key: getattr(decoded, key).tolist() for key in ("posterior", "iterations", "converged", "bits")
    }
    frames = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if as_json:
        print_json(result_record(design, {}) | {"frames": frames})
        return
    print_design(design)
    for index, frame in enumerate(frames):
        outcome = "converged" if frame["converged"] else "not converged"
        click.echo(f"Frame {index}: {outcome} at iteration {frame['iterations']}. Posterior:")
        click.echo(" ".join(map(str, frame["posterior"])))


@click.command(
    epilog="Example: fxpdecoder explain examples/tanner-q4.2.toml examples/tanner-capture.txt -o sets"
)
@click.argument("paths", metavar="[DESIGN] CAPTURE", nargs=-1, required=True)
@click.option("-o", "--output", "directory", metavar="DIR", help="Draw the sets into this folder.")
@reading_flags
@click.option("--in-rtl", is_flag=True, help="Also simulate the RTL of this design and of the wider formats.")
@options.simulator
@options.json_output
@design_flags
def explain(paths: tuple[str, ...], as_json: bool, **flags: Any) -> None:
    """Replay failed frames from hardware: on which set do they fail, and what would decode them?"""
    run = take_run_flags(flags)
    design = design_before_file(paths, flags, "one capture file")
    run_and_print(
        lambda progress: fxpdecoder.explain(design, paths[-1], progress=progress, **run),
        as_json,
        lambda frames: result_record(design, {"frames": frames}),
        partial(_print_explained, design),
    )


def _print_explained(design: "Design", frames: Sequence["ExplainedFrame"]) -> None:
    from fxpdecoder.report import explanation_tables

    print_design(design)
    print_table(*explanation_tables.explanation_table(frames))
    click.echo()
    for remark in explanation_tables.explanation_remarks(frames):
        print_paragraph(remark)


COMMANDS = (encode, decode, explain)

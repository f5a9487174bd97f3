"""The `match` command."""

from typing import TYPE_CHECKING, Any

import click

import fxpdecoder
from fxpdecoder.cli import options
from fxpdecoder.cli.design_flags import code_flags
from fxpdecoder.cli.numbers import NUMBER
from fxpdecoder.cli.printing import (
    FAILED_VERIFICATION,
    print_lines,
    print_paragraph,
    print_table,
    result_record,
    run_and_print,
)
from fxpdecoder.cli.reading_flags import reading_flags

if TYPE_CHECKING:
    from fxpdecoder.study.matching.result import Match


@click.command(epilog="Example: fxpdecoder match tanner-155 examples/tanner-vectors.json -o found.toml")
@click.argument("source", metavar="CODE")
@click.argument("vectors", nargs=-1, required=True)
@click.option("-o", "--output", metavar="DESIGN", help="Write the design to this file.")
@click.option("--seconds", type=NUMBER, default=100, show_default=True, help="Give up after this long.")
@click.option("--output-signal", metavar="NAME", help="The column, probe or variable of the outputs.")
@reading_flags
@options.json_output
@code_flags
def match(source: str, vectors: tuple[str, ...], output: str | None, as_json: bool, **flags: Any) -> int:
    """Find the design of a decoder from its channel words and its outputs.

    VECTORS is a JSON file of frames, or a dump of inputs and then a dump of outputs. Several may follow each
    other. Exits with 1 if no design gives every output.
    """
    from fxpdecoder.codes.loading import CODE_KEYS

    code = fxpdecoder.load_code(source, **{key: flags.pop(key) for key in (*CODE_KEYS, "rv")})
    result = run_and_print(
        lambda progress: fxpdecoder.match_design(code, vectors, output, progress=progress, **flags),
        as_json,
        lambda found: result_record(found.design, found),
        _show,
    )
    return 0 if result.exact else FAILED_VERIFICATION


def _show(found: "Match") -> None:
    from fxpdecoder.report import match_text

    print_paragraph(match_text.verdict(found))
    print_lines(["", *match_text.key_lines(found.keys), ""])
    for remark in (*match_text.sign_remarks(found), *match_text.unseen_remarks(found)):
        print_paragraph(remark)
    if found.open_keys:
        print_table(*match_text.open_keys_table(found))
        click.echo()
    for remark in match_text.next_steps(found):
        print_paragraph(remark)
    files = {"Design": found.design_file, "Settling frames": found.frames_file}
    print_lines(f"{name}: {path}" for name, path in files.items() if path)


COMMANDS = (match,)

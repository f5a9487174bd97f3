"""The `fxpdecoder` command: argument parsing and printing only.

Commands import their work when they run, so that `--help` loads neither Numba nor Amaranth.
"""

import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from fxpdecoder.cli import (
    board_command,
    c_model_command,
    code_commands,
    completion,
    design_commands,
    floor_commands,
    hardware_commands,
    improve_command,
    lab_commands,
    match_command,
    model_commands,
    plot_command,
    store_commands,
    study_command,
)
from fxpdecoder.cli.ending import end_process, status_of
from fxpdecoder.cli.plugins import add_plugin_flag
from fxpdecoder.errors import FxpNotice
from fxpdecoder.version import VERSION


@click.group(
    commands=[
        *board_command.COMMANDS,
        *c_model_command.COMMANDS,
        *code_commands.COMMANDS,
        *completion.COMMANDS,
        *design_commands.COMMANDS,
        *floor_commands.COMMANDS,
        *hardware_commands.COMMANDS,
        *improve_command.COMMANDS,
        *lab_commands.COMMANDS,
        *match_command.COMMANDS,
        *model_commands.COMMANDS,
        *plot_command.COMMANDS,
        *store_commands.COMMANDS,
        *study_command.COMMANDS,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Example: fxpdecoder study --code tanner-155 --format Q4.2 -o report",
)
@click.version_option(VERSION)
def fxpdecoder() -> None:
    """Bit-true fixed-point LDPC decoding, matching RTL and error floors, from one design file.

    Exits with 0 on success, 1 on a failed verification and 2 on bad input.
    """


add_plugin_flag(fxpdecoder)
completion.add_completion(fxpdecoder)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command and exit with its status. Without `arguments`, they are those of the process."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    with warnings.catch_warnings(action="always", category=FxpNotice):
        warnings.showwarning = lambda message, *_: click.echo(f"Notice: {message}", err=True)
        status = status_of(lambda: fxpdecoder.main(arguments, prog_name="fxpdecoder", standalone_mode=False))
    if arguments is None:
        end_process(status)
    sys.exit(status)

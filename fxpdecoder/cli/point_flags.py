"""The flags that name the points of a command: --ebn0, or --esn0 or --crossover in its place."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import click

import fxpdecoder
from fxpdecoder.cli.design_flags import design_from
from fxpdecoder.cli.points import parse_points
from fxpdecoder.errors import FxpError

if TYPE_CHECKING:
    from fxpdecoder.arithmetic.design import Design

_HELP = {
    "ebn0": ("DB", "Eb/N0 in dB: a value, a list (3,3.5,4) or a range start:stop:step (2:5:0.5)."),
    "esn0": ("DB", "Es/N0 in dB, in place of --ebn0."),
    "crossover": ("P", "The chance of a flipped bit, in place of --ebn0. It chooses the BSC."),
}


class Points(NamedTuple):
    """The points that a command was given."""

    flag: str
    """The flag that gave them, without its dashes."""
    ebn0_db: list[float]

    def only(self) -> float:
        """Return the Eb/N0 of a command that takes no list."""
        if len(self.ebn0_db) != 1:
            raise FxpError(f"--{self.flag} takes one value here, not {len(self.ebn0_db)}")
        return self.ebn0_db[0]


def point_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the three flags. The value of each is a list of all its points, also if it comes several times."""
    for name, (metavar, help_text) in reversed(_HELP.items()):
        option = click.option(f"--{name}", metavar=metavar, multiple=True, callback=_parsed, help=help_text)
        command = option(command)
    return command


def _parsed(_context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> list[float]:
    return [point for text in texts for point in parse_points(text, option.opts[0])]


def design_and_points(
    path: str | None, flags: dict[str, Any], run: dict[str, Any], required: bool = True
) -> tuple["Design", Points]:
    """Return a command's design and its points. The points' flags are removed from those in `run`."""
    given = {name: values for name in _HELP if (values := run.pop(name))}
    if len(given) > 1:
        raise FxpError(f"give the points in one measure, not by both --{' and --'.join(given)}")
    if required and not given:
        raise click.UsageError("Missing option '--ebn0', or '--esn0' or '--crossover' in its place.")
    flag, values = next(iter(given.items()), ("ebn0", []))
    design = design_from(path, flags)
    if flag == "crossover" and not flags["channel"] and design.link.channel == "awgn":
        design = fxpdecoder.load_design(design, link={"channel": "bsc"})
    if flag == "esn0":
        values = [fxpdecoder.to_ebn0(design, esn0_db=value) for value in values]
    if flag == "crossover":
        values = [fxpdecoder.to_ebn0(design, crossover=value) for value in values]
    return design, Points(flag, values)

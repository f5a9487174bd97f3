"""The command that draws curves, and the flags with which other commands write theirs."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

import fxpdecoder
from fxpdecoder.cli import options
from fxpdecoder.cli.printing import print_json
from fxpdecoder.errors import FxpError, notify

if TYPE_CHECKING:
    from fxpdecoder.arithmetic.design import Design

_CSV_OPENING = "ebn0_db,"


@click.command(epilog="Example: fxpdecoder plot runs.db board.csv -o rates.png")
@click.argument("sources", metavar="FILE...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="FILE", required=True, help="The picture: .png, .svg or .pdf.")
@options.count()
@click.option("--design", metavar="FILE", help="Gives the rate and the modulation of points with only Es/N0.")
@click.option("--title", help="A line above the plot.")
@options.json_output
def plot(sources: tuple[str, ...], output: str, as_json: bool, **flags: Any) -> None:
    """Draw stores and files of measured points together, with their 95 % intervals."""
    axes = fxpdecoder.plot_rates(sources, output, **flags)
    labels = axes.get_legend_handles_labels()[1]
    if as_json:
        print_json({"path": output, "labels": labels})
    else:
        click.echo(f"Wrote {output}, with {len(labels)} curve{'s' * (len(labels) != 1)}.")


def rate_file_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add --csv and --plot, which `RateFiles.taken_from` reads."""
    picture = click.option(
        "--plot", "plot_path", metavar="FILE", help="Also draw the points: .png, .svg or .pdf."
    )
    return click.option("--csv", "csv_path", metavar="FILE", help="Also write the points as CSV.")(
        picture(command)
    )


@dataclass(frozen=True)
class RateFiles:
    """The files that a command's points go to."""

    csv_path: str | None
    plot_path: str | None

    @classmethod
    def taken_from(cls, run: dict[str, Any]) -> "RateFiles":
        """Remove the two flags, and refuse now what could not be written after a long run."""
        from fxpdecoder.support.outputs import require_replaceable

        files = cls(run.pop("csv_path"), run.pop("plot_path"))
        paths = [path for path in (*vars(files).values(), run["store"], run["save_failures"]) if path]
        if (files.csv_path or files.plot_path) and len(set(map(os.path.realpath, paths))) < len(paths):
            raise FxpError("--csv, --plot, --store and --save-failures must name different files")
        if files.csv_path is not None:
            require_replaceable(files.csv_path, _CSV_OPENING)
        if files.plot_path is not None:
            from fxpdecoder.support.drawing import picture_kind

            picture_kind(files.plot_path)
            require_replaceable(files.plot_path)
        return files

    def write(self, design: "Design", result: Any) -> None:
        """Write a result, which may be the part that Ctrl-C has left."""
        from fxpdecoder.report.rate_tables import design_lines
        from fxpdecoder.report.records import csv_text
        from fxpdecoder.support.outputs import write_output

        if not (records := result._records()):
            return
        if self.csv_path is not None:
            write_output(
                self.csv_path,
                csv_text(list(records[0]), [list(each.values()) for each in records]),
                _CSV_OPENING,
            )
        if self.plot_path is None:
            return
        if any(point.counted for curve in result._curves() for point in curve.points):
            fxpdecoder.plot_rates(result, self.plot_path, title=design_lines(design)[0])
        else:
            notify(f"no point has a rate, so {self.plot_path} was not written")


COMMANDS = (plot,)

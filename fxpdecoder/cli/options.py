"""The arguments that several commands share."""

import re
from collections.abc import Callable
from typing import Any

import click

from fxpdecoder.cli.numbers import NUMBER, WHOLE_NUMBER
from fxpdecoder.errors import FxpError

json_output = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
seed = click.option(
    "--seed", type=WHOLE_NUMBER, default=0, show_default=True, help="Chooses the random frames."
)
jobs = click.option("--jobs", type=WHOLE_NUMBER, help="Threads.  [default: all cores]")
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Decode on this trusted Dask cluster.")
store = click.option(
    "--store", metavar="FILE", help="Keep the counts in this SQLite file, and resume from it."
)
external = click.option(
    "--external",
    metavar="LIB.so",
    help="Judge this library's ldpc_decode in place of the design's decoder, in --jobs processes.",
)
external_timeout = click.option(
    "--external-timeout",
    metavar="SECONDS",
    type=NUMBER,
    help="The time that the library may take for one frame.  [default: 10]",
)
engine = click.option("--engine", default="vector", show_default=True, help="vector or plain; same bits.")
simulator = click.option("--simulator", help="verilator or icarus.  [default: the first that is installed]")
output_folder = click.option("-o", "--output", metavar="DIR", required=True, help="The folder to write into.")
max_a = click.option(
    "--max-a", type=WHOLE_NUMBER, help="The most bits in a set.  [default: as deep as is quick]"
)
max_b = click.option(
    "--max-b", type=WHOLE_NUMBER, help="The most unsatisfied checks.  [default: 4 to 8, by degree]"
)
inputs = click.option(
    "--inputs", help="For the linear model: decoder, discretized or gaussian.  [default: decoder]"
)
design_file = click.argument("design_file", metavar="[DESIGN]", required=False)


def count(default: str | None = "any", shown: str = "any") -> Callable[..., Any]:
    """Return the flag --count, whose help gives `shown` as the default."""
    help_text = f"Which wrong bits make a frame wrong: any, or information.  [default: {shown}]"
    return click.option("--count", metavar="BITS", default=default, help=help_text)


def external_record(external: str | None) -> dict[str, str]:
    """Return the key that the JSON has if --external was given."""
    return {} if external is None else {"external": external}


def parse_class(text: str) -> tuple[int, int]:
    """Read a class of sets, like 12,4 or (12, 4)."""
    if not (match := re.fullmatch(r"\(?\s*([0-9]{1,6})\s*[, ]\s*([0-9]{1,6})\s*\)?", text.strip())):
        raise FxpError(f"--class takes a,b like 12,4, not {text!r}")
    return int(match[1]), int(match[2])

"""The commands that take a code."""

from dataclasses import asdict

import click

import fxpdecoder
from fxpdecoder.cli import options
from fxpdecoder.cli.printing import print_json, print_lines, print_table, progress_bar


@click.command(epilog="Example: fxpdecoder info margulis-2640")
@click.argument("code")
@options.json_output
def info(code: str, as_json: bool) -> None:
    """Describe a code: a catalogue name or a matrix file."""
    facts = fxpdecoder.code_info(code)
    if as_json:
        print_json(asdict(facts))
        return
    variables, checks = (
        ", ".join(f"{count} of degree {degree}" for degree, count in tally)
        for tally in (facts.variable_degrees, facts.check_degrees)
    )
    print_lines(
        [
            facts.name,
            f"n = {facts.n} bits: {variables}",
            f"m = {facts.m} checks: {checks}",
            f"rank {facts.rank}, k = {facts.k}, rate {facts.rate:.4f}",
            f"{facts.edges} edges, {f'girth {facts.girth}' if facts.girth else 'no cycles'}",
            *filter(None, [facts.note]),
        ]
    )


@click.command(epilog="Example: fxpdecoder convert tanner-155 tanner.alist")
@click.argument("code")
@click.argument("output", metavar="OUT")
@options.json_output
def convert(code: str, output: str, as_json: bool) -> None:
    """Write a code as an alist file."""
    fxpdecoder.save_code(code, output)
    if as_json:
        print_json({"path": output})


@click.command(epilog="Example: fxpdecoder sets tanner-155 --max-a 10 --max-b 4")
@click.argument("code")
@options.max_a
@options.max_b
@click.option("--seconds", type=float, default=600, show_default=True, help="Stop at the last complete size.")
@options.jobs
@options.json_output
def sets(
    code: str, max_a: int | None, max_b: int | None, seconds: float, jobs: int | None, as_json: bool
) -> None:
    """Count a code's trapping sets: a bits that leave b checks unsatisfied."""
    with progress_bar() as progress:
        census = fxpdecoder.find_sets(
            code, max_a=max_a, max_b=max_b, seconds=seconds, jobs=jobs, progress=progress
        )
    if as_json:
        print_json(asdict(census))
        return
    title = f"All connected leafless elementary sets with a ≤ {census.max_a} and b ≤ {census.max_b}"
    rows = [[f"({each.a},{each.b})", f"{each.count:,}"] for each in census.classes]
    print_table(title, ["set (a,b)", "count"], rows or [["none", ""]])
    if not census.exhaustive:
        click.echo(f"The search for a = {census.max_a + 1} ran out of time, or found too many sets to hold.")


COMMANDS = (info, convert, sets)

"""The commands for the stores of `simulate` and `floor`."""

import click

import fxpdecoder
from fxpdecoder.cli import options
from fxpdecoder.cli.printing import print_json, print_table


@click.group(epilog="Example: fxpdecoder store show runs.db")
def store() -> None:
    """Show, export and merge the files of `simulate --store` and `floor --store`."""


@store.command(epilog="Example: fxpdecoder store show runs.db --csv runs.csv")
@click.argument("path", metavar="STORE")
@click.option("--csv", "csv_path", metavar="FILE", help="Also write the simulated points as CSV.")
@options.json_output
def show(path: str, csv_path: str | None, as_json: bool) -> None:
    """List a store's points, each summed over its seeds."""
    _print_points(path, csv_path, as_json)


@store.command(epilog="Example: fxpdecoder store merge all.db laptop.db cluster.db")
@click.argument("target")
@click.argument("sources", nargs=-1, required=True)
@options.json_output
def merge(target: str, sources: tuple[str, ...], as_json: bool) -> None:
    """Add the SOURCES to TARGET, which may be new. No batch counts twice."""
    fxpdecoder.merge_stores(target, sources)
    _print_points(target, None, as_json)


def _print_points(path: str, csv_path: str | None, as_json: bool) -> None:
    from fxpdecoder.report.records import plain
    from fxpdecoder.report.store_tables import floor_tables, store_tables

    points = fxpdecoder.read_store(path, csv_path=csv_path)
    floors = fxpdecoder.read_floors(path)
    if as_json:
        print_json({"points": plain(points), "floors": plain(floors)})
        return
    for table in (*store_tables(points), *floor_tables(floors)):
        print_table(*table)
    if not (points or floors):
        click.echo("The store holds no frames yet.")


COMMANDS = (store,)

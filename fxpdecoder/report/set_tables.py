"""Trapping sets and sampled floors, in words and rows."""

from collections.abc import Iterator

import numpy as np

from fxpdecoder.codes.bit_lists import format_bits
from fxpdecoder.floor.estimate import FloorEstimate, FloorPoint
from fxpdecoder.floor.sets.anatomy import unlikeliness
from fxpdecoder.floor.sets.census import SetCensus
from fxpdecoder.report.measure_column import NO_COLUMN, MeasureColumn
from fxpdecoder.report.mechanism_text import mechanism_lines, mechanism_table
from fxpdecoder.report.rate_tables import (
    Table,
    floor_table,
    leading_classes,
    sampled_text,
    sets_table,
)
from fxpdecoder.simulation.counting import ANY, RATE_NAMES
from fxpdecoder.study.rate_text import rate_text

_CLASSES_SHOWN = 8
_REVEALED_SHOWN = 16
_CODEWORDS_SHOWN = 3


def growth_text(radius: float | None) -> str:
    """Write a set's spectral radius. A set that the linear model cannot describe has none."""
    return "-" if radius is None else f"{radius:.4f}"


def census_table(census: SetCensus) -> Table:
    """Give each class of the exhaustive search a row."""
    rows = []
    for each in census.classes:
        radii = dict.fromkeys(growth_text(each.structures[end].spectral_radius) for end in (-1, 0))
        counts = (each.count, each.absorbing, each.fully_absorbing, len(each.structures))
        rows.append([f"({each.a},{each.b})", *(f"{count:,}" for count in counts), " to ".join(radii)])
    return Table(
        f"Exhaustive: all connected leafless elementary sets with a ≤ {census.max_a} and b ≤ {census.max_b}",
        ["set (a,b)", "count", "absorbing", "fully absorbing", "structures", "growth r"],
        rows or [["none", *[""] * 5]],
    )


def revealed_table(census: SetCensus) -> Table:
    """List the lightest codewords that error impulses revealed, and then the likeliest other sets."""
    codewords = [each for each in census.revealed if not each.b][:_CODEWORDS_SHOWN]
    others = sorted(
        (each for each in census.revealed if each.b), key=lambda each: unlikeliness(each.a, each.b)
    )
    shown = codewords + others[:_REVEALED_SHOWN]
    return Table(
        f"Not exhaustive: other sets, from error impulses ({len(shown)} of {len(census.revealed)} kinds)",
        ["set (a,b)", "at least", "kind"],
        [[f"({each.a},{each.b})", f"{each.at_least:,}", each.kind] for each in shown],
    )


def floor_tables(floor: FloorEstimate, measure: MeasureColumn = NO_COLUMN) -> Iterator[Table]:
    """Yield the rates of each point as suits the method, and then the classes of the last point."""
    rates, *others = [floor_table(floor)] if floor.method == "linear" else _sampled_tables(floor)
    rows = list(map(measure.in_row, rates.rows, floor.points))
    yield Table(rates.title, measure.in_headings(rates.headings), rows)
    yield from others
    last = floor.points[-1]
    if last.classes and last.classes[0].mechanism:
        yield mechanism_table(last)
    elif last.classes:
        classes_table = {"linear": sets_table, "sampled": shares_table, "richardson": _richardson_table}
        yield classes_table[floor.method](last)


def leader_text(floor: FloorEstimate) -> str | None:
    """Say why the leading class of the last point wins, if the method knows."""
    leader = next(iter(floor.points[-1].classes), None)
    if not (leader and leader.mechanism):
        return None
    opening = f"The likeliest ({leader.a},{leader.b}) set is on bits {format_bits(np.array(leader.example))}."
    return " ".join([opening, *mechanism_lines(leader.mechanism)])


def _richardson_table(point: FloorPoint) -> Table:
    rows = []
    for each in point.classes:
        peak = max(each.conditional, key=lambda at: at.share, default=None)
        rows.append(
            [
                f"({each.a},{each.b})",
                f"{each.count:,}",
                rate_text(each.fer or None, each.fer_low, each.fer_high),
                f"{each.share:.1%}",
                *((f"{peak.s:.2f}", f"{peak.probability:.1e}") if peak else "--"),
            ]
        )
    headings = ["set (a,b)", "count", RATE_NAMES[point.count], "share", "likeliest s", "Pr{failure | s}"]
    return Table(
        f"Trapping sets at {point.ebn0_db:g} dB; s is the mean noise on the set, and the signal is 1",
        headings,
        rows,
    )


def _sampled_tables(floor: FloorEstimate) -> Iterator[Table]:
    rates = []
    runs = []
    for point in floor.points:
        ber = rate_text(point.ber, point.ber_low, point.ber_high)
        any_bit = [] if floor.count == ANY else [rate_text(point.fer, point.fer_low, point.fer_high)]
        if seen := point.diagnostics:
            counts = (seen.frames, seen.failures, round(seen.effective_failures), seen.sets)
            shares = (seen.heaviest_share, seen.waterfall_share, seen.new_class_share)
            runs.append(
                [
                    f"{point.ebn0_db:g}",
                    *(f"{n:,}" for n in counts),
                    *(f"{s:.1%}" for s in shares),
                    f"{seen.seconds:.0f}",
                ]
            )
        rates.append(
            [f"{point.ebn0_db:g}", sampled_text(point), *any_bit, ber, leading_classes(point.classes)]
        )
    names = ["FER"] if floor.count == ANY else [RATE_NAMES[floor.count], "any-bit FER"]
    yield Table(
        f"Floor by the method {floor.method}, with 95 % intervals; (!) marks a warning",
        ["Eb/N0 (dB)", *names, "info BER", "leading sets"],
        rates,
    )
    if runs:
        headings = [
            "frames",
            "failures",
            "effective",
            "sets",
            "heaviest frame",
            "waterfall",
            "new classes",
            "seconds",
        ]
        yield Table("Diagnostics", ["Eb/N0 (dB)", *headings], runs)


def shares_table(point: FloorPoint) -> Table:
    """List the leading classes of a sampled point."""
    rows = [
        [
            f"({c.a},{c.b})",
            f"{c.share:.1%}",
            f"{c.fer:.1e}",
            f"{c.count:,}" if c.count else "-",
            growth_text(c.spectral_radius),
            c.kind,
        ]
        for c in point.classes[:_CLASSES_SHOWN]
    ]
    headings = [
        "set (a,b)",
        "share",
        RATE_NAMES[point.count],
        "exhaustive count",
        "growth r",
        "a typical one is",
    ]
    return Table(f"Trapping sets at {point.ebn0_db:g} dB", headings, rows)

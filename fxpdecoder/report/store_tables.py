"""The points of a store, as rows."""

import json
from collections.abc import Iterable, Iterator
from typing import TypeVar

from fxpdecoder.arithmetic.link_settings import LinkSettings
from fxpdecoder.link.measures import MEASURE_NAMES
from fxpdecoder.report.measure_column import MeasureColumn
from fxpdecoder.report.rate_tables import Table, point_columns, point_row
from fxpdecoder.report.records import csv_text
from fxpdecoder.simulation.counting import RATE_NAMES
from fxpdecoder.study.rate_text import rate_text
from fxpdecoder.study.stored_points import MAIN_SETTINGS, StoredFloor, StoredPoint

CSV_OPENING = "code,format,rule,"
"""How to know a file that `store_csv` wrote, which may be written over."""
_COUNT_COLUMNS = (
    *("ebn0_db", "frames", "frame_errors", "undetected_errors", "fer", "fer_low", "fer_high"),
    *("info_fer", "ber", "mean_iterations", "seconds"),
)
Stored = TypeVar("Stored", StoredPoint, StoredFloor)


def store_tables(points: Iterable[StoredPoint]) -> Iterator[Table]:
    """Yield a table for each design, with a row for each Eb/N0."""
    for title, measure, own in _by_design(points):
        rows = [[str(each.seeds), *point_row(each.point, measure)] for each in own]
        yield Table(title, ["seeds", *point_columns(measure=measure)], rows)


def floor_tables(floors: Iterable[StoredFloor]) -> Iterator[Table]:
    """Likewise, for the sampled floors."""
    for title, measure, own in _by_design(floors):
        rows = []
        for each in own:
            rate = rate_text(each.counted or None, each.counted_low, each.counted_high)
            counts = (f"{number:,.0f}" for number in (each.frames, each.effective_failures, each.seconds))
            place = f"{each.ebn0_db:g}", *measure.cells(each)
            rows.append([str(each.seeds), *place, RATE_NAMES[each.count], rate, *counts])
        figures = "rate", "[95 % interval]", "frames", "effective", "seconds"
        yield Table(f"Sampled floor of {title}", ["seeds", "Eb/N0", *measure.headings, *figures], rows)


def _by_design(stored: Iterable[Stored]) -> Iterator[tuple[str, MeasureColumn, list[Stored]]]:
    by_title: dict[str, list[Stored]] = {}
    for each in stored:
        settings = {key: value for key, value in each.design.items() if key != "link"} | each.design.get(
            "link", {}
        )
        title = f"{each.code}: " + ", ".join(f"{key} {value}" for key, value in settings.items())
        by_title.setdefault(title, []).append(each)
    for title, own in by_title.items():
        yield title, MeasureColumn.of(LinkSettings(**own[0].design.get("link", {}))), own


def store_csv(points: Iterable[StoredPoint]) -> str:
    """Give the main settings a column each, and the others one column of JSON."""
    rows = []
    for each in points:
        others = {key: value for key, value in each.design.items() if key not in MAIN_SETTINGS}
        settings = *(each.design[key] for key in MAIN_SETTINGS), json.dumps(others) if others else ""
        counts = (getattr(each.point, key) for key in _COUNT_COLUMNS)
        measures = (getattr(each.point, key) for key in MEASURE_NAMES)
        rows.append([each.code, *settings, *counts, each.seeds, each.key, *measures])
    return csv_text(
        ["code", *MAIN_SETTINGS, "other_settings", *_COUNT_COLUMNS, "seeds", "key", *MEASURE_NAMES], rows
    )

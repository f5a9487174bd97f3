"""The points of a store, as rows."""

import json
from collections.abc import Iterable, Iterator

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


def store_tables(points: Iterable[StoredPoint]) -> Iterator[Table]:
    """Yield a table for each design, with a row for each Eb/N0."""
    rows_by_design: dict[str, list[list[str]]] = {}
    for each in points:
        rows_by_design.setdefault(_title(each), []).append([str(each.seeds), *point_row(each.point)])
    for title, rows in rows_by_design.items():
        yield Table(title, ["seeds", *point_columns()], rows)


def floor_tables(floors: Iterable[StoredFloor]) -> Iterator[Table]:
    """Likewise, for the sampled floors."""
    rows_by_design: dict[str, list[list[str]]] = {}
    for each in floors:
        rate = rate_text(each.rate or None, each.rate_low, each.rate_high)
        counts = (f"{number:,.0f}" for number in (each.frames, each.effective_failures, each.seconds))
        row = [str(each.seeds), f"{each.ebn0_db:g}", RATE_NAMES[each.count], rate, *counts]
        rows_by_design.setdefault(f"Sampled floor of {_title(each)}", []).append(row)
    for title, rows in rows_by_design.items():
        yield Table(
            title, ["seeds", "Eb/N0", "rate", "[95 % interval]", "frames", "effective", "seconds"], rows
        )


def _title(stored: StoredPoint | StoredFloor) -> str:
    return f"{stored.code}: " + ", ".join(f"{key} {value}" for key, value in stored.design.items())


def store_csv(points: Iterable[StoredPoint]) -> str:
    """Give the main settings a column each, and the others one column of JSON."""
    rows = []
    for each in points:
        others = {key: value for key, value in each.design.items() if key not in MAIN_SETTINGS}
        settings = *(each.design[key] for key in MAIN_SETTINGS), json.dumps(others) if others else ""
        counts = (getattr(each.point, key) for key in _COUNT_COLUMNS)
        rows.append([each.code, *settings, *counts, each.seeds, each.key])
    return csv_text(["code", *MAIN_SETTINGS, "other_settings", *_COUNT_COLUMNS, "seeds", "key"], rows)

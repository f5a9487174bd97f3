"""Error rates that the user has measured, from a CSV file with named columns."""

import csv
import re
from dataclasses import dataclass

from fxpdecoder.errors import FxpError
from fxpdecoder.files import PathLike, about, read_text
from fxpdecoder.simulation.channel import require_ebn0
from fxpdecoder.simulation.counts import clopper_pearson

_NAMES = {
    "ebn0_db": ("ebn0db", "ebn0", "ebnodb", "ebno"),
    "fer": ("fer", "bler", "frameerrorrate"),
    "fer_low": ("ferlow",),
    "fer_high": ("ferhigh",),
    "frames": ("frames", "totalframes"),
    "frame_errors": ("frameerrors", "errors"),
    "label": ("label", "name", "series"),
}
_COLUMN_OF = {spelling: column for column, spellings in _NAMES.items() for spelling in spellings}
_GROUPED = re.compile(r"[0-9]{1,3}([,. '’_][0-9]{3})+")
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]{1,3})?")
_MOST_POINTS, _MOST_LABELS, _MOST_FRAMES = 2000, 8, 1e18


@dataclass(frozen=True)
class MeasuredPoint:
    label: str
    ebn0_db: float
    fer: float
    fer_low: float | None
    fer_high: float | None
    """The 95 % interval, if the file gives one or gives counts."""


def read_measured(path: PathLike) -> tuple[MeasuredPoint, ...]:
    lines = read_text(path).splitlines(keepends=True)
    with about(path):
        first, delimiter, columns = _header(lines)
        points = []
        reader = csv.reader(
            _spaced(lines[first + 1 :], delimiter), delimiter=delimiter, skipinitialspace=True
        )
        try:
            for cells in reader:
                if any(map(str.strip, cells)) and not _is_no_point(cells, columns):
                    points.append(_point(cells, columns))
        except (FxpError, csv.Error) as error:
            raise FxpError(f"line {first + 1 + reader.line_num}: {error}") from None
        if not 1 <= len(points) <= _MOST_POINTS or len({point.label for point in points}) > _MOST_LABELS:
            raise FxpError(f"it must hold 1 to {_MOST_POINTS:,} points under at most {_MOST_LABELS} labels")
    return tuple(points)


def _spaced(lines: list[str], delimiter: str) -> list[str]:
    return [line.replace("\t", " ").strip() for line in lines] if delimiter == " " else lines


def _header(lines: list[str]) -> tuple[int, str, list[str | None]]:
    """Titles may come before it."""
    for index, line in enumerate(lines[:100]):
        for delimiter in ",;\t| ":
            text = _spaced([line[:10_000].replace("(dB)", "")], delimiter)
            cells = next(csv.reader(text, delimiter=delimiter, skipinitialspace=True), [])
            columns = [_COLUMN_OF.get(re.sub("[^a-z0-9]", "", cell.lower())) for cell in cells]
            if "ebn0_db" in columns and ("fer" in columns or {"frames", "frame_errors"} <= set(columns)):
                if twice := [name for name in _NAMES if columns.count(name) > 1]:
                    raise FxpError(f"line {index + 1}: two columns stand for {twice[0]}")
                return index, delimiter, columns[1:] if cells[0] == "#" else columns
    raise FxpError("no line names the columns: ebn0_db with fer, or ebn0_db with frames and frame_errors")


def _is_no_point(cells: list[str], columns: list[str | None]) -> bool:
    """A comment or a row of totals. A label may begin with # too, but then the line has all its cells."""
    first = cells[0].strip().lower()
    is_labelled = columns[0] == "label" and len(cells) == len(columns)
    return first in ("total", "totals", "sum") or (first.startswith(("#", "```")) and not is_labelled)


def _point(cells: list[str], columns: list[str | None]) -> MeasuredPoint:
    if any(map(str.strip, cells[len(columns) :])):
        raise FxpError(f"there are {len(cells)} cells under {len(columns)} headings")
    given = {
        column: cell.strip() for column, cell in zip(columns, cells, strict=False) if column and cell.strip()
    }
    # SVG cannot hold control characters.
    label = " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]", " ", given.pop("label", "")).split())
    values = {column: _number(column, text) for column, text in given.items()}
    if "ebn0_db" not in values:
        raise FxpError("ebn0_db is missing")
    require_ebn0(values["ebn0_db"])
    if "frames" in values and "frame_errors" in values:
        frames, errors = values["frames"], values["frame_errors"]
        if frames % 1 or errors % 1 or not 0 <= errors <= frames or not 0 < frames <= _MOST_FRAMES:
            raise FxpError(f"{errors:g} errors in {frames:g} frames is no count")
        return MeasuredPoint(
            label, values["ebn0_db"], errors / frames, *clopper_pearson(int(errors), int(frames))
        )
    if "fer" not in values:
        raise FxpError("there is neither fer, nor frames with frame_errors")
    fer, low, high = values["fer"], values.get("fer_low"), values.get("fer_high")
    if not 0 <= (low or 0) <= fer <= (fer if high is None else high) <= 1:
        raise FxpError("fer must lie between 0 and 1, and within fer_low and fer_high")
    if not (fer or high):
        raise FxpError("a fer of 0 needs frames and frame_errors, or fer_high, to bound it")
    return MeasuredPoint(label, values["ebn0_db"], fer, low, high)


def _number(column: str, text: str) -> float:
    if column in ("frames", "frame_errors") and _GROUPED.fullmatch(text):
        return float(re.sub("[^0-9]", "", text))
    if not _NUMBER.fullmatch(number := text.removesuffix("%").strip()):
        raise FxpError(f"{column} is {text[:40]!r}, which is not a number")
    return float(number.replace(",", ".")) / (100 if text.endswith("%") else 1)

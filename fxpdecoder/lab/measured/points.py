"""Error rates that the user has measured, from a table with named columns."""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from fxpdecoder.arithmetic.link_settings import BITS_PER_SYMBOL
from fxpdecoder.errors import FxpError, notify
from fxpdecoder.lab.measured.headings import Heading
from fxpdecoder.lab.measured.table import MeasuredTable, find_table
from fxpdecoder.link.points import require_ebn0
from fxpdecoder.simulation.counts import Interval, clopper_pearson
from fxpdecoder.support.files import PathLike, about, decode_text, encoding_is_guessed, read_bytes
from fxpdecoder.support.text_rows import Row

_COUNTS = ("frames", "frame_errors", "errors")
_NOT_MEASURED = ("", "-", "--", "nan", "na", "n/a", "#n/a", "#div/0!", "none", "null")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([,. '’_][0-9]{3})+")
_NUMBER = re.compile(r"[-+]?([0-9]{1,40}\.?[0-9]{0,60}|\.[0-9]{1,60})(e[-+]?[0-9]{1,3})?")
_TIMES_TEN = re.compile(r"\s*[x×*·]\s*10\s*\^?\s*(?=[-+][0-9])")
_MOST_POINTS = 2000
_MOST_LABELS = 8
_MOST_FRAMES = 1e18
# Counts are often published to three digits.
_ROUNDING_OF_COUNTS = 0.01


@dataclass(frozen=True)
class MeasuredPoint:
    """A frame error rate that the user measured at one Eb/N0."""

    label: str
    """The name of the curve that it belongs to."""
    ebn0_db: float
    """Eb/N0 in dB."""
    fer: float
    """The share of frames that were wrong."""
    fer_low: float | None
    """The lower end of the 95 % interval, if the file gives one or gives counts."""
    fer_high: float | None
    """The upper end, likewise."""

    @property
    def counted(self) -> Interval:
        """The rate with its interval. An end that is not known is the rate itself."""
        return Interval(
            self.fer, self.fer if self.fer_low is None else self.fer_low, self.fer_high or self.fer
        )


class _Entry(NamedTuple):
    """One point as the file gives it, in our units."""

    row: Row
    label: str
    values: dict[str, float]
    last_digit: float
    """How much the last digit of its `fer` is worth."""


def read_measured(
    path: PathLike, rate: float | None = None, modulation: str = "bpsk"
) -> tuple[MeasuredPoint, ...]:
    """Return the points of a file. If it has only Es/N0, the `rate` and the `modulation` give Eb/N0."""
    data = read_bytes(path)
    with about(path):
        table = find_table(decode_text(data))
        entries = list(_entries(table))
        _settle_errors(entries, table, path)
        if "ebn0_db" not in table.quantities:
            _convert_esn0(entries, rate, modulation, path)
        found = [(entry.row.line, _point(entry)) for entry in entries]
        points = tuple(point for _, point in found if point)
        left_out = sorted({line for line, point in found if not point})
        advice = "a fer of 0 needs frames, or fer_high, to bound it"
        if left_out and not points:
            raise FxpError(f"no point has a rate above 0: {advice}")
        labels = {point.label for point in points}
        if not 1 <= len(points) <= _MOST_POINTS or len(labels) > _MOST_LABELS:
            raise FxpError(f"it must hold 1 to {_MOST_POINTS:,} points under at most {_MOST_LABELS} labels")
    if left_out:
        notify(
            f"{path}: points without a rate are left out, on line {', '.join(map(str, left_out))}; {advice}"
        )
    if encoding_is_guessed(data) and (doubtful := sorted(label for label in labels if not label.isascii())):
        notify(
            f"{path} is not UTF-8, so its encoding is a guess: the Western code page 1252, which gives the "
            f"label {doubtful[0]!r}; if that is wrong, save the file as UTF-8"
        )
    return points


def _entries(table: MeasuredTable) -> Iterator[_Entry]:
    """Yield a point for each row, or for each row and each column like "FER Q4.2"."""
    used = _used_quantities(table)
    shared = sorted(_column_of(quantity, table.headings) for quantity in used - {"series"})
    series = [place for place, heading in enumerate(table.headings) if heading.quantity in used & {"series"}]
    for columns in [[*shared, place] for place in series] or [shared]:
        for row in table.rows:
            cells = [(table.headings[place], row.cells[place]) for place in columns if place < len(row.cells)]
            yield _entry(row, cells)


def _used_quantities(table: MeasuredTable) -> set[str | None]:
    """Leave out each column for which the table has a better one."""
    present = table.quantities
    used = present - {None, "snr", "ber", "bit_errors"}
    if "ebn0_db" in present:
        used -= {"esn0_db"}
    if "frame_errors" in present:
        used -= {"errors"}
    if "fer" in present or ("frames" in present and present & {"frame_errors", "errors"}):
        used -= {"series"}
    return used


def _column_of(quantity: str | None, headings: list[Heading]) -> int:
    places = [place for place, heading in enumerate(headings) if heading.quantity == quantity]
    places = [place for place in places if headings[place].is_usual] or places
    if len(places) > 1:
        first, second = (headings[place].text for place in places[:2])
        raise FxpError(f"two columns stand for {quantity}: {first!r} and {second!r}")
    return places[0]


def _entry(row: Row, cells: list[tuple[Heading, str]]) -> _Entry:
    names = [cell if heading.quantity == "label" else heading.series for heading, cell in cells]
    # SVG cannot hold control characters.
    label = " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]", " ", " ".join(names)).split())
    # An accent may be saved as a letter of its own, and must not start a second curve.
    label = unicodedata.normalize("NFC", label)
    values = {}
    last_digit = 0.0
    for heading, cell in cells:
        quantity = "fer" if heading.quantity == "series" else str(heading.quantity)
        if quantity == "label" or cell.lower() in _NOT_MEASURED:
            continue
        if quantity == "fer" and cell.startswith(("<", "≤")):
            values["fer"] = 0.0
            quantity = "fer_high"
            cell = cell.lstrip("<≤= ")
        try:
            values[quantity], digit = _value(heading, cell)
        except (ValueError, OverflowError):
            raise row.error(f"{quantity} is {cell[:40]!r}, which is not a number") from None
        if quantity == "fer":
            last_digit = digit
    return _Entry(row, label, values, last_digit)


def _value(heading: Heading, cell: str) -> tuple[float, float]:
    """Return the cell's value in our units, and the worth of its last digit."""
    if heading.quantity in _COUNTS and heading.factor == 1 and _GROUPED.fullmatch(cell):
        return float(re.sub("[^0-9]", "", cell)), 1
    text = _TIMES_TEN.sub("e", cell.lower().replace(",", ".")).removesuffix("%").removesuffix("db").strip()
    base = heading.logarithm_base
    if base and text == ("-inf" if base > 1 else "inf"):
        return 0, 0
    if not _NUMBER.fullmatch(text):
        raise ValueError(cell)
    number = Decimal(text)
    digit = Decimal(10) ** int(number.as_tuple().exponent)
    if base:
        value = base ** float(number)
        return value, value * (max(base, 1 / base) ** float(digit) - 1)
    factor = Decimal(str(0.01 if cell.endswith("%") else heading.factor))
    return float(number * factor), float(digit * factor)


def _settle_errors(entries: list[_Entry], table: MeasuredTable, path: PathLike) -> None:
    """Make a column that is just called "errors" the frame errors, unless it may count bits."""
    counted = "frame_errors" if "frame_errors" in table.quantities else "errors"
    doubted = next((entry for entry in entries if _contradicts_fer(entry, counted)), None)
    if doubted:
        cause = f"{path}, line {doubted.row.line}: {counted} / frames disagrees with the FER column"
        if counted == "errors":
            notify(f"{cause}, so they may be bit errors; the FER column is used")
            return
        notify(f"{cause}; the counts are used")
    elif table.quantities & {"ber", "bit_errors"} == {"ber"} and any(map(_has_only_errors, entries)):
        notify(f"{path}: errors is read as frame errors; if they are bit errors, the curve is far too high")
    for entry in entries:
        if counted in entry.values:
            entry.values["frame_errors"] = entry.values[counted]


def _has_only_errors(entry: _Entry) -> bool:
    return "errors" in entry.values and "fer" not in entry.values


def _contradicts_fer(entry: _Entry, counted: str) -> bool:
    values = entry.values
    if not (values.get("frames") and counted in values and "fer" in values):
        return False
    rate = values[counted] / values["frames"]
    rounding = min(entry.last_digit, values["fer"] / 2 or entry.last_digit)
    return abs(rate - values["fer"]) > rounding + _ROUNDING_OF_COUNTS * rate


def _convert_esn0(entries: list[_Entry], rate: float | None, modulation: str, path: PathLike) -> None:
    if not rate:
        raise FxpError("the table has Es/N0, which needs the code's rate; add a column of Eb/N0")
    offset = -10 * math.log10(rate * BITS_PER_SYMBOL[modulation])
    notify(
        f"{path}: Eb/N0 is taken as Es/N0 {'+' if offset >= 0 else '-'} {abs(offset):.2f} dB, "
        f"for {modulation.upper()} and the code's rate of {rate:.4f}"
    )
    for entry in entries:
        if "esn0_db" in entry.values:
            entry.values["ebn0_db"] = entry.values["esn0_db"] + offset


def _point(entry: _Entry) -> MeasuredPoint | None:
    """Return None for a row that has neither a rate nor a bound on it."""
    try:
        if not (rates := _rates(entry.values)):
            return None
        if "ebn0_db" not in entry.values:
            raise FxpError("ebn0_db is missing")
        require_ebn0(entry.values["ebn0_db"])
    except FxpError as error:
        raise entry.row.error(str(error)) from None
    return MeasuredPoint(entry.label, entry.values["ebn0_db"], *rates)


def _rates(values: dict[str, float]) -> tuple[float, float | None, float | None] | None:
    frames = values.get("frames")
    errors = values.get("frame_errors")
    fer = values.get("fer")
    low = values.get("fer_low")
    high = values.get("fer_high")
    if errors is None and fer == 0 and not high:
        errors = 0
    if frames is not None and errors is not None and (frames or errors):
        if frames % 1 or errors % 1 or not 0 <= errors <= frames <= _MOST_FRAMES:
            raise FxpError(f"{errors:g} errors in {frames:g} frames is no count of frame errors")
        return errors / frames, *clopper_pearson(int(errors), int(frames))
    if fer is None:
        return None
    if not 0 <= (low or 0) <= fer <= (fer if high is None else high) <= 1:
        raise FxpError(
            "fer must lie between 0 and 1, and within fer_low and fer_high; "
            "for other units, head the column FER (%) or log10(FER)"
        )
    return (fer, low, high) if fer or high else None

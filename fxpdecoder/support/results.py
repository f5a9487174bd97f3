"""What results can do in a notebook: show as a table, become a DataFrame, and draw their error rates."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from html import escape
from numbers import Real
from typing import Any, TypeVar

from fxpdecoder.errors import FxpError
from fxpdecoder.support.curve import Curve

Row = TypeVar("Row")
_MOST_ROWS_SHOWN = 60
_CLASSES_SHOWN = 3


class Tabular:
    """A result that Jupyter shows as a table."""

    def to_dataframe(self) -> Any:
        """Return the table as a pandas DataFrame, which needs `pip install pandas`."""
        try:
            import pandas
        except ImportError:
            raise FxpError("a DataFrame needs pandas: pip install pandas") from None
        return pandas.DataFrame(self._records())

    def _rows(self) -> Sequence[Any]:
        """Return the dataclasses that are the table's rows."""
        return [self]

    def _remarks(self) -> Sequence[str]:
        """Return what a reader must not miss beside the table."""
        return ()

    def _records(self) -> list[dict[str, Any]]:
        return list(map(record_of, self._rows()))

    def _repr_html_(self) -> str:
        records = self._records()
        names = dict.fromkeys(name for each in records for name in each)
        shown = [name for name in names if any(each.get(name) not in (None, "") for each in records)]
        rows = [[_cell(each.get(name)) for name in shown] for each in records[:_MOST_ROWS_SHOWN]]
        lines = [_html_row("th", shown), *(_html_row("td", row) for row in rows)]
        remarks = list(self._remarks())
        if len(records) > len(rows):
            remarks.append(f"These are {len(rows)} of {len(records):,} rows; to_dataframe() has all.")
        return f"<table>{''.join(lines)}</table>" + "".join(f"<p>{escape(each)}</p>" for each in remarks)


class Plottable(Tabular):
    """A result with error rates."""

    def plot(self, ax: Any = None, *, label: str | None = None) -> Any:
        """Draw the error rates with their 95 % intervals, and return the Matplotlib axis.

        Args:
            ax: The axis to draw on. By default, pyplot's current one.
            label: Names the curves in the legend.
        """
        # Matplotlib takes a second to load.
        from fxpdecoder.support.rate_axes import axes_or_current, draw_curves

        return draw_curves(axes_or_current(ax), self._curves(), label)

    def _curves(self) -> Sequence[Curve]:
        raise NotImplementedError


class Rows(Tabular, tuple[Row, ...]):
    """A tuple of results, which Jupyter shows as a table."""

    def _rows(self) -> Sequence[Any]:
        return self


class Rates(Plottable, Rows[Row]):
    """A tuple of results with error rates."""

    def _curves(self) -> Sequence[Curve]:
        by_name: dict[tuple[str, str], list[Any]] = {}
        each: Any
        for each in self:
            label, method, point = each._on_a_curve()
            by_name.setdefault((label, method), []).append(point)
        return [Curve(*name, points) for name, points in by_name.items()]


def record_of(row: Any) -> dict[str, Any]:
    """Return the fields that fit into a cell. Those of a `point` inside stand beside the others."""
    record: dict[str, Any] = {}
    for name in (each.name for each in fields(row)):
        value = getattr(row, name)
        if name == "point" and is_dataclass(value):
            record = record_of(value) | record
        elif name == "classes":
            record[name] = ", ".join(
                f"({each.a},{each.b}) {each.share:.0%}" for each in value[:_CLASSES_SHOWN]
            )
        elif name == "warnings":
            record[name] = " ".join(value)
        elif isinstance(value, Mapping):
            record[name] = ", ".join(f"{key} {each}" for key, each in value.items())
        elif isinstance(value, Real | str | None):
            record[name] = value
    # The point comes first, wherever its class declares it.
    return ({"ebn0_db": None} if "ebn0_db" in record else {}) | record


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    return "" if value is None else f"{value:,}" if type(value) is int else str(value)


def _html_row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

"""The column that stands beside Eb/N0 where a link is better known by Es/N0 or by its crossover."""

from collections.abc import Sequence
from typing import NamedTuple

from fxpdecoder.arithmetic.link_settings import LinkSettings
from fxpdecoder.link.measures import Measures


class MeasureColumn(NamedTuple):
    """Either one further column, or none."""

    headings: tuple[str, ...] = ()

    @classmethod
    def of(cls, link: LinkSettings, wants_esn0: bool = False) -> "MeasureColumn":
        if link.channel == "bsc" and not wants_esn0:
            return cls(("crossover",))
        return cls(("Es/N0",) if wants_esn0 or link.bits_per_symbol > 1 else ())

    def cells(self, point: Measures) -> list[str]:
        value = point.crossover if self.headings == ("crossover",) else point.esn0_db
        return [f"{value:.4g}" for _ in self.headings]

    def in_row(self, row: Sequence[str], point: Measures) -> list[str]:
        """Return a row whose first cell is Eb/N0, with the further cell after that."""
        return [row[0], *self.cells(point), *row[1:]]

    def in_headings(self, headings: Sequence[str]) -> list[str]:
        return [headings[0], *self.headings, *headings[1:]]


NO_COLUMN = MeasureColumn()

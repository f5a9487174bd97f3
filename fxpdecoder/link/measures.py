"""The other measures of a point besides Eb/N0: Es/N0, and the crossover of the BSC."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

from scipy.special import ndtr, ndtri

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.errors import FxpError

# A value that was turned into Eb/N0 comes back as it was given.
_DIGITS = 10


@dataclass(frozen=True, kw_only=True)
class Measures:
    """What a result says of its point, besides Eb/N0."""

    esn0_db: float | None = None
    """The energy of a symbol over the noise density, in dB. None if an earlier release stored the point."""
    rate: float | None = None
    """The information bits for each bit that is sent. None likewise."""
    crossover: float | None = None
    """The chance that the BSC flips a bit. None on another channel."""


MEASURE_NAMES = tuple(each.name for each in fields(Measures))
Result = TypeVar("Result", bound=Measures)


def esn0_over_ebn0_db(design: Design) -> float:
    """Return the information bits in a symbol, in dB."""
    return 10 * math.log10(design.code.rate * design.link.bits_per_symbol)


def measures_of(design: Design, ebn0_db: float) -> dict[str, Any]:
    """Return the fields of `Measures`. The BSC is BPSK of which only the sign is seen."""
    esn0_db = ebn0_db + esn0_over_ebn0_db(design)
    crossover = float(f"{ndtr(-math.sqrt(2 * 10 ** (esn0_db / 10))):.{_DIGITS}g}")
    return {
        "esn0_db": round(esn0_db, _DIGITS) + 0.0,
        "rate": design.code.rate,
        "crossover": crossover if design.link.channel == "bsc" else None,
    }


def with_measures(result: Result, design: Design, ebn0_db: float) -> Result:
    """Return a copy of a result at this point with its `Measures` filled in."""
    return replace(result, **measures_of(design, ebn0_db))


def esn0_of_crossover(crossover: float) -> float:
    """Return the Es/N0 in dB at which the sign of BPSK is wrong with this chance."""
    if not 0 < crossover < 0.5:
        raise FxpError(f"a crossover must lie between 0 and 0.5, not {crossover:g}")
    return 10 * math.log10(ndtri(crossover) ** 2 / 2)

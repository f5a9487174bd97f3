"""The facts about a code that `fxpdecoder info` prints."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.codes.girth import girth
from fxpdecoder.codes.loading import load_code
from fxpdecoder.files import PathLike


@dataclass(frozen=True)
class CodeInfo:
    name: str
    n: int
    m: int
    rank: int
    k: int
    rate: float
    edges: int
    girth: int | None
    """None for a graph without cycles."""
    variable_degrees: tuple[tuple[int, int], ...]
    check_degrees: tuple[tuple[int, int], ...]
    """Like `variable_degrees`, pairs of a degree and how many nodes have it."""
    note: str


def code_info(code: Code | PathLike) -> CodeInfo:
    """Describe a code, given as an object, a catalogue name or a path."""
    code = load_code(code)
    return CodeInfo(
        name=code.name,
        n=code.n,
        m=code.m,
        rank=code.rank,
        k=code.k,
        rate=code.rate,
        edges=code.edges,
        girth=girth(code),
        variable_degrees=_tally(code.variable_degrees),
        check_degrees=_tally(code.check_degrees),
        note=code.note,
    )


def _tally(degrees: NDArray) -> tuple[tuple[int, int], ...]:
    values, counts = np.unique(degrees, return_counts=True)
    return tuple(zip(values.tolist(), counts.tolist(), strict=True))

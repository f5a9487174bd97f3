"""The facts that `fxpdecoder info` prints."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.bit_lists import format_bits
from fxpdecoder.codes.girth import girth
from fxpdecoder.codes.loading import CodeLike, load_code
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.results import Tabular


@dataclass(frozen=True)
class CodeInfo(Tabular):
    """The sizes, rates and degrees of a code, from `code_info`."""

    name: str
    """The name in the catalogue, or of the file."""
    n: int
    """Bits, unsent ones included."""
    m: int
    """Checks, dependent ones included."""
    rank: int
    """The rank of H over GF(2)."""
    k: int
    """Information bits."""
    sent: int
    """Bits that cross the channel: n less the punctured and the shortened, and any repeats or fill."""
    rate: float
    """k for each bit that is sent."""
    design_rate: float
    """The rate if all checks were independent."""
    edges: int
    """The ones in H."""
    girth: int | None
    """The length of the Tanner graph's shortest cycle; None if it has none."""
    z: int | None
    """The lifting size; None if H is not quasi-cyclic."""
    variable_degrees: tuple[tuple[int, int], ...]
    """Pairs of a degree and how many bits have it, in ascending degree."""
    check_degrees: tuple[tuple[int, int], ...]
    """Pairs of a degree and how many checks have it, in ascending degree."""
    punctured: int
    """How many bits are not sent, and reach the decoder as 0."""
    shortened: int
    """How many bits are always 0 and not sent."""
    punctured_bits: str
    """The positions of the punctured bits, counted from 0, as in "0-53,100"."""
    shortened_bits: str
    """The positions of the shortened bits, likewise."""
    note: str
    """The catalogue's remark on the code, such as a bit order that is not the standard's; or empty."""


@checked_arguments
def code_info(code: CodeLike) -> CodeInfo:
    """Describe a code: its sizes, rate, girth, degrees and unsent bits.

    Args:
        code: Anything that `load_code` takes.

    Returns:
        The facts that `fxpdecoder info` prints.

    Raises:
        FxpError: If the code cannot be loaded.

    Example:
        >>> info = fxp.code_info("tanner-155")
        >>> info.n, info.k, info.girth, info.variable_degrees
        (155, 64, 8, ((3, 155),))
    """
    code = load_code(code)
    return CodeInfo(
        name=code.name,
        n=code.n,
        m=code.m,
        rank=code.rank,
        k=code.k,
        sent=len(code.selected),
        rate=code.rate,
        design_rate=(code.n - len(code.shortened) - code.m) / len(code.selected),
        edges=code.edges,
        girth=girth(code),
        z=code.z,
        variable_degrees=_tally(code.variable_degrees),
        check_degrees=_tally(code.check_degrees),
        punctured=len(code.punctured),
        shortened=len(code.shortened),
        punctured_bits=format_bits(code.punctured),
        shortened_bits=format_bits(code.shortened),
        note=code.note,
    )


def _tally(degrees: NDArray) -> tuple[tuple[int, int], ...]:
    values, counts = np.unique(degrees, return_counts=True)
    return tuple(zip(values.tolist(), counts.tolist(), strict=True))

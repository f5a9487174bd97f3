"""Tables as the standards print them: DVB's parity addresses, and the base graphs of 5G NR."""

from itertools import filterfalse, pairwise

import numpy as np

from fxpdecoder.codes.catalogue.nr import NR_PUNCTURED_BLOCKS, nr_set_index
from fxpdecoder.codes.catalogue.standards import DVB_Z, accumulator_code
from fxpdecoder.codes.code import Code
from fxpdecoder.codes.formats.lines import Line, without_degrees, without_padding
from fxpdecoder.codes.quasi_cyclic import QuasiCyclic
from fxpdecoder.errors import FxpError, notify

_DVB_LENGTHS = (16200, 32400, 64800)
# The largest address of a table comes this close to the number of checks.
_DVB_LEAST_REACH = 0.9
_NR_SETS = 8
_NR_WIDTH = 2 + _NR_SETS
_NR_FEWEST_ENTRIES = 30
_NR_LEAST_SHARE = 0.8


def are_addresses(lines: list[Line], z: int | None) -> bool:
    """Whether the lines are a table of parity addresses for one of DVB's frame lengths."""
    groups = _groups(lines)
    is_table = all(group and min(group) >= 0 for group in groups)
    return z in (None, DVB_Z) and is_table and _standard_checks(groups) is not None


def read_addresses(lines: list[Line], z: int | None) -> Code:
    """Each line gives the checks of the first of z information bits. The length is not in the table."""
    groups = _groups(lines)
    for line, group in zip(lines, groups, strict=True):
        if not group or min(group) < 0 or len(set(group)) < len(group):
            raise line.error("the parity addresses of a line must all differ, and count from 0")
    z = z or DVB_Z
    fewest_checks = (max(map(max, groups)) // z + 1) * z
    checks = (z == DVB_Z and _standard_checks(groups)) or fewest_checks
    k = len(groups) * z
    notify(f"the file is read as DVB's parity addresses with an accumulator: n = {k + checks}, k = {k}")
    return accumulator_code(k + checks, groups, z)


def _groups(lines: list[Line]) -> list[list[int]]:
    """Zeros that square the lines off are padding: an address of 0 comes first in its line."""
    groups = [without_padding(line.numbers) for line in without_degrees(lines)]
    if len(set(map(len, groups))) == 1 and any(group.count(0) > 1 for group in groups):
        return [group[:1] + list(filter(None, group[1:])) for group in groups]
    return groups


def _standard_checks(groups: list[list[int]]) -> int | None:
    largest = max(map(max, groups))
    possible = (n - len(groups) * DVB_Z for n in _DVB_LENGTHS)
    return next((m for m in possible if m > DVB_Z * 2 and _DVB_LEAST_REACH * m <= largest < m), None)


def is_base_graph(lines: list[Line]) -> bool:
    """Whether the lines list blocks in order, each with eight shifts. A few lines may be damaged."""
    whole = [line for line in lines if not _flaw(line)]
    blocks = [entry[:2] for entry in _base_graph_entries(whole)]
    in_order = sum(first < second and second[0] - first[0] <= 1 for first, second in pairwise(blocks))
    return in_order >= max(_NR_FEWEST_ENTRIES, _NR_LEAST_SHARE * len(lines))


def read_base_graph(lines: list[Line], z: int | None) -> Code:
    """The lifting size chooses one of the eight sets of shifts, as in 3GPP TS 38.212."""
    for line in lines:
        if not _numbers_the_sets(line) and (flaw := _flaw(line)):
            raise line.error(flaw)
    table = np.array(_base_graph_entries(lines))
    if not len(table) or table.min() < 0:
        raise lines[0].error("the base graph must begin with a row, a column and their shifts")
    for above, below in pairwise(table[:, :2].tolist()):
        if below <= above:
            raise FxpError(f"block {tuple(below)} follows block {tuple(above)}; they must be in order")
    if z is None:
        raise FxpError("this is a base graph of 5G NR: give the lifting size with --z (z in a design file)")
    index = nr_set_index(z)
    circulants = table[:, [0, 1, 2 + index]]
    circulants[:, :2] -= circulants[:, :2].min(axis=0)
    height, width = (circulants[:, :2].max(axis=0) + 1).tolist()
    punctured = range(NR_PUNCTURED_BLOCKS * z)
    notify(
        f"the file is read as a 5G NR base graph of {height} × {width} blocks, with the shifts of set "
        f"{index}; as in the standard, bits 0-{punctured[-1]} are punctured unless you give others"
    )
    return Code.lifted(QuasiCyclic(z, (height, width), circulants), punctured=punctured)


def _base_graph_entries(lines: list[Line]) -> list[list[int]]:
    """The row is given once for all its blocks, or each time. The printed table has two halves abreast."""
    left: list[list[int]] = []
    right: list[list[int]] = []
    for line in filterfalse(_numbers_the_sets, lines):
        for half, entry in zip((left, right), _halves(line), strict=True):
            if max(entry, default=-1) >= 0:
                half.append(entry)
    entries = left + right
    for above, entry in pairwise(entries):
        if entry[0] < 0:
            entry[0] = above[0]
    return entries


def _halves(line: Line) -> tuple[list[int], list[int]]:
    numbers = without_padding(line.numbers)
    if len(numbers) == _NR_WIDTH - 1:
        numbers = [-1, *numbers]
    return numbers[:_NR_WIDTH], numbers[_NR_WIDTH:]


def _flaw(line: Line) -> str | None:
    for entry in _halves(line):
        if max(entry, default=-1) >= 0 and (len(entry) != _NR_WIDTH or min(entry[1:]) < 0):
            return f"a block needs its column and {_NR_SETS} shifts, after the row if that is a new one"
    return None


def _numbers_the_sets(line: Line) -> bool:
    given = [number for number in line.numbers if number >= 0]
    return any(given == list(range(first, first + _NR_SETS)) * times for first in (0, 1) for times in (1, 2))

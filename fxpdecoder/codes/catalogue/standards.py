"""The codes of the standards, lifted from the tables in this folder."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.catalogue import nr
from fxpdecoder.codes.catalogue.entries import Entry, Family, shift_table
from fxpdecoder.codes.code import Code
from fxpdecoder.codes.framing import Framing
from fxpdecoder.codes.limits import require_size
from fxpdecoder.codes.quasi_cyclic import QuasiCyclic, block_bits, rescaled

_WIMAX_Z = 96
_WIMAX_DISPUTE = (
    "Block (3,0) of rate 5/6 is disputed. Both values are in wide use: 68 here, which leaves no 4-cycles, "
    "and 50 in the names that end in -variant50, which has 4-cycles for z ≤ 60."
)
_WIMAX_VARIANT = (
    "This has 50 in the disputed block (3,0), and so 4-cycles for z ≤ 60; the name without -variant50 has 68."
)

DVB_Z = 360

_C2_WHOLE = "This is the whole (8176,7156) code. The standard sends it shortened, as ccsds-c2-8160."
_C2_VIRTUAL_FILL = 18
_C2_TRAILING_ZEROS = 2
# H leaves open whether each of its two parity blocks is inverted. The generator of CCSDS 131.0-B settles
# that: it gives the bits of each of these lists of block columns an even sum.
_C2_EVEN_BLOCKS = ((5, 6, 8, 9, 10, 13, 14), (4, 5, 7, 9, 10, 11, 12, 13, 15))


def families() -> Iterator[Family]:
    """Yield the codes of each standard, for the catalogue."""
    yield Family("IEEE 802.11n, by length and rate", list(_wifi()))
    yield Family("IEEE 802.16e, by length and rate", list(_wimax()), _WIMAX_DISPUTE)
    yield nr.family()
    yield Family("CCSDS: telecommand by length, C2, and AR4JA by k and rate", list(_ccsds()))
    yield Family(
        "DVB-S2, by length and nominal rate", list(_dvb_s2()), "These are the inner codes, without BCH."
    )


@cache
def _structure(checks: str, z: int) -> QuasiCyclic:
    lines = checks.splitlines()
    circulants = np.array(
        [(i, *map(int, pair.split(":"))) for i, line in enumerate(lines) for pair in line.split()]
    )
    return QuasiCyclic(z, (len(lines), int(circulants[:, 1].max()) + 1), circulants)


def _full_rank(name: str, structure: QuasiCyclic, note: str = "") -> Entry:
    m, n = structure.shape
    return Entry(name, n, n - m, n, partial(Code.lifted, structure), note)


def _wifi() -> Iterator[Entry]:
    for name, table in shift_table("ieee802_11n").items():
        yield _full_rank(f"ieee802.11n-{name}", _structure(table["checks"], table["z"]))


def _wimax() -> Iterator[Entry]:
    tables = dict(shift_table("ieee802_16e"))
    tables["5/6-variant50"] = tables["5/6"] | {
        "checks": tables["5/6"]["checks"].replace("\n0:68 ", "\n0:50 ")
    }
    for rate, table in tables.items():
        note = {"5/6": _WIMAX_DISPUTE, "5/6-variant50": _WIMAX_VARIANT}.get(rate, "")
        for z in range(24, _WIMAX_Z + 1, 4):
            structure = rescaled(_structure(table["checks"], _WIMAX_Z), z, table["scale"])
            yield _full_rank(f"ieee802.16e-{24 * z}-{rate}", structure, note)


def _ccsds() -> Iterator[Entry]:
    for name, table in shift_table("ccsds").items():
        structure = _structure(table["checks"], table["z"])
        width = structure.block_shape[1]
        n = structure.shape[1]
        punctured = block_bits(range(width - table.get("punctured_last_blocks", 0), width), structure.z)
        build = partial(Code.lifted, structure, punctured=punctured)
        yield Entry(f"ccsds-{name}", n, table["k"], n - len(punctured), build, _C2_WHOLE * (name == "c2"))
        if name == "c2":
            yield _c2_as_sent(structure, table["k"])


def _c2_as_sent(structure: QuasiCyclic, whole_k: int) -> Entry:
    """The (8160,7136) frame leaves out the first bits, which are zeros, and ends with further zeros."""
    n = structure.shape[1]
    selected = np.append(np.arange(_C2_VIRTUAL_FILL, n), [0] * _C2_TRAILING_ZEROS).astype(np.int32)
    checks = tuple(block_bits(blocks, structure.z).astype(np.int32) for blocks in _C2_EVEN_BLOCKS)
    framing = Framing(selected, checks)
    build = partial(Code.lifted, structure, shortened=range(_C2_VIRTUAL_FILL), framing=framing)
    k = whole_k - len(checks) - _C2_VIRTUAL_FILL
    return Entry(f"ccsds-c2-{len(selected)}", n, k, len(selected), build)


def _dvb_s2() -> Iterator[Entry]:
    for name, addresses in shift_table("dvb_s2").items():
        n = int(name.partition("-")[0])
        groups = [list(map(int, line.split())) for line in addresses.splitlines()]
        yield Entry(f"dvb-s2-{name}", n, len(groups) * DVB_Z, n, partial(accumulator_code, n, groups, DVB_Z))


def accumulator_code(n: int, groups: list[list[int]], z: int) -> Code:
    """Bit t of a group meets check x + q·t for each address x. Parity bit i meets checks i and i + 1."""
    k = len(groups) * z
    m = n - k
    require_size(m, n, sum(map(len, groups)) * z + 2 * m - 1)
    t = np.arange(z)
    pairs: NDArray = np.array([(group, x) for group, addresses in enumerate(groups) for x in addresses])
    rows = [((pairs[:, 1:] + m // z * t) % m).ravel(), np.arange(m), np.arange(1, m)]
    columns = [(pairs[:, :1] * z + t).ravel(), np.arange(k, n), np.arange(k, n - 1)]
    return Code((m, n), np.concatenate(rows), np.concatenate(columns), z=z)

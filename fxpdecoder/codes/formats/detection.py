"""Tells the layout of a matrix file from its content, and reads it."""

import re
import zlib

from fxpdecoder import npy
from fxpdecoder.codes.code import Code
from fxpdecoder.codes.formats import (
    alist,
    base_matrix,
    dense,
    libldpc,
    matlab,
    matrix_market,
    npz,
    octave,
    pchk,
)
from fxpdecoder.codes.limits import MOST_UNPACKED_BYTES
from fxpdecoder.codes.matrices import code_of_matrix
from fxpdecoder.errors import FxpError
from fxpdecoder.files import decode_text
from fxpdecoder.text_rows import Rows

# The layouts that are nothing but numbers, and so can be mistaken for each other.
LAYOUTS = ("alist", "qc", "base", "dense")
_GZIP_MAGIC = b"\x1f\x8b\x08"
_SHIFTS_LINE = re.compile(r'^[ \t"]*shifts[ \t":;,]*(#.*)?$', re.IGNORECASE | re.MULTILINE)
_TABLE_KEY = re.compile(r'^[ \t"]*cols[ \t":=;,]+[0-9]', re.IGNORECASE | re.MULTILINE)


def read_matrix(data: bytes, z: int | None, variable: str | None, layout: str | None) -> Code:
    if data.startswith(_GZIP_MAGIC):
        data = _gunzip(data)
    if data.startswith(npz.MAGIC):
        return npz.read_npz(data, z, variable)
    if data.startswith(npy.MAGIC):
        return code_of_matrix(npy.read_npy(data), z)
    if data.startswith(pchk.MAGIC):
        return pchk.read_pchk(data)
    if matlab.is_matlab(data):
        return matlab.read_matlab(data, z, variable)

    text = decode_text(data)
    if layout is None:
        if banner := matrix_market.BANNER.search(text):
            return matrix_market.read_matrix_market(text, banner)
        if octave.VARIABLE.search(text):
            return octave.read_octave(text, z, variable)
        if libldpc.FIRST_KEY.search(text):
            return libldpc.read_libldpc(Rows(text))
        if _SHIFTS_LINE.search(text) and _TABLE_KEY.search(text):
            return base_matrix.read_table(Rows(text), z)
    rows = Rows(text).skip_titles()
    if not rows.peek():
        raise rows.error("the file ends before any matrix begins")
    match layout or _layout_of_numbers(rows):
        case "alist":
            return alist.read_alist(rows)
        case "qc":
            return base_matrix.read_qc(rows, z)
    return dense.read_grid(rows, z, is_base=None if layout is None else layout == "base")


def _layout_of_numbers(rows: Rows) -> str | None:
    """Judge by the first lines: in a plain grid they are all equally long."""
    first, second, third = (row.cells if (row := rows.peek(index)) else [] for index in range(3))
    if len(first) not in (2, 3) or not all(cell.isdigit() for cell in first) or set(first) <= {"0", "1"}:
        return "alist" if first == ["1", "1"] == second and len(third) == 1 else None
    if len(first) == 2:
        return "alist" if len(second) <= 2 else None
    if len(second) == 2 and (first[0] != "2" or len(third) > 2):
        return "alist"
    return None if len(second) == 3 and first[0] != "3" else "qc"


def _gunzip(data: bytes) -> bytes:
    unpacker = zlib.decompressobj(wbits=31)
    try:
        unpacked = unpacker.decompress(data, MOST_UNPACKED_BYTES)
    except zlib.error as error:
        raise FxpError(f"the gzip file is damaged: {error}") from None
    if not unpacker.eof or unpacker.unused_data.strip(b"\0"):
        limit = MOST_UNPACKED_BYTES >> 20
        raise FxpError(f"the gzip file is cut short, has several parts, or unpacks to more than {limit} MiB")
    return unpacked

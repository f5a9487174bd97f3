"""From a catalogue name, a file or a matrix to a code."""

import os
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes import catalogue
from fxpdecoder.codes.bit_lists import format_bits, notify_of_doubtful_bits
from fxpdecoder.codes.code import Code
from fxpdecoder.codes.formats.bare_numbers import LAYOUTS
from fxpdecoder.codes.formats.detection import read_matrix
from fxpdecoder.codes.limits import MOST_NODES, MOST_UNPACKED_BYTES
from fxpdecoder.codes.matrices import code_of_matrix
from fxpdecoder.codes.paths import local_path
from fxpdecoder.codes.row_order import with_row_order
from fxpdecoder.errors import FxpError, notify, require_integer, suggestion
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.files import PathLike, about, read_bytes, require_path

CodeLike = Any
"""A `Code`, a catalogue name, a path, a NumPy array or a SciPy sparse matrix."""
UNSENT_KEYS = ("punctured", "shortened")
CODE_KEYS = ("z", *UNSENT_KEYS, "transpose", "variable", "layout", "row_order")


@checked_arguments
def load_code(
    source: CodeLike,
    *,
    z: int | None = None,
    punctured: Any = None,
    shortened: Any = None,
    transpose: bool | None = None,
    variable: str | None = None,
    layout: str | None = None,
    row_order: Any = None,
    rv: int | None = None,
    relative_to: PathLike = "",
) -> Code:
    """Return the code that a catalogue name, a file, an array or a sparse matrix describes.

    A file's format is told from its content. Whatever had to be guessed is pointed out by an `FxpNotice`.

    Args:
        source: A name from `list_codes`, a path, a matrix (nested lists, NumPy or SciPy sparse) or a `Code`.
        z: The lifting size. It lifts a base matrix of circulant shifts; a matrix of ones must fit it.
        punctured: Bits that are not sent, counted from 0, as a list or like "0-53,100". They replace those
            of the source.
        shortened: Bits that are always 0 and not sent, given and replacing likewise.
        transpose: Whether the source has a row for each bit. By default, only a file with more distinct rows
            than columns is taken so.
        variable: The name of the matrix, in a file that holds several.
        layout: How to read a file of bare numbers: "alist", "qc", "base", "dense", "rows", "columns",
            "entries", "dvb" or "nr". By default it is the one that the numbers fit.
        row_order: Puts the rows in the order in which a decoder takes them: a list of all rows or block
            rows, "reversed" for the last block row first, or "stride 6" for the rows 0, 6, 12, …, 1, 7, ….
        rv: The redundancy version of a 5G block, such as nr-bg2-k500-e1000. It decides which bits are sent.
        relative_to: The folder at which a relative path starts; by default the current one.

    Returns:
        The code, named after its catalogue entry or its file.

    Raises:
        FxpError: If there is no such name or file, the content is no binary parity-check matrix, or an
            option does not fit it.

    Example:
        >>> fxp.load_code("tanner-155")
        <Code tanner-155: 93 × 155, 465 edges>
        >>> code = fxp.load_code([[0, 1, 2, -1], [3, -1, 0, 4]], z=5, punctured="0-4")
        >>> code.n, len(code.sent)
        (20, 15)
    """
    _check_options(z, transpose, variable, layout)
    require_path(relative_to)
    is_file = isinstance(source, os.PathLike) or (isinstance(source, str) and not catalogue.is_name(source))
    if is_file:
        code = _read(_existing(source, relative_to), z, transpose, variable, layout and layout.lower())
    else:
        code = _from_memory(source, z)
        code = _transposed(code) if transpose else code
    code = code if rv is None else _with_rv(code, rv)
    code = _changed(code, {"z": z, "punctured": punctured, "shortened": shortened})
    return code if row_order is None else with_row_order(code, row_order)


def _with_rv(code: Code, rv: int) -> Code:
    require_integer("rv", rv, 0, 3)
    block = code.framing.block
    if rv == (block.rv if block else 0):
        return code
    if not block:
        raise FxpError(
            f"rv = {rv} needs a 5G block, which is named like nr-bg2-k500-e1000; {code.name} is none"
        )
    if not is_in_the_catalogue(code):
        raise FxpError(
            f"{code.name} is fixed at rv = {block.rv}; for rv = {rv}, give the 5G block by its name"
        )
    return catalogue.named_code(code.name, rv)


def is_in_the_catalogue(code: Code) -> bool:
    """Whether its name and a design's link give this code. The lifting size sets the RTL's lanes."""
    if not catalogue.is_name(code.name):
        return False
    block = code.framing.block
    named = catalogue.named_code(code.name, block.rv if block else 0)
    return named == with_interleaver(code, 1) and named.z == code.z


def with_interleaver(code: Code, rows: int) -> Code:
    """Return the code with an interleaver of so many rows, which divide its frame. One row is none."""
    if rows == code.framing.interleaver_rows:
        return code
    return code.replace(framing=replace(code.framing, interleaver_rows=rows))


def _changed(code: Code, changes: dict[str, Any]) -> Code:
    changes = {key: value for key, value in changes.items() if value is not None}
    if not changes:
        return code
    with about(code.name):
        changed = code.replace(**changes)
    for key in UNSENT_KEYS:
        if key in changes:
            notify_of_doubtful_bits(changes[key], changed.n, changed.z, key)
            notify_of_replaced_bits(key, getattr(code, key), changed, "the code's own")
    return changed


def notify_of_replaced_bits(key: str, earlier: NDArray, code: Code, whose: str) -> None:
    """Point out punctured or shortened bits that a new list has undone. An empty list is meant to."""
    given = getattr(code, key)
    now_sent = np.intersect1d(earlier, code.sent)
    if len(given) and len(now_sent):
        notify(
            f"the {key} bits that you give replace {whose}, so {format_bits(now_sent)} are now sent; "
            f"to keep them {key}, give {format_bits(np.union1d(now_sent, given))}"
        )


def _transposed(code: Code) -> Code:
    if len(code.sent) < code.n:
        notify("transposing drops the code's own punctured and shortened bits, so all bits are now sent")
    return code.replace(transposed=True)


def _check_options(z: Any, transpose: Any, variable: Any, layout: Any) -> None:
    if z is not None:
        require_integer("z", z, 1, MOST_NODES)
    if transpose is not None and not isinstance(transpose, bool):
        raise FxpError(f"transpose must be true or false, not {transpose!r}")
    if variable is not None and not (isinstance(variable, str) and variable.isprintable()):
        raise FxpError(f"variable must be a name, not {variable!r}")
    if layout is not None and not (isinstance(layout, str) and layout.lower() in LAYOUTS):
        raise FxpError(f"unknown layout {layout!r}: {suggestion(str(layout), LAYOUTS)}")


def _from_memory(source: CodeLike, z: int | None) -> Code:
    if isinstance(source, Code):
        return source
    if isinstance(source, str):
        return catalogue.named_code(source)
    if not hasattr(source, "shape") and not isinstance(source, list | tuple):
        raise FxpError(f"code must be a catalogue name or a path, or in Python a matrix; not {source!r}")
    return code_of_matrix(source, z)


def _existing(source: PathLike, folder: PathLike) -> Path:
    if os.path.exists(path := local_path(source, folder)):
        return path
    if os.name != "nt" and (drive := PureWindowsPath(source).drive):
        raise FxpError(f"no such file: {source}; this system has no Windows drive or share {drive}")
    hint = suggestion(str(source), catalogue.names(), "`fxpdecoder codes` lists them")
    raise FxpError(f"no such file: {path}; nor is it a name in the catalogue: {hint}")


def _read(
    path: Path, z: int | None, transpose: bool | None, variable: str | None, layout: str | None
) -> Code:
    data = read_bytes(path, MOST_UNPACKED_BYTES)
    with about(path):
        code = read_matrix(data, z, variable, layout)
        if transpose is None and (transpose := looks_transposed(code)):
            notify(
                f"{path} has more checks ({code.m}) than bits ({code.n}), so it is read as transposed; "
                "--no-transpose keeps it as it is written"
            )
        return (_transposed(code) if transpose else code).replace(name=path.name)


def looks_transposed(code: Code) -> bool:
    """Repeated and empty rows do not count, and a file that says which bits are sent knows its bits."""
    if code.m <= code.n or len(code.sent) < code.n:
        return False
    return len({tuple(bits) for bits in code.variables_of_checks() if bits}) > code.n

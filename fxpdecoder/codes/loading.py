"""From a catalogue name or a path to a code, and back to a file."""

import os
from functools import cache
from pathlib import Path

from fxpdecoder.codes import constructions
from fxpdecoder.codes.alist import format_alist, parse_alist
from fxpdecoder.codes.code import Code
from fxpdecoder.errors import FxpError, suggestion
from fxpdecoder.files import PathLike, read_text, write_file

CATALOGUE = {
    "tanner-155": cache(constructions.tanner_155),
    "margulis-2640": cache(constructions.margulis_2640),
    "ieee802.3an": cache(constructions.ieee_802_3an),
}


def load_code(source: Code | PathLike, *, relative_to: PathLike = "") -> Code:
    """Return the code that a catalogue name or an alist file describes."""
    if isinstance(source, Code):
        return source
    if not isinstance(source, str | os.PathLike):
        raise FxpError(f"code must be a catalogue name or a path, not {source!r}")
    if isinstance(source, str) and source.lower() in CATALOGUE:
        return CATALOGUE[source.lower()]()
    path = Path(relative_to, source)
    if not os.path.exists(path):
        raise FxpError(
            f"no such file: {path}; nor is it a name in the catalogue: {suggestion(str(source), CATALOGUE)}"
        )
    return parse_alist(read_text(path), str(path), path.name)


def save_code(code: Code | PathLike, path: PathLike) -> None:
    """Write the code as an alist file."""
    if Path(path).suffix.lower() != ".alist":
        raise FxpError(f"cannot tell which format to write from the name {path}; end it in .alist")
    write_file(path, format_alist(load_code(code)))

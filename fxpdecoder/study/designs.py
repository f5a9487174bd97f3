"""From a design file, or settings that stand in for it, to a design with its code and its decoder."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from floatref import FloatDecoder
from fxpdecoder.arithmetic.design import FIXED_POINT_KEYS, TABLE_KEYS, WIDTH_KEYS, Design
from fxpdecoder.arithmetic.design_file import (
    DESIGN_KEYS,
    design_record,
    design_text,
    known_keys,
    parse_settings,
)
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.words import Word, parse_format
from fxpdecoder.codes import catalogue
from fxpdecoder.codes.code import Code
from fxpdecoder.codes.formats.npz import write_npz
from fxpdecoder.codes.loading import CODE_KEYS, load_code
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.emulator.model import PlainDecoder
from fxpdecoder.emulator.vector import VectorDecoder
from fxpdecoder.errors import FxpError, require_choice
from fxpdecoder.files import PathLike, about, read_text, write_file

DesignLike = Design | PathLike
_ENGINES: dict[str, type[VectorDecoder | PlainDecoder]] = {"vector": VectorDecoder, "plain": PlainDecoder}


def load_design(source: DesignLike | None = None, **settings: Any) -> Design:
    """Read a design file, or copy a design, with `settings` on top. The result's `code` is a `Code`.

    The keywords of `load_code` are settings too. A new `format` also replaces the widths that the source sets
    one by one, and a new `code` the source's keywords for its code.
    """
    settings = known_keys(settings, (*DESIGN_KEYS, *CODE_KEYS))
    if source is None or isinstance(source, Design):
        base = {key: getattr(source, key) for key in DESIGN_KEYS} if source else {}
        return _complete(base, settings, Path())
    text = read_text(source)
    with about(source):
        return _complete(parse_settings(text, CODE_KEYS), settings, Path(source).parent)


def _complete(base: dict[str, Any], settings: dict[str, Any], folder: Path) -> Design:
    outdated = FIXED_POINT_KEYS * ("format" in settings) + CODE_KEYS * ("code" in settings and "code" in base)
    merged = {key: value for key, value in base.items() if key not in outdated} | settings
    if "code" not in merged:
        raise FxpError('the design names no code: set code = "tanner-155", for instance, or pass --code')
    options = {key: merged.pop(key) for key in CODE_KEYS if key in merged}
    design = Design(**merged)
    return replace(
        design, code=load_code(design.code, relative_to="" if "code" in settings else folder, **options)
    )


def widening(design: Design, integer: int, fraction: int) -> dict[str, Any] | None:
    """Return the settings that add these bits to every word, and scale `c2v_limit` with the range.

    Return None if there is no such design.
    """
    named, added = parse_format(design.format), integer + fraction
    widths = {key: getattr(design, key) + added for key in WIDTH_KEYS if getattr(design, key)}
    settings: dict[str, Any] = {
        "format": Word(named.bits + added, named.fraction_bits + fraction).name,
        **widths,
    }
    for key in ("fraction_bits", "phi_fraction_bits"):
        if getattr(design, key) is not None:
            settings[key] = getattr(design, key) + fraction
    if design.step and fraction:
        settings["step"] = design.step / 2**fraction
    if design.c2v_limit and integer:
        settings["c2v_limit"] = design.c2v_limit * 2**integer
    try:
        replace(design, **settings)
    except FxpError:
        return None
    # A table of the user's own is for one step alone.
    return None if fraction and any(getattr(design, key) for key in TABLE_KEYS) else settings


def write_design(design: Design, path: Path) -> Path:
    """Write a design file that stands alone. A code that has no catalogue name goes in a file beside it."""
    code, matrix = design.code, path.with_suffix(".npz")
    if catalogue.is_name(code.name) and _is_same(catalogue.named_code(code.name), code):
        return write_file(path, design_text(design_record(design, code.name)))
    write_file(matrix, write_npz(code))
    reading = {"transpose": False} | ({"z": code.quasi_cyclic.z} if code.quasi_cyclic else {})
    return write_file(path, design_text(design_record(design, matrix.name) | reading))


def _is_same(first: Code, second: Code) -> bool:
    """The lifting size sets the RTL's lanes, so it must agree too."""
    return (
        first == second and len({code.quasi_cyclic and code.quasi_cyclic.z for code in (first, second)}) == 1
    )


def fixed_point(design: DesignLike) -> FixedPoint:
    """Return the design's words, clips and table, from which the components in `hdl` are built."""
    design = load_design(design)
    return FixedPoint.of(design, design.code.variable_degrees.max())


def make_decoder(design: DesignLike, engine: str = "vector") -> Decoder:
    require_choice("engine", engine, _ENGINES)
    design = load_design(design)
    return FloatDecoder(design, design.code) if design.is_float else _ENGINES[engine](design, design.code)

"""From a design file, or settings that stand in for it, to a design with its code."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import KEYS_OF_A_FORMAT, SECTIONS, TABLE_KEYS, WIDTH_KEYS, Design
from fxpdecoder.arithmetic.design_file import (
    DESIGN_KEYS,
    changed_section,
    design_keys,
    design_record,
    design_text,
    is_design_text,
    known_keys,
    parse_settings,
)
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.formats import WordFormat, parse_format
from fxpdecoder.arithmetic.option_keys import LIMIT_KEYS, MAP_TABLE_KEYS
from fxpdecoder.arithmetic.remedies.checks import listed_groups
from fxpdecoder.arithmetic.remedies.keys import LEVEL_KEYS
from fxpdecoder.codes import catalogue
from fxpdecoder.codes.bit_lists import parse_bits
from fxpdecoder.codes.check_groups import check_groups
from fxpdecoder.codes.check_order import CheckOrder, check_order
from fxpdecoder.codes.code import Code
from fxpdecoder.codes.formats.npz import write_npz
from fxpdecoder.codes.loading import (
    CODE_KEYS,
    UNSENT_KEYS,
    is_in_the_catalogue,
    load_code,
    notify_of_replaced_bits,
    with_interleaver,
)
from fxpdecoder.codes.paths import local_path
from fxpdecoder.errors import FxpError, notify
from fxpdecoder.support.files import PathLike, about, decode_text, encoding_is_guessed, read_bytes, read_text
from fxpdecoder.support.outputs import write_output, write_outputs

DesignLike = Design | Code | PathLike
"""A `Design` or a design file; or else a code, as `load_code` takes it, with the default settings."""


def load_design(source: DesignLike | None = None, **settings: Any) -> Design:
    """Read a design file, or copy a design, with some keys changed.

    Args:
        source: A design file or a `Design`. It may also be a code, which then gets the default settings: a
            catalogue name, a matrix file, a matrix or a `Code`.
        **settings: Keys of a design file, which replace those of the source. `link` and `hardware` may be
            dicts of the keys to change. A new `format` also replaces the widths that the source sets one by
            one, and a new `code` replaces the source's keys for reading its code.

    Returns:
        The design, whose `code` is a `Code`.

    Raises:
        FxpError: If the file or the code cannot be read, or a key or a value is not valid.

    Example:
        >>> design = fxp.load_design("tanner-155", format="Q5.1", hardware={"lanes": 1})
        >>> design.code.n, design.format
        (155, 'Q5.1')
    """
    settings = known_keys(settings, (*design_keys(), *CODE_KEYS))
    if source is None:
        return _complete({}, settings)
    if isinstance(source, Design):
        return _complete({key: getattr(source, key) for key in DESIGN_KEYS}, settings)
    if isinstance(source, str | os.PathLike):
        if _is_design_file(source, has_code="code" in settings):
            return _read_design(local_path(source), settings)
    elif not isinstance(source, Code | list | tuple) and not hasattr(source, "shape"):
        raise FxpError(f"design must be a Design, a design file or a code; not {str(source)[:60]!r}")
    if "code" in settings:
        notify(f"two codes are given, so --code replaces {str(source)[:60]}")
    return _complete({}, {"code": source} | settings)


def _is_design_file(source: PathLike, has_code: bool) -> bool:
    """A missing file may be a misspelt name, for which loading it as a code suggests the right one."""
    path = local_path(source)
    if isinstance(source, str) and not os.path.isfile(path) and catalogue.is_name(source):
        return False
    if has_code or path.suffix.lower() == ".toml":
        return True
    if not os.path.isfile(path):
        # A pipe can be read only once, so it is not looked into.
        return os.path.exists(path)
    try:
        return is_design_text(read_text(path))
    except FxpError:
        return False


def _read_design(path: Path, settings: dict[str, Any]) -> Design:
    data = read_bytes(path)
    with about(path):
        written = parse_settings(decode_text(data), CODE_KEYS)
        if encoding_is_guessed(data) and not str(written.get("code")).isascii():
            notify(f"{path} is not UTF-8, so the encoding of its code's name is a guess: {written['code']}")
        design = _complete(written, settings, path.parent)
    for flag, keys in _outdated_keys(written, settings).items():
        if dropped := [key for key in keys if key in written and key not in settings]:
            notify(
                f"--{flag} replaces the {flag} of {path}, and so drops its {', '.join(dropped)}; "
                "give as flags those that still apply"
            )
    for key in UNSENT_KEYS:
        if key in written and key in settings and "code" not in settings:
            # A list that is replaced need not be valid.
            with suppress(FxpError):
                earlier = parse_bits(written[key], design.code.n, key)
                notify_of_replaced_bits(key, earlier, design.code, f"those of {path}")
    return design


def _outdated_keys(base: dict[str, Any], settings: dict[str, Any]) -> dict[str, tuple[str, ...]]:
    """Return the keys that belong to the base's format and to its code, where the settings replace those."""
    outdated: dict[str, tuple[str, ...]] = {}
    if "format" in settings:
        outdated["format"] = KEYS_OF_A_FORMAT
    if "code" in settings and "code" in base:
        outdated["code"] = CODE_KEYS
    return outdated


def _complete(base: dict[str, Any], settings: dict[str, Any], folder: PathLike = "") -> Design:
    outdated = [key for keys in _outdated_keys(base, settings).values() for key in keys]
    merged = {key: value for key, value in base.items() if key not in outdated} | settings
    if "code" not in merged:
        raise FxpError('the design names no code: set code = "tanner-155", for instance, or pass --code')
    for section, kind in SECTIONS.items():
        if isinstance(settings.get(section), dict):
            # A base whose own value is no table is left to be refused by `Design`.
            own = base.get(section, kind())
            merged[section] = changed_section(own, settings[section]) if isinstance(own, kind) else own
    options = {key: merged.pop(key) for key in CODE_KEYS if key in merged}
    design = Design(**Design.split_rule_settings(merged))
    code = load_code(
        design.code, rv=design.link.rv, relative_to="" if "code" in settings else folder, **options
    )
    return _with_code(design, code)


def _with_code(design: Design, code: Code) -> Design:
    """Fit the link and the code to each other, so that equal links have equal settings."""
    link = design.link
    block = code.framing.block
    is_interleaved = bool(block) if link.interleave is None else link.interleave
    if (block or is_interleaved) and len(code.selected) % link.bits_per_symbol:
        length = f"e = {block.e} of {code.name}" if block else f"the interleaver's {len(code.selected)} bits"
        raise FxpError(
            f"{link.modulation} has {link.bits_per_symbol} bits a symbol, and {length} is no multiple of that"
        )
    if design.stop_checks == "core" and not len(code.core_checks):
        raise FxpError(
            f'every check of {code.name} has a bit of degree 1, so stop_checks = "core" tests nothing'
        )
    groups_of_checks(design, code)
    if design.check_order != "rows":
        order_of(design, code)
    link = replace(
        link,
        rv=block.rv if block and block.rv else None,
        interleave=None if is_interleaved == bool(block) else is_interleaved,
    )
    return replace(
        design, link=link, code=with_interleaver(code, link.bits_per_symbol if is_interleaved else 1)
    )


def order_of(design: Design, code: Code) -> CheckOrder:
    """Return the order in which the design takes the code's checks and edges."""
    order = check_order(code, design.check_order)
    if adds_changes(design, order):
        for key, value in (("posterior_from", "v2c"), ("posterior_overflow", "infinity")):
            if value in getattr(design, key):
                raise FxpError(
                    f'with check_order = "{design.check_order}", a bit of {code.name} gets several messages '
                    f'at once, and {key} = "{getattr(design, key)}" does not say how to add them'
                )
    return order


def adds_changes(design: Design, order: CheckOrder) -> bool:
    """Whether some bit of a layered design meets several checks at once, and adds up their changes."""
    return design.schedule == "layered" and order.most_edges_at_once > 1


def groups_of_checks(design: Design, code: Code) -> NDArray[np.int32]:
    """Return the column of the design's weights that each check takes. It is 0 if they are all alike."""
    listed = listed_groups(design)
    if listed is None:
        return np.zeros(code.m, np.int32)
    groups = check_groups(code, design.weight_groups)
    if listed != groups.max() + 1:
        kinds = "layers" if design.weight_groups == "layer" else "check degrees"
        raise FxpError(
            f"the inner lists of weights and offsets have {listed} entries, but {code.name} has "
            f"{groups.max() + 1:,} {kinds}; weight_groups says what they run over"
        )
    return groups


def widening(design: Design, integer: int, fraction: int) -> dict[str, Any] | None:
    """Return the settings that add these bits to every word, and scale `c2v_limit` with the range.

    Return None if there is no such design.
    """
    named = parse_format(design.format)
    added = integer + fraction
    widths = {key: getattr(design, key) + added for key in WIDTH_KEYS if getattr(design, key)}
    settings: dict[str, Any] = {
        "format": WordFormat(named.bits + added, named.fraction_bits + fraction).name,
        **widths,
    }
    for key in ("fraction_bits", "phi_fraction_bits"):
        if getattr(design, key) is not None:
            settings[key] = getattr(design, key) + fraction
    for key in LIMIT_KEYS:
        if limits := getattr(design, key):
            settings[key] = (min(-1, _widened(limits[0], added)), max(1, _widened(limits[1], added)))
    if design.magnitude_limit:
        settings["magnitude_limit"] = max(1, _widened(design.magnitude_limit, added))
    if design.step and fraction:
        settings["step"] = design.step / 2**fraction
    if design.c2v_limit and integer:
        settings["c2v_limit"] = design.c2v_limit * 2**integer
    try:
        replace(design, **settings)
    except FxpError:
        return None
    # A table of the user's own is for one step alone.
    if fraction and any(getattr(design, key) for key in TABLE_KEYS):
        return None
    # The last entry of a message's table would undo the wider range.
    if any(getattr(design, key) for key in (*MAP_TABLE_KEYS, *LEVEL_KEYS)):
        return None
    return settings


def _widened(limit: int, bits: int) -> int:
    """Scale a limit as the ends of a word scale: 31 to 63, -31 to -63, and -32 to -64."""
    is_odd = abs(limit) % 2
    size = int((abs(limit) + is_odd) * 2.0**bits) - is_odd
    return size if limit > 0 else -size


def write_design(design: Design, path: Path, reordering: tuple[Code, Sequence[int]] | None = None) -> Path:
    """Write a design file that stands alone. A code that has no catalogue name goes in a file beside it.

    A `reordering` has another code to name, and the `row_order` that makes the design's code of it.
    """
    code, row_order = reordering or (design.code, None)
    reading = {"row_order": row_order} if row_order else {}
    matrix = path.with_suffix(".npz")
    if is_in_the_catalogue(code):
        return write_output(path, design_text(design_record(design, code.name) | reading))
    record = design_record(design, matrix.name) | matrix_keys(code) | reading
    write_outputs({matrix: write_npz(code), path: design_text(record)})
    return path


def matrix_keys(code: Code) -> dict[str, Any]:
    """Return the keys with which a design file reads this code back from its .npz file."""
    return {"transpose": False} | ({"z": code.z} if code.z else {})


def fixed_point(design: DesignLike) -> FixedPoint:
    """Return a design's word formats, clips and check rule. The components in `hdl` are built from them.

    Args:
        design: A fixed-point design, or anything else that `load_design` takes.

    Returns:
        The arithmetic in whole steps.

    Raises:
        FxpError: If the design cannot be loaded, or is float64.

    Example:
        >>> arithmetic = fxp.fixed_point("tanner-155")
        >>> arithmetic.v2c.largest, arithmetic.posterior.bits
        (31, 8)
    """
    design = load_design(design)
    return FixedPoint.of(design, design.code.variable_degrees.max())

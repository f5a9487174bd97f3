"""Design files: TOML text to the settings of a design, and back."""

import json
import re
import tomllib
from collections.abc import Collection
from dataclasses import asdict, fields, replace
from typing import Any

from fxpdecoder.arithmetic.design import SECTIONS, Design
from fxpdecoder.arithmetic.option_keys import OPTION_DEFAULTS
from fxpdecoder.arithmetic.remedies.keys import REMEDY_DEFAULTS
from fxpdecoder.arithmetic.rules.registry import rule_named, user_keys
from fxpdecoder.errors import FxpError, suggestion

FORMAT_VERSION = 1
DESIGN_KEYS = tuple(field.name for field in fields(Design))
_SECTION_OF = {field.name: section for section, kind in SECTIONS.items() for field in fields(kind)}
# A line that ends in a semicolon belongs to a script instead.
_SETTING = re.compile(
    rf"""^[ \t"']*({"|".join(DESIGN_KEYS)})[ \t"']*=[^;#\n]*(#.*)?$""", re.IGNORECASE | re.MULTILINE
)
_QUOTED_CODE = re.compile(r'^([ \t]*"?code"?[ \t]*=[ \t]*)"(?!")([^"\n]*)"(?=[ \t]*(#|$))', re.I | re.M)
_MEANT_ESCAPE = re.compile(r"\\(\\|u[0-9a-fA-F]{4}|U00[01][0-9a-fA-F]{5})")


def design_keys() -> tuple[str, ...]:
    """Return the fields of `Design`, and the keys of the users' rules."""
    return *DESIGN_KEYS, *user_keys()


def is_design_text(text: str) -> bool:
    """Tell whether the text sets any key of a design, be it valid TOML or not."""
    return bool(_SETTING.search(text))


def parse_settings(text: str, code_keys: Collection[str]) -> dict[str, Any]:
    """Return the keyword arguments that the text sets: those for `Design`, and those for loading its code."""
    try:
        table = tomllib.loads(_QUOTED_CODE.sub(_with_plain_backslashes, text))
    except (ValueError, RecursionError) as error:
        raise FxpError(f"not valid TOML: {error}") from None
    if not table:
        raise FxpError("the design file is empty")
    # Before the keys: those of a later version would only look misspelt.
    version = next((value for key, value in table.items() if key.lower() == "version"), FORMAT_VERSION)
    if isinstance(version, bool) or version != FORMAT_VERSION:
        raise FxpError(f"this release reads design files of version {FORMAT_VERSION}, not {version!r}")
    try:
        settings = known_keys(table, (*design_keys(), *code_keys, "version"))
    except FxpError:
        # The key may belong to a rule that is not loaded, which is then the thing to say.
        rule_named(table.get("rule", Design.rule))
        raise
    settings.pop("version", None)
    for section, kind in SECTIONS.items():
        if isinstance(own := settings.get(section), dict):
            for key in own:
                if key.lower() in (*DESIGN_KEYS, *code_keys):
                    raise FxpError(f"{key} belongs above the [{section}] line")
            settings[section] = changed_section(kind(), own)
    return settings


def _with_plain_backslashes(line: re.Match[str]) -> str:
    r"""In a Windows path like "codes\new.alist", TOML would take \n for a line break."""
    is_windows_path = "\\" in _MEANT_ESCAPE.sub("", line[2])
    return line[1] + _toml_value(line[2]) if is_windows_path else line[0]


def changed_section(settings: Any, changes: dict[str, Any]) -> Any:
    """Return a copy of the settings of one of the `SECTIONS` with these changes, refusing any unknown key."""
    return replace(settings, **known_keys(changes, [field.name for field in fields(settings)]))


def known_keys(table: dict[str, Any], known: Collection[str]) -> dict[str, Any]:
    """Return the table with lower-case keys and with 1e2 as the whole 100, refusing any unknown key."""
    settings = {}
    for key, value in table.items():
        if str(key).lower() not in known:
            section = _SECTION_OF.get(str(key).lower())
            hint = f"it belongs in the table [{section}]" if section else suggestion(str(key), known)
            raise FxpError(f"unknown key {key!r}: {hint}")
        if key.lower() in settings:
            raise FxpError(f"the key {key.lower()!r} is set twice")
        settings[key.lower()] = _whole_where_possible(value)
    return settings


def _whole_where_possible(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_whole_where_possible, value))
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return int(value) if is_whole else value


def design_record(design: Design, code_name: str) -> dict[str, Any]:
    """Return the design as the plain data of a design file."""
    settings = {key: getattr(design, key) for key in DESIGN_KEYS}
    settings |= dict(settings.pop("rule_settings"))
    # Most designs set none of these, which would more than double the length of every record.
    rare = {key: getattr(Design, key) for key in ("minstar_order", "stop_checks", "check_order")}
    for key, default in (OPTION_DEFAULTS | REMEDY_DEFAULTS | rare).items():
        if settings[key] == default:
            del settings[key]
    if design.post_processing:
        settings["post_processing"] = [phase.record() for phase in design.post_processing]
    settings["link"] = design.link.changed or None
    hardware = asdict(design.hardware)
    if design.hardware.frames == 1:
        del hardware["frames"]
    settings |= {"code": code_name, "hardware": _without_none(hardware)}
    return {"version": FORMAT_VERSION} | _without_none(settings)


def design_text(record: dict[str, Any]) -> str:
    """Return the TOML of a design's record."""

    def lines(table: dict[str, Any]) -> str:
        return "".join(
            f"{key} = {_toml_value(value)}\n" for key, value in table.items() if key not in SECTIONS
        )

    tables = (f"\n[{section}]\n{lines(record[section])}" for section in SECTIONS if section in record)
    return lines(record) + "".join(tables)


def _toml_value(value: Any) -> str:
    """JSON's notation is TOML's too, but for its tables and its escapes in text."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list | tuple) and any(isinstance(each, dict | list | tuple) for each in value):
        return "[\n" + "".join(f"    {_toml_value(each)},\n" for each in value) + "]"
    if not isinstance(value, str):
        return json.dumps(value)
    # A file's name may hold bytes that are no characters, which TOML cannot express.
    text = value.encode(errors="replace").decode().replace("\\", "\\\\")
    return '"' + re.sub(r"[^ !#-~]", _escape, text) + '"'


def _escape(character: re.Match[str]) -> str:
    number = ord(character[0])
    return f"\\u{number:04x}" if number <= 0xFFFF else f"\\U{number:08x}"


def _without_none(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value is not None}

"""Design files: TOML text to the settings of a design, and back."""

import json
import tomllib
from collections.abc import Collection
from dataclasses import asdict, fields
from typing import Any

from fxpdecoder.arithmetic.design import Design, Hardware
from fxpdecoder.errors import FxpError, suggestion

FORMAT_VERSION = 1
DESIGN_KEYS = tuple(field.name for field in fields(Design))


def parse_settings(text: str, code_keys: Collection[str]) -> dict[str, Any]:
    """Return the keyword arguments that the text sets: those for `Design`, and those for loading its code."""
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise FxpError(f"not valid TOML: {error}") from None
    if not table:
        raise FxpError("the design file is empty")
    # Before the keys: those of a later version would only look misspelt.
    version = next((value for key, value in table.items() if key.lower() == "version"), FORMAT_VERSION)
    if isinstance(version, bool) or version != FORMAT_VERSION:
        raise FxpError(f"this release reads design files of version {FORMAT_VERSION}, not {version!r}")
    settings = known_keys(table, (*DESIGN_KEYS, *code_keys, "version"))
    settings.pop("version", None)
    if isinstance(hardware := settings.get("hardware"), dict):
        for key in hardware:
            if key.lower() in (*DESIGN_KEYS, *code_keys):
                raise FxpError(f"{key} belongs above the [hardware] line")
        settings["hardware"] = Hardware(**known_keys(hardware, [field.name for field in fields(Hardware)]))
    return settings


def known_keys(table: dict[str, Any], known: Collection[str]) -> dict[str, Any]:
    """Return the table with lower-case keys, refusing any that is unknown."""
    settings = {}
    for key, value in table.items():
        if key.lower() not in known:
            raise FxpError(f"unknown key {key!r}: {suggestion(key, known)}")
        if key.lower() in settings:
            raise FxpError(f"the key {key.lower()!r} is set twice")
        settings[key.lower()] = value
    return settings


def design_record(design: Design, code_name: str) -> dict[str, Any]:
    """Return the design as the plain data of a design file."""
    settings = {key: getattr(design, key) for key in DESIGN_KEYS}
    settings |= {"code": code_name, "hardware": _without_none(asdict(design.hardware))}
    return {"version": FORMAT_VERSION} | _without_none(settings)


def design_text(record: dict[str, Any]) -> str:
    """Return the TOML of a design's record."""

    def lines(table: dict[str, Any]) -> str:
        return "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items() if key != "hardware")

    return f"{lines(record)}\n[hardware]\n{lines(record['hardware'])}"


def _without_none(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value is not None}

"""What the catalogue knows of a code before it builds it."""

import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

from fxpdecoder.codes.code import Code


@dataclass(frozen=True)
class Entry:
    """One named code. Its sizes are stated, so that a listing need not build it."""

    name: str
    n: int
    k: int
    sent: int
    """Bits that cross the channel."""
    build: Callable[[], Code]
    note: str = ""
    """Becomes the code's `note`."""


@dataclass(frozen=True)
class Family:
    """The codes of one standard or construction, under one heading of the listing."""

    title: str
    entries: Sequence[Entry]
    remark: str = ""


@cache
def shift_table(name: str) -> dict[str, Any]:
    """Return one standard's table from this folder."""
    return tomllib.loads(resources.files(__package__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))

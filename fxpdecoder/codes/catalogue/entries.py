"""What the catalogue knows of a code before it builds it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fxpdecoder.codes.code import Code


@dataclass(frozen=True)
class Entry:
    name: str
    n: int
    k: int
    sent: int
    build: Callable[[], Code]
    note: str = ""


@dataclass(frozen=True)
class Family:
    title: str
    entries: Sequence[Entry]
    remark: str = ""

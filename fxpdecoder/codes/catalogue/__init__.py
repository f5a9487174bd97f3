"""The codes that are known by name."""

import re
from functools import cache, lru_cache

from fxpdecoder.codes.catalogue import constructions, nr, standards
from fxpdecoder.codes.catalogue.entries import Entry, Family
from fxpdecoder.codes.code import Code
from fxpdecoder.codes.framing import NrBlock


@cache
def families() -> tuple[Family, ...]:
    """Return the catalogue in the order of its listing. No code is built yet."""
    return (*constructions.families(), *standards.families())


def names() -> list[str]:
    """Return the listed names. Array and 5G codes also have names with parameters, which are not listed."""
    return [entry.name for family in families() for entry in family.entries]


def is_name(text: str) -> bool:
    """Whether this names a code, in any case. A known pattern with impossible parameters is an error."""
    return _entry(text) is not None


@lru_cache(maxsize=8)
def named_code(name: str, rv: int = 0) -> Code:
    """Build the code of a name that `is_name` accepts. Only a 5G block heeds the redundancy version."""
    if not (entry := _entry(name, rv)):
        raise KeyError(name)
    return entry.build().replace(name=entry.name, note=entry.note)


def _entry(text: str, rv: int = 0) -> Entry | None:
    name = text.strip().lower()
    if match := re.fullmatch(r"nr-bg([12])-z([0-9]{1,9})(?:-p([0-9]{1,9}))?", name):
        return nr.nr_entry(*(int(number) for number in match.groups() if number))
    if match := re.fullmatch(r"nr-bg([12])-k([0-9]{1,9})-e([0-9]{1,9})", name):
        graph, k, e = map(int, match.groups())
        return nr.block_entry(NrBlock(graph, k, e, rv))
    if match := re.fullmatch(r"array-([0-9]{1,9})-([0-9]{1,9})(?:-([0-9]{1,9}))?", name):
        return constructions.array_entry(*(int(number) for number in match.groups() if number))
    return next((entry for family in families() for entry in family.entries if entry.name == name), None)

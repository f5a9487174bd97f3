"""Finds installed fonts for letters that Matplotlib's own font lacks, or says which font is missing."""

import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

import matplotlib
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.text import Text

from fxpdecoder.errors import notify

_FIRST_VERSION_THAT_SHAPES = (3, 11)
_OF_CHINA_JAPAN_AND_KOREA = ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH", "HALFWIDTH")
_REGULAR = ("normal", 400)
# It has a box with a symbol for every letter, and none of the letters.
_STAND_IN = "Last Resort"


def give_fonts(artist: Artist) -> None:
    """Add the fonts that its letters need to every text of a figure, or of a part of one."""
    for text in artist.findobj(Text):
        if not (words := text.get_text()).isascii():
            path = font_manager.findfont(text.get_fontproperties())
            families = text.get_fontfamily()
            text.set_fontfamily(
                [*families, *(each for each in _further_families(words, path) if each not in families)]
            )


@cache
def _further_families(words: str, own_font: str) -> tuple[str, ...]:
    """The cache keeps a notice from coming again for each copy of a plot."""
    missing = _lacking(own_font, {letter for letter in words if unicodedata.category(letter)[0] != "C"})
    families = []
    for family, path in _installed() if missing else ():
        if (still_missing := _lacking(path, missing)) != missing:
            families.append(family)
            missing = still_missing
        if not missing:
            break
    if missing:
        letter = min(missing)
        notify(
            f"no installed font has the letter {letter!r} (U+{ord(letter):04X}) of {words!r}, so the plot "
            f"shows a box for it: install {_font_for(letter)}"
        )
    elif matplotlib.__version_info__[:2] < _FIRST_VERSION_THAT_SHAPES and any(map(_needs_shaping, words)):
        notify(f"the letters of {words!r} are joined and ordered correctly only by Matplotlib 3.11 or later")
    return tuple(families)


def _lacking(path: str, letters: set[str]) -> set[str]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):
        return letters
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def _installed() -> Iterator[tuple[str, str]]:
    """Yield the family and the file of each regular font. Matplotlib's own list misses newer ones."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {entry.fname for entry in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    regular = {entry.name for entry in manager.ttflist if (entry.style, entry.weight) == _REGULAR}
    for family in sorted(regular, key=lambda name: ("Sans" not in name, name)):
        if not family.startswith(_STAND_IN):
            yield family, manager.findfont(font_manager.FontProperties(family=[family]))


def _font_for(letter: str) -> str:
    script = unicodedata.name(letter, "").replace("-", " ").partition(" ")[0]
    if script in _OF_CHINA_JAPAN_AND_KOREA:
        return "the font Noto Sans CJK, which Debian has in fonts-noto-cjk"
    name = script.title() if script and unicodedata.category(letter)[0] in "LM" else "Symbols"
    return f"the font Noto Sans {name}, which Debian has in fonts-noto-core"


def _needs_shaping(letter: str) -> bool:
    return unicodedata.bidirectional(letter) in ("R", "AL") or unicodedata.category(letter) == "Mc"

"""Parts a capture file into frames, and each frame into its fields, without reading the values yet."""

import re
from typing import NamedTuple

from fxpdecoder.codes.code import Code
from fxpdecoder.errors import FxpError, notify, suggestion
from fxpdecoder.text_rows import Row, cells_of

_FIELDS = {
    "channel": ("channel", "words", "received", "rx"),
    "llr": ("llr", "llrs"),
    "sent": ("sent", "codeword", "tx"),
    "errors": ("errors", "error", "positions"),
    "decoded": ("decoded", "output"),
    "version": ("version",),
    "format": ("format",),
}
_FIELD_OF = {name: field for field, names in _FIELDS.items() for name in names}
_LABEL = re.compile(rf"""\s*["']?({"|".join(_FIELD_OF)})\b["']?\s*[:=]?["']?\s*[,;]?""", re.IGNORECASE)
_FRAME = re.compile(r"""\s*"?frame\b[\s,;]*\d*\s*[:=]?"?\s*[,;]?""", re.IGNORECASE)
_VALUE = re.compile(r"[-+]?(\d*'s?[hdb]|0[xb])?[0-9a-f_]+|[-+]?([\d.]+(e[-+]?\d+)?|inf|nan)", re.IGNORECASE)
_FIRST_ADDRESS = re.compile(r"^\s*@0+\b")
_SETTINGS = ("version", "format")

Fields = dict[str, Row]


class Capture(NamedTuple):
    settings: Fields
    frames: list[Fields]


def split_capture(text: str, code: Code) -> Capture:
    lengths, settings = {code.n, len(code.sent)}, {}
    lines: list[tuple[str, Row]] = []
    for label, row in _labelled_rows(text):
        if label in _SETTINGS:
            settings[label] = row
        elif (
            not label
            and lines
            and lines[-1][0] not in ("", "errors", "frame")
            and _length(lines[-1][1]) < min(lengths)
        ):
            lines[-1][1].cells.extend(row.cells)
        else:
            lines.append((label, row))
    if lines and not any(label for label, _ in lines):
        lines = _unwrapped([row for _, row in lines], lengths)
    frames: list[Fields] = [{}]
    for label, row in lines:
        for field, part in [(label, row)] if label else _guess_fields(row, frames[-1], code):
            same = {"channel", "llr"} if field in ("channel", "llr") else {field}
            if field == "frame" or same & set(frames[-1]):
                frames.append({})
            if field != "frame":
                frames[-1][field] = part
    if not any(frames):
        raise FxpError("the file holds no frames")
    return Capture(settings, [frame for frame in frames if frame])


def _labelled_rows(text: str) -> list[tuple[str, Row]]:
    rows: list[tuple[str, Row]] = []
    for number, line in enumerate(text.split("\n"), 1):
        heading = _FRAME.match(line)
        named = _LABEL.match(line, heading.end() if heading else 0)
        label, mark = _FIELD_OF[named[1].lower()] if named else "", named or heading
        row = Row(number, cells_of(_FIRST_ADDRESS.sub("", line[mark.end() if mark else 0 :])))
        words = [cell for cell in row.cells if not _VALUE.fullmatch(cell)]
        if heading:
            rows.append(("frame", row))
        if not words or (label in _SETTINGS and len(row.cells) == 1):
            rows += [(label, row)] if label or row.cells else []
            continue
        may_be_title = heading or all(field in (*_SETTINGS, "frame") for field, _ in rows)
        if not (may_be_title and _looks_like_title(row)) or (named and re.search("[:=]", named[0])):
            raise row.error(_complaint(words[0], row))
    return rows


def _looks_like_title(row: Row) -> bool:
    pieces = re.split(r"[\s,;]+", " ".join(row.cells))
    values = sum(bool(_VALUE.fullmatch(piece)) for piece in pieces)
    return 2 * values <= len(pieces) or (len(pieces) < 12 and row.is_prose)


def _complaint(word: str, row: Row) -> str:
    if word.endswith((":", "=")):
        return f"unknown label {word[:40]!r}: {suggestion(word[:-1], _FIELDS)}"
    return f"value {row.cells.index(word) + 1}, {word[:40]!r}, is not a number"


def _length(row: Row) -> int:
    """One long cell holds a whole frame, with no spaces."""
    return len(row.cells[0]) if len(row.cells) == 1 and len(row.cells[0]) > 24 else len(row.cells)


def _unwrapped(rows: list[Row], lengths: set[int]) -> list[tuple[str, Row]]:
    """Join a memory dump, which has one word or a few on each line."""
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    is_short = max(map(_length, rows)) < min(lengths)
    is_column = all(len(row.cells) == 1 for row in rows)
    could_be_positions = not is_column and all(_could_be_positions(row) for row in rows)
    for length in sorted(lengths, reverse=True) if is_short and not could_be_positions else ():
        if len(cells) % length == 0:
            frames = [cells[first : first + length] for first in range(0, len(cells), length)]
            return [("", Row(frame[0][0], [cell for _, cell in frame])) for frame in frames]
    if is_short and is_column and len(rows) > 1:
        column = Row(rows[0].line, [cell for _, cell in cells])
        if not _could_be_positions(column):
            raise FxpError(f"its {len(cells)} words are not a whole number of frames of {max(lengths)}")
        notify("one column of numbers is taken as the error positions of one frame")
        return [("errors", column)]
    return [("", row) for row in rows]


def _guess_fields(row: Row, frame: Fields, code: Code) -> list[tuple[str, Row]]:
    cells, lengths = row.cells, {code.n, len(code.sent)}
    if (
        are_bits(cells)
        and len("".join(cells)) == code.n
        and {"channel", "llr"} & set(frame)
        and "sent" not in frame
    ):
        return [("sent", row)]
    if len(cells) in lengths or (len(cells) == 1 and _length(row) >= min(lengths)):
        if are_bits(cells) and len("".join(cells)) == code.n > 16:
            raise row.error("these are bits, but of what? Label the line with sent:, decoded: or channel:")
        return [("channel", row)]
    for length in lengths:
        if are_bits(cells[length:]) and len("".join(cells[length:])) == code.n:
            return [("channel", Row(row.line, cells[:length])), ("sent", Row(row.line, cells[length:]))]
    if len(cells) < min(lengths) and _could_be_positions(row):
        return [("errors", row)]
    raise row.error(
        f"{len(cells)} values are neither a frame of {code.n} channel words nor distinct error positions"
    )


def are_bits(cells: list[str]) -> bool:
    return set("".join(cells)) <= {"0", "1"} and (len(cells) == 1 or all(len(cell) == 1 for cell in cells))


def _could_be_positions(row: Row) -> bool:
    return len(set(row.cells)) == len(row.cells) and not any(cell.startswith("-") for cell in row.cells)

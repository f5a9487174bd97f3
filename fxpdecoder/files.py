"""The one place that reads users' files and writes ours."""

import codecs
import os
import uuid
from pathlib import Path

import platformdirs

from fxpdecoder.errors import FxpError

PathLike = str | os.PathLike[str]

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: PathLike) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise FxpError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise FxpError(f"cannot read {path!r}: {error}") from None


def decode_text(data: bytes, path: PathLike) -> str:
    """Return the text with plain newlines and spaces, whichever encoding and line ending it was saved in."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Digits and keywords are the same in every legacy code page; only comments can differ.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise FxpError(f"{path} is not a text file")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ").replace("\u2212", "-")
    return text.replace("\ufeff", "").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of every ASCII character.
    head = data[:256]
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) // 4:
        return "utf-16-be"
    return "utf-8"


def read_text(path: PathLike) -> str:
    return decode_text(read_bytes(path), path)


def make_directory(path: PathLike) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FxpError(f"cannot create the folder {path}: {error.strerror}") from None
    return Path(path)


def write_file(path: PathLike, content: str | bytes) -> Path:
    """Replace the file in one step, so that a failed write leaves the old one whole."""
    path = Path(path)
    make_directory(path.parent)
    draft = path.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise FxpError(f"cannot write {path}: {error.strerror}") from None
    return path


def cache_directory(name: str) -> Path:
    """Return the folder for one kind of result that can be computed again. It may not exist yet."""
    root = os.environ.get("FXPDECODER_CACHE") or platformdirs.user_cache_dir("fxpdecoder")
    return Path(root).absolute() / name

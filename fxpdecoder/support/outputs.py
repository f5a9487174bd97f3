"""The one policy for the files that we write for users: nothing of theirs is lost.

- Our own output is replaced, if it has not changed since we wrote it.
- Any other file in the way is first copied to NAME.1.bak, and a notice says so.
- A folder, a read-only file, a store, or a file of another kind than the one to be written is refused.

The cache remembers a hash of each output. Without the cache, the only cost is a needless copy.
"""

import hashlib
import os
import shutil
import stat
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from fxpdecoder.errors import FxpError, notify
from fxpdecoder.support.files import (
    PathLike,
    cache_directory,
    decode_text,
    draft_of,
    make_directory,
    require_path,
)

STORE_OPENING = b"SQLite format 3\0"
_OPENING_BYTES = 4096
_ANY_WRITE_PERMISSION = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH

# Stands in for a cache that cannot be written, so that a run knows at least its own files.
_written_by_this_process: set[str] = set()


def require_replaceable(path: PathLike, opening: str = "") -> Path:
    """Raise now, before a long job, what writing this file would raise after it.

    Where the user is free to name any file, give the text with which this kind of output begins as
    `opening`. A file that begins otherwise, such as the design or the matrix, is then refused.
    """
    path = require_path(path)
    with _explained(path):
        make_directory(path.parent)
        if refusal := _refusal(path, opening):
            raise FxpError(f"cannot write {path}: {refusal}")
    return path


def write_output(path: PathLike, content: str | bytes, opening: str = "") -> Path:
    """Write one file in one step, and return its path. `opening` is as for `require_replaceable`."""
    path = require_replaceable(path, opening)
    write_outputs({path: content})
    return path


def write_outputs(contents: Mapping[Path, str | bytes]) -> None:
    """Write files that belong together. A refusal or a full disk leaves all of them as they were."""
    for path in contents:
        require_replaceable(path)
    with ExitStack() as unused_drafts:
        drafts = {}
        for path, content in contents.items():
            data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
            with _explained(path):
                if _is_stream(path):
                    path.write_bytes(data)
                    continue
                drafts[path] = unused_drafts.enter_context(draft_of(path.resolve(), data))
                _remember(data)
        for path, draft in drafts.items():
            with _explained(path):
                _preserve(path, draft)
        for path, draft in drafts.items():
            with _explained(path):
                draft.replace(path.resolve())


def rename_output(source: Path, target: Path) -> None:
    """Move a file to a name of our choosing, by the same policy."""
    require_replaceable(target)
    with _explained(target):
        _preserve(target, source)
        source.replace(target)


def is_read_only(path: Path) -> bool:
    """Whether a file exists that is marked read-only, or that this user may not write."""
    if not os.path.exists(path):
        return False
    # The superuser has access to everything, but a file marked read-only is meant to stay.
    return not (path.stat().st_mode & _ANY_WRITE_PERMISSION and os.access(path, os.W_OK))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FxpError(f"cannot write {path}: {error.strerror or error}") from None


def _is_stream(path: Path) -> bool:
    """A pipe or a device, such as /dev/stdout, holds nothing to lose and must stay in its place."""
    return path.exists() and not path.is_file() and not path.is_dir()


def _refusal(path: Path, opening: str) -> str | None:
    if path.is_dir():
        return "it is a folder"
    if _is_stream(path):
        return None
    if not os.access(os.path.dirname(os.path.realpath(path)), os.W_OK):
        return "its folder is missing or read-only"
    if path.is_symlink() and not path.exists():
        return "it is a link that leads nowhere"
    if not path.exists():
        return None
    if is_read_only(path):
        return "it is read-only, and was left as it is"
    with path.open("rb") as file:
        head = file.read(_OPENING_BYTES)
    if head.startswith(STORE_OPENING):
        return "it is a store, and was left as it is; choose another name"
    if head and not _begins_with(head, opening):
        return "it holds something else, and was left as it is; choose another name, or remove it"
    return None


def _begins_with(head: bytes, opening: str) -> bool:
    try:
        return not opening or decode_text(head).startswith(opening)
    except FxpError:
        return False


def _preserve(path: Path, draft: Path) -> None:
    """Give the draft the old file's permissions, and copy the old file unless it is ours."""
    if not path.exists():
        return
    with suppress(OSError):  # Some file systems have no permissions.
        shutil.copymode(path, draft)
    if not path.stat().st_size or _is_remembered(path):
        return
    names = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
    copy = next(name for name in names if not os.path.lexists(name))
    with draft_of(copy, path.read_bytes()) as copied:
        with suppress(OSError):
            shutil.copymode(path, copied)
        copied.replace(copy)
    notify(f"{path} was edited, or is not known to be from fxpdecoder; what it held is kept as {copy.name}")


def _remember(data: bytes) -> None:
    digest = hashlib.sha256(data).hexdigest()
    _written_by_this_process.add(digest)
    with suppress(OSError, FxpError):
        (make_directory(cache_directory("written")) / digest).touch()


def _is_remembered(path: Path) -> bool:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return digest in _written_by_this_process or os.path.exists(cache_directory("written") / digest)

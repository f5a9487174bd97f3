"""The result of a trapping-set search, and its cache."""

import contextlib
import io
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.errors import FxpError
from fxpdecoder.support.files import cache_directory, write_file

_CACHE_VERSION = 1


def cache_path(code: Code, search: str) -> Path:
    """Return the file that keeps the result of the named search on this code."""
    return cache_directory("sets") / f"{_CACHE_VERSION}-{code.digest}-{search}.npz"


def padded(sets: list[NDArray]) -> NDArray[np.int32]:
    """Return a row for each set, filled up with -1."""
    rows = np.full((len(sets), max(map(len, sets), default=1)), -1, np.int32)
    for row, members in zip(rows, sets, strict=True):
        row[: len(members)] = members
    return rows


@dataclass(frozen=True)
class FoundSets:
    """Sets that stand for their images under the automorphisms. Within the limits, none is missing."""

    max_a: int
    """The most bits up to which the search was complete; 0 if it never is."""
    max_b: int
    """Likewise, the most unsatisfied checks."""
    members: NDArray[np.int32]
    """A row for each set, padded with -1."""
    b: NDArray[np.int32]
    """The unsatisfied checks of each set."""
    weight: NDArray[np.float64]
    """How many sets each row stands for. Over the images of one set, the weights add up to their number."""

    def members_of(self, row: int) -> NDArray[np.int32]:
        return self.members[row][self.members[row] >= 0]

    def rows_by_class(self) -> dict[tuple[int, int], NDArray[np.intp]]:
        """Return the rows of each (a, b), in ascending order."""
        a = (self.members >= 0).sum(axis=1)
        classes = sorted(set(zip(a.tolist(), self.b.tolist(), strict=True)))
        return {pair: np.flatnonzero((a == pair[0]) & (self.b == pair[1])) for pair in classes}

    def rows_of(self, classes: Sequence[tuple[int, int]]) -> dict[tuple[int, int], NDArray[np.intp]]:
        """Return the rows of these classes, and refuse one that was not found."""
        known = self.rows_by_class()
        for a, b in classes:
            if (a, b) not in known:
                listed = ", ".join(f"({a},{b})" for a, b in known) or "none"
                raise FxpError(
                    f"no ({a},{b}) set is among those with a ≤ {self.max_a} and b ≤ {self.max_b}: {listed}"
                )
        return {pair: known[pair] for pair in classes}

    def count(self, rows: NDArray[np.intp]) -> int:
        """Return how many sets these rows stand for."""
        return round(self.weight[rows].sum())

    def save(self, path: Path) -> None:
        """Do nothing if the cache cannot be written: the sets can be found again."""
        buffer = io.BytesIO()
        np.savez_compressed(buffer, **vars(self))
        with contextlib.suppress(FxpError):
            write_file(path, buffer.getvalue())

    @classmethod
    def load(cls, path: Path) -> "FoundSets | None":
        """Return None if the file is missing or damaged."""
        try:
            with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as stored:
                limits = int(stored["max_a"]), int(stored["max_b"])
                return cls(*limits, stored["members"], stored["b"], stored["weight"])
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
            return None


def exhaustive_counts(searches: Sequence[FoundSets]) -> dict[tuple[int, int], int]:
    """Return the number of sets in each class that one of the searches has covered in full."""
    return {
        pair: found.count(rows)
        for found in searches
        if found.max_a
        for pair, rows in found.rows_by_class().items()
    }

"""Markdown for the page, and a record of slow results from which a run can resume."""

import pickle
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

Result = TypeVar("Result")


class Page:
    """Collects the blocks of the page, the comparisons that differ, and the time that all took."""

    def __init__(self, record: Path, resume: bool) -> None:
        self.blocks: list[str] = []
        self.known_differences: list[str] = []
        self.regressions: list[str] = []
        self.seconds = 0.0
        self._record = record
        self._results: dict[str, tuple[Any, float]] = {}
        if resume and record.exists():
            self._results = pickle.loads(record.read_bytes())

    def measured(self, name: str, compute: Callable[[], Result]) -> Result:
        """Return the recorded result of this name, or compute and record it."""
        if name not in self._results:
            print(f"{name} ...", file=sys.stderr, flush=True)
            started = time.monotonic()
            self._results[name] = compute(), time.monotonic() - started
            self._record.parent.mkdir(parents=True, exist_ok=True)
            self._record.write_bytes(pickle.dumps(self._results))
        self.seconds += self._results[name][1]
        return self._results[name][0]

    def write(self, text: str) -> None:
        self.blocks.append("\n".join(line.strip() for line in text.strip().splitlines()))

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = [headings, ["---"] * len(headings), *rows]
        self.blocks.append("\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines))

    def verdict(self, name: str, agrees: bool, is_as_known: bool = False) -> str:
        """Return the cell for a comparison. A difference is a regression unless it has its known size."""
        if agrees:
            return "yes"
        (self.known_differences if is_as_known else self.regressions).append(name)
        return "no, as known" if is_as_known else "**no**"

"""The memory of as many frames as there are seats, and channel words in the order that seats take."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.graph import Graph, TestedEdges
from fxpdecoder.support.llvm.machine_code import addresses_of
from fxpdecoder.support.llvm.vectors import aligned_zeros

FRAMES_PER_GROUP = 16
"""Channel words come as [group, bit, frame], so that one shuffle deals a bit's words to the seats."""

SHUFFLE_BYTES = 16
PARTS = 2
"""Shuffles in one pass over the channel words. The frames of one refill seldom span more."""

PREFETCHED_EDGES = 96
"""How far a kernel that prefetches looks ahead. The list of columns is so much longer."""


@dataclass(frozen=True)
class KernelArray:
    """An array of a kernel, with a word for each seat in each of its rows."""

    rows: str
    """What has a row: each "variable", "edge" or "group" of checks, or the edges of "one check" or of
    "one variable"."""
    dtype: str
    """NumPy's name for a word."""
    slots: int = 1
    """Vectors that lie side by side in a row."""


@dataclass(frozen=True)
class KernelMemory:
    """Every kernel has the arrays "channel", "c2v" and "sums", whose first slot is the posterior."""

    seats: int
    """Frames that are decoded at once."""
    arrays: Mapping[str, KernelArray]
    """By the name under which the kernel finds each."""
    masks: Mapping[str, str] = field(default_factory=dict)
    """The arrays that have one bit for each seat, with what has a row in each: a "variable" or a "check"."""

    @property
    def mask_dtype(self) -> np.dtype:
        """Holds a bit for each seat."""
        return np.dtype(np.uint64 if self.seats > 32 else np.uint32)

    @property
    def argument_names(self) -> list[str]:
        """The order of the words in `KernelState.arguments`."""
        return [
            *self.arrays,
            *self.masks,
            "decisions",
            "at_once",
            "parts",
            "parts_have_all",
            "selectors",
            *Graph._fields,
            *TestedEdges._fields,
            "column_start",
            "n",
            "m",
        ]


class KernelState:
    """The arrays of one run of a kernel on a code, by name. Each thread needs its own."""

    def __init__(self, memory: KernelMemory, code: Code, graph: Graph, tested: TestedEdges) -> None:
        rows = {"variable": code.n, "edge": code.edges, "check": code.m}
        rows["group"] = int(graph.check_groups.max()) + 1
        rows |= {"one check": int(code.check_degrees.max()), "one variable": int(code.variable_degrees.max())}
        self.arrays = {
            name: aligned_zeros((rows[array.rows], array.slots * memory.seats), np.dtype(array.dtype))
            for name, array in memory.arrays.items()
        }
        for name, owner in {**memory.masks, "decisions": "variable"}.items():
            self.arrays[name] = aligned_zeros((rows[owner],), memory.mask_dtype)
        self.arrays["at_once"] = np.zeros(1, np.uint64)
        # Nothing is to be dealt yet, but the kernel reads a whole group all the same.
        self._idle_group = np.empty((code.n, FRAMES_PER_GROUP), self["channel"].dtype)
        # One more address follows those of the parts: that of the words which will be dealt after them.
        self.arrays["parts"] = np.full(PARTS + 1, self._idle_group.ctypes.data, np.uintp)
        self.arrays["parts_have_all"] = np.zeros(1, np.uint64)
        self.arrays["selectors"] = np.full((PARTS, memory.seats, self["channel"].itemsize), -1, np.int8)
        own = self.arrays | graph._asdict() | tested._asdict()
        values = [own[name] if name in own else getattr(code, name) for name in memory.argument_names]
        self.arguments = addresses_of(values)
        """What a kernel reads: the arrays' addresses, and some sizes."""

    def controls(self) -> NDArray:
        """Return a view of "controls" with a row for each control of each group. It is empty without them."""
        seats = self["selectors"].shape[1]
        return self.arrays.get("controls", np.empty(0, np.uint8)).reshape(-1, seats)

    def __getitem__(self, name: str) -> NDArray:
        return self.arrays[name]


def grouped(frames: NDArray, dtype: np.dtype | None = None) -> NDArray:
    """From a row for each frame to groups, the last of them padded."""
    whole, left = divmod(len(frames), FRAMES_PER_GROUP)
    groups = np.empty((whole + bool(left), frames.shape[1], FRAMES_PER_GROUP), dtype or frames.dtype)
    groups[:whole].transpose(0, 2, 1)[:] = frames[: len(frames) - left].reshape(
        whole, FRAMES_PER_GROUP, frames.shape[1]
    )
    if left:
        groups[-1, :, :left] = frames[-left:].T
        groups[-1, :, left:] = 0
    return groups


def ungrouped(groups: NDArray, frames: NDArray[np.intp]) -> NDArray:
    """Return a row for each of these frames."""
    return groups[frames // FRAMES_PER_GROUP, :, frames % FRAMES_PER_GROUP]

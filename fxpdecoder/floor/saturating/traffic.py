"""The messages into every check of ordinary frames, in each iteration: all that the model takes from outside.

A frame's channel values stay the same in every iteration, so a weak message tends to stay weak. The model
therefore keeps whole histories, and not one distribution for each iteration.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.codes.encoder import FRAMES_PER_SLICE
from fxpdecoder.floor.saturating.check_types import CheckTypes
from fxpdecoder.floor.saturating.tables import Tables
from fxpdecoder.floor.sets.anatomy import largest_set
from fxpdecoder.support.compiled import kernel, step
from fxpdecoder.support.interruption import stop_if_abandoned

# These were chosen by judgement.
SAMPLES = 1 << 14
"""Histories for each type of check."""
MOST_ITERATIONS = 32
"""That are recorded."""
# Bounds the memory, at two bytes each, or four if the posterior clips.
_MOST_MESSAGES = 8 * 10**7
_LEAST_FRAMES = 8
_MESSAGES_AT_ONCE = 1 << 18
# Iterations are recorded until the mean c2v is within this part of its last value, and then a few more.
_SETTLED = 0.005
_SPARE_ITERATIONS = 3
_LARGEST_WORD = np.iinfo(np.int16).max


class Frames(NamedTuple):
    """Ordinary frames, a row each. Words are floats, in steps of the alphabet."""

    signs: NDArray[np.int8]
    """Of the sent bits."""
    channel: NDArray[np.float64]
    iterations: Iterator[NDArray[np.float64]]
    """The c2v of every edge after each iteration, without an early stop."""


class Source(Protocol):
    """Where ordinary frames come from."""

    def frames(self, first: int, count: int) -> Frames:
        """Return these frames of an endless sequence."""


class Record(NamedTuple):
    """Words whose signs are relative to the sent bit, so that a negative one is wrong."""

    channel: NDArray[np.int16]
    """By frame and bit."""
    t: NDArray[np.int16]
    """post - c2v, by frame, edge and iteration. The last iteration stands for later ones."""
    lost: NDArray[np.int16]
    """Likewise, how much larger t would be if the posterior never clipped."""


@dataclass(frozen=True)
class Traffic:
    """The record of some ordinary frames."""

    record: Record
    waterfall_share: float
    """The part of the frames that was left out, since they still had too many errors for a trapping set."""
    has_settled: bool
    """Whether the messages had stopped growing before the last iteration."""

    @property
    def iterations(self) -> int:
        return self.record.t.shape[2]


class _Progress(NamedTuple):
    """Some frames between two iterations."""

    posterior: NDArray[np.float64]
    unclipped: NDArray[np.float64]
    c2v: NDArray[np.float64]


def record_traffic(code: Code, source: Source, tables: Tables, types: CheckTypes) -> Traffic:
    """Record as many frames as give each type of check its samples, as far as the memory allows."""
    at_once = max(_LEAST_FRAMES, _MESSAGES_AT_ONCE // code.edges // FRAMES_PER_SLICE * FRAMES_PER_SLICE)
    iterations, has_settled = _iterations_to_record(code, source.frames(0, at_once))
    for_samples = -(-SAMPLES * len(types.edges) // code.m)
    count = max(_LEAST_FRAMES, min(for_samples, _MOST_MESSAGES // (code.edges * iterations)))
    shape = count, code.edges, iterations
    record = Record(np.empty((count, code.n), np.int16), np.empty(shape, np.int16), np.zeros(shape, np.int16))
    kept = 0
    for first in range(0, count, at_once):
        frames = source.frames(first, min(at_once, count - first))
        rows = Record(*(each[kept : kept + len(frames.signs)] for each in record))
        is_wrong = _record(code, tables, frames, rows) * frames.signs <= 0
        is_ordinary = is_wrong[:, code.variable_degrees > 1].sum(axis=1) <= largest_set(code)
        if not is_ordinary.all():
            for each in rows:
                each[: is_ordinary.sum()] = each[is_ordinary]
            rows.lost[is_ordinary.sum() :] = 0
        kept += int(is_ordinary.sum())
    return Traffic(Record(*(each[:kept] for each in record)), 1 - kept / count, has_settled)


def _iterations_to_record(code: Code, frames: Frames) -> tuple[int, bool]:
    signs = frames.signs[:, code.columns]
    means: Sequence[float] = [(c2v * signs).mean() for c2v in islice(frames.iterations, MOST_ITERATIONS)]
    is_moving = np.abs(np.array(means) - means[-1]) > _SETTLED * abs(means[-1])
    moving = int(np.flatnonzero(is_moving).max(initial=0)) + 1
    return min(len(means), moving + _SPARE_ITERATIONS), moving + 1 < len(means)


def _record(code: Code, tables: Tables, frames: Frames, rows: Record) -> NDArray[np.float64]:
    """Fill the rows, and return the last posteriors."""
    rows.channel[:] = np.rint(frames.channel * frames.signs).clip(-_LARGEST_WORD, _LARGEST_WORD)
    channel = np.where(
        code.variable_degrees == 1, frames.channel.clip(*tables.degree1_limits), frames.channel
    )
    state = _Progress(channel.clip(*tables.posterior_limits), channel, np.zeros(rows.t.shape[:2]))
    for iteration, c2v in enumerate(islice(frames.iterations, rows.t.shape[2])):
        stop_if_abandoned()
        _note(tables, code.columns, frames.signs, state, np.ascontiguousarray(c2v), iteration, rows)
    return state.posterior


@kernel
def _note(
    tables: Tables,
    columns: NDArray,
    signs: NDArray,
    state: _Progress,
    new_c2v: NDArray,
    iteration: int,
    rows: Record,
) -> None:
    """The fast decoders do not keep t, so make it again from the c2v before and after an iteration."""
    words = -_LARGEST_WORD, _LARGEST_WORD
    for frame in range(len(signs)):
        posterior = state.posterior[frame]
        unclipped = state.unclipped[frame]
        for edge in range(len(columns)):
            bit = np.uint32(columns[edge])
            t = posterior[bit] - state.c2v[frame, edge]
            rows.t[frame, edge, iteration] = np.rint(_within(t * signs[frame, bit], words))
            if abs(unclipped[bit] - posterior[bit]) >= 1:
                lost = (unclipped[bit] - posterior[bit]) * signs[frame, bit]
                rows.lost[frame, edge, iteration] = _within(lost, words)
            if tables.is_layered:
                total = _within(t, tables.kept_limits) + new_c2v[frame, edge]
                posterior[bit] = _within(total, tables.posterior_limits)
                unclipped[bit] += new_c2v[frame, edge] - state.c2v[frame, edge]
        for edge in range(len(columns)):
            if not tables.is_layered:
                unclipped[columns[edge]] += new_c2v[frame, edge] - state.c2v[frame, edge]
            state.c2v[frame, edge] = new_c2v[frame, edge]
        for each in range(0 if tables.is_layered else len(posterior)):
            posterior[each] = _within(unclipped[each], tables.posterior_limits)


@step
def _within(value: float, limits: tuple[int, int]) -> float:
    return min(max(value, limits[0]), limits[1])

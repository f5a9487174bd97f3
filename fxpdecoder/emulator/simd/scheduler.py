"""Feeds frames to a kernel, refilling each seat as soon as its frame ends."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.remedies.controls import ControlTable
from fxpdecoder.emulator.decoder import Decoded, first_closing_iteration
from fxpdecoder.emulator.simd.planes import PLANE_BITS, empty_planes, planes_of, split_arguments, splitter
from fxpdecoder.emulator.simd.state import PARTS, SHUFFLE_BYTES, KernelState
from fxpdecoder.support.compiled import call_address, kernel, step
from fxpdecoder.support.interruption import stop_if_abandoned
from fxpdecoder.support.llvm.machine_code import addresses_of

# Variables copied for one seat before the next, so that the seats share cache lines.
_TILE = 256
# The kernel returns to Python after this many edges, which is 10 to 500 ms, so that Ctrl-C can stop it.
_EDGES_IN_ONE_CALL = 1 << 23
_IDLE = -1
_ONE = np.uint64(1)
_ONE_IN_EACH_BYTE = np.uint64(0x0101_0101_0101_0101)


class EntryPoints(NamedTuple):
    """The addresses of a kernel's two functions."""

    refill: int
    """Deals the parts' channel words to the seats."""
    iterate: int
    """Does the same, runs one iteration, and returns a bit for each seat with an unsatisfied check."""


class _Source(NamedTuple):
    """The grouped channel words of all frames."""

    address: int
    group_frames: int
    group_bytes: int


class _Shared(NamedTuple):
    """The part of a `KernelState` that the scheduler reads or writes."""

    arguments: int
    parts: NDArray
    parts_have_all: NDArray
    """Set if the parts hold the words of every seat that starts, and "channel" holds none of them."""
    selectors: NDArray
    sums: NDArray
    decisions: NDArray
    at_once: NDArray
    """The mask of the seats to test before the iteration. The kernel leaves those that passed."""


class _Seats(NamedTuple):
    frame_in: NDArray
    """The frame in each seat, or `_IDLE`."""
    free: NDArray
    """Begins with the seats that wait for a frame."""
    ones: NDArray
    """For each variable, a bit for each seat that decided 1 in a closing iteration."""
    zeros: NDArray
    """Likewise, 0."""
    decided: NDArray
    """The latest decisions, in planes."""
    split: int
    """The address of the function that fills those."""
    split_arguments: NDArray


class _Steering(NamedTuple):
    """The design's table of controls, and where the kernel reads those of each seat."""

    rows: NDArray
    restarts: NDArray
    controls: NDArray
    """By control and seat."""
    row_in: NDArray
    """The row whose controls each seat holds."""


class _Limits(NamedTuple):
    iterations: int
    first_closing: int
    early_stop: bool
    test_first: bool
    passes: int
    """Iterations in one call of `_schedule`."""


class _Frames(NamedTuple):
    """What was sent, the fields of `Decoded`, and whether the two differ."""

    sent: NDArray
    """In planes."""
    posterior: NDArray
    iterations: NDArray
    converged: NDArray
    oscillating: NDArray
    wrong: NDArray


def decode_frames(
    entry_points: EntryPoints,
    state: KernelState,
    groups: NDArray,
    sent: NDArray[np.uint64],
    design: Design,
    limit: int,
    table: ControlTable,
    result: Decoded,
) -> NDArray[np.bool_]:
    """Fill `result`, and mark the frames that differ from the bit-sliced `sent` words.

    Only those get a posterior and oscillating bits. If `sent` is empty, every frame is marked.
    """
    decisions = state["decisions"]
    seat_count = state["selectors"].shape[1]
    source = _Source(groups.ctypes.data, groups.shape[2], groups[:1].nbytes)
    shared = _Shared(
        state.arguments.ctypes.data,
        state["parts"],
        state["parts_have_all"],
        state["selectors"],
        state["sums"],
        decisions,
        state["at_once"],
    )
    ones, zeros = np.zeros((2, len(decisions)), decisions.dtype)
    decided = empty_planes(decisions.itemsize, len(decisions))
    # The addresses are valid only while the machine code is kept.
    splitting = splitter(decisions.itemsize)
    split = splitting.address("split"), addresses_of(split_arguments(decisions, decided))
    seats = _Seats(np.full(seat_count, _IDLE), np.arange(seat_count), ones, zeros, decided, *split)
    passes = max(1, _EDGES_IN_ONE_CALL // len(state["c2v"]))
    closing = first_closing_iteration(limit)
    test_first = design.test_first and design.early_stop
    limits = _Limits(limit, closing, design.early_stop, test_first, passes)
    controls = state.controls()
    rows = table.values.reshape(len(table.values), -1).astype(controls.dtype)
    steering = _Steering(rows, table.restarts, controls, np.full(seat_count, _IDLE))
    wrong = np.zeros(len(result.iterations), bool)
    planes = planes_of(sent)
    frames = _Frames(planes, result.posterior, result.iterations, result.converged, result.oscillating, wrong)
    counters = (seat_count, 0, 0)
    while True:
        counters = _schedule(entry_points, source, shared, seats, steering, limits, frames, counters)
        if counters[-1] == len(frames.wrong):
            return frames.wrong
        stop_if_abandoned()


@kernel
def _schedule(
    entry_points: EntryPoints,
    source: _Source,
    shared: _Shared,
    seats: _Seats,
    steering: _Steering,
    limits: _Limits,
    frames: _Frames,
    counters: tuple[int, int, int],
) -> tuple[int, int, int]:
    """Run up to `limits.passes` iterations. Return the counters, with which the next call goes on."""
    free_count, started, finished = counters
    total = len(frames.iterations)
    can_restart = len(steering.restarts) > 1
    for _ in range(limits.passes):
        if finished == total:
            break
        refilled = min(free_count, total - started)
        fresh = np.uint64(0)
        for index in range(refilled):
            seats.frame_in[seats.free[index]] = started + index
            fresh |= _ONE << np.uint64(seats.free[index])
        refills = _deal(entry_points.refill, source, shared, seats.free, started, refilled)
        shared.parts_have_all[0] = not refills and not can_restart
        started += refilled

        if limits.test_first:
            shared.at_once[0] = fresh
        if len(steering.controls) or can_restart:
            fresh |= _steer(steering, seats.frame_in, frames.iterations)
        unsatisfied = call_address(entry_points.iterate, shared.arguments, fresh)

        free_count = _count_iteration(shared, seats, limits, frames, unsatisfied)
        _retire(shared, seats, frames, free_count)
        finished += free_count
    return free_count, started, finished


@step
def _deal(refill: int, source: _Source, shared: _Shared, seats: NDArray, first: int, count: int) -> int:
    """Each part holds the frames whose words lie within one shuffle. The last parts are left to `iterate`.

    Returns how often `refill` was called for the others.
    """
    selectors = shared.selectors
    word_bytes = selectors.shape[2]
    index = 0
    refills = 0
    while True:
        for part in range(PARTS):
            # A part with no frames still reads from its address.
            group, place = divmod(max(0, first + min(index, count - 1)), source.group_frames)
            shuffles, offset = divmod(place * word_bytes, SHUFFLE_BYTES)
            shared.parts[part] = source.address + group * source.group_bytes + shuffles * SHUFFLE_BYTES
            for seat in range(selectors.shape[1]):
                for byte in range(word_bytes):
                    selectors[part, seat, byte] = _IDLE
            while index < count and offset < SHUFFLE_BYTES:
                for byte in range(word_bytes):
                    selectors[part, seats[index], byte] = offset + byte
                index += 1
                offset += word_bytes
        if index == count:
            shared.parts[PARTS] = source.address + (group + 1) * source.group_bytes
            return refills
        call_address(refill, shared.arguments, 0)
        refills += 1


@step
def _steer(steering: _Steering, frame_in: NDArray, iterations: NDArray) -> np.uint64:
    """Give each seat the controls of its next iteration. Return the mask of the seats that start again."""
    restarting = np.uint64(0)
    for seat in range(len(frame_in)):
        if frame_in[seat] == _IDLE:
            continue
        row = min(iterations[frame_in[seat]], len(steering.restarts) - 1)
        restarting |= np.uint64(steering.restarts[row]) << np.uint64(seat)
        if row != steering.row_in[seat]:
            steering.row_in[seat] = row
            for control in range(len(steering.controls)):
                steering.controls[control, seat] = steering.rows[row, control]
    return restarting


@step
def _count_iteration(
    shared: _Shared, seats: _Seats, limits: _Limits, frames: _Frames, unsatisfied: np.uint64
) -> int:
    """List the seats whose frames have ended in `seats.free`, and return their number."""
    ended = 0
    any_is_closing = False
    continuing = np.uint64(0)
    for seat in range(len(seats.frame_in)):
        frame = seats.frame_in[seat]
        if frame != _IDLE:
            frames.iterations[frame] += not shared.at_once[0] >> np.uint64(seat) & _ONE
            iterations = frames.iterations[frame]
            converged = not unsatisfied >> np.uint64(seat) & _ONE
            frames.converged[frame] = converged
            any_is_closing |= iterations >= limits.first_closing
            continuing |= np.uint64(iterations > limits.first_closing) << np.uint64(seat)
            if iterations == limits.iterations or (limits.early_stop and converged):
                seats.free[ended] = seat
                ended += 1
    if any_is_closing:
        _note_decisions(shared.decisions, continuing, seats.ones, seats.zeros)
    return ended


@step
def _retire(shared: _Shared, seats: _Seats, frames: _Frames, ended: int) -> None:
    """Copy out those of the ended frames that are wrong, and leave all of their seats idle."""
    free = seats.free
    leaving = 0
    if ended and len(frames.sent):
        call_address(seats.split, seats.split_arguments.ctypes.data, 1)
    for index in range(ended):
        seat = free[index]
        frame = seats.frame_in[seat]
        wrong = not len(frames.sent) or _differs(seats.decided, seat, frames.sent, frame)
        frames.wrong[frame] = wrong
        if wrong:
            # The seats to copy out move to the front.
            free[index], free[leaving] = free[leaving], free[index]
            leaving += 1
            seat_bit = np.uint64(not frames.converged[frame]) << np.uint64(seat)
            _find_oscillating(seats.ones, seats.zeros, seat_bit, frames.oscillating[frame])
    _unload(shared.sums, free, leaving, seats.frame_in, frames.posterior)
    for index in range(ended):
        seats.frame_in[free[index]] = _IDLE


@step
def _differs(decided: NDArray, seat: int, sent: NDArray, frame: int) -> bool:
    ours = decided[seat // PLANE_BITS]
    theirs = sent[frame // PLANE_BITS]
    our_place = np.uint64(seat % PLANE_BITS)
    their_place = np.uint64(frame % PLANE_BITS)
    difference = np.uint64(0)
    for index in range(len(ours)):
        difference |= ours[index] >> our_place ^ theirs[index] >> their_place
    return difference & _ONE_IN_EACH_BYTE != 0


@step
def _note_decisions(decisions: NDArray, continuing: np.uint64, ones: NDArray, zeros: NDArray) -> None:
    for variable in range(len(decisions)):
        ones[variable] = ones[variable] & continuing | decisions[variable]
        zeros[variable] = zeros[variable] & continuing | ~decisions[variable]


@step
def _find_oscillating(ones: NDArray, zeros: NDArray, seat_bit: np.uint64, oscillating: NDArray) -> None:
    for variable in range(len(oscillating)):
        oscillating[variable] = np.uint64(ones[variable] & zeros[variable]) & seat_bit != 0


@step
def _unload(sums: NDArray, seats: NDArray, count: int, frame_in: NDArray, posterior: NDArray) -> None:
    for first in range(0, len(sums), _TILE):
        for index in range(count):
            seat = np.uint32(seats[index])
            target = posterior[frame_in[seat]]
            for variable in range(np.uint64(first), np.uint64(_tile_end(first, len(sums)))):
                target[variable] = sums[variable, seat]


@step
def _tile_end(first: int, n: int) -> int:
    return first + _TILE if first + _TILE < n else n

"""Feeds frames to the kernel for one frame, one after another."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.emulator.simd.state import FRAMES_PER_GROUP
from fxpdecoder.support.compiled import call_address, kernel, step

# The parts of the number that the kernel's `begin` and `iterate` take.
IS_TESTED = 1
IS_FIRST = 2
FRAME_UNIT = 4


class Machine(NamedTuple):
    """The kernel's functions, and what of its memory the scheduler reads or writes."""

    load: int
    begin: int
    iterate: int
    arguments: int
    posteriors: NDArray
    """A row for each block, and likewise the next three."""
    ones: NDArray
    """Marks the bits that were decided as 1 in a closing iteration."""
    zeros: NDArray
    sent: NDArray
    """The bits that the frames of the group have sent."""
    bits: NDArray
    """The first bit of each block, and the distance between its bits."""
    z: int


class Limits(NamedTuple):
    """When a frame ends, and when a call does."""

    iterations: int
    first_closing: int
    early_stop: bool
    zero_decides: int
    passes: int
    """Iterations in one call of `schedule`."""


class Frames(NamedTuple):
    """The grouped words, the bit-sliced codewords or none, and the fields of `Decoded`."""

    groups: NDArray
    sent: NDArray
    posterior: NDArray
    iterations: NDArray
    converged: NDArray
    oscillating: NDArray
    wrong: NDArray
    """Marks the frames that differ from what was sent. Only those get a posterior and oscillating bits."""


@kernel
def schedule(machine: Machine, limits: Limits, frames: Frames, frame: int) -> int:
    """Go on with this frame, for up to `limits.passes` iterations. Return the frame that is then due."""
    for _ in range(limits.passes):
        if frame == len(frames.wrong):
            break
        is_first = frames.iterations[frame] == 0
        group, place = divmod(frame, FRAMES_PER_GROUP)
        if is_first and not place:
            call_address(machine.load, machine.arguments, frames.groups[group].ctypes.data)
            if len(frames.sent):
                _load_sent(machine, frames.sent[frame >> 6], frame & 63)
        if is_first:
            call_address(machine.begin, machine.arguments, place * FRAME_UNIT)
        frames.iterations[frame] += 1
        iteration = frames.iterations[frame]
        is_last = iteration == limits.iterations
        flags = place * FRAME_UNIT + is_first * IS_FIRST + (limits.early_stop or is_last) * IS_TESTED
        converged = not call_address(machine.iterate, machine.arguments, flags)
        if iteration >= limits.first_closing:
            _note_decisions(machine, limits.zero_decides, iteration > limits.first_closing)
        if is_last or (limits.early_stop and converged):
            frames.converged[frame] = converged
            frames.wrong[frame] = not len(frames.sent) or _differs(machine, limits.zero_decides, place)
            if frames.wrong[frame]:
                _unload(machine, frames.posterior[frame], frames.oscillating[frame], converged)
            frame += 1
    return frame


@step
def _note_decisions(machine: Machine, zero_decides: int, keeps_earlier: bool) -> None:
    for block in range(len(machine.bits)):
        posteriors = machine.posteriors[block]
        ones = machine.ones[block]
        zeros = machine.zeros[block]
        for lane in range(np.uint64(machine.z)):
            is_one = posteriors[lane] < zero_decides
            ones[lane] = ones[lane] & keeps_earlier | is_one
            zeros[lane] = zeros[lane] & keeps_earlier | (not is_one)


@step
def _load_sent(machine: Machine, codewords: NDArray, first_frame: int) -> None:
    for block in range(len(machine.bits)):
        first = np.uint64(machine.bits[block, 0])
        distance = np.uint64(machine.bits[block, 1])
        sent = machine.sent[block]
        for lane in range(np.uint64(machine.z)):
            sent[lane] = codewords[first + np.uint64(lane) * distance] >> np.uint64(first_frame)


@step
def _differs(machine: Machine, zero_decides: int, place: int) -> bool:
    """The types are spelled out, since LLVM otherwise widens each word to 64 bits."""
    threshold = machine.posteriors.dtype.type(zero_decides)
    difference = np.uint16(0)
    for block in range(len(machine.bits)):
        posteriors = machine.posteriors[block]
        sent = machine.sent[block]
        for lane in range(np.uint64(machine.z)):
            decided = np.uint16(0xFFFF) if posteriors[lane] < threshold else np.uint16(0)
            difference = np.uint16(difference | sent[lane] ^ decided)
    return difference >> place & 1 != 0


@step
def _unload(machine: Machine, posterior: NDArray, oscillating: NDArray, converged: bool) -> None:
    for block in range(len(machine.bits)):
        for lane in range(machine.z):
            bit = machine.bits[block, 0] + lane * machine.bits[block, 1]
            posterior[bit] = machine.posteriors[block, lane]
            oscillating[bit] = machine.ones[block, lane] and machine.zeros[block, lane] and not converged

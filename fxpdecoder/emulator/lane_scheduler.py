"""Feeds frames to the kernel, refilling each lane as soon as its frame ends."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.compiled import kernel, step
from fxpdecoder.emulator.decoder import Decoded, first_closing_iteration
from fxpdecoder.emulator.lane_layout import LaneState

# Variables copied for one lane before the next, so that the lanes share cache lines.
_TILE = 256
_IDLE = -1


@intrinsic
def _call(typing_context: Any, address: Any, arguments: Any, fresh: Any) -> Any:
    """Call the kernel by its address, so that this file compiles once for all designs."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        function = ir.FunctionType(values[2].type, [value.type for value in values[1:]])
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), values[1:])

    return types.uint32(types.uintp, types.uintp, types.uint32), emit


def decode_frames(address: int, state: LaneState, words: NDArray, design: Design, result: Decoded) -> None:
    lanes = state.channel.shape[1]
    memory = state.arguments.ctypes.data, state.channel, state.sums, np.full(lanes, _IDLE), np.arange(lanes)
    watch = state.decisions, np.zeros((2, len(state.decisions)), np.uint32)
    limits = design.iterations, first_closing_iteration(design.iterations), design.early_stop
    outputs = result.posterior, result.iterations, result.converged, result.oscillating
    _schedule(address, *memory, *watch, words, *limits, *outputs)


@kernel
def _schedule(
    address: int,
    arguments: int,
    channel: NDArray,
    sums: NDArray,
    frame_in: NDArray,
    free: NDArray,
    decisions: NDArray,
    seen: NDArray,
    words: NDArray,
    most_iterations: int,
    first_closing: int,
    early_stop: bool,
    posterior: NDArray,
    iterations: NDArray,
    converged: NDArray,
    oscillating: NDArray,
) -> None:
    free_count, started, finished = len(free), 0, 0
    while finished < len(words):
        refilled, fresh = 0, 0
        while refilled < free_count and started < len(words):
            frame_in[free[refilled]] = started
            fresh |= 1 << free[refilled]
            refilled, started = refilled + 1, started + 1
        _load(words, free, refilled, frame_in, channel)

        unsatisfied = _call(address, arguments, fresh)

        free_count, watched, continuing = 0, 0, 0
        for lane in range(len(frame_in)):
            frame = frame_in[lane]
            if frame != _IDLE:
                iterations[frame] += 1
                converged[frame] = not unsatisfied >> lane & 1
                watched |= (iterations[frame] >= first_closing) << lane
                continuing |= (iterations[frame] > first_closing) << lane
                if iterations[frame] == most_iterations or (early_stop and converged[frame]):
                    free[free_count] = lane
                    free_count += 1
        if watched:
            _note_decisions(decisions, np.uint32(continuing), seen[0], seen[1])
        _unload(sums, free, free_count, frame_in, posterior)
        for index in range(free_count):
            lane = free[index]
            if not converged[frame_in[lane]]:
                _find_oscillating(seen[0], seen[1], np.uint32(1 << lane), oscillating[frame_in[lane]])
            frame_in[lane] = _IDLE
        finished += free_count


@step
def _note_decisions(decisions: NDArray, continuing: np.uint32, ones: NDArray, zeros: NDArray) -> None:
    for variable in range(len(decisions)):
        ones[variable] = ones[variable] & continuing | decisions[variable]
        zeros[variable] = zeros[variable] & continuing | ~decisions[variable]


@step
def _find_oscillating(ones: NDArray, zeros: NDArray, lane_bit: np.uint32, oscillating: NDArray) -> None:
    for variable in range(len(oscillating)):
        oscillating[variable] = ones[variable] & zeros[variable] & lane_bit != 0


@step
def _load(words: NDArray, lanes: NDArray, count: int, frame_in: NDArray, channel: NDArray) -> None:
    for first in range(0, len(channel), _TILE):
        for index in range(count):
            lane = np.uint32(lanes[index])
            source = words[frame_in[lane]]
            for variable in range(np.uint64(first), np.uint64(_tile_end(first, len(channel)))):
                channel[variable, lane] = source[variable]


@step
def _unload(sums: NDArray, lanes: NDArray, count: int, frame_in: NDArray, posterior: NDArray) -> None:
    for first in range(0, len(sums), _TILE):
        for index in range(count):
            lane = np.uint32(lanes[index])
            target = posterior[frame_in[lane]]
            for variable in range(np.uint64(first), np.uint64(_tile_end(first, len(sums)))):
                target[variable] = sums[variable, lane]


@step
def _tile_end(first: int, n: int) -> int:
    return first + _TILE if first + _TILE < n else n

"""Feeds frames to the kernel, refilling each lane as soon as its frame ends."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.compiled import kernel, step
from fxpdecoder.emulator.decoder import Decoded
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
    outputs = result.posterior, result.iterations, result.converged
    _schedule(address, *memory, words, design.iterations, design.early_stop, *outputs)


@kernel
def _schedule(
    address: int,
    arguments: int,
    channel: NDArray,
    sums: NDArray,
    frame_in: NDArray,
    free: NDArray,
    words: NDArray,
    most_iterations: int,
    early_stop: bool,
    posterior: NDArray,
    iterations: NDArray,
    converged: NDArray,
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

        free_count = 0
        for lane in range(len(frame_in)):
            frame = frame_in[lane]
            if frame != _IDLE:
                iterations[frame] += 1
                converged[frame] = not unsatisfied >> lane & 1
                if iterations[frame] == most_iterations or (early_stop and converged[frame]):
                    free[free_count] = lane
                    free_count += 1
        _unload(sums, free, free_count, frame_in, posterior)
        for index in range(free_count):
            frame_in[free[index]] = _IDLE
        finished += free_count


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

"""Feeds frames to the kernel, refilling each lane as soon as its frame ends."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic
from numpy.typing import NDArray

# Variables copied for one lane before the next, so that the lanes share cache lines.
_TILE = 256
_IDLE = -1


@intrinsic
def _call(typing_context: Any, kernel: Any, arguments: Any, fresh: Any) -> Any:
    """Call the kernel by its address, so that this file compiles once for all designs."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        function = ir.FunctionType(values[2].type, [value.type for value in values[1:]])
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), values[1:])

    return types.uint32(types.uintp, types.uintp, types.uint32), emit


@njit(cache=True, nogil=True)
def decode_frames(
    kernel: int,
    arguments: NDArray,
    channel: NDArray,
    sums: NDArray,
    words: NDArray,
    most_iterations: int,
    early_stop: bool,
    posterior: NDArray,
    iterations: NDArray,
    converged: NDArray,
) -> None:
    lanes = channel.shape[1]
    frame_in = np.full(lanes, _IDLE)
    free = np.arange(lanes)
    free_count, started, finished = lanes, 0, 0
    while finished < len(words):
        refilled = free[: min(free_count, len(words) - started)]
        fresh = 0
        for lane in refilled:
            frame_in[lane] = started
            started += 1
            fresh |= 1 << lane
        _load(words, refilled, frame_in, channel)

        unsatisfied = _call(kernel, arguments.ctypes.data, fresh)

        free_count = 0
        for lane in range(lanes):
            frame = frame_in[lane]
            if frame != _IDLE:
                iterations[frame] += 1
                converged[frame] = not unsatisfied >> lane & 1
                if iterations[frame] == most_iterations or (early_stop and converged[frame]):
                    free[free_count] = lane
                    free_count += 1
        _unload(sums, free[:free_count], frame_in, posterior)
        for lane in free[:free_count]:
            frame_in[lane] = _IDLE
        finished += free_count


@njit(cache=True, inline="always")
def _load(words: NDArray, lanes: NDArray, frame_in: NDArray, channel: NDArray) -> None:
    for first in range(0, len(channel), _TILE):
        for lane in lanes:
            source, target = words[frame_in[lane], first : first + _TILE], channel[first:, lane]
            for variable in range(len(source)):
                target[variable] = source[variable]


@njit(cache=True, inline="always")
def _unload(sums: NDArray, lanes: NDArray, frame_in: NDArray, posterior: NDArray) -> None:
    for first in range(0, len(sums), _TILE):
        for lane in lanes:
            source, target = sums[first:, lane], posterior[frame_in[lane], first : first + _TILE]
            for variable in range(len(target)):
                target[variable] = source[variable]

"""Systematic encoding for any H, rank-deficient or not, 64 frames at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxpdecoder.codes.code import Code, as_array
from fxpdecoder.errors import FxpError
from fxpdecoder.support.compiled import kernel, step

FRAMES_PER_SLICE = 64
"""One frame for each bit of a machine word."""


class _Plan(NamedTuple):
    """A code's `Elimination` as arrays, for the compiled kernel."""

    steps: NDArray[np.int32]
    spare_checks: NDArray[np.int32]
    core_columns: NDArray[np.int32]
    core_masks: NDArray[np.uint8]


class Encoder:
    """Places a message on `code.information_bits` and solves for the other bits."""

    def __init__(self, code: Code) -> None:
        self.code = code
        plan = code.elimination
        size = -(-len(plan.spare_checks) // 8)
        masks = b"".join(mask.to_bytes(size, "little") for mask in plan.core.values())
        self._plan = _Plan(
            steps=np.array(plan.steps, dtype=np.int32).reshape(-1, 2),
            spare_checks=np.array(plan.spare_checks, dtype=np.int32),
            core_columns=np.array(list(plan.core), dtype=np.int32),
            core_masks=np.frombuffer(masks, dtype=np.uint8).reshape(len(plan.core), size),
        )

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        """Return the codeword of each message of k bits."""
        bits = as_array(messages, "messages")
        if bits.dtype.kind not in "biufO":
            raise FxpError(f"a message must be {self.code.k} bits, each 0 or 1; got type {bits.dtype}")
        if bits.ndim not in (1, 2) or bits.shape[-1] != self.code.k:
            raise FxpError(f"a message must be {self.code.k} bits, each 0 or 1; got shape {bits.shape}")
        if len(others := bits[~np.isin(bits, (0, 1))]):
            raise FxpError(f"a message must be {self.code.k} bits, each 0 or 1; got {others[0]!s:.40}")
        frames = np.atleast_2d(bits).astype(np.uint8)
        padded = np.pad(frames, ((0, -len(frames) % FRAMES_PER_SLICE), (0, 0)))
        packed = np.packbits(padded.T, axis=1, bitorder="little")
        slices = np.ascontiguousarray(np.ascontiguousarray(packed).view("<u8").T)
        return self.encode_slices(slices)[: len(frames)].reshape(*bits.shape[:-1], self.code.n)

    def encode_slices(self, slices: NDArray[np.uint64]) -> NDArray[np.uint8]:
        """Encode bit-sliced messages: bit f of `slices[s, i]` is message bit i of frame 64·s + f."""
        codewords = np.empty((len(slices), FRAMES_PER_SLICE, self.code.n), dtype=np.uint8)
        _unslice(self.sliced_codewords(slices), np.empty(self.code.n, np.uint8), codewords)
        return codewords.reshape(-1, self.code.n)

    def sliced_codewords(self, slices: NDArray[np.uint64]) -> NDArray[np.uint64]:
        """As `encode_slices`, but the codewords stay bit-sliced."""
        code = self.code.for_encoding
        words = np.zeros((len(slices), code.n), dtype=np.uint64)
        words[:, code.information_bits] = slices
        combinations = np.zeros(256, np.uint64)
        core = np.zeros(len(self._plan.core_columns), np.uint64)
        _encode(words, code.row_start, code.columns, self._plan, combinations, core)
        return words


@kernel
def _encode(
    words: NDArray, row_start: NDArray, columns: NDArray, plan: _Plan, combinations: NDArray, core: NDArray
) -> None:
    """Fill in the parity bits of each bit-sliced word. `combinations` and `core` are zeroed scratch space."""
    steps, spare_checks, core_columns, core_masks = plan
    for index in range(len(words)):
        word = words[index]
        _run_steps(word, steps, row_start, columns)
        if len(core):
            # Eight checks at a time: tabulate all their sums, and let each mask byte pick one.
            for position in range(len(spare_checks)):
                parity = _parity(word, spare_checks[position], row_start, columns)
                size = 1 << (position & 7)
                for lower in range(size):
                    combinations[size + lower] = combinations[lower] ^ parity
                if size == 128 or position == len(spare_checks) - 1:
                    for column in range(len(core)):
                        core[column] ^= combinations[core_masks[column, position >> 3]]
            for column in range(len(core)):
                word[core_columns[column]] = core[column]
                core[column] = 0
            _run_steps(word, steps, row_start, columns)


@step
def _parity(word: NDArray, check: int, row_start: NDArray, columns: NDArray) -> np.uint64:
    parity = np.uint64(0)
    for edge in range(row_start[check], row_start[check + 1]):
        parity ^= word[np.uint32(columns[np.uint32(edge)])]
    return parity


@step
def _run_steps(word: NDArray, steps: NDArray, row_start: NDArray, columns: NDArray) -> None:
    for index in range(len(steps)):
        word[steps[index, 1]] ^= _parity(word, steps[index, 0], row_start, columns)


@kernel
def _unslice(words: NDArray, plane: NDArray, frames: NDArray) -> None:
    for number in range(len(words) * FRAMES_PER_SLICE):
        word = words[number // FRAMES_PER_SLICE]
        index = number % FRAMES_PER_SLICE
        if index & 7 == 0:
            for bit in range(len(word)):
                plane[bit] = word[bit] >> np.uint64(index)
        frame = frames[number // FRAMES_PER_SLICE, index]
        mask = np.uint8(1 << (index & 7))
        for bit in range(len(word)):
            frame[bit] = np.uint8(plane[bit] & mask) != 0

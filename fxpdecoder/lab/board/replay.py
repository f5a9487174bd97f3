"""Runs a harness's frames through the emulator, and compares what the FPGA reported."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.link.harness.frames import HarnessFrames
from fxpdecoder.simulation.batches import Batch
from fxpdecoder.support.progress import Progress

_BITS_AT_ONCE = 1 << 20


class Replay:
    """Keeps the first difference, and how much was compared."""

    def __init__(self, emulator: Decoder, frames: HarnessFrames) -> None:
        self._emulator = emulator
        self._frames = frames
        self.frames = 0
        """The frames from number 0 on that were replayed."""
        self.failures = 0
        """The failures whose wrong bits were compared."""
        self.mismatch: str | None = None

    def compare_failure(self, number: int, sent: NDArray, words: NDArray, wrong: NDArray[np.bool_]) -> None:
        """Compare the wrong bits of one failed frame."""
        expected = self._emulator.decode(words[np.newaxis]).bits[0] != sent
        self.failures += 1
        if not self.mismatch and (differing := np.count_nonzero(expected != wrong)):
            self.mismatch = (
                f"frame {number} has {np.count_nonzero(wrong)} wrong bits on the FPGA and "
                f"{np.count_nonzero(expected)} in the emulator; {differing} differ"
            )

    def compare_counts(self, batch: Batch, most_frames: int, progress: Progress) -> None:
        """Compare which of the first frames fail, and their iterations if the decoder reports them."""
        end = min(batch.frames, most_frames)
        at_once = max(1, _BITS_AT_ONCE // self._emulator.code.n)
        failures = batch.failures
        known_sums = dict(
            zip(failures["frame"].tolist(), failures["iterations_through"].tolist(), strict=True)
        )
        known_sums[batch.frames - 1] = batch.iterations
        iterations = 0
        for first in range(0, end, at_once):
            progress("replay", first / end, f"{first:,} frames")
            sent, words = self._frames.transmit(first, min(at_once, end - first))
            decoded = self._emulator.decode(words)
            self.frames = first + len(sent)
            self._compare_failing(first, (decoded.bits != sent).any(axis=1), failures["frame"])
            sums = iterations + decoded.iterations.cumsum()
            iterations = int(sums[-1])
            if batch.iterations:
                self._compare_iterations(first, sums, known_sums)

    def _compare_failing(self, first: int, fails: NDArray[np.bool_], reported: NDArray) -> None:
        differing = np.flatnonzero(fails != np.isin(first + np.arange(len(fails)), reported))
        if len(differing) and not self.mismatch:
            where = "in the emulator, but not on the FPGA" if fails[differing[0]] else "on the FPGA alone"
            self.mismatch = f"frame {first + differing[0]} fails {where}"

    def _compare_iterations(self, first: int, sums: NDArray, known_sums: Mapping[int, int]) -> None:
        for number, reported in known_sums.items():
            if 0 <= number - first < len(sums) and sums[number - first] != reported and not self.mismatch:
                self.mismatch = (
                    f"frames 0 to {number} take {reported:,} iterations on the FPGA and "
                    f"{sums[number - first]:,} in the emulator"
                )

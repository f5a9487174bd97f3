"""The harness as the host sees it: it starts runs, and reads counters and failures."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.errors import FxpError
from fxpdecoder.lab.board.serial_link import SerialLink
from fxpdecoder.link.harness import xoroshiro
from fxpdecoder.link.harness.frames import HarnessFrames
from fxpdecoder.link.harness.layout import Layout
from hdl.harness.registers import (
    COUNTERS,
    KEPT_FAILURES,
    MAGIC,
    RECORD,
    RECORD_BITS,
    REGISTERS,
    VERSION,
    WORD_BITS,
    Region,
    address_of,
    block_stride_bits,
    words_for,
)


class KeptFailure(NamedTuple):
    """A failure from the harness's buffer."""

    frames: int
    """Those of the run up to and including it."""
    iterations: int
    """The sum over those."""
    checksum: int
    """That of its channel words."""
    wrong: NDArray[np.bool_]
    """Marks the bits that were wrong."""


class HarnessPort:
    """Refuses a harness that was built for another layout.

    Attributes:
        decoder: The fingerprint of the decoder inside.
        wraps: Whether that decoder is the user's own.
    """

    def __init__(self, link: SerialLink, layout: Layout) -> None:
        self.link = link
        self.layout = layout
        self._stride_bits = block_stride_bits(layout.lanes)
        self.decoder, self.wraps = self._identity()

    def start(self, frames: HarnessFrames, first: int, end: int) -> None:
        """Begin a run of the frames from number `first` up to `end`."""
        if self._identity() != (self.decoder, self.wraps):
            raise FxpError("the FPGA now holds another decoder than when the run began")
        self.stop()
        layout = self.layout
        level_bits = np.uint64(xoroshiro.BITS - layout.word_bits)
        columns = frames.heights | frames.other_words.astype(np.uint64) << level_bits
        blocks = frames.codewords(first, 1)[0][layout.bits]
        digits = np.pad(blocks, ((0, 0), (0, -layout.lanes % WORD_BITS)))
        codeword = np.packbits(digits, axis=1, bitorder="little").view("<u4").ravel().tolist()
        words = dict(zip(self._of_blocks(Region.CODEWORD, 0), codeword, strict=True))
        for region, wide in ((Region.STATES, frames.states_at(first)), (Region.TABLES, columns)):
            halves = wide.astype("<u8").view("<u4").ravel().tolist()
            words |= {region.at(offset): half for offset, half in enumerate(halves)}
        self.link.write(words)
        self._set({"first_frame": first, "end_frame": end, "released": 0})
        self._set({"run": 1})

    def stop(self) -> None:
        """End the run, which clears its counters."""
        self._set({"run": 0})

    def is_running(self) -> bool:
        """Whether the run goes on. It does not after a reset of the board."""
        return bool(self._get(["run"])["run"])

    def counters(self) -> dict[str, int]:
        """Return all counters as they stood in one cycle."""
        self._set({"snapshot": 1})
        return self._get(COUNTERS)

    def failure(self, number: int) -> KeptFailure:
        """Return a failure of this run that has not been released."""
        layout = self.layout
        place = number % KEPT_FAILURES
        record = [Region.RECORDS.at((place << RECORD_BITS) + word) for word in range(sum(RECORD.values()))]
        words = self.link.read([*record, *self._of_blocks(Region.WRONG_BITS, place)])
        fields = _joined(words, RECORD.values())
        in_bytes = np.array(words[len(record) :], "<u4").view(np.uint8).reshape(layout.blocks, -1)
        wrong = np.zeros(layout.code.n, bool)
        wrong[layout.bits] = np.unpackbits(in_bytes, axis=1, count=layout.lanes, bitorder="little")
        return KeptFailure(fields[0], fields[1], fields[2], wrong)

    def release(self, failures: int) -> None:
        """Free the places of the run's first so many failures."""
        self._set({"released": failures % (1 << WORD_BITS)})

    def _identity(self) -> tuple[int, bool]:
        found = self._get(["magic", "layout", "decoder", "wraps"])
        if found["magic"] != MAGIC:
            raise FxpError(
                f"the FPGA holds no harness of version {VERSION}: build it again with `hdl --harness`"
            )
        if found["layout"] != self.layout.fingerprint:
            raise FxpError(
                "the harness was built for another code, channel word or number of lanes: give the design "
                "with which it was written"
            )
        return found["decoder"], bool(found["wraps"])

    def _of_blocks(self, region: Region, place: int) -> list[int]:
        blocks = range(place * self.layout.blocks, (place + 1) * self.layout.blocks)
        words = range(words_for(self.layout.lanes))
        return [region.at((block << self._stride_bits) + word) for block in blocks for word in words]

    def _get(self, names: Sequence[str]) -> dict[str, int]:
        sizes = {name: words_for(REGISTERS[name].bits) for name in names}
        words = self.link.read(address_of(name) + word for name in names for word in range(sizes[name]))
        return dict(zip(names, _joined(words, sizes.values()), strict=True))

    def _set(self, values: Mapping[str, int]) -> None:
        self.link.write(
            {
                address_of(name) + word: value >> word * WORD_BITS & (1 << WORD_BITS) - 1
                for name, value in values.items()
                for word in range(words_for(REGISTERS[name].bits))
            }
        )


def _joined(words: Iterable[int], sizes: Iterable[int]) -> list[int]:
    """Return numbers of so many words each, whose low words come first."""
    remaining = iter(words)
    return [sum(next(remaining) << word * WORD_BITS for word in range(size)) for size in sizes]

"""A stream's description, checked against its ports and the design: what each beat of a frame holds."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.kit.encodings import HARD, carried_range, decoded, encoded
from cosim.kit.fields import (
    INPUT_FACTS,
    OUTPUT_FACTS,
    Facts,
    Field,
    mask_of,
    packed,
    parse_beats,
    parse_fields,
)
from cosim.kit.slots import BYTE, Slots
from cosim.kit.stream import Stream
from cosim.kit.stream_ports import StreamPorts
from fxpdecoder.arithmetic.formats import Words
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.model import PlainDecoder
from fxpdecoder.errors import FxpError


class Keep(NamedTuple):
    """The `tkeep` of one beat. The bits in neither mask are 1 on the input, and free on the output."""

    ones: int
    zeros: int


class Layout:
    """Turns frames into beats and back. It raises FxpError for a description that cannot be right."""

    def __init__(self, stream: Stream, ports: StreamPorts, model: PlainDecoder) -> None:
        self.stream = stream
        self.ports = ports
        self.model = model
        self.tdata = ports.names["tdata"]
        self.slots = Slots.of(stream, self.tdata, ports.widths["tdata"])
        self.columns = _columns(stream.bits, model.code)
        self.header = parse_beats(stream.header, "header")
        self.trailer = parse_beats(stream.trailer, "trailer")
        self.user = parse_fields(stream.tuser, "tuser")
        has_single_bits = self.slots.word.width == 1 and not ports.is_input
        self.encoding = HARD if has_single_bits else stream.encoding
        self.word_beats = -(-len(self.columns) // self.slots.lanes)
        self.beats = len(self.header) + self.word_beats + len(self.trailer)
        self._words_in_last_beat = len(self.columns) - (self.word_beats - 1) * self.slots.lanes
        if ports.is_input:
            self._check_input()
        elif self.encoding != HARD:
            self._check_soft_output()
        self._check_fields()
        self.keeps = self._keeps()

    def __str__(self) -> str:
        kind = "hard bits" if self.encoding == HARD else "words"
        words = f"{len(self.columns):,} {kind} in slots of {self.slots.lanes} × {self.slots.slot_bits} bits"
        fields = len(self.header) + len(self.trailer)
        return f"{self.beats:,} beats, with {words}" + f" and {fields} of header and trailer" * bool(fields)

    def changed(self, changes: dict[str, Any]) -> "Layout":
        return Layout(replace(self.stream, **changes), self.ports, self.model)

    @property
    def carried(self) -> tuple[int, int]:
        """The range of the emulator's words that a slot can carry."""
        return carried_range(self.encoding, self.slots.word.width, self.stream.negate)

    @cached_property
    def beat_fields(self) -> list[tuple[int, Field]]:
        """The fields of the header and the trailer, each after the number of its beat."""
        beats = [*enumerate(self.header), *enumerate(self.trailer, self.beats - len(self.trailer))]
        return [(index, field) for index, fields in beats for field in fields]

    @property
    def fields(self) -> list[Field]:
        return [*(field for _, field in self.beat_fields), *self.user]

    def widths_of(self, name: str) -> list[int]:
        """Return the width of each field that holds this fact."""
        return [field.bits.width for field in self.fields if field.content == name]

    @property
    def used_bits(self) -> list[int]:
        """A mask for each beat, on the bits that carry something."""
        full = [self.slots.word_mask(self.slots.lanes)] * (self.word_beats - 1)
        last = self.slots.word_mask(self._words_in_last_beat)
        return [*map(mask_of, self.header), *full, last, *map(mask_of, self.trailer)]

    def place(self, word: int) -> str:
        """Say where a frame's word of this number is."""
        beat, lane = divmod(word, self.slots.lanes)
        return f"beat {len(self.header) + beat}, {self.tdata}[{self.slots.place(lane)}]"

    def pack(self, words: Words, facts: Facts) -> list[int]:
        """Return the `tdata` of each beat, from a word for every bit of the code."""
        codes = encoded(words[self.columns], self.encoding, self.slots.word.width, self.stream.negate)
        beats = self.slots.pack(codes)
        # Bytes that tkeep leaves out may hold anything, so a decoder that reads them should not pass.
        beats[-1] |= self.left_out_bits
        header = [packed(fields, facts) for fields in self.header]
        return [*header, *beats, *(packed(fields, facts) for fields in self.trailer)]

    def unpack(self, beats: Sequence[int], skipped_bits: int = 0) -> Words:
        """Return the word, or the hard bit, for each of `columns`. The last beat may have bits to skip."""
        codes = self.slots.unpack(beats[len(self.header) :][: self.word_beats])
        if skipped_bits:
            last_beat = codes[-self.slots.lanes :]
            is_skipped = self.slots.unpack([skipped_bits]) != 0
            last_beat[:] = last_beat[np.argsort(is_skipped, kind="stable")]
        codes = codes[: len(self.columns)]
        return decoded(codes, self.encoding, self.slots.word.width, self.stream.negate)

    def _check_input(self) -> None:
        if self.encoding == HARD:
            raise FxpError('the input carries channel words, so its encoding cannot be "hard"')
        if len(missing := np.setdiff1d(self.model.code.sent, self.columns)):
            raise FxpError(
                f"the input's bits leave out {len(missing):,} that are sent, from bit {missing[0]} on; "
                "if the decoder never gets them, list them as punctured or shortened in the design"
            )
        channel = self.model.arithmetic.channel
        # A port that lacks only the most negative code is simply never sent it.
        self._require_room("channel", max(channel.smallest, -channel.widest), channel.largest)

    def _check_soft_output(self) -> None:
        smallest, largest = self.model.output(np.array(self.model.arithmetic.posterior.span))
        self._require_room("output", smallest, largest)

    def _require_room(self, kind: str, smallest: int, largest: int) -> None:
        low, high = self.carried
        if smallest < low or largest > high:
            encoding = "negated " * bool(self.stream.negate) + self.encoding
            raise FxpError(
                f"the design's {kind} words run from {smallest} to {largest}, but {self.tdata} carries "
                f"{self.slots.lanes} × {self.slots.word.width} bits in {encoding}, from {low} to {high}; "
                f"check the lanes, or set {kind}_limits in the design if the words are clipped"
            )

    def _check_fields(self) -> None:
        ports = self.ports
        known = INPUT_FACTS if ports.is_input else OUTPUT_FACTS
        if self.user and "tuser" not in ports.names:
            raise FxpError(f"the {ports.side} has fields in tuser, but no such port")
        for field in self.fields:
            signal = "tuser" if field.where == "tuser" else "tdata"
            field.require_fit(
                ports.names[signal], ports.widths[signal], known, self.model.design.most_iterations
            )

    @cached_property
    def _keep_groups(self) -> list[int]:
        """For each bit of `tkeep`, a mask on the bits of `tdata` that it stands for."""
        keep = self.ports.keep
        if keep is None:
            return []
        count = self.ports.widths[keep]
        tdata_bits = self.slots.tdata_bits
        if count == -(-tdata_bits // BYTE):
            size = BYTE
        elif count == self.slots.lanes:
            size = self.slots.slot_bits
        elif tdata_bits % count == 0 or self._words_in_last_beat == self.slots.lanes:
            size = -(-tdata_bits // count)
        else:
            name = self.ports.names[keep]
            raise FxpError(f"the {count} bits of {name} fit neither the bytes nor the slots of {self.tdata}")
        return [((1 << size) - 1 << size * index) % (1 << tdata_bits) for index in range(count)]

    @cached_property
    def left_out_bits(self) -> int:
        """The bits of the last beat of words whose `tkeep` is low."""
        if self._words_in_last_beat == self.slots.lanes:
            return 0
        used = self.slots.slot_mask(self._words_in_last_beat)
        return sum(group for group in self._keep_groups if not group & used)

    def _keep_of(self, tdata_mask: int) -> int:
        return sum(1 << index for index, group in enumerate(self._keep_groups) if group & tdata_mask)

    def _keeps(self) -> list[Keep]:
        full = Keep(self._keep_of(self.slots.slot_mask(self.slots.lanes)), 0)
        in_last_beat = self.slots.slot_mask(self._words_in_last_beat)
        last = Keep(self._keep_of(in_last_beat), self._keep_of(self.left_out_bits))
        header = [Keep(self._keep_of(mask_of(fields)), 0) for fields in self.header]
        trailer = [Keep(self._keep_of(mask_of(fields)), 0) for fields in self.trailer]
        return [*header, *[full] * (self.word_beats - 1), last, *trailer]


def _columns(bits: str | Sequence[int], code: Code) -> NDArray:
    if isinstance(bits, str):
        if bits == "information":
            return code.information_bits
        return code.sent if bits == "sent" else np.arange(code.n)
    if max(bits) >= code.n:
        raise FxpError(f"bits lists bit {max(bits)}, but those of the code are 0 to {code.n - 1}")
    return np.asarray(bits)

# amaranth: UnusedElaboratable=no
"""A new codeword for each frame without an encoder: the last one, plus one codeword of a fixed basis."""

import numpy as np
from amaranth import Cat, Module, Mux, Value
from amaranth.lib.memory import Memory
from numpy.typing import NDArray

from fxpdecoder.link.harness.layout import FRAME_NUMBER_BITS, Layout
from hdl.decoder.blocks import place_of
from hdl.harness.bus import Bus, wide_memory
from hdl.harness.registers import WORD_BITS, Region, block_stride_bits, words_for
from hdl.pipeline import Pipeline, Staged

LATENCY = 3
"""From a block's number to its bits: the address, the memories, and a register."""


def rom_of_blocks(m: Module, name: str, digits: NDArray) -> Memory:
    """Add a ROM with an entry for each row of binary digits."""
    packed = np.packbits(digits.astype(np.uint8), axis=1, bitorder="little")
    entries = [int.from_bytes(row.tobytes(), "little") for row in packed]
    m.submodules[name] = rom = Memory(shape=digits.shape[1], depth=max(2, len(entries)), init=entries)
    return rom


def sent_block(
    m: Module, pipeline: Pipeline, bus: Bus, layout: Layout, valid: Value, block: Staged, frame: Value
) -> Staged:
    """Return a block of the codeword of this `frame`, and store that of the next in its place.

    `valid` has a bit for each stage. The host writes the first codeword.
    """
    lanes = layout.lanes
    codeword = wide_memory(m, "codeword", lanes, layout.blocks)
    basis = rom_of_blocks(m, "basis", layout.basis[:, layout.bits].reshape(-1, lanes)).read_port()
    row = pipeline.register("basis_row", _changing_gray_bit, Staged(frame))
    read = codeword.read_port()
    place = place_of(pipeline, layout.blocks, FRAME_NUMBER_BITS, row.value, pipeline.at(1, block))
    m.d.comb += [read.addr.eq(pipeline.at(1, block)), basis.addr.eq(place)]
    sent = pipeline.register("sent", Value.cast, Staged(read.data[:lanes], 2))
    change = pipeline.register("change", Value.cast, Staged(basis.data, 2))

    write = codeword.write_port(granularity=min(lanes, WORD_BITS))
    words = words_for(lanes)
    stride_bits = block_stride_bits(lanes)
    is_own = valid[LATENCY]
    m.d.comb += [
        write.addr.eq(Mux(is_own, pipeline.at(LATENCY, block), bus.offset[stride_bits:])),
        write.data.eq(Mux(is_own, sent.value ^ change.value, bus.data.replicate(words))),
        write.en.eq(is_own.replicate(words) | bus.word_enables(Region.CODEWORD, words, stride_bits)),
    ]
    return sent


def _changing_gray_bit(frame: Value) -> Value:
    """The Gray codes of f and f + 1 differ in the place of the lowest zero of f."""
    is_lowest_zero = [~bit & frame[:place].all() for place, bit in enumerate(frame)]
    return Cat(
        Cat(flag for place, flag in enumerate(is_lowest_zero) if place >> digit & 1).any()
        for digit in range((len(frame) - 1).bit_length())
    )

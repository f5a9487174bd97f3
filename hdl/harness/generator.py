# amaranth: UnusedElaboratable=no
"""One generator of channel words: xoroshiro128++, and an alias table that the host writes."""

from amaranth import Cat, Module, Mux, Signal, Value

from fxpdecoder.link.harness import xoroshiro
from fxpdecoder.link.harness.layout import Layout
from hdl.harness.bus import Bus, wide_memory
from hdl.harness.registers import WORD_BITS, WORDS_OF_A_COLUMN, WORDS_OF_A_STATE, Region
from hdl.pipeline import Pipeline, Staged, update


def drawn_word(
    m: Module, pipeline: Pipeline, bus: Bus, layout: Layout, number: int, steps: Value, table: Staged
) -> Staged:
    """Return the word that generator `number` draws from a `table` in a cycle in which it `steps`."""
    random = _random_number(m, pipeline, bus, number, steps)
    level_bits = xoroshiro.BITS - layout.word_bits
    memory = wide_memory(m, f"tables{number}", xoroshiro.BITS, layout.table_entries)
    write = memory.write_port(granularity=WORD_BITS)
    read = memory.read_port()
    m.d.comb += [
        write.addr.eq(bus.offset[1:]),
        write.data.eq(bus.data.replicate(WORDS_OF_A_COLUMN)),
        write.en.eq(bus.word_enables(Region.TABLES, WORDS_OF_A_COLUMN, 1)),
        read.addr.eq(Cat(random.value[level_bits:], pipeline.at(random.stage, table))),
    ]
    column = pipeline.register("column", Value.cast, Staged(read.data, random.stage + 1))
    is_own = pipeline.register("is_own", lambda a, b: a[:level_bits] < b[:level_bits], random, column)
    own = Staged(random.value[level_bits:], random.stage, "own_word")
    other = Staged(column.value[level_bits:], column.stage, "other_word")
    return pipeline.register("drawn", Mux, is_own, own, other)


def _random_number(m: Module, pipeline: Pipeline, bus: Bus, number: int, steps: Value) -> Staged:
    state = Signal(2 * xoroshiro.BITS, name=f"state{number}", reset_less=True)
    low = state[: xoroshiro.BITS]
    high = state[xoroshiro.BITS :]
    mixed = pipeline.wire("mixed", low ^ high)
    shifted = (mixed << xoroshiro.SHIFT)[: xoroshiro.BITS]
    following = Cat(
        low.rotate_left(xoroshiro.LOW_ROTATION) ^ mixed ^ shifted, mixed.rotate_left(xoroshiro.HIGH_ROTATION)
    )
    for word in range(WORDS_OF_A_STATE):
        is_written = bus.writes_to(Region.STATES) & (bus.offset == WORDS_OF_A_STATE * number + word)
        part = slice(word * WORD_BITS, (word + 1) * WORD_BITS)
        m.d.sync += update(state[part], (is_written, bus.data), (steps, following[part]))

    def plus(x: Value, y: Value) -> Value:
        return (x + y)[: xoroshiro.BITS]

    first_half = Staged(low, 0, "low")
    total = pipeline.register("total", plus, first_half, Staged(high))
    turned = Staged(total.value.rotate_left(xoroshiro.OUTPUT_ROTATION), total.stage)
    return pipeline.register("random", plus, turned, first_half)

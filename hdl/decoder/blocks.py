"""Blocks: one word for each lane, side by side in one wide value."""

from collections.abc import Callable, Sequence
from functools import partial

from amaranth import Cat, Mux, Value
from amaranth.lib.memory import Memory

from fxpdecoder.arithmetic.algebra.words import Step
from fxpdecoder.arithmetic.formats import WordFormat
from hdl.back_end import LogicBackEnd, range_of
from hdl.logic import resized
from hdl.pipeline import Pipeline, Staged

DEEPEST_LUT_RAM = 64
"""Words. One six-input LUT holds this many; a deeper memory in LUTs needs multiplexers as well."""

_LEVELS_PER_STAGE = 5
"""Levels of a rotator between registers: up to 32 lanes turn in one cycle. A choice, not an optimum."""


def memory_of_blocks(bits: int, depth: int, block_ram: bool = False, collides: bool = False) -> Memory:
    """Return a memory that tells synthesis whether it belongs in LUTs or in block RAM.

    Unless it `collides`, no word that matters is read while it is written, which needs no logic to settle.
    """
    style = "block" if block_ram or depth > DEEPEST_LUT_RAM else "distributed"
    attributes = {"ram_style": style} | ({} if collides else {"no_rw_check": 1})
    return Memory(shape=bits, depth=max(2, depth), init=[], attrs=attributes)


def place_of(pipeline: Pipeline, blocks: int, entries: int, entry: Value, block: Value) -> Value:
    """Return where a block lies in a memory that holds a frame in each of its `entries`."""
    if entries == 1:
        return block
    first = pipeline.look_up("first_places", range(0, entries * blocks, blocks), entry)
    return (first + block)[: (entries * blocks - 1).bit_length()]


def split(block: Value, lanes: int) -> list[Value]:
    """Return the block's signed words, from lane 0 up."""
    bits = len(block) // lanes
    return [block[lane * bits : (lane + 1) * bits].as_signed() for lane in range(lanes)]


def lanewise(compute: Callable[..., Value], lanes: int, word: WordFormat, *blocks: Value) -> Value:
    """Apply `compute` to each lane's words of the blocks, and return a block of words of this format."""
    columns = zip(*(split(block, lanes) for block in blocks), strict=True)
    return Cat(resized(compute(*words), word.bits) for words in columns)


def equation_on_blocks(
    pipeline: Pipeline, equation: Callable[..., Step], lanes: int, word: WordFormat, *blocks: Value
) -> Value:
    """Likewise, for a function in the word algebra."""
    ranges = (range_of(split(block, lanes)[0]) for block in blocks)
    return lanewise(LogicBackEnd(pipeline).equation(equation, *ranges), lanes, word, *blocks)


def rotator_cuts(lanes: int) -> list[int]:
    """Return how many levels of a rotator come before each of its registers."""
    levels = (lanes - 1).bit_length()
    return [_LEVELS_PER_STAGE] * (max(0, levels - 1) // _LEVELS_PER_STAGE)


def rotator_latency(lanes: int) -> int:
    """Return the stages that `rotated` adds, unless it is given other cuts."""
    return len(rotator_cuts(lanes))


def rotated(
    pipeline: Pipeline,
    name: str,
    block: Staged,
    shift: Staged,
    lanes: int,
    *,
    back: bool = False,
    cuts: Sequence[int] | None = None,
) -> Staged:
    """Move word (t + shift) mod lanes to place t, or `back`. The last levels are left unregistered."""
    step = len(block.value) // lanes * (-1 if back else 1)
    levels = range((lanes - 1).bit_length())

    def turn(some_levels: range, words: Value, by: Value) -> Value:
        for level in some_levels:
            words = pipeline.wire(
                f"{name}_level{level}", Mux(by[level], words.rotate_right(step << level), words)
            )
        return words

    for cut in rotator_cuts(lanes) if cuts is None else cuts:
        block = pipeline.register(f"{name}_part", partial(turn, levels[:cut]), block, shift)
        levels = levels[cut:]
    return Staged(turn(levels, block.value, pipeline.at(block.stage, shift)), block.stage, name)

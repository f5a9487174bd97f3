"""A non-uniform c2v in the message memory: the index of its level, below its sign."""

from amaranth import Cat, Value

from fxpdecoder.arithmetic.fixed_point import FixedPoint
from hdl import logic
from hdl.back_end import LogicBackEnd
from hdl.decoder.blocks import split
from hdl.pipeline import Pipeline


def to_memory(pipeline: Pipeline, arithmetic: FixedPoint, block: Value, lanes: int) -> Value:
    """Return a block of c2v as it is stored."""
    if not (levels := arithmetic.levels):
        return block
    index_of = LogicBackEnd(pipeline).equation(lambda c2v: levels.index_of(abs(c2v)), arithmetic.c2v.span)
    stored = (
        Cat(pipeline.wire("index", index_of(c2v), levels.bits - 1), c2v[-1]) for c2v in split(block, lanes)
    )
    return Cat(stored)


def from_memory(pipeline: Pipeline, arithmetic: FixedPoint, block: Value, lanes: int) -> Value:
    """Undo `to_memory`."""
    if not (levels := arithmetic.levels):
        return block
    level_at = LogicBackEnd(pipeline).equation(levels.level_at, (0, (1 << levels.bits - 1) - 1))
    words = (
        logic.with_sign(pipeline.wire("level", level_at(each[:-1])), each[-1]) for each in split(block, lanes)
    )
    return Cat(logic.resized(word, arithmetic.c2v.bits) for word in words)

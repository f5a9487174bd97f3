"""Counts the flags that are high, in a pipelined tree of adders."""

from functools import partial

from amaranth import Value

from hdl.pipeline import Pipeline, Staged

_FLAGS_PER_ADDER = 7
"""The most flags whose count fits three bits."""


def counting_latency(flags: int) -> int:
    """Return the stages of `count_ones`: a register, the first adders, and the levels of their tree."""
    adders = -(-flags // _FLAGS_PER_ADDER)
    return 2 + (adders - 1).bit_length()


def count_ones(pipeline: Pipeline, flags: Staged) -> Staged:
    """Return how many of the flags are high."""
    held = pipeline.register("clipped", Value.cast, flags)

    def ones(first: int, bits: Value) -> Value:
        return Value.cast(sum(bits[first : first + _FLAGS_PER_ADDER]))[: _FLAGS_PER_ADDER.bit_length()]

    firsts = range(0, len(flags.value), _FLAGS_PER_ADDER)
    counts = [pipeline.register(f"clips_from{first}", partial(ones, first), held) for first in firsts]
    total = pipeline.total("clips", counts)
    assert total.stage == flags.stage + counting_latency(len(flags.value))
    return total

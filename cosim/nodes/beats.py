"""A node's words as arrays, what the emulator makes of them, and their packing into payloads."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from cosim.port_bits import pack_rows
from fxpdecoder.arithmetic import array_nodes, nodes
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.formats import Words
from fxpdecoder.arithmetic.remedies.equations import Bias, bias_spans, weighing_spans
from hdl.node import Field, Node

Beats = dict[str, Words]
"""For each field, an array with a row for each of its words and a column for each beat."""


def expected_outputs(node: Node, inputs: Beats) -> Beats:
    """Return what the emulator makes of the node's inputs."""
    arithmetic = node.arithmetic
    if node.kind == "check":
        settings = _within(weighing_spans(arithmetic), inputs)
        weighing = array_nodes.weighing_in({name: words.ravel() for name, words in settings.items()})
        return {"c2v": array_nodes.check_node(arithmetic, inputs["v2c"], weighing=weighing)}
    if node.kind == "posterior":
        return {
            "posterior": array_nodes.apply(nodes.layered_posterior, arithmetic, inputs["t"], inputs["c2v"])
        }
    c2v = inputs["c2v"]
    is_first = inputs["first"] != 0 if "first" in inputs else np.False_
    posterior = inputs["posterior"] if node.kind == "extrinsic" else _flooded(arithmetic, inputs, is_first)
    bias = Bias(*map(_within(bias_spans(arithmetic), inputs).get, Bias._fields))
    sent = array_nodes.to_check(arithmetic, posterior, c2v, inputs.get("last_v2c", c2v), is_first, bias)
    return ({"t": sent.kept} if node.kind == "extrinsic" else {"posterior": posterior}) | {"v2c": sent.v2c}


def _within(spans: dict[str, tuple[int, int]], inputs: Beats) -> Beats:
    """Return the settings of the remedies, clipped to their ranges. One that never varies has no input."""
    return {name: np.clip(inputs.get(name, 0), *span) for name, span in spans.items()}


def _flooded(arithmetic: FixedPoint, inputs: Beats, is_first: NDArray[np.bool_] | np.bool_) -> Words:
    posterior, _ = array_nodes.flooding_sums(arithmetic, inputs["channel"], inputs["c2v"])
    if "last_posterior" in inputs:
        posterior = array_nodes.apply(nodes.stuck, arithmetic, inputs["last_posterior"], posterior)
    return np.where(
        is_first, array_nodes.apply(nodes.starting_posterior, arithmetic, inputs["channel"]), posterior
    )


def pack(fields: Sequence[Field], beats: Beats) -> list[int]:
    """Return each beat's payload."""
    parts = []
    low = 0
    for field in fields:
        parts.append([number << low for number in pack_rows(beats[field.name].T, field.word.bits)])
        low += field.count * field.word.bits
    return list(map(sum, zip(*parts, strict=True)))


def payload_pairs(node: Node, inputs: Beats, checked: Sequence[Field]) -> Iterator[tuple[int, int]]:
    """Return each beat's payload with the result that it should give."""
    return zip(pack(node.inputs, inputs), pack(checked, expected_outputs(node, inputs)), strict=True)


def word_bits(fields: Sequence[Field]) -> list[int]:
    """Return the width of each word of a payload, from the lowest up."""
    return [field.word.bits for field in fields for _ in range(field.count)]


def unpack(fields: Sequence[Field], payload: int) -> dict[str, list[int]]:
    """Return the words of each field of one payload."""
    words: dict[str, list[int]] = {field.name: [] for field in fields}
    for field in fields:
        for _ in range(field.count):
            payload, word = divmod(payload, 1 << field.word.bits)
            words[field.name].append(signed_value(f"{word:0{field.word.bits}b}"))
    return words


def signed_value(bits: str) -> int:
    """Read a string of 0s and 1s as a two's-complement word."""
    return int(bits, 2) - (int(bits[0]) << len(bits))

"""The inputs that each node sees while the plain model decodes noisy frames."""

from collections.abc import Iterator

import numpy as np

from cosim.nodes.beats import Beats
from fxpdecoder.arithmetic.formats import Words
from fxpdecoder.arithmetic.remedies.controls import control_table
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.clips import check_edges
from fxpdecoder.emulator.model import PlainDecoder, frames_at_once
from fxpdecoder.link.channel import Channel
from fxpdecoder.link.choice import shannon_limit_db
from hdl.node import Field, Node

# Above the Shannon limit: from frames that often fail to frames whose words saturate.
_MARGINS_DB = (2.0, 4.0, 3.0, 6.0)
_DEFAULT_BITS = 3_000
# The other inputs of a variable node have a word for each edge.
_OF_A_BIT = ("channel", "last_posterior", "first")


def default_frames(code: Code) -> int:
    """Return how many frames to decode for their messages: more of a short code, for a like run time."""
    return max(2, min(20, _DEFAULT_BITS // code.n))


def decode_beats(
    decoder: PlainDecoder, nodes: dict[str, Node], frames: int, seed: int
) -> Iterator[tuple[str, Beats]]:
    """Yield each node's name and inputs, iteration by iteration."""
    code = decoder.code
    channels = [Channel(decoder, shannon_limit_db(decoder.design) + margin, seed) for margin in _MARGINS_DB]
    at_once = frames_at_once(code)
    restarts = np.flatnonzero(control_table(decoder.design, decoder.arithmetic.controls).restarts)
    for first in range(0, frames, at_once):
        indices = range(first, min(frames, first + at_once))
        words = np.concatenate([channels[index % len(channels)].transmit(index, 1)[1] for index in indices])
        last_c2v, last_v2c = np.zeros((2, len(words), code.edges), np.int64)
        last_posterior = decoder.starting_posterior(words)
        for iteration, (rows, messages) in enumerate(decoder.running(words)):
            if iteration in restarts:
                last_c2v[:] = last_v2c[:] = 0
            by_kind = {
                "check": {"v2c": messages.v2c},
                "variable": {
                    "channel": words[rows],
                    "c2v": messages.c2v,
                    "last_v2c": messages.v2c,
                    "last_posterior": last_posterior[rows],
                    "first": np.zeros_like(messages.posterior),
                },
                "extrinsic": {
                    "posterior": messages.extrinsic + last_c2v[rows],
                    "c2v": last_c2v[rows],
                    "last_v2c": last_v2c[rows],
                    "first": np.full_like(messages.c2v, iteration == 0),
                },
                "posterior": {"t": messages.kept, "c2v": messages.c2v},
            }
            for name, node in nodes.items():
                values = messages.remedies | by_kind[node.kind]
                yield (
                    name,
                    {field.name: _gather(decoder, node, field, values[field.name]) for field in node.inputs},
                )
            last_c2v[rows] = messages.c2v
            last_v2c[rows] = messages.v2c
            last_posterior[rows] = messages.posterior


def _gather(decoder: PlainDecoder, node: Node, field: Field, values: Words) -> Words:
    """From a row for each frame to a column for each frame and each of the graph's nodes of this degree."""
    code = decoder.code
    offsets = np.arange(node.degree)[:, np.newaxis]
    if node.kind != "variable":
        index = check_edges(decoder.order, node.degree)[: field.count]
    else:
        variables = np.flatnonzero(code.variable_degrees == node.degree)
        index = (
            variables[np.newaxis]
            if field.name in _OF_A_BIT
            else code.edges_by_column[code.column_start[variables] + offsets]
        )
    picked = values[:, index].astype(np.int64)
    return picked.transpose(1, 0, 2).reshape(len(index), len(values) * index.shape[1])

"""Which words of an iteration were clipped."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic import array_nodes
from fxpdecoder.arithmetic.formats import Words
from fxpdecoder.arithmetic.remedies.equations import Weighing
from fxpdecoder.codes.check_order import CheckOrder
from fxpdecoder.emulator.model import Messages, PlainDecoder


def check_edges(order: CheckOrder, degree: int) -> NDArray:
    """Return a row for each edge, and a column for each check of this degree."""
    firsts = order.row_start[:-1][np.diff(order.row_start) == degree]
    return order.edges[firsts + np.arange(degree)[:, np.newaxis]]


def edges_by_degree(order: CheckOrder) -> Iterator[NDArray]:
    """Leave out degree 1, where a check computes nothing."""
    degrees = order.code.check_degrees
    return (check_edges(order, degree) for degree in np.unique(degrees[degrees > 1]))


def clips_of(decoder: PlainDecoder, channel: Words, messages: Messages) -> dict[str, Words]:
    """Return, for each word of each stage: 1 if it lay above its limits, -1 if below, or else 0."""
    arithmetic = decoder.arithmetic
    v2c = arithmetic.v2c
    posterior = arithmetic.posterior
    return {
        "v2c": _side(messages.scaled, v2c.smallest, v2c.largest),
        "c2v": _side(_unclipped_c2v(decoder, messages), arithmetic.smallest_c2v, arithmetic.largest_c2v),
        "posterior": _side(_sums(decoder, channel, messages), posterior.smallest, posterior.largest),
    }


def _side(words: Words, smallest: int, largest: int) -> Words:
    return np.sign(words - words.clip(smallest, largest))


def _unclipped_c2v(decoder: PlainDecoder, messages: Messages) -> Words:
    c2v = messages.c2v.copy()
    if decoder.arithmetic.limits_c2v:
        on_edges = {name: each for name, each in messages.remedies.items() if name in Weighing._fields}
        for edges in edges_by_degree(decoder.order):
            weighing = array_nodes.weighing_in({name: each.T[edges[0]] for name, each in on_edges.items()})
            sizes, negative = array_nodes.check_sizes(
                decoder.arithmetic, messages.v2c.T[edges], None, weighing
            )
            c2v.T[edges] = np.where(negative, -sizes, sizes)
    return c2v


def _sums(decoder: PlainDecoder, channel: Words, messages: Messages) -> Words:
    """Return a row for each frame, with every sum that was clipped to a posterior."""
    if decoder.design.schedule == "layered":
        return messages.kept + messages.c2v if messages.sums is None else messages.sums
    q = messages.remedies.get("channel", channel).T.astype(np.int64)
    sums = []
    for variables, edges in decoder.variable_groups:
        sums += array_nodes.flooding_sums(decoder.arithmetic, q[variables], messages.c2v.T[edges])[1]
    return np.concatenate(sums).T

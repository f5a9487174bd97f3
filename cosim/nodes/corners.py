"""Inputs that real decodes seldom give: full scale, zeros, ties, and every table entry."""

from collections.abc import Iterator

import numpy as np

from cosim.nodes.beats import Beats
from fxpdecoder.arithmetic.formats import WordFormat, Words
from fxpdecoder.arithmetic.rules.base import FoldedRule
from hdl.node import Node

_RANDOM_BEATS = 500
_BEATS_PER_ENTRY = 2


def corner_beats(node: Node, random: np.random.Generator) -> Iterator[Beats]:
    """Yield one batch of beats for each kind of corner."""
    for draw in (_all_alike, _any_corners, _any_words, _any_sizes):
        yield {field.name: draw(field.word, (field.count, _RANDOM_BEATS), random) for field in node.inputs}
    if node.kind == "check" and node.degree > 1 and node.arithmetic.check_rule.tables:
        v2c = _table_sweep(node, random)
        yield {"v2c": v2c} | {
            each.name: _any_words(each.word, (1, v2c.shape[1]), random) for each in node.inputs[1:]
        }


def _corners(word: WordFormat) -> Words:
    """With the most negative code, which the emulator never makes but a port can carry."""
    widest = word.widest
    near_limits = [limit + beside for limit in word.limits or () for beside in (-1, 0, 1)]
    return np.clip(
        [-widest - 1, -widest, 1 - widest, -1, 0, 1, widest - 1, widest, *near_limits], *word.on_a_port
    )


def _all_alike(word: WordFormat, shape: tuple[int, int], random: np.random.Generator) -> Words:
    return np.broadcast_to(random.choice(_corners(word), shape[1]), shape)


def _any_corners(word: WordFormat, shape: tuple[int, int], random: np.random.Generator) -> Words:
    return random.choice(_corners(word), shape)


def _any_words(word: WordFormat, shape: tuple[int, int], random: np.random.Generator) -> Words:
    return random.integers(-word.widest, word.widest, shape, endpoint=True)


def _any_sizes(word: WordFormat, shape: tuple[int, int], random: np.random.Generator) -> Words:
    """In a wide word, uniform values are almost all beyond the end of the tables."""
    return _any_words(word, shape, random) >> random.integers(0, word.bits, shape[1])


def _table_sweep(node: Node, random: np.random.Generator) -> Words:
    """Read each entry through two edges, with the others at full scale so that they hide nothing."""
    rule = node.arithmetic.check_rule
    table = node.arithmetic.table
    largest = node.arithmetic.v2c.widest
    entries = max(len(each.entries) for each in rule.tables.values())
    k = np.tile(np.arange(entries), max(_BEATS_PER_ENTRY, _RANDOM_BEATS // entries))
    base = random.integers(0, np.maximum(0, min(largest, 2 * len(table)) - k), endpoint=True)
    pairs = [(base, base + k), (k // 2, k - k // 2)]
    if isinstance(rule, FoldedRule) and rule.step_program("enter").tables:
        # The second look-up is at a sum of entries: take the nearest below k, and then the rest of k.
        nearest = np.searchsorted(-table, -k).clip(max=len(table) - 1)
        pairs = [
            (k, np.full_like(k, largest)),
            (nearest, np.searchsorted(-table, table[nearest] - k)),
            (k, base),
        ]
    two_edges = np.minimum(np.concatenate(pairs, axis=1), largest)
    magnitudes = np.pad(two_edges, ((0, node.degree - 2), (0, 0)), constant_values=largest)
    return random.permuted(magnitudes, axis=0) * random.choice([-1, 1], magnitudes.shape)

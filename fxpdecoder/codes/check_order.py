"""The design key `check_order`: which checks a decoder takes when, and how it lines up their edges."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.block_rows import Circulant, checks_and_bits, circulants_by_row
from fxpdecoder.codes.code import Code
from fxpdecoder.codes.pipelining import edge_orders, layer_order
from fxpdecoder.errors import FxpError

_LATENCY = 13
"""The pipeline for which "pipelined" plans, in cycles. It decides a design's bits, so it must not change."""


@dataclass(frozen=True, eq=False)
class CheckOrder:
    """The code's graph as a decoder walks it. A *place* counts checks or edges in that order."""

    code: Code
    checks: NDArray[np.int32]
    """The row of H at each place."""
    edges: NDArray[np.int32]
    """The code's edge at each place: check after check, and each check's as its rule joins them."""
    layers: list[list[Circulant]]
    """The block rows in their order, each with its circulants in theirs. Empty for the order "rows"."""

    @cached_property
    def row_start(self) -> NDArray[np.int32]:
        """The place of each check's first edge, and at the end the number of edges."""
        return np.append(0, np.cumsum(self.code.check_degrees[self.checks])).astype(np.int32)

    @cached_property
    def columns(self) -> NDArray[np.int32]:
        """The bit of the edge at each place."""
        return self.code.columns[self.edges]

    @cached_property
    def place_of_check(self) -> NDArray[np.int32]:
        """The inverse of `checks`."""
        return np.argsort(self.checks).astype(np.int32)

    @cached_property
    def place_of_edge(self) -> NDArray[np.int32]:
        """The inverse of `edges`."""
        return np.argsort(self.edges).astype(np.int32)

    @property
    def checks_at_once(self) -> int:
        """How many checks read the same posteriors in the layered schedule."""
        return self.code.m // len(self.layers) if self.layers else 1

    @cached_property
    def most_edges_at_once(self) -> int:
        """The most edges that one bit has among those checks. Above 1, their changes are added up."""
        blocks = ([circulant.block for circulant in layer] for layer in self.layers if layer)
        return max((int(np.bincount(each).max()) for each in blocks), default=1)


def check_order(code: Code, name: str) -> CheckOrder:
    """Return the order "rows", "blocks" or "pipelined" of a code."""
    if name == "rows":
        return CheckOrder(code, np.arange(code.m, dtype=np.int32), np.arange(code.edges, dtype=np.int32), [])
    if not code.z:
        raise FxpError(f'check_order = "{name}" needs a quasi-cyclic code, and {code.name} is none')
    return _by_blocks(code, code.z, name == "pipelined")


@lru_cache(maxsize=4)
def _by_blocks(code: Code, z: int, is_pipelined: bool) -> CheckOrder:
    """Equal codes may differ in `z`, so that is part of the cache's key."""
    layers = circulants_by_row(code)
    numbers = list(range(len(layers)))
    if is_pipelined:
        numbers, layers = _pipelined(layers)
    checks = checks_and_bits(code, z)[0][numbers].ravel()
    edges = np.concatenate(
        [np.transpose([circulant.edges for circulant in layer]).ravel() for layer in layers if layer]
    )
    return CheckOrder(code, checks.astype(np.int32), edges[edges >= 0].astype(np.int32), layers)


def _pipelined(layers: list[list[Circulant]]) -> tuple[list[int], list[list[Circulant]]]:
    """Return the numbers of the block rows in their new order, and their circulants. Empty ones go last."""
    used = [number for number, layer in enumerate(layers) if layer]
    empty = [number for number, layer in enumerate(layers) if not layer]
    blocks = [[circulant.block for circulant in layer] for layer in layers]
    numbers = [used[index] for index in layer_order([blocks[number] for number in used], _LATENCY)]
    orders = edge_orders([blocks[number] for number in numbers], _LATENCY)
    ordered = [
        [layers[number][place] for place in order] for number, order in zip(numbers, orders, strict=True)
    ]
    return numbers + empty, ordered + [[] for _ in empty]

"""A code's graph as the compiled decoders walk it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.code import Code
from fxpdecoder.codes.row_order import edges_in_sum_order
from fxpdecoder.designs import groups_of_checks, order_of
from fxpdecoder.emulator.decoder import tested_checks


class Graph(NamedTuple):
    """Checks and edges are numbered in the design's `check_order` here, and not as in the code."""

    row_start: NDArray[np.int32]
    """Each check's first edge, and at the end the number of edges."""
    columns: NDArray[np.int32]
    """The bit of each edge."""
    edges_by_column: NDArray[np.int32]
    """The edges, bit after bit, and each bit's in the order of its sum."""
    tested_checks: NDArray[np.int32]
    """The checks of the stop test, ascending."""
    check_groups: NDArray[np.int32]
    """The column of the design's weights that each check takes."""
    checks_at_once: int
    """How many checks of the layered schedule read the same posteriors."""

    @classmethod
    def of(cls, design: Design, code: Code) -> "Graph":
        order = order_of(design, code)
        return cls(
            order.row_start,
            order.columns,
            order.place_of_edge[edges_in_sum_order(code, design.flooding_sum)],
            np.sort(order.place_of_check[tested_checks(design, code)]),
            groups_of_checks(design, code)[order.checks],
            order.checks_at_once,
        )


class TestedEdges(NamedTuple):
    """The edges of the stop test. Their checks are sorted by degree, so that each degree has one loop."""

    tested_columns: NDArray[np.int32]
    """The bit of each edge."""
    tested_degrees: NDArray[np.int32]
    """The degrees that occur, without 0."""
    tested_start: NDArray[np.int32]
    """The first edge of each degree, and at the end the number of edges."""
    tested_degree_count: int

    @classmethod
    def of(cls, graph: Graph) -> "TestedEdges":
        check_degrees = np.diff(graph.row_start)
        is_tested = np.zeros(len(check_degrees), bool)
        is_tested[graph.tested_checks] = True
        edges = np.flatnonzero(np.repeat(is_tested, check_degrees))
        edge_degrees = np.repeat(check_degrees, check_degrees)[edges]
        degrees, counts = np.unique(edge_degrees, return_counts=True)
        columns = graph.columns[edges[np.argsort(edge_degrees, kind="stable")]]
        return cls(columns, degrees.astype(np.int32), np.cumsum([0, *counts], dtype=np.int32), len(degrees))

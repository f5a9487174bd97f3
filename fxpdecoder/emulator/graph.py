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

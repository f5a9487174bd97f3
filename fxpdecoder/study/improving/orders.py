"""Orders of the layers under which the leading trapping sets grow slowest, by the state-space model."""

from collections.abc import Sequence

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.remedies.checks import listed_groups
from fxpdecoder.designs import load_design
from fxpdecoder.floor.estimate import FloorClass
from fxpdecoder.floor.linear.layered import LayeredSystem

_LEADING_CLASSES = 8
_DRAWN_ORDERS = 120
_PROPOSED = 2
# A smaller fall in the growth of an iteration is not worth a change of the matrix.
_LEAST_FALL = 0.02


def slower_orders(
    design: Design, classes: Sequence[FloorClass], random: np.random.Generator
) -> dict[Design, tuple[int, ...]]:
    """Return the design under each such order, with its `row_order`. Only a layered one has any."""
    code = design.code
    structure = code.quasi_cyclic
    if design.schedule != "layered" or not structure or structure.interleaved or listed_groups(design):
        return {}
    if design.check_order == "pipelined":
        # It chooses an order of its own.
        return {}
    systems = [
        (each.share, system)
        for each in classes[:_LEADING_CLASSES]
        if (system := LayeredSystem.of(code, np.array(each.example), is_layered=True)) and system.has_cycle
    ]
    if not systems:
        return {}

    def mean_log_growth(order: tuple[int, ...]) -> float:
        place_of_layer = np.argsort(order)
        growths = [each.growth(ranks=place_of_layer[each.link_rows // structure.z]) for _, each in systems]
        return float(np.average(np.log(growths), weights=[share for share, _ in systems]))

    layers = structure.block_shape[0]
    drawn = {tuple(random.permutation(layers).tolist()) for _ in range(_DRAWN_ORDERS)}
    growths = {order: mean_log_growth(order) for order in sorted(drawn)}
    to_beat = mean_log_growth(tuple(range(layers))) - _LEAST_FALL
    best = sorted((order for order in growths if growths[order] < to_beat), key=growths.__getitem__)
    designs = {load_design(design, row_order=order): order for order in best[:_PROPOSED]}
    # The encoder might put the message elsewhere, which would make it another link.
    return {
        each: order
        for each, order in designs.items()
        if np.array_equal(each.code.information_bits, code.information_bits)
    }

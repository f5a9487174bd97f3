"""How H is laid over the lanes, as passes of steps that keep the contract's order of edges and rows."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.block_rows import checks_and_bits
from fxpdecoder.codes.check_order import CheckOrder
from fxpdecoder.codes.code import Code
from fxpdecoder.designs import adds_changes, order_of
from fxpdecoder.errors import FxpError


class Step(NamedTuple):
    """One clock cycle's work: lane t takes word (t + shift) mod lanes of a block of posteriors."""

    block: int
    """The block that is read, and later written."""
    shift: int
    """How far the block is turned on its way to the lanes."""
    circulant: int
    """Where its messages are stored."""
    edges: NDArray[np.int64]
    """Each lane's edge of the code, or -1 if the lane sits this step out."""


Pass = list[Step]
"""All edges of up to one check in each lane."""


@dataclass(frozen=True, eq=False)
class Program:
    """The work of one iteration, in order but not yet in time: that is the timetable's part."""

    code: Code
    """The code whose edges the steps number."""
    bits: NDArray[np.int64]
    """The bit of the code in each block and lane. A block is one word of memory, and one beat."""
    passes: list[Pass]
    """The passes of an iteration."""
    sums: list[Step] = field(default_factory=list)
    """Steps that then add up the stored messages, where the passes would do so in the wrong order."""
    adds_changes: bool = False
    """Whether a bit can have several edges in one pass of the layered schedule."""

    @property
    def lanes(self) -> int:
        """The words in a block."""
        return self.bits.shape[1]

    @property
    def blocks(self) -> int:
        """The blocks in a frame."""
        return len(self.bits)

    @cached_property
    def steps(self) -> list[Step]:
        """The steps of all passes, in order."""
        return [step for steps in self.passes for step in steps]

    @cached_property
    def circulants(self) -> int:
        """The words of the message memory: steps that are parts of one circulant share a word."""
        return max(step.circulant for step in self.steps) + 1

    @cached_property
    def masks(self) -> dict[int, int]:
        """The sets of lanes that steps use, each with its number; empty if every step uses all."""
        if all((step.edges >= 0).all() for step in (*self.steps, *self.sums)):
            return {}
        used = set(map(mask_of, (*self.steps, *self.sums)))
        return {mask: index for index, mask in enumerate(sorted(used))}

    @cached_property
    def popped(self) -> list[Step]:
        """The steps in the order of their results: the stack returns each pass in reverse."""
        return [step for steps in self.passes for step in reversed(steps)]

    @property
    def writing(self) -> list[Step]:
        """The steps that write posteriors, in the order in which they do so."""
        return self.sums or self.popped

    @cached_property
    def closing(self) -> dict[int, Step]:
        """For each block that is written at all, the step that is the last of an iteration to do so."""
        return {step.block: step for step in self.writing}

    def of_checks(self, checks: NDArray) -> "Program":
        """Return the work of these checks alone. The lanes of the others sit their steps out."""
        if len(checks) == self.code.m:
            return self
        # The last entry stands for the edge -1.
        is_kept = np.append(np.isin(self.code.rows, checks), False)
        passes = [
            [step._replace(edges=np.where(is_kept[step.edges], step.edges, -1)) for step in steps]
            for steps in self.passes
            if any(is_kept[step.edges].any() for step in steps)
        ]
        return Program(self.code, self.bits, passes)

    def mask_number(self, step: Step) -> int:
        """Return the number in `masks` of the set of lanes that the step uses."""
        return self.masks[mask_of(step)] if self.masks else 0


def mask_of(step: Step) -> int:
    """Return a bit for each lane that takes part in the step."""
    return int.from_bytes(np.packbits(step.edges >= 0, bitorder="little").tobytes(), "little")


def lane_count(design: Design, code: Code) -> int:
    """Return the lanes that the design asks for, or else the most that its code and schedule allow."""
    wanted = design.hardware.lanes
    structure = None if wanted == 1 else code.quasi_cyclic
    if structure is None:
        most = 1
        cause = "is not quasi-cyclic, so it has one lane"
    elif structure.interleaved and design.schedule == "layered" and design.check_order == "rows":
        most = 1
        cause = 'chains each check to the one before, so it has one lane unless check_order is "blocks"'
    else:
        most = structure.z
        cause = f"takes 1 or z = {structure.z}"
    if wanted not in (None, most):
        raise FxpError(f"lanes = {wanted} does not fit: {code.name} {cause}")
    if wanted == 1 and design.check_order != "rows" and adds_changes(design, order_of(design, code)):
        raise FxpError(
            f'lanes = 1 does not fit check_order = "{design.check_order}", in which a bit of {code.name} '
            "gets several messages at once"
        )
    return most


def compile_program(order: CheckOrder, lanes: int, layered: bool) -> Program:
    """Give each lane one check at a time. `lanes` is 1 or the code's z; with 1, a block is a single bit."""
    checks, bits = checks_and_bits(order.code, lanes)
    if lanes == 1:
        return Program(order.code, bits, _check_by_check(order))
    if not order.layers:
        return Program(order.code, bits, _in_the_order_of_rows(order.code, checks, bits, layered))
    numbers = count()
    passes = [
        [Step(each.block, each.shift, next(numbers), each.edges) for each in layer]
        for layer in order.layers
        if layer
    ]
    return Program(order.code, bits, passes, adds_changes=layered and order.most_edges_at_once > 1)


def _check_by_check(order: CheckOrder) -> list[Pass]:
    edges = order.edges.astype(np.int64)[:, np.newaxis]
    steps = [Step(column, 0, place, edges[place]) for place, column in enumerate(order.columns.tolist())]
    return [steps[first:end] for first, end in pairwise(order.row_start.tolist()) if end > first]


def _in_the_order_of_rows(code: Code, checks: NDArray, bits: NDArray, layered: bool) -> list[Pass]:
    lanes = checks.shape[1]
    places = np.argsort(bits.ravel())[code.columns]
    circulants: dict[tuple[int, int, int], int] = {}
    passes = []
    for block_row, rows in enumerate(checks):
        levels = _levels(code, rows) if layered else np.zeros(lanes, int)
        for level in range(levels.max() + 1):
            passes.append(
                [
                    Step(
                        block, shift, circulants.setdefault((block_row, block, shift), len(circulants)), edges
                    )
                    for block, shift, edges in _in_column_order(code, places, rows, levels == level)
                ]
            )
    return [steps for steps in passes if steps]


def _levels(code: Code, rows: NDArray) -> NDArray[np.int64]:
    """A row that shares a bit with an earlier row of its layer must see that row's result."""
    free_from = np.zeros(code.n, np.int64)
    levels = np.zeros(len(rows), np.int64)
    for lane, row in enumerate(rows):
        bits = code.columns[code.edges_of_check(row)]
        levels[lane] = free_from[bits].max(initial=0)
        free_from[bits] = levels[lane] + 1
    return levels


def _in_column_order(
    code: Code, places: NDArray, rows: NDArray, taking_part: NDArray
) -> Iterator[tuple[int, int, NDArray[np.int64]]]:
    """Where a block sums circulants, lanes meet them in different orders, and a circulant comes in parts."""
    lanes = len(rows)
    edges = code.row_start[rows].astype(np.int64)
    while (left := taking_part & (edges < code.row_start[rows + 1])).any():
        blocks, offsets = divmod(places[np.where(left, edges, 0)], lanes)
        shifts = (offsets - np.arange(lanes)) % lanes
        block = int(blocks[left].min())
        shift = int(np.bincount(shifts[left & (blocks == block)]).argmax())
        served = left & (blocks == block) & (shifts == shift)
        yield block, shift, np.where(served, edges, -1)
        edges = edges + served

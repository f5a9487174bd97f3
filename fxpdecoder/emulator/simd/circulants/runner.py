"""Decides whether a design can be decoded along its circulants, and runs frames that way."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.codes.check_order import check_order
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.decoder import Decoded, first_closing_iteration
from fxpdecoder.emulator.simd.circulants.flooding import FloodingKernel
from fxpdecoder.emulator.simd.circulants.layered import LayeredKernel
from fxpdecoder.emulator.simd.circulants.memory import BlockMemory
from fxpdecoder.emulator.simd.circulants.plan import Gathers, Merges, Plan, Planner, bits_by_block
from fxpdecoder.emulator.simd.circulants.scheduler import Frames, Limits, Machine, schedule
from fxpdecoder.emulator.simd.fixed_point_kernel import Degrees
from fxpdecoder.emulator.simd.layout import Layout
from fxpdecoder.support.interruption import stop_if_abandoned
from fxpdecoder.support.llvm.machine_code import MachineCode, addresses_of
from fxpdecoder.support.llvm.vectors import aligned_zeros

# The kernel returns to Python after this many edges, which is some tens of ms, so that Ctrl-C can stop it.
_EDGES_IN_ONE_CALL = 1 << 28


def fits_circulants(design: Design, code: Code, arithmetic: FixedPoint, layout: Layout) -> bool:
    """Whether the checks of a block row may run at once, and the kernel has all of the design's options."""
    if not code.quasi_cyclic or code.quasi_cyclic.z < layout.memory.seats or not code.variable_degrees.all():
        return False
    stop = arithmetic.stop
    has_controls = arithmetic.controls.spans or design.post_processing
    if has_controls or stop.first or stop.zero_fails_check or arithmetic.degree1:
        return False
    if layout.flooding:
        return not arithmetic.clips_each_addition
    is_plain = not code.quasi_cyclic.interleaved and check_order(code, "blocks").most_edges_at_once == 1
    return is_plain or layout.adds_changes


class CirculantRunner:
    """Gives the same results as the kernel for many frames, for a design that `fits_circulants`."""

    def __init__(
        self, design: Design, code: Code, arithmetic: FixedPoint, layout: Layout, degrees: Degrees, limit: int
    ) -> None:
        self._code = code
        self._memory = BlockMemory.of(arithmetic, layout)
        order = "blocks" if arithmetic.check_rule.takes_any_order and layout.flooding else design.check_order
        self._plan, self._of_schedule, self._bits = _planned(
            code, code.z, order, design.stop_checks, self._memory.seats, layout.flooding
        )
        # The addresses are valid only while the machine code is kept.
        self._kernel = _compiled(arithmetic, layout, degrees)
        passes = max(1, _EDGES_IN_ONE_CALL // code.edges)
        self._limits = Limits(
            limit, first_closing_iteration(limit), design.early_stop, design.zero_decides, passes
        )

    def run(
        self, groups: NDArray, sent: NDArray[np.uint64], frames: int
    ) -> tuple[Decoded, NDArray[np.bool_]]:
        """Decode grouped words, and mark the frames that differ from those `sent`; all, if that is empty."""
        plan = self._plan
        arrays = self._arrays()
        values = arrays | plan._asdict() | self._of_schedule._asdict()
        arguments = addresses_of([values[name] for name in self._memory.argument_names])
        posteriors = arrays["sums"].reshape(plan.blocks, -1)
        load, begin, iterate = map(self._kernel.address, ("load", "begin", "iterate"))
        ones, zeros = np.zeros((2, plan.blocks, plan.z), bool)
        sent_bits = np.empty((plan.blocks, plan.z), np.uint16)
        functions = load, begin, iterate, arguments.ctypes.data
        machine = Machine(*functions, posteriors, ones, zeros, sent_bits, self._bits, plan.z)
        result = Decoded.empty(frames, self._code.n, posteriors.dtype.type, self._limits.zero_decides)
        wrong = np.zeros(frames, bool)
        fields = Frames(
            groups, sent, result.posterior, result.iterations, result.converged, result.oscillating, wrong
        )
        frame = 0
        while (frame := schedule(machine, self._limits, fields, frame)) < frames:
            stop_if_abandoned()
        return result, wrong

    def _arrays(self) -> dict[str, NDArray]:
        plan = self._plan
        seats = self._memory.seats
        degree = int(self._code.check_degrees.max())
        of_a_block = plan.stride // seats
        rows = {"variable": plan.blocks * of_a_block, "edge": len(plan.columns)}
        rows |= {"one check": degree, "one block row": degree * of_a_block}
        rows["circulant"] = int(plan.finished_start[-1]) * of_a_block
        return {
            name: aligned_zeros((rows[array.rows], array.slots * seats), np.dtype(array.dtype))
            for name, array in self._memory.arrays.items()
        }


@cache
def _compiled(arithmetic: FixedPoint, layout: Layout, degrees: Degrees) -> MachineCode:
    kernel = FloodingKernel if layout.flooding else LayeredKernel
    return MachineCode(kernel(arithmetic, layout, degrees, BlockMemory.of(arithmetic, layout)).module)


@lru_cache(maxsize=4)
def _planned(
    code: Code, z: int | None, order_name: str, stop_checks: str, seats: int, flooding: bool
) -> tuple[Plan, Gathers | Merges, NDArray]:
    """Equal codes may differ in `z`, so that is part of the cache's key."""
    order = check_order(code, order_name)
    tested = code.core_checks if stop_checks == "core" else np.arange(code.m)
    planner = Planner(order, seats)
    return planner.plan(tested), planner.gathers() if flooding else planner.merges(), bits_by_block(order)

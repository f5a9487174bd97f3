"""Machine code that follows a code's `Elimination` on several slices of 64 frames at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.support.llvm.machine_code import WORD, MachineCode, open_function
from fxpdecoder.support.llvm.vectors import Memory, Variable, Vector, aligned_zeros, vector_type

_SLICES_AT_ONCE = 4
# The core's masks are read a byte at a time.
_CHECKS_AT_ONCE = 8


class Plan(NamedTuple):
    """A code's `Elimination` as arrays."""

    n: int
    k: int
    information_bits: NDArray[np.int32]
    row_start: NDArray[np.int32]
    columns: NDArray[np.int32]
    step_count: int
    step_checks: NDArray[np.int32]
    step_columns: NDArray[np.int32]
    byte_count: int
    """The bytes of a core column's mask. It is 0 if there is no core."""
    spare_checks: NDArray[np.int32]
    """Padded to whole bytes. The masks have zeros for the padding."""
    core_count: int
    core_columns: NDArray[np.int32]
    core_masks: NDArray[np.uint8]
    """By byte and core column."""

    @classmethod
    def of(cls, code: Code) -> "Plan":
        elimination = code.elimination
        graph = code.for_encoding
        core = elimination.core
        size = -(-len(elimination.spare_checks) // _CHECKS_AT_ONCE) if core else 0
        masks = np.frombuffer(b"".join(mask.to_bytes(size, "little") for mask in core.values()), np.uint8)
        spare_checks = np.array(elimination.spare_checks, np.int32)
        step_checks, step_columns = np.array(elimination.steps, np.int32).reshape(-1, 2).T.copy()
        return cls(
            graph.n,
            len(graph.information_bits),
            np.ascontiguousarray(graph.information_bits, np.int32),
            np.ascontiguousarray(graph.row_start, np.int32),
            np.ascontiguousarray(graph.columns, np.int32),
            len(step_checks),
            step_checks,
            step_columns,
            size,
            np.pad(spare_checks, (0, -len(spare_checks) % _CHECKS_AT_ONCE)),
            len(core),
            np.array(list(core), np.int32),
            masks.reshape(len(core), size).T.copy(),
        )


class _Arrays(NamedTuple):
    """The first two have a row for each slice. The others have a vector of slices in each row."""

    messages: NDArray[np.uint64]
    codewords: NDArray[np.uint64]
    bits: NDArray[np.uint64]
    combinations: NDArray[np.uint64]
    core: NDArray[np.uint64]


def encoded(plan: Plan, messages: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Return the bit-sliced codewords of bit-sliced messages."""
    assert messages.shape[1] == plan.k
    codewords = np.empty((len(messages), plan.n), np.uint64)
    rows = plan.n, 1 << _CHECKS_AT_ONCE, plan.core_count
    scratch = (aligned_zeros((count, _SLICES_AT_ONCE), codewords.dtype) for count in rows)
    arrays = _Arrays(np.ascontiguousarray(messages, np.uint64), codewords, *scratch)
    _machine_code().call("encode", [*plan, *arrays], len(messages))
    return codewords


@cache
def _machine_code() -> MachineCode:
    return MachineCode(_Kernel().module)


class _Kernel:
    """Emits the function `encode`, of a `Plan`, the `_Arrays` and the number of slices."""

    def __init__(self) -> None:
        self.module = ir.Module()
        names = Plan._fields + _Arrays._fields
        self.builder, arguments, slice_count = open_function(self.module, "encode", len(names))
        builder = self.builder
        self.arguments = dict(zip(names, arguments, strict=True))
        vector = vector_type(_SLICES_AT_ONCE, 64)
        self.zero = Vector(builder, vector(None))
        self.bits, self.combinations, self.core = (
            Memory(builder, self.arguments[name], vector) for name in ("bits", "combinations", "core")
        )
        last = builder.sub(slice_count, WORD(1))
        with cgutils.for_range_slice(builder, WORD(0), slice_count, WORD(_SLICES_AT_ONCE)) as (first, _):
            # The last slice stands in for any that are missing.
            wanted = [builder.add(first, WORD(lane)) for lane in range(_SLICES_AT_ONCE)]
            slices = [builder.select(builder.icmp_signed("<", each, last), each, last) for each in wanted]
            self.read_messages(slices)
            self.run_steps()
            with builder.if_then(cgutils.is_not_null(builder, self.arguments["core_count"])):
                self.solve_core()
                self.run_steps()
            self.write_codewords(slices)
        builder.ret(WORD(0))

    @contextmanager
    def loop(self, count: str) -> Iterator[ir.Value]:
        with cgutils.for_range(self.builder, self.arguments[count]) as loop:
            yield loop.index

    def entry(self, name: str, index: ir.Value, bits: int = 32) -> ir.Value:
        return self.builder.zext(
            Memory(self.builder, self.arguments[name], ir.IntType(bits)).load(index), WORD
        )

    def place(self, row: ir.Value, length: str, index: ir.Value) -> ir.Value:
        return self.builder.add(self.builder.mul(row, self.arguments[length]), index)

    def read_messages(self, slices: list[ir.Value]) -> None:
        with self.loop("k") as index:
            bit = self.zero.value
            for lane, row in enumerate(slices):
                word = self.entry("messages", self.place(row, "k", index), 64)
                bit = self.builder.insert_element(bit, word, WORD(lane))
            self.bits.store(self.entry("information_bits", index), bit)

    def write_codewords(self, slices: list[ir.Value]) -> None:
        """The bits are left at zero for the next slices."""
        codewords = Memory(self.builder, self.arguments["codewords"], WORD)
        with self.loop("n") as index:
            bit = self.bits.load(index)
            self.bits[index] = self.zero
            for lane, row in enumerate(slices):
                codewords.store(self.place(row, "n", index), self.builder.extract_element(bit, WORD(lane)))

    def parity(self, check: ir.Value) -> Vector:
        builder = self.builder
        first = self.entry("row_start", check)
        end = self.entry("row_start", builder.add(check, WORD(1)))
        parity = Variable(self.zero)
        with cgutils.for_range_slice(builder, first, end, WORD(1)) as (edge, _):
            parity.value ^= self.bits[self.entry("columns", edge)]
        return parity.value

    def run_steps(self) -> None:
        with self.loop("step_count") as step:
            parity = self.parity(self.entry("step_checks", step))
            self.bits[self.entry("step_columns", step)] ^= parity

    def solve_core(self) -> None:
        """Eight checks at a time: tabulate all their sums, and let each mask byte pick one."""
        builder = self.builder
        with self.loop("byte_count") as byte:
            with cgutils.for_range(builder, WORD(_CHECKS_AT_ONCE)) as check:
                position = builder.add(builder.mul(byte, WORD(_CHECKS_AT_ONCE)), check.index)
                parity = self.parity(self.entry("spare_checks", position))
                size = builder.shl(WORD(1), check.index)
                with cgutils.for_range(builder, size) as lower:
                    self.combinations[builder.add(size, lower.index)] = (
                        self.combinations[lower.index] ^ parity
                    )
            with self.loop("core_count") as column:
                mask = self.entry("core_masks", self.place(byte, "core_count", column), 8)
                self.core[column] ^= self.combinations[mask]
        with self.loop("core_count") as column:
            self.bits[self.entry("core_columns", column)] = self.core[column]
            self.core[column] = self.zero

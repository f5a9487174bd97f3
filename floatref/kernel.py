"""One float64 iteration on all seats."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import NamedTuple

from llvmlite import ir

from floatref.reals import Reals, in_any_seat
from fxpdecoder.emulator.simd.kernel import INDEX, Kernel
from fxpdecoder.emulator.simd.state import KernelArray, KernelMemory
from fxpdecoder.support.llvm.machine_code import MachineCode
from fxpdecoder.support.llvm.vectors import Variable, Vector

_TANH_ROUNDS_TO_ONE = 55 * math.log(2)
# Once all magnitudes pass this, lowering them alike lowers the output alike, to within e^-80.
_LINEAR_FROM = 40.0
# e^-x is still a normal number here.
_UNDERFLOW_FROM = 640.0
# Several vectors, so that the CPU has other work while it waits for a long chain of operations.
_SEATS = 16
_ARRAYS = {"channel": "variable", "sums": "variable", "c2v": "edge", "sums_before": "one variable"}
_SCRATCH = ("magnitudes", "signs", "outputs", "wrong", "bias", "wrong_before", "bias_before")


class Settings(NamedTuple):
    """What a kernel must know of a float64 design."""

    form: str
    """The rule's `float_form`."""
    layered: bool
    c2v_limit: float
    minsum_scale: float
    minsum_offset: float
    adds_changes: bool = False
    """Whether a bit can meet several checks of the layered schedule at once."""


def kernel_memory(settings: Settings) -> KernelMemory:
    """Return the arrays that a float64 kernel works on."""
    arrays = _ARRAYS | dict.fromkeys(_SCRATCH, "one check")
    if settings.adds_changes:
        arrays["v2c"] = "edge"
    return KernelMemory(_SEATS, {name: KernelArray(rows, "f8") for name, rows in arrays.items()})


@cache
def compile_kernel(settings: Settings) -> MachineCode:
    """Return the machine code of one iteration."""
    return MachineCode(_FloatKernel(settings).module)


class _FloatKernel(Kernel):
    """A v2c is the sum of the other messages: posterior - c2v would lose them all beside one huge c2v."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        super().__init__(kernel_memory(settings), (1,), True)

    def update(self) -> None:
        arrays = partial(map, partial(self.array, wrap=Reals))
        self.channel, self.sums, self.c2v, self.sums_before = arrays(_ARRAYS)
        self.magnitudes, self.signs, self.outputs = arrays(_SCRATCH[:3])
        self.wrong, self.bias, self.wrong_before, self.bias_before = arrays(_SCRATCH[3:])
        self.zero = self.channel[INDEX(0)].constant(0)
        self.is_old = self.zero.where(self.fresh, 1)
        self.deal = self.dealer(Reals)
        self.for_each_variable(self.begin_variable)
        begin = partial(self.for_edges_of_layer, body=self.keep_v2c, is_last=False)
        self.for_each_check(
            self.update_lone_edge, self.update_check, begin=begin if self.settings.adds_changes else None
        )
        self.for_each_variable(lambda variable: self.sums.store(variable, self.total(variable).value))

    def decision(self, variable: ir.Value) -> Vector:
        return self.sums[variable] < 0

    @contextmanager
    def edges_of(self, variable: ir.Value, backward: bool = False) -> Iterator[tuple[ir.Value, ir.Value]]:
        first, degree = self.span("column_start", variable)
        with self.places(degree, backward) as j:
            yield j, self.graph("edges_by_column", self.builder.add(first, j))

    @contextmanager
    def places(self, degree: ir.Value, backward: bool = False) -> Iterator[ir.Value]:
        with self.loop(degree) as j:
            yield self.builder.sub(self.builder.sub(degree, INDEX(1)), j) if backward else j

    def begin_variable(self, variable: ir.Value) -> None:
        """Clear the messages of new frames. Flooding then turns each c2v into v2c, in the same place."""
        before = Variable(self.deal(variable))
        after = Variable(self.zero)
        with self.edges_of(variable) as (j, edge):
            if self.settings.layered:
                self.c2v[edge] = self.of_this_frame(edge)
            else:
                self.sums_before[j] = before.value
                before.value += self.of_this_frame(edge)
        if not self.settings.layered:
            with self.edges_of(variable, backward=True) as (j, edge):
                c2v = self.of_this_frame(edge)
                self.c2v[edge] = self.sums_before[j] + after.value
                after.value += c2v

    def of_this_frame(self, edge: ir.Value) -> Reals:
        """LLVM would turn a choice of the c2v or zero into a masked store, which is slow on AMD CPUs."""
        return self.c2v[edge].times_plus(self.is_old, 0)

    def total(self, variable: ir.Value) -> Reals:
        total = Variable(self.channel[variable])
        with self.edges_of(variable) as (_, edge):
            total.value += self.c2v[edge]
        return total.value

    def keep_v2c(self, edge: ir.Value) -> None:
        """Compute an edge's v2c before any check of its block row has answered."""
        c2v = self.c2v[edge]
        self.c2v[edge] = self.zero
        self.array("v2c", wrap=Reals)[edge] = self.total(self.variable_of(edge))
        self.c2v[edge] = c2v

    def receive(self, edge: ir.Value) -> Reals:
        if self.settings.adds_changes:
            return self.array("v2c", wrap=Reals)[edge]
        if not self.settings.layered:
            return self.c2v[edge]
        self.c2v[edge] = self.zero
        return self.total(self.variable_of(edge))

    def update_lone_edge(self, edges: list[ir.Value]) -> None:
        self.c2v[edges[0]] = self.zero.constant(self.settings.c2v_limit)

    def update_check(self, first: ir.Value, degree: ir.Value) -> None:
        parity = Variable(self.zero.sign_bit())
        least = Variable(self.zero + math.inf)
        second = Variable(self.zero + math.inf)
        with self.places(degree) as j:
            self.signs[j] = v2c = self.receive(self.builder.add(first, j))
            self.magnitudes[j] = m = abs(v2c)
            parity.value ^= v2c.sign_bit()
            second.value = second.value.min(least.value.max(m))
            least.value = least.value.min(m)
        forms = {"sum-product": self.exact, "tanh": self.tanh, "min-sum": self.minsum}
        forms[self.settings.form](degree, least.value, second.value)
        with self.places(degree) as j:
            out = self.outputs[j].min(self.settings.c2v_limit)
            self.c2v[self.builder.add(first, j)] = out.flipped(parity.value ^ self.signs[j].sign_bit())

    # The rules read `magnitudes`, and write `outputs`.

    def minsum(self, degree: ir.Value, least: Reals, second: Reals) -> None:
        with self.places(degree) as j:
            others = least.where(self.magnitudes[j] > least, second)
            self.outputs[j] = (others * self.settings.minsum_scale - self.settings.minsum_offset).max(0)

    def exact(self, degree: ir.Value, least: Reals, second: Reals) -> None:
        """out = ln(1 + T/P), with P the chance that an odd number of the others are wrong, and T = 1 - 2P.

        Both are built from products and sums of positive terms, so neither cancels, for tiny LLRs or huge.
        """
        lowered = least.min(_LINEAR_FROM)
        is_large = least > _LINEAR_FROM
        odd = Variable(self.zero)
        excess = Variable(self.zero + 1)

        def take_in(j: ir.Value) -> None:
            odd.value = excess.value.times_plus(self.wrong[j], odd.value)
            excess.value *= self.bias[j]

        with self.places(degree) as j:
            e, rest = (self.magnitudes[j] - least + lowered).where(is_large, self.magnitudes[j]).decay()
            right = e.constant(1) / (e + 1)
            self.wrong[j] = e * right
            self.bias[j] = rest * right
        with self.places(degree) as j:
            self.wrong_before[j] = odd.value
            self.bias_before[j] = excess.value
            take_in(j)
        odd.value = self.zero
        excess.value = self.zero + 1
        with self.places(degree, backward=True) as j:
            self.wrong_before[j] += self.bias_before[j] * odd.value
            self.bias_before[j] *= excess.value
            take_in(j)
        with self.places(degree) as j:
            out = self.bias_before[j].log1p_over(self.wrong_before[j])
            self.outputs[j] = (out - lowered + least).where(is_large, out)

        underflowed = second - least + lowered > _UNDERFLOW_FROM
        with self.builder.if_then(in_any_seat(underflowed), likely=False):
            total = Variable(self.zero - 1)
            with self.places(degree) as j:
                decayed, _ = (self.magnitudes[j] - second).max(0).decay()
                total.value += decayed.where(self.magnitudes[j] > least, 0)
            for_least = second - total.value.max(0).log1p_over(self.zero + 1)
            with self.places(degree) as j:
                self.outputs[j] = for_least.where(
                    underflowed & (self.magnitudes[j] < second), self.outputs[j]
                )

    def tanh(self, degree: ir.Value, least: Reals, second: Reals) -> None:
        """out = 2 atanh(Π tanh(m/2)). Where the product rounds to 1, all that is known is m ≥ 55 ln 2."""
        product = Variable(self.zero + 1)
        with self.places(degree) as j:
            e, rest = self.magnitudes[j].decay()
            self.bias[j] = (rest / (e + 1)).where(e > 0.5, 1 - e * 2 / (e + 1))
            self.bias_before[j] = product.value
            product.value *= self.bias[j]
        product.value = self.zero + 1
        with self.places(degree, backward=True) as j:
            others = self.bias_before[j] * product.value
            self.outputs[j] = (others * 2).log1p_over(1 - others).where(others < 1, _TANH_ROUNDS_TO_ONE)
            product.value *= self.bias[j]

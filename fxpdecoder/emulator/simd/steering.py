"""The remedies in a kernel: each seat's controls, and the marks on the bits of unsatisfied checks.

The scheduler writes the controls before each iteration, so one kernel serves any values within their ranges.
Marks have one bit for each seat, like the decisions of the stop test.
"""

from functools import partial

from llvmlite import ir

from fxpdecoder.arithmetic.array_nodes import Equation
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.remedies import equations as remedies
from fxpdecoder.arithmetic.remedies.equations import Bias, Weighing
from fxpdecoder.arithmetic.remedies.phases import HEAT, QUENCH
from fxpdecoder.emulator.simd.equations import Equations
from fxpdecoder.emulator.simd.kernel import INDEX, Kernel
from fxpdecoder.support.llvm.vectors import Memory, Vector

_MARKS = ("marked", "marked_twice")


class Steering:
    """Emits the remedies' part of an iteration. For a design without any, it emits nothing."""

    def __init__(self, kernel: Kernel, equations: Equations, arithmetic: FixedPoint) -> None:
        self._kernel = kernel
        self._equations = equations
        self._arithmetic = arithmetic
        self._controls = arithmetic.controls
        # Those that are the same in every group are read once.
        self._values = self._of_group(INDEX(0))

    # The variables.

    def channel(self, received: Vector) -> Vector:
        """Return a channel word at the scale of the latest retry."""
        if "channel_scale" not in self._controls:
            return received
        return self._on_channel(remedies.weighted_channel, received, "channel_scale")

    def begin_variable(self, variable: ir.Value, summand: Vector) -> None:
        """Store the bit's channel change, and let its new marks take the place of the old."""
        if "channel_weight" in self._controls:
            change = self._on_channel(remedies.channel_change, summand, "channel_weight")
            self._kernel.array("changes")[variable] = change
        for name in _MARKS if self._controls.marks else ():
            new = self._masks(f"new_{name}")
            self._masks(name)[variable] = new[variable]
            new.store(variable, self._kernel.mask_type(0))

    # The checks.

    def begin_check(self, check: ir.Value) -> None:
        """The methods below then concern this check."""
        self._check = check
        if QUENCH in self._controls:
            self._was_unsatisfied = self._seats(self._masks("unsatisfied")[check])

    def bias(self, variable: ir.Value) -> Bias:
        """Return what the remedies do to the v2c from this bit."""
        fields = dict.fromkeys(Bias._fields)
        if "channel_weight" in self._controls:
            fields["channel_change"] = self._kernel.array("changes")[variable]
        if HEAT in self._controls:
            marked_twice = self._seats(self._masks("marked_twice")[variable])
            fields["posterior_cap"] = self._cap(remedies.posterior_cap, HEAT, marked_twice)
        if QUENCH in self._controls:
            marked = self._seats(self._masks("marked")[variable])
            fields["v2c_cap"] = self._cap(remedies.v2c_cap, QUENCH, marked, self._was_unsatisfied)
        return Bias(**fields)

    def weighing(self, is_unsatisfied: Vector) -> Weighing:
        """Note whether the check is satisfied, and return its weight, offset and threshold."""
        if self._controls.marks:
            self._unsatisfied = self._kernel.as_number(is_unsatisfied)
            self._masks("unsatisfied")[self._check] = self._unsatisfied
        if not self._controls.weighs:
            return Weighing(None, None, None)
        values = self._of_group(self._kernel.graph("check_groups", self._check))
        spans = remedies.weighing_spans(self._arithmetic)
        fields = {name: values.get(name) for name in Weighing._fields}
        for name in ("weight", "offset"):
            if other := values.get(f"unsatisfied_{name}"):
                choices = (spans[name], values[name]), (spans[name], other)
                fields[name] = self._equations.run(remedies.chosen, *choices, (None, is_unsatisfied))
        return Weighing(**fields)

    def mark(self, variable: ir.Value) -> None:
        """Count the check on one of its bits, after `weighing`."""
        if not self._controls.marks:
            return
        new = [self._masks(f"new_{name}") for name in _MARKS]
        after = remedies.marks_after([each[variable] for each in new], self._unsatisfied)
        for each, flags in zip(new, after, strict=True):
            each[variable] = flags

    def _of_group(self, group: ir.Value) -> dict[str, Vector]:
        names = enumerate(self._controls.names)
        return {
            name: self._narrowed(name, self._kernel.array("controls", slot)[group]) for slot, name in names
        }

    def _narrowed(self, name: str, value: Vector) -> Vector:
        """All controls are stored as wide as the widest. The equations are faster on narrow ones."""
        return self._equations.narrowed(self._controls.span(name), value)

    def _on_channel(self, equation: Equation, word: Vector, control: str) -> Vector:
        inputs = (self._arithmetic.channel.span, word), (self._controls.span(control), self._values[control])
        return self._equations.run(partial(equation, self._arithmetic), *inputs, bits=word.bits)

    def _cap(self, equation: Equation, control: str, *flags: Vector) -> Vector:
        inputs = (self._controls.span(control), self._values[control]), *((None, each) for each in flags)
        return self._equations.run(partial(equation, self._arithmetic), *inputs)

    def _masks(self, name: str) -> Memory:
        return self._kernel.scalars(name, self._kernel.mask_type)

    def _seats(self, mask: Vector) -> Vector:
        return self._kernel.as_seats(mask.value)

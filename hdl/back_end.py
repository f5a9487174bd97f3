"""The Amaranth back end of the word algebra: each step as logic without registers. `hdl.stages` adds those.

A word is a value of the narrowest shape that holds its range, and a condition is one bit.
"""

from collections.abc import Callable
from typing import Any

from amaranth import Const, Mux, Shape, Value

from fxpdecoder.arithmetic.algebra.program import Program, Range, traced
from fxpdecoder.arithmetic.algebra.table import Table
from fxpdecoder.arithmetic.algebra.words import Step
from fxpdecoder.errors import FxpError
from hdl import logic
from hdl.pipeline import Pipeline

# Beyond this, the Verilog of one table runs to megabytes.
_MOST_TABLE_ENTRIES = 1 << 15


def shape_of(step: Step) -> Shape:
    """Return the shape of a step's result. It has at least one bit, since tools differ on empty wires."""
    shape = Shape.cast(range(step.low, step.high + 1))
    return Shape(max(1, shape.width), shape.signed)


def range_of(value: Value) -> tuple[int, int]:
    """Return the smallest and the largest number that a value's shape can hold."""
    count = 1 << len(value)
    return (-count // 2, count // 2 - 1) if value.shape().signed else (0, count - 1)


def rom_name(table: Table) -> str:
    """Return what the Verilog calls a table. "table" itself is a keyword there."""
    return "rule_table" if table.name == "table" else table.name.replace(" ", "_")


class LogicBackEnd:
    """Builds logic, whose wires and ROMs become part of `pipeline`."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        # Amaranth's values cannot be hashed. Each entry keeps its operands, so that their ids stay theirs.
        self._comparisons: dict[tuple[int, int], tuple[Value, Value, Value]] = {}
        self._negations: dict[int, tuple[Value, ...]] = {}

    def circuit(self, program: Program) -> Callable[..., Value]:
        """Return what builds a program of one output anew on the values that it is given."""

        def build(*values: Value) -> Value:
            inputs = map(fitted, program.inputs, values)
            (output,) = program.evaluate(lambda step, *each: self.build(step, each, program), *inputs)
            return output

        return build

    def equation(self, function: Callable[..., Step], *ranges: Range) -> Callable[..., Value]:
        """Likewise, for a function over words of these ranges."""
        return self.circuit(traced(function, *ranges))

    def build(self, step: Step, operands: tuple[Value, ...], program: Program) -> Value:
        """Return the result of one step. It gets a wire if another step of the `program` uses it."""
        uses = program.uses_of(step)
        is_index = step.operation == "add" and "look_up" in uses
        operation = self._index_sum if is_index else getattr(self, step.operation)
        result = fitted(step, operation(step, *operands))
        if step.operands and uses:
            result = self._pipeline.wire(step.operation, result)
        if step.operation == "with_sign":
            self._negations[id(result)] = (result, *operands)
        return result

    def constant(self, step: Step) -> Value:
        return Const(step.low, shape_of(step))

    def add(self, step: Step, x: Value, y: Value) -> Value:
        if id(y) in self._negations and x.shape().signed:
            _, size, negative = self._negations[id(y)]
            return logic.plus_with_sign(x, size, negative)
        return x + y

    def _index_sum(self, step: Step, x: Value, y: Value) -> Value:
        """Written as gates, a short sum merges with the ROM that it addresses."""
        return x + y if _is_signed(x, y) else logic.plus(x, y, self._pipeline.wire)

    def subtract(self, step: Step, x: Value, y: Value) -> Value:
        return x - y if step.low < 0 or _is_signed(x, y) else logic.minus(x, y, self._pipeline.wire)

    def multiply(self, step: Step, x: Value) -> Value:
        return x * step.parameter

    def product(self, step: Step, x: Value, y: Value) -> Value:
        """Written as a sum of shifts, a small product stays in LUTs and takes no hard multiplier."""
        return Value.cast(sum(Mux(bit, x, 0) << place for place, bit in enumerate(y)))

    def shift_right(self, step: Step, x: Value) -> Value:
        return x.shift_right(step.parameter)

    def minimum(self, step: Step, x: Value, y: Value) -> Value:
        return Mux(y < x, y, x) if isinstance(y, Const) else Mux(self.less(step, x, y), x, y)

    def maximum(self, step: Step, x: Value, y: Value) -> Value:
        return Mux(self.less(step, x, y), y, x)

    def distance(self, step: Step, x: Value, y: Value) -> Value:
        difference = self._pipeline.wire("difference", x - y)
        self._comparisons[id(x), id(y)] = (difference[-1], x, y)
        return logic.with_sign(difference, difference[-1])

    def subtract_to_zero(self, step: Step, x: Value, y: Value) -> Value:
        difference = x - y if isinstance(y, Const) else logic.minus(x, y, self._pipeline.wire)
        return Mux(x > y, difference, 0)

    def add_up_to(self, step: Step, x: Value, y: Value) -> Value:
        total = x + y
        return Mux(total > step.parameter, step.parameter, total)

    def saturate(self, step: Step, x: Value) -> Value:
        return logic.saturate(logic.as_signed(x), step.parameter)

    def wrap(self, step: Step, x: Value) -> Value:
        return x[: step.parameter.bits].as_signed()

    def magnitude(self, step: Step, x: Value) -> Value:
        return logic.magnitude(logic.as_signed(x), step.parameter)

    def with_sign(self, step: Step, size: Value, negative: Value) -> Value:
        return logic.with_sign(size, negative)

    def select(self, step: Step, condition: Value, if_true: Value, if_false: Value) -> Value:
        return Mux(condition, if_true, if_false)

    def look_up(self, step: Step, index: Value) -> Value:
        entries = step.parameter.entries
        if len(entries) > _MOST_TABLE_ENTRIES:
            raise FxpError(
                f"the rule needs a table of {len(entries):,} entries, and the RTL holds at most "
                f"{_MOST_TABLE_ENTRIES:,}: choose a coarser step"
            )
        return self._pipeline.look_up(rom_name(step.parameter), entries.tolist(), index)

    def is_negative(self, step: Step, x: Value) -> Value:
        return x[-1]

    def less(self, step: Step, x: Value, y: Value) -> Value:
        """The minimum, the maximum and the distance of two words share one comparison."""
        if (id(x), id(y)) not in self._comparisons:
            self._comparisons[id(x), id(y)] = (x < y, x, y)
        return self._comparisons[id(x), id(y)][0]

    def equal(self, step: Step, x: Value, y: Value) -> Value:
        return x == y

    def both(self, step: Step, x: Value, y: Value) -> Value:
        return x & y

    def either(self, step: Step, x: Value, y: Value) -> Value:
        return x | y

    def differ(self, step: Step, x: Value, y: Value) -> Value:
        return x ^ y

    def opposite(self, step: Step, x: Value) -> Value:
        return ~x


def fitted(step: Step, value: Any) -> Value:
    """Give a value, which lies in the step's range, the step's shape."""
    value = Value.cast(value)
    shape = shape_of(step)
    if value.shape() == shape:
        return value
    bits = logic.resized(logic.as_signed(value), shape.width)
    return bits.as_signed() if shape.signed else bits


def _is_signed(*values: Value) -> bool:
    return any(value.shape().signed for value in values)

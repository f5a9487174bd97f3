"""The C back end. A word is an expression, and the functions that it calls are in operations.c.jinja."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from fxpdecoder.arithmetic.algebra.words import Step, Word
from fxpdecoder.emulator.c_model.expressions import Expression, Shape
from fxpdecoder.emulator.c_model.tables import Tables

# Up to here a table is filled up with zeros, which spares a clip on its index. It takes 16 kB at most.
_LONGEST_PADDED_TABLE = 4096
_COMMUTATIVE = ("+", "==", "!=", "&&", "||")
_OPPOSITES = {"<": ">=", ">=": "<", ">": "<=", "<=": ">", "==": "!=", "!=": "=="}


class Names(NamedTuple):
    """What one function calls some numbers. Two limits can have one value, so each use has its own names."""

    values: Mapping[int, str] = MappingProxyType({})
    thresholds: Mapping[int, str] = MappingProxyType({})
    """For a number with which a word is compared."""


class CBackEnd:
    """Builds the expressions of one C function.

    Equal expressions are one object. So nothing is computed twice, and no word is compared with itself, of
    which compilers would warn.
    """

    def __init__(self, tables: Tables, names: Names) -> None:
        self._tables = tables
        self._names = names
        self._made: dict[tuple, Expression] = {}

    @property
    def made(self) -> list[Expression]:
        """Every expression so far, each after its operands."""
        return list(self._made.values())

    def leaf(self, text: str) -> Expression:
        """Return a parameter, a number or the name of a constant."""
        return self._made.setdefault((text,), Expression(text))

    def apply(self, step: Step, *operands: Expression) -> Expression:
        """Return a step's expression. A word with only one possible value is that number."""
        if isinstance(step, Word) and step.low == step.high:
            return self._number(step.low)
        return getattr(self, step.operation)(step, *operands)

    def add(self, step: Step, x: Expression, y: Expression) -> Expression:
        return self._operator(x, "+", y, "sum")

    def subtract(self, step: Step, x: Expression, y: Expression) -> Expression:
        if x is self._number(0):
            return self._new("-{}", Shape.OPERATOR, (y,), "negated")
        return self._operator(x, "-", y, "difference")

    def multiply(self, step: Step, x: Expression) -> Expression:
        return self._operator(self.leaf(str(step.parameter)), "*", x, "product")

    def product(self, step: Step, x: Expression, y: Expression) -> Expression:
        return self._operator(x, "*", y, "product")

    def shift_right(self, step: Step, x: Expression) -> Expression:
        bits = self.leaf(str(step.parameter))
        if step.operands[0].low < 0:
            return self._call("shift_down", "shifted", x, bits)
        return self._operator(x, ">>", bits, "shifted")

    def minimum(self, step: Step, x: Expression, y: Expression) -> Expression:
        return self._call("minimum", "smaller", x, y)

    def maximum(self, step: Step, x: Expression, y: Expression) -> Expression:
        return self._call("maximum", "larger", x, y)

    def distance(self, step: Step, x: Expression, y: Expression) -> Expression:
        return self._call("absolute", "distance", self.subtract(step, x, y))

    def subtract_to_zero(self, step: Step, x: Expression, y: Expression) -> Expression:
        return self._call("maximum", "rest", self.subtract(step, x, y), self._number(0))

    def add_up_to(self, step: Step, x: Expression, y: Expression) -> Expression:
        return self._call("minimum", "sum", self.add(step, x, y), self._number(step.parameter))

    def saturate(self, step: Step, x: Expression) -> Expression:
        return self._call("clip", "clipped", x, self._number(step.low), self._number(step.high))

    def wrap(self, step: Step, x: Expression) -> Expression:
        return self._call("wrap", "wrapped", x, *map(self._number, step.parameter.on_a_port))

    def magnitude(self, step: Step, x: Expression) -> Expression:
        (word,) = step.operands
        size = self._call("absolute", "size", x)
        if max(word.high, -word.low) <= step.parameter.largest:
            return size
        return self._call("minimum", "size", size, self._number(step.parameter.largest))

    def with_sign(self, step: Step, size: Expression, negative: Expression) -> Expression:
        return self._call("with_sign", "message", size, negative)

    def select(self, step: Step, *condition_and_choices: Expression) -> Expression:
        return self._new("{} ? {} : {}", Shape.CHOICE, condition_and_choices, "chosen")

    def look_up(self, step: Step, index: Expression) -> Expression:
        largest = step.operands[0].high
        closing_zero = len(step.parameter.entries) - 1
        if largest > max(closing_zero, _LONGEST_PADDED_TABLE - 1):
            largest = closing_zero
            index = self._call("minimum", "place", index, self.leaf(str(largest)))
        name = self._tables.name_of(step.parameter, largest)
        return self._new(name + "[{}]", Shape.CALL, (index,), "entry", needs=name)

    def is_negative(self, step: Step, x: Expression) -> Expression:
        return self._test(x, "<", self._number(0))

    def less(self, step: Step, x: Expression, y: Expression) -> Expression:
        left, right = step.operands
        if x is y:
            return self.leaf("false")
        if left.low == left.high:
            return self._threshold_test(y, ">", left.low, left.low + 1)
        if right.low == right.high:
            return self._threshold_test(x, "<", right.low, right.low - 1)
        return self._test(x, "<", y)

    def equal(self, step: Step, x: Expression, y: Expression) -> Expression:
        return self.leaf("true") if x is y else self._test(x, "==", y)

    def both(self, step: Step, x: Expression, y: Expression) -> Expression:
        return self._test(x, "&&", y)

    def either(self, step: Step, x: Expression, y: Expression) -> Expression:
        return self._test(x, "||", y)

    def differ(self, step: Step, x: Expression, y: Expression) -> Expression:
        return self.leaf("false") if x is y else self._test(x, "!=", y)

    def opposite(self, step: Step, x: Expression) -> Expression:
        if symbol := _OPPOSITES.get(x.form.strip("{} ")):
            return self._test(x.operands[0], symbol, x.operands[1])
        return self._new("!{}", Shape.OPERATOR, (x,), "test", is_condition=True)

    def _threshold_test(self, x: Expression, symbol: str, last_out: int, first_in: int) -> Expression:
        """Compare with whichever of the two numbers beside the threshold has a name."""
        names = self._names.thresholds
        if last_out and first_in in names and last_out not in names:
            return self._test(x, f"{symbol}=", self.leaf(names[first_in]))
        return self._test(x, symbol, self.leaf(names.get(last_out, str(last_out))))

    def _number(self, value: int) -> Expression:
        return self.leaf(self._names.values.get(value, str(value)))

    def _call(self, function: str, stem: str, *arguments: Expression) -> Expression:
        form = f"{function}({', '.join(['{}'] * len(arguments))})"
        return self._new(form, Shape.CALL, arguments, stem, needs=function)

    def _test(self, x: Expression, symbol: str, y: Expression) -> Expression:
        return self._operator(x, symbol, y, "test", is_condition=True)

    def _operator(self, x: Expression, symbol: str, y: Expression, stem: str, **traits: Any) -> Expression:
        form = f"{{}} {symbol} {{}}"
        if symbol in _COMMUTATIVE and (form, y, x) in self._made:
            return self._made[form, y, x]
        return self._new(form, Shape.OPERATOR, (x, y), stem, **traits)

    def _new(
        self, form: str, shape: Shape, operands: tuple[Expression, ...], stem: str, **traits: Any
    ) -> Expression:
        return self._made.setdefault((form, *operands), Expression(form, shape, operands, stem, **traits))

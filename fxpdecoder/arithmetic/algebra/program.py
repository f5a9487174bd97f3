"""Records what a function does with its words, so that a back end can do the same with its own values."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from fxpdecoder.arithmetic.algebra.table import AlgebraError, Table
from fxpdecoder.arithmetic.algebra.words import Condition, Step, Word

Range = tuple[int, int] | None
"""The smallest and the largest value of a word, or None for a condition."""


class Program:
    """The steps that lead from `inputs` to `outputs`, in the order in which they were made.

    A back end has a method for each operation, which takes the step and the values of its operands:

    - on words: constant, add, subtract, multiply, product, shift_right, minimum, maximum, distance,
      subtract_to_zero, add_up_to, saturate, wrap, magnitude, with_sign, select, look_up;
    - giving conditions: is_negative, less, equal, both, either, differ, opposite.
    """

    def __init__(self, inputs: Sequence[Step], outputs: Sequence[Step]) -> None:
        self.inputs = tuple(inputs)
        self.outputs = tuple(outputs)
        reached = _reached_from(outputs)
        for step in inputs:
            reached.pop(step.number, None)
        self.steps = [reached[number] for number in sorted(reached)]
        if any(step.operation == "input" for step in self.steps):
            raise AlgebraError("a word of an earlier call was kept; a rule has no memory")
        self.tables = _tables_of(self.steps)

        places = {step.number: place for place, step in enumerate((*self.inputs, *self.steps))}
        self._operand_places = [[places[each.number] for each in step.operands] for step in self.steps]
        self._output_places = [places[step.number] for step in outputs]
        self._places_to_free = self._last_uses()
        self._uses: dict[int, set[str]] = {}
        for step in self.steps:
            for operand in step.operands:
                self._uses.setdefault(operand.number, set()).add(step.operation)

    def run(self, back_end: Any, *inputs: Any) -> list[Any]:
        """Return the back end's value for each output, given its value for each input."""
        return self.evaluate(lambda step, *values: getattr(back_end, step.operation)(step, *values), *inputs)

    def evaluate(self, apply: Callable[..., Any], *inputs: Any) -> list[Any]:
        """Likewise, where `apply(step, *values)` serves every operation."""
        values = list(inputs)
        for step, operands, finished in zip(
            self.steps, self._operand_places, self._places_to_free, strict=True
        ):
            values.append(apply(step, *[values[place] for place in operands]))
            for place in finished:
                values[place] = None
        return [values[place] for place in self._output_places]

    def uses_of(self, step: Step) -> set[str]:
        """Return the operations that take this step's result."""
        return self._uses.get(step.number, set())

    def __str__(self) -> str:
        """A listing that is the same for any two functions that take the same steps."""
        lines = [
            f"{step.operation} {operands} {step.parameter!r} in {step.low}..{step.high}"
            for step, operands in zip(self.steps, self._operand_places, strict=True)
        ]
        return "\n".join([f"inputs {self.inputs}", *lines, f"outputs {self._output_places}"])

    def _last_uses(self) -> list[list[int]]:
        """List the values that are not needed after each step. With NumPy, they are large arrays."""
        last_use = {place: index for index, operands in enumerate(self._operand_places) for place in operands}
        finished: list[list[int]] = [[] for _ in self.steps]
        for place in last_use.keys() - set(self._output_places):
            finished[last_use[place]].append(place)
        return finished


def traced(function: Callable[..., Any], *ranges: Range) -> Program:
    """Return the program of a function that takes words of these ranges, and returns one step or a list."""
    inputs = [Condition("input", (), 0, 1) if each is None else Word.between(*each) for each in ranges]
    outputs = function(*inputs)
    return Program(inputs, [outputs] if isinstance(outputs, Step) else outputs)


def _reached_from(outputs: Iterable[Step]) -> dict[int, Step]:
    reached: dict[int, Step] = {}
    waiting = list(outputs)
    while waiting:
        step = waiting.pop()
        if step.number not in reached:
            reached[step.number] = step
            waiting += step.operands
    return reached


def _tables_of(steps: Iterable[Step]) -> dict[str, Table]:
    tables: dict[str, Table] = {}
    for table in (step.parameter for step in steps if step.operation == "look_up"):
        if tables.setdefault(table.name, table).digest != table.digest:
            raise AlgebraError(f"two different tables are named {table.name!r}; give each a name of its own")
    return tables

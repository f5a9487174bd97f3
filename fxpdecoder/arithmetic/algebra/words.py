"""Words of a known range, and all that can be done with them. Nothing ever wraps.

Each operation returns a new word, which remembers how it was made. `Program` lists the operations' names.
"""

from dataclasses import dataclass, field, replace
from itertools import count
from numbers import Integral
from typing import Any, NoReturn

from fxpdecoder.arithmetic.algebra.table import AlgebraError, Table
from fxpdecoder.arithmetic.formats import WordFormat

# Every back end can hold this in 64 bits, with room for one more addition.
_LIMIT = 1 << 62
_NUMBERS = count()


@dataclass(frozen=True, eq=False, repr=False)
class Step:
    """One operation, and the range of its result."""

    operation: str
    operands: "tuple[Step, ...]"
    low: int
    high: int
    parameter: Any = None
    """What the operation takes besides its operands: a factor, a table or a format."""
    number: int = field(init=False, default_factory=_NUMBERS.__next__)
    """Steps are numbered as they are made, so each comes after its operands."""

    # NumPy's scalars then leave `2 * word` to us.
    __array_ufunc__ = None

    def __post_init__(self) -> None:
        if not -_LIMIT < self.low <= self.high < _LIMIT:
            raise AlgebraError("this word could need more than 62 bits; clip it first")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} from {self.low} to {self.high}>"

    def __bool__(self) -> NoReturn:
        raise AlgebraError(
            "a word has no value yet, so `if`, `and`, `or`, `min`, `max` and `sorted` cannot test it; "
            "use select, minimum, maximum or smallest"
        )

    def __index__(self) -> NoReturn:
        raise AlgebraError("a word has no value yet, so it is no index and no number; use look_up")


class Condition(Step):
    """True or false. It comes from comparing words, joins by `&`, `|`, `^` and `~`, and feeds `select`."""

    def __and__(self, other: "Condition") -> "Condition":
        return _compare("both", self, _condition(other))

    def __or__(self, other: "Condition") -> "Condition":
        return _compare("either", self, _condition(other))

    def __xor__(self, other: "Condition") -> "Condition":
        return _compare("differ", self, _condition(other))

    def __invert__(self) -> "Condition":
        return _compare("opposite", self)


class Word(Step):
    """A whole number of steps from `low` to `high`, whose value is not known while a rule runs.

    Words add, subtract and compare with each other and with whole numbers. They also take `abs`, a shift by a
    whole number, and a multiplication by one. The range grows as needed, and the hardware with it.

    Attributes:
        low: The smallest value that the word can have.
        high: The largest.

    Example:
        >>> from fxpdecoder.rules import Word
        >>> magnitude = Word.between(0, 31)
        >>> 3 * magnitude >> 2
        <Word from 0 to 23>
    """

    @classmethod
    def between(cls, low: int, high: int) -> "Word":
        """Return a new input of a program.

        Args:
            low: The smallest value that it can have.
            high: The largest.
        """
        return cls("input", (), low, high)

    def __add__(self, other: "Operand") -> "Word":
        other = as_word(other)
        if _is_zero(other):
            return self
        return Word("add", (self, other), self.low + other.low, self.high + other.high)

    __radd__ = __add__

    def __sub__(self, other: "Operand") -> "Word":
        other = as_word(other)
        if _is_zero(other):
            return self
        return Word("subtract", (self, other), self.low - other.high, self.high - other.low)

    def __rsub__(self, other: int) -> "Word":
        return as_word(other) - self

    def __neg__(self) -> "Word":
        return 0 - self

    def __abs__(self) -> "Word":
        return known(maximum(self, -self), 0, max(self.high, -self.low))

    def __mul__(self, factor: int) -> "Word":
        factor = _whole_number(factor, "a factor")
        if factor in (0, 1):
            return self if factor else as_word(0)
        low, high = sorted((self.low * factor, self.high * factor))
        return Word("multiply", (self,), low, high, factor)

    __rmul__ = __mul__

    def __lshift__(self, bits: int) -> "Word":
        return self * (1 << _whole_number(bits, "a shift"))

    def __rshift__(self, bits: int) -> "Word":
        """Divide by a power of two, and round down."""
        bits = min(_whole_number(bits, "a shift"), max(self.high, -self.low).bit_length())
        return Word("shift_right", (self,), self.low >> bits, self.high >> bits, bits) if bits else self

    def __truediv__(self, _: object) -> NoReturn:
        raise AlgebraError("words cannot be divided; write 3/4 of x as (3 * x) >> 2")

    __floordiv__ = __mod__ = __truediv__

    def __lt__(self, other: "Operand") -> Condition:
        other = as_word(other)
        if _is_zero(other) and self.low < 0:
            return _compare("is_negative", self)
        return _compare("less", self, other)

    def __gt__(self, other: "Operand") -> Condition:
        return as_word(other) < self

    def __le__(self, other: "Operand") -> Condition:
        return ~(self > other)

    def __ge__(self, other: "Operand") -> Condition:
        return ~(self < other)

    def __eq__(self, other: "Operand") -> Condition:  # type: ignore[override]
        return _compare("equal", self, as_word(other))

    def __ne__(self, other: "Operand") -> Condition:  # type: ignore[override]
        return ~(self == other)

    __hash__ = Step.__hash__


Operand = Word | int


def as_word(value: Operand) -> Word:
    """Return a word as it is, and a whole number as a constant word."""
    if isinstance(value, Word):
        return value
    number = _whole_number(value, "a constant")
    return Word("constant", (), number, number)


def minimum(x: Operand, y: Operand) -> Word:
    """Return the smaller of two words.

    Args:
        x: A word or a whole number.
        y: Another.

    Example:
        >>> from fxpdecoder.rules import Word, minimum
        >>> minimum(Word.between(0, 31), 7)
        <Word from 0 to 7>
    """
    x = as_word(x)
    y = as_word(y)
    if x.high <= y.low:
        return x
    if y.high <= x.low:
        return y
    return Word("minimum", (x, y), min(x.low, y.low), min(x.high, y.high))


def maximum(x: Operand, y: Operand) -> Word:
    """Return the larger of two words.

    Args:
        x: A word or a whole number.
        y: Another.

    Example:
        >>> from fxpdecoder.rules import Word, maximum
        >>> maximum(Word.between(0, 31) - 2, 0)
        <Word from 0 to 29>
    """
    x = as_word(x)
    y = as_word(y)
    if x.low >= y.high:
        return x
    if y.low >= x.high:
        return y
    return Word("maximum", (x, y), max(x.low, y.low), max(x.high, y.high))


def subtract_to_zero(x: Operand, y: Operand) -> Word:
    """Return max(0, x - y). It is one instruction in the emulator.

    Args:
        x: A word or a whole number.
        y: What to take from it, such as an offset.

    Example:
        >>> from fxpdecoder.rules import Word, subtract_to_zero
        >>> subtract_to_zero(Word.between(0, 31), 2)
        <Word from 0 to 29>
    """
    x = as_word(x)
    y = as_word(y)
    if min(x.low, y.low) < 0 or x.low >= y.high:
        return maximum(x - y, 0)
    return Word("subtract_to_zero", (x, y), 0, max(0, x.high - y.low))


def select(condition: Condition, if_true: Operand, if_false: Operand) -> Word:
    """Choose between two words. This takes the place of Python's `if`.

    Args:
        condition: A comparison of words, such as `x == y`.
        if_true: The result where it holds.
        if_false: The result elsewhere.

    Returns:
        A word whose range covers both.

    Example:
        >>> from fxpdecoder.rules import Word, select
        >>> magnitude = Word.between(0, 31)
        >>> select(magnitude < 4, 1, 3)
        <Word from 1 to 3>
    """
    x = as_word(if_true)
    y = as_word(if_false)
    return Word("select", (_condition(condition), x, y), min(x.low, y.low), max(x.high, y.high))


def look_up(table: Table, index: Operand) -> Word:
    """Return an entry of a table. Beyond the table's end, its last entry holds.

    Args:
        table: The entries.
        index: A word that cannot be negative.

    Example:
        >>> from fxpdecoder.rules import Table, Word, look_up
        >>> look_up(Table([3, 2, 2, 1]), Word.between(0, 31))
        <Word from 1 to 3>
    """
    if not isinstance(table, Table):
        raise AlgebraError(f"look_up takes a Table, not {table!r:.40}")
    index = minimum(index, table.last_index) if table.needs_clamp else as_word(index)
    if index.low < 0:
        raise AlgebraError(f"this index could be {index.low}, and a table begins at 0")
    reachable = table.entries[min(index.low, table.last_index) : index.high + 1]
    return Word("look_up", (index,), int(reachable.min()), int(reachable.max()), table)


# The operations below serve the built-in equations, whose speed and size depend on them.


def distance(x: Word, y: Word) -> Word:
    """Return |x - y|."""
    if min(x.low, y.low) < 0:
        return abs(x - y)
    return Word("distance", (x, y), 0, max(x.high - y.low, y.high - x.low))


def add_up_to(x: Word, y: Word, limit: int) -> Word:
    """Return min(x + y, limit), for words that are not negative."""
    return Word("add_up_to", (x, y), min(x.low + y.low, limit), min(x.high + y.high, limit), limit)


def product(x: Word, y: Word) -> Word:
    """Return x · y, for words that are not negative."""
    if y.low == y.high:
        return x * y.low
    return Word("product", (x, y), x.low * y.low, x.high * y.high)


def saturate(word: Word, to: WordFormat) -> Word:
    """Clip a signed word to a format's range."""
    if to.smallest <= word.low and word.high <= to.largest:
        return word
    return Word("saturate", (word,), max(word.low, to.smallest), min(word.high, to.largest), to)


def wrap(word: Word, to: WordFormat) -> Word:
    """Keep the low bits of a signed word, as an adder of the format's width does."""
    low, high = to.on_a_port
    if low <= word.low and word.high <= high:
        return word
    return Word("wrap", (word,), low, high, to)


def magnitude(word: Word, of: WordFormat) -> Word:
    """Return min(|word|, L) of a signed word, where L is the format's largest word."""
    return Word("magnitude", (word,), 0, of.largest, of)


def with_sign(size: Word, negative: Condition) -> Word:
    """Return a magnitude, negated where the condition holds."""
    return Word("with_sign", (size, negative), -size.high, size.high)


def known(word: Word, low: int, high: int) -> Word:
    """Narrow the range of a computed word to what its writer can prove, and adding up ranges cannot.

    A false claim makes the back ends disagree, so each needs a reason beside it, and a test.
    """
    if not word.operands:
        return word
    return replace(word, low=max(low, word.low), high=min(high, word.high))


def _compare(operation: str, *operands: Step) -> Condition:
    return Condition(operation, operands, 0, 1)


def _condition(value: object) -> Condition:
    if not isinstance(value, Condition):
        raise AlgebraError(f"a comparison of words is needed here, not {value!r:.40}")
    return value


def _whole_number(value: object, role: str) -> int:
    if isinstance(value, Word):
        raise AlgebraError(f"{role} must be a whole number, not another word")
    if not isinstance(value, Integral):
        raise AlgebraError(f"{role} must be a whole number, not {value!r:.40}; write 0.75 x as (3 * x) >> 2")
    return int(value)


def _is_zero(word: Word) -> bool:
    return word.operation == "constant" and word.low == 0

"""What a check rule is. It gives magnitudes; the signs and the clips are the same for every rule."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.algebra.arrays import on_arrays
from fxpdecoder.arithmetic.algebra.program import Program
from fxpdecoder.arithmetic.algebra.table import AlgebraError, Table
from fxpdecoder.arithmetic.algebra.words import Operand, Word, as_word, minimum
from fxpdecoder.arithmetic.formats import WordFormat
from fxpdecoder.arithmetic.maps import WordMap, on_each
from fxpdecoder.arithmetic.orders import ORDERS
from fxpdecoder.arithmetic.rules.blame import naming_the_line

# A study tries some hundred designs, each with a few programs.
_MOST_KEPT_PROGRAMS = 512
# The smallest check in which edges are joined.
_TYPICAL_DEGREE = 3
# Trying all pairs of terms up to here takes well under a second.
_MOST_TRIED_TERM = 2047


class Grid(NamedTuple):
    """A float64 rule on magnitudes that are whole multiples of a step, for density evolution."""

    largest: int
    """The magnitude beyond which an input no longer changes the clipped output."""
    join: Callable[[NDArray, NDArray], NDArray]
    leave: Callable[[NDArray], NDArray]


class CheckRule:
    """The base of every check rule. Set `name`, write `magnitudes`, and `register` the class.

    The rule then runs in the plain model, the SIMD kernels, density evolution and the RTL.

    Args:
        v2c: The format of the messages into the check. `self.v2c.largest` is the largest magnitude, and
            `self.v2c.step` the LLR that a magnitude of 1 stands for.
        settings: The design's value for each of `keys`. They are kept as `self.settings`.

    Example:
        >>> from fxpdecoder.rules import CheckRule, register, select, smallest
        >>> @register
        ... class HalvedMinSum(CheckRule):
        ...     name = "halved"
        ...     def magnitudes(self, inputs):
        ...         least, second = smallest(inputs, 2)
        ...         return [select(own == least, second, least) >> 1 for own in inputs]
        >>> fxp.decode(fxp.Design("tanner-155", rule="halved"), [2.5] * 155).posterior[0, :3].tolist()
        [25, 25, 25]
    """

    name: ClassVar[str]
    """The value of the design's key `rule`."""
    keys: ClassVar[Mapping[str, Any]] = MappingProxyType({})
    """The rule's own design keys, with their defaults."""

    # What the rest of the package asks of a rule. A user's rule may leave all of these as they are.
    source_file: ClassVar[str | None] = None
    """Where a user's rule is written; None for ours."""
    has_fixed_point: ClassVar[bool] = True
    """Whether a design with a format such as Q4.2 may use the rule."""
    float_form: ClassVar[str | None] = None
    """Which of `floatref`'s forms stands for the rule in float64, if any."""
    is_sum_product: ClassVar[bool] = False
    """Whether the rule is exact sum-product but for rounding, so that models of that describe it."""
    has_exact_gain: ClassVar[bool] = False
    """Whether small messages pass a check as they do in exact sum-product, also in fixed point."""
    has_tables: ClassVar[bool] = True
    """Between designs of equal memory, a study prefers a rule without tables."""
    study_settings: ClassVar[Mapping[str, Any]] = MappingProxyType({})
    """What a study sets when it switches to this rule."""
    cure_for_divergence: ClassVar[str] = (
        "Look for a posterior that is too narrow, a word that wraps, or a wrong llr_scale, with `clips`."
    )
    """What to tell a user whose design with this rule makes frames worse."""
    c2v_map = WordMap("c2v")
    """The design's table or scale for the rule's outputs. The design sets it, and `program` includes it."""

    def __init__(self, v2c: WordFormat, settings: Mapping[str, Any]) -> None:
        self.v2c = v2c
        self.settings = dict(settings)

    def magnitudes(self, inputs: list[Word]) -> Sequence[Operand]:
        """Return the magnitude that the check sends on each edge.

        It is called once for each check degree from 2 up, and not for each frame. So Python's loops and `if`
        may depend on the degree and the settings, but not on a word.

        Args:
            inputs: The magnitude that arrives on each edge, from 0 to `self.v2c.largest`.

        Returns:
            A word for each edge, which cannot be negative. A larger one than any input is clipped.
        """
        raise AlgebraError("a rule must have a method magnitudes(self, inputs)")

    def _pipelined_magnitudes(self, inputs: list[Word]) -> Sequence[Operand]:
        """A hand-tuned form of `magnitudes` for the RTL node, where depth costs more than operations."""
        return self.magnitudes(inputs)

    def least_stages(self, degree: int) -> int:
        """Return the stages to which the RTL node pads the rule, so that its latency ignores the settings."""
        return 0

    @classmethod
    def advice(cls, design: Any) -> str | None:
        """Return what to tell a user whose `design` with this rule missed a study's target, if anything."""
        return None

    @classmethod
    def tunings(cls, design: Any) -> list[dict[str, Any]]:
        """Return changes to the rule's own keys that a study or `improve` should try on a `design`.

        A study gives the first to each format that it tries.
        """
        return []

    @classmethod
    def on_a_grid(cls, settings: Mapping[str, Any], step: float, limit: float, degree: int) -> Grid:
        """Return the float64 form, for outputs up to `limit` and checks up to `degree`."""
        raise NotImplementedError

    @property
    def fold(self) -> "FoldedRule | None":
        """The rule itself, if the back ends may use `enter`, `join` and `leave` in place of `magnitudes`."""
        return None

    @property
    def is_reversible(self) -> bool:
        """Whether a check is known to give the same bits from either end."""
        return False

    @property
    def takes_any_order(self) -> bool:
        """Whether a check is known to give the same bits in every order of its edges."""
        return False

    @property
    def keeps_the_least(self) -> bool:
        """Whether an output is known to depend on the least of the other inputs alone."""
        return False

    @property
    def tables(self) -> dict[str, Table]:
        """The tables that a small check reads, by name."""
        return self.program(_TYPICAL_DEGREE).tables

    @property
    def largest_output(self) -> int:
        """The largest magnitude that `program` can give."""
        return self.c2v_map(Word.between(0, self.v2c.largest)).high

    def program(self, degree: int, pipelined: bool = False) -> Program:
        """Return the steps from the input magnitudes of a check of this `degree` to its outputs."""
        method = "_pipelined_magnitudes" if pipelined else "magnitudes"
        return _check_program(self, method, degree)

    def fingerprint(self, degrees: Iterable[int]) -> str:
        """Return a hash of what the rule computes at these check `degrees`, however it is written down."""
        listings = (str(self.program(int(degree))) for degree in sorted(set(degrees)) if degree > 1)
        return hashlib.sha256("\n\n".join(listings).encode()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CheckRule) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple:
        return type(self), self.v2c, tuple(self.settings.items()), self.c2v_map


class FoldedRule(CheckRule):
    """A rule that joins the other edges two at a time: out = leave(join(enter(m₁), enter(m₂), ...)).

    Where a rule can be written so, prefer this base. The RTL decoder then needs three small circuits for any
    degree, and density evolution is exact. The edges before an output are joined from the first one on, those
    after it from the last one back, and then the two results.

    The shortcuts need `join(x, y)` to equal `join(y, x)`, which is checked for words of up to 12 bits. Other
    folded rules run correctly too, in the way of any `CheckRule`.

    Args:
        v2c: As for `CheckRule`.
        settings: As for `CheckRule`.

    Example:
        >>> from fxpdecoder.rules import FoldedRule, minimum, register, subtract_to_zero
        >>> @register
        ... class LessOne(FoldedRule):
        ...     name = "less_one"
        ...     def join(self, x, y):
        ...         return minimum(x, y)
        ...     def leave(self, joined):
        ...         return subtract_to_zero(joined, 1)
        >>> fxp.decode(fxp.Design("tanner-155", rule="less_one"), [2.5] * 155).posterior[0, :3].tolist()
        [37, 37, 37]
    """

    def enter(self, magnitude: Word) -> Operand:
        """Turn one edge's `magnitude` into a term. By default the term is the magnitude itself."""
        return magnitude

    def join(self, x: Word, y: Word) -> Operand:
        """Return the term that stands for the terms `x` and `y` together."""
        raise AlgebraError("a folded rule must have a method join(self, x, y)")

    def leave(self, joined: Word) -> Operand:
        """Turn the `joined` terms of the other edges into a magnitude. By default it is the same word."""
        return joined

    @property
    def largest_term(self) -> int:
        """Terms are clipped to this. By default it is the largest magnitude."""
        return self.v2c.largest

    @property
    def in_a_tree(self) -> bool:
        """Whether terms are joined in a tree."""
        return self.order == "tree"

    @property
    def order(self) -> str:
        """How terms are joined: "serial" from both ends, in a "tree", or all the others from the "left"."""
        return "serial"

    @property
    def fold(self) -> "FoldedRule | None":
        if self.order == "left":
            return None
        if self.source_file is None:
            return self
        # Ours are tested for both. A user's own `magnitudes` might compute something else than the fold.
        return self if not self.overrides("magnitudes") and _is_commutative(self) else None

    @property
    def is_reversible(self) -> bool:
        return self.fold is not None and not self.in_a_tree

    def overrides(self, method: str) -> bool:
        """Whether the rule has a `method` of its own in place of the default one."""
        return getattr(type(self), method) is not getattr(FoldedRule, method)

    def magnitudes(self, inputs: list[Word]) -> Sequence[Operand]:
        terms = [self._step("enter", each) for each in inputs]
        joined = ORDERS[self.order](terms, lambda x, y: self._step("join", x, y))
        return [self._step("leave", each) for each in joined]

    def step_program(self, method: str) -> Program:
        """Return the steps of the `method` "enter", "join" or "leave" alone."""
        return _step_program(self, method)

    def _step(self, method: str, *words: Word) -> Word:
        largest = self.v2c.largest if method == "leave" else self.largest_term
        with naming_the_line(getattr(self, method)):
            return _as_magnitude(getattr(self, method)(*words), largest)


@lru_cache(maxsize=_MOST_KEPT_PROGRAMS)
def _check_program(rule: CheckRule, method: str, degree: int) -> Program:
    inputs = [Word.between(0, rule.v2c.largest) for _ in range(degree)]
    with naming_the_line(rule.magnitudes):
        outputs = getattr(rule, method)(list(inputs))
        if not isinstance(outputs, list | tuple) or len(outputs) != degree:
            raise AlgebraError(f"it must return a list of {degree} words, one for each input")
        sizes = [_as_magnitude(each, rule.v2c.largest) for each in outputs]
        return Program(inputs, on_each(rule.c2v_map, sizes) if rule.c2v_map else sizes)


@lru_cache(maxsize=_MOST_KEPT_PROGRAMS)
def _step_program(rule: FoldedRule, method: str) -> Program:
    largest = rule.v2c.largest if method == "enter" else rule.largest_term
    inputs = [Word.between(0, largest) for _ in range(2 if method == "join" else 1)]
    result = rule._step(method, *inputs)
    return Program(inputs, [rule.c2v_map(result) if method == "leave" else result])


@lru_cache(maxsize=_MOST_KEPT_PROGRAMS)
def _is_commutative(rule: FoldedRule) -> bool:
    if rule.largest_term > _MOST_TRIED_TERM:
        return False
    join = rule.step_program("join")
    terms = np.arange(rule.largest_term + 1)
    table = np.array([on_arrays(join, np.full_like(terms, x), terms)[0] for x in terms])
    return bool((table == table.T).all())


def _as_magnitude(result: Operand, largest: int) -> Word:
    if not isinstance(result, Word | int):
        raise AlgebraError(f"it must return words, not {result!r:.40}")
    if (word := as_word(result)).low < 0:
        raise AlgebraError(f"it returns a word that could be {word.low}; use subtract_to_zero or maximum")
    return minimum(word, largest)

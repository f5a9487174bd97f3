"""The check node. Its equations and tables are those of `fxpdecoder.arithmetic`."""

from collections.abc import Callable, Sequence
from functools import partial

from amaranth import Cat, Const, Mux, Value, signed, unsigned

from fxpdecoder.arithmetic.design import MINSUM_SCALE_BITS
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.errors import FxpError
from hdl.node import Field, Node, at_most
from hdl.pipeline import Pipeline, Staged

TABLE_NAME = "rule_table"
_MOST_TABLE_ENTRIES = 1 << 15


class CheckNode(Node):
    """`v2c` of all edges in, `c2v` of all edges out. The most negative input code is read as -L.

    For degree d ≥ 2 the latency is d with `boxplus`, and 4 + ⌈log2 d⌉ with `phi` and `minsum`.
    """

    kind = "check"

    def __init__(self, arithmetic: FixedPoint, degree: int) -> None:
        super().__init__(arithmetic, degree)

    def _fields(self) -> tuple[Sequence[Field], Sequence[Field]]:
        return [Field("v2c", self.arithmetic.v2c, self.degree)], [
            Field("c2v", self.arithmetic.c2v, self.degree)
        ]

    def _compute(self, pipeline: Pipeline, **inputs: list[Staged]) -> dict[str, list[Staged]]:
        arithmetic, v2c = self.arithmetic, inputs["v2c"]
        if self.degree == 1:
            return {"c2v": [pipeline.register("c2v0", lambda _: Const(arithmetic.largest_c2v), *v2c)]}

        def magnitude(word: Value) -> Value:
            return at_most(abs(word), arithmetic.v2c.largest)

        def others_negative(*words: Value) -> Value:
            signs = pipeline.wire("signs", Cat(word[-1] for word in words))
            return signs ^ signs.xor().replicate(len(signs))

        def with_sign(j: int, out: Value, negative: Value) -> Value:
            clipped = at_most(out, arithmetic.largest_c2v)
            return Mux(negative[j], -clipped, clipped)

        magnitudes = [pipeline.register(f"m{j}", magnitude, word) for j, word in enumerate(v2c)]
        negative = pipeline.register("negative", others_negative, *v2c)
        outs = _RULES[arithmetic.rule](pipeline, arithmetic, magnitudes)
        shape = signed(arithmetic.c2v.bits)
        return {
            "c2v": [
                pipeline.register(f"c2v{j}", partial(with_sign, j), out, negative, shape=shape)
                for j, out in enumerate(outs)
            ]
        }


def _table_reader(pipeline: Pipeline, arithmetic: FixedPoint) -> Callable[[Value], Value]:
    if len(arithmetic.table) > _MOST_TABLE_ENTRIES:
        raise FxpError(
            f"{arithmetic.rule} with {arithmetic.v2c.fraction_bits} fraction bits needs a table of "
            f"{len(arithmetic.table):,} entries; the RTL holds at most {_MOST_TABLE_ENTRIES:,}"
        )
    return partial(pipeline.look_up, TABLE_NAME, arithmetic.table.tolist())


def _boxplus(pipeline: Pipeline, arithmetic: FixedPoint, m: list[Staged]) -> list[Staged]:
    """x ⊞ y = max(0, min(x, y) + T[x + y] - T[|x - y|]), folded from each end with one ⊞ in each stage."""
    table = _table_reader(pipeline, arithmetic)

    def box(x: Value, y: Value) -> Value:
        difference = pipeline.wire("difference", x - y)
        corrected = pipeline.wire(
            "corrected", Mux(difference < 0, x, y) + table(x + y) - table(abs(difference))
        )
        return Mux(corrected < 0, 0, corrected)

    step = partial(pipeline.register, shape=unsigned(arithmetic.v2c.bits - 1))
    last = len(m) - 1
    forward, backward = {0: m[0]}, {last: m[last]}
    for j in range(1, last):
        forward[j] = step(f"f{j}", box, forward[j - 1], m[j])
        backward[last - j] = step(f"b{last - j}", box, m[last - j], backward[last - j + 1])
    middle = [step(f"out{j}", box, forward[j - 1], backward[j + 1]) for j in range(1, last)]
    return [backward[1], *middle, forward[last - 1]]


def _phi(pipeline: Pipeline, arithmetic: FixedPoint, m: list[Staged]) -> list[Staged]:
    """out_j = Φ[min(L, Σ_(i≠j) Φ[m_i])]."""
    table = _table_reader(pipeline, arithmetic)

    def out(total: Value, own: Value) -> Value:
        return table(at_most((total - own)[: len(total)], arithmetic.v2c.largest))

    terms = [pipeline.register(f"phi{j}", table, magnitude) for j, magnitude in enumerate(m)]
    total = pipeline.total("total", terms)
    return [pipeline.register(f"out{j}", out, total, term) for j, term in enumerate(terms)]


def _minsum(pipeline: Pipeline, arithmetic: FixedPoint, m: list[Staged]) -> list[Staged]:
    """out_j = max(0, floor(scale · min_(i≠j) m_i) - offset)."""

    def corrected(magnitude: Value) -> Value:
        scaled = (magnitude * arithmetic.minsum_sixteenths)[MINSUM_SCALE_BITS:][: len(magnitude)]
        return Mux(scaled > arithmetic.minsum_offset, scaled - arithmetic.minsum_offset, 0)[: len(magnitude)]

    def out(own: Value, least: Value, for_others: Value, for_least: Value) -> Value:
        return Mux(own == least, for_least, for_others)

    least, second = _two_least(pipeline, "", m, arithmetic.v2c.largest)
    choices = (
        pipeline.register("for_others", corrected, least),
        pipeline.register("for_least", corrected, second),
    )
    return [pipeline.register(f"out{j}", out, own, least, *choices) for j, own in enumerate(m)]


def _two_least(pipeline: Pipeline, path: str, m: list[Staged], largest: int) -> tuple[Staged, Staged]:
    if len(m) == 1:
        return m[0], Staged(Const(largest), m[0].stage, f"largest{path}")

    def second(least0: Value, second0: Value, least1: Value, second1: Value) -> Value:
        return Mux(least0 < least1, _min(second0, least1), _min(second1, least0))

    half = len(m) // 2
    low, high = (
        _two_least(pipeline, f"{path}0", m[:half], largest),
        _two_least(pipeline, f"{path}1", m[half:], largest),
    )
    return pipeline.register(f"least{path}", _min, low[0], high[0]), pipeline.register(
        f"second{path}", second, *low, *high
    )


def _min(x: Value, y: Value) -> Value:
    return Mux(x < y, x, y)


_RULES = {"boxplus": _boxplus, "phi": _phi, "minsum": _minsum}

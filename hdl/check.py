"""The check node. Its equations and tables are those of `fxpdecoder.arithmetic`."""

from collections.abc import Sequence
from functools import partial
from itertools import count

from amaranth import Cat, Const, Mux, Value, signed

from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.orders import others_from_both_ends, others_in_a_tree
from hdl.logic import Rule, at_most, least, limited, magnitude, with_sign
from hdl.node import Field, Node
from hdl.pipeline import Pipeline, Staged


class CheckNode(Node):
    """`v2c` of all edges in, `c2v` of all edges out. The most negative input code is read as -L.

    For degree d ≥ 2 the latency is 2d - 2 with `boxplus`, at most 4⌈log2 d⌉ - 2 with its tree order, and
    4 + ⌈log2 d⌉ with `phi` and `minsum`.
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

        def others_negative(*words: Value) -> Value:
            signs = pipeline.wire("signs", Cat(word[-1] for word in words))
            return signs ^ signs.xor().replicate(len(signs))

        def message(j: int, out: Value, negative: Value) -> Value:
            return with_sign(limited(out, negative[j], arithmetic), negative[j])

        size = partial(magnitude, word=arithmetic.v2c)
        magnitudes = [pipeline.register(f"m{j}", size, word) for j, word in enumerate(v2c)]
        negative = pipeline.register("negative", others_negative, *v2c)
        outs = _RULES[arithmetic.rule](pipeline, arithmetic, magnitudes)
        shape = signed(arithmetic.c2v.bits)
        return {
            "c2v": [
                pipeline.register(f"c2v{j}", partial(message, j), out, negative, shape=shape)
                for j, out in enumerate(outs)
            ]
        }


def _boxplus(pipeline: Pipeline, arithmetic: FixedPoint, m: list[Staged]) -> list[Staged]:
    """Two stages for each ⊞."""
    rule, numbers = Rule(pipeline, arithmetic), count()

    def box(x: Staged, y: Staged) -> Staged:
        stage, name = max(x.stage, y.stage), f"box{next(numbers)}"
        values = rule.boxplus_terms(pipeline.at(stage, x), pipeline.at(stage, y))
        terms = (
            pipeline.register(f"{name}_{term}", Value.cast, Staged(value, stage))
            for term, value in zip(("least", "at_distance", "at_sum"), values, strict=True)
        )
        return pipeline.register(name, rule.boxplus_result, *terms)

    return (others_in_a_tree if arithmetic.tree else others_from_both_ends)(m, box)


def _phi(pipeline: Pipeline, arithmetic: FixedPoint, m: list[Staged]) -> list[Staged]:
    """out_j = Φ[min(L, Σ_(i≠j) Φ[m_i])]."""
    rule = Rule(pipeline, arithmetic)

    def out(total: Value, own: Value) -> Value:
        return rule.inverse_table(at_most((total - own)[: len(total)], arithmetic.phi.largest))

    terms = [pipeline.register(f"phi{j}", rule.table, each) for j, each in enumerate(m)]
    total = pipeline.total("total", terms)
    return [pipeline.register(f"out{j}", out, total, term) for j, term in enumerate(terms)]


def _minsum(pipeline: Pipeline, arithmetic: FixedPoint, m: list[Staged]) -> list[Staged]:
    """out_j = max(0, floor(scale · min_(i≠j) m_i) - offset)."""
    corrected = Rule(pipeline, arithmetic).minsum_correction

    def out(own: Value, smallest: Value, for_others: Value, for_least: Value) -> Value:
        return Mux(own == smallest, for_least, for_others)

    smallest, second = _two_least(pipeline, "", m, arithmetic.v2c.largest)
    choices = (
        pipeline.register("for_others", corrected, smallest),
        pipeline.register("for_least", corrected, second),
    )
    return [pipeline.register(f"out{j}", out, own, smallest, *choices) for j, own in enumerate(m)]


def _two_least(pipeline: Pipeline, path: str, m: list[Staged], largest: int) -> tuple[Staged, Staged]:
    if len(m) == 1:
        return m[0], Staged(Const(largest), m[0].stage, f"largest{path}")

    def second(least0: Value, second0: Value, least1: Value, second1: Value) -> Value:
        return Mux(least0 < least1, least(second0, least1), least(second1, least0))

    half = len(m) // 2
    low, high = (
        _two_least(pipeline, f"{path}0", m[:half], largest),
        _two_least(pipeline, f"{path}1", m[half:], largest),
    )
    return pipeline.register(f"least{path}", least, low[0], high[0]), pipeline.register(
        f"second{path}", second, *low, *high
    )


_RULES = {"boxplus": _boxplus, "phi": _phi, "minsum": _minsum}

"""The variable node of the flooding schedule, and its two halves in the layered one."""

from collections.abc import Sequence
from functools import partial

from amaranth import Value

from fxpdecoder.arithmetic.fixed_point import FixedPoint
from hdl.logic import saturate
from hdl.node import Field, Node
from hdl.pipeline import Pipeline, Staged


class VariableNode(Node):
    """Flooding: `channel` and all `c2v` of one bit in; its `posterior` and all `v2c` out.

    The latency is 3 + ⌈log2(d + 1)⌉ for degree d ≥ 1.
    """

    kind = "variable"

    def __init__(self, arithmetic: FixedPoint, degree: int) -> None:
        super().__init__(arithmetic, degree, least_degree=0)

    def _fields(self) -> tuple[Sequence[Field], Sequence[Field]]:
        words = self.arithmetic
        return (
            [Field("channel", words.channel, 1), Field("c2v", words.c2v, self.degree)],
            [Field("posterior", words.posterior, 1), Field("v2c", words.v2c, self.degree)],
        )

    def _compute(self, pipeline: Pipeline, **inputs: list[Staged]) -> dict[str, list[Staged]]:
        total = pipeline.total("total", inputs["channel"] + inputs["c2v"])
        posterior = pipeline.register("posterior", partial(saturate, word=self.arithmetic.posterior), total)
        _, v2c = _extrinsics(pipeline, self.arithmetic, [posterior] * self.degree, inputs["c2v"])
        return {"posterior": [posterior], "v2c": v2c}


class ExtrinsicNode(Node):
    """Layered, before a check: its edges' `posterior` and old `c2v` in; `t` and `v2c` out. Latency 2."""

    kind = "extrinsic"

    def __init__(self, arithmetic: FixedPoint, degree: int) -> None:
        super().__init__(arithmetic, degree)

    def _fields(self) -> tuple[Sequence[Field], Sequence[Field]]:
        words, degree = self.arithmetic, self.degree
        return (
            [Field("posterior", words.posterior, degree), Field("c2v", words.c2v, degree)],
            [Field("t", words.extrinsic, degree), Field("v2c", words.v2c, degree)],
        )

    def _compute(self, pipeline: Pipeline, **inputs: list[Staged]) -> dict[str, list[Staged]]:
        t, v2c = _extrinsics(pipeline, self.arithmetic, inputs["posterior"], inputs["c2v"])
        return {"t": t, "v2c": v2c}


class PosteriorNode(Node):
    """Layered, after a check: `t` and the new `c2v` of its edges in; `posterior` out. Latency 2."""

    kind = "posterior"

    def __init__(self, arithmetic: FixedPoint, degree: int) -> None:
        super().__init__(arithmetic, degree)

    def _fields(self) -> tuple[Sequence[Field], Sequence[Field]]:
        words, degree = self.arithmetic, self.degree
        return (
            [Field("t", words.extrinsic, degree), Field("c2v", words.c2v, degree)],
            [Field("posterior", words.posterior, degree)],
        )

    def _compute(self, pipeline: Pipeline, **inputs: list[Staged]) -> dict[str, list[Staged]]:
        clip = partial(saturate, word=self.arithmetic.posterior)
        pairs = enumerate(zip(inputs["t"], inputs["c2v"], strict=True))
        totals = [pipeline.total(f"total{j}", pair) for j, pair in pairs]
        return {
            "posterior": [pipeline.register(f"posterior{j}", clip, total) for j, total in enumerate(totals)]
        }


def _extrinsics(
    pipeline: Pipeline, arithmetic: FixedPoint, posteriors: list[Staged], c2v: list[Staged]
) -> tuple[list[Staged], list[Staged]]:
    """t = post - c2v exactly, and v2c = sat_v2c(t)."""
    pairs = enumerate(zip(posteriors, c2v, strict=True))
    t = [pipeline.register(f"t{j}", Value.__sub__, *pair) for j, pair in pairs]
    clip = partial(saturate, word=arithmetic.v2c)
    return t, [pipeline.register(f"v2c{j}", clip, each) for j, each in enumerate(t)]

"""The variable node of the flooding schedule, and its two halves in the layered one."""

from collections.abc import Sequence
from functools import cached_property
from itertools import islice

from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.algebra.program import traced
from fxpdecoder.arithmetic.algebra.words import Word, saturate, select
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.formats import WordFormat
from fxpdecoder.arithmetic.orders import tree_levels
from fxpdecoder.arithmetic.remedies import equations as remedies
from hdl.node import Field, Node, remedy_fields
from hdl.pipeline import Pipeline, Staged
from hdl.stages import Stages

# An adder, and a clip.
_CLIPPED_SUM_STAGES = 2
# Any word but 0 marks a beat of a frame's first iteration.
_FIRST = Field("first", WordFormat(2, 0), 1)

Words = dict[str, list[Word]]
"""The words of each field of a payload."""


class _EquationNode(Node):
    """A node that is one function in the word algebra, from the words of its input to those of its output."""

    @property
    def latency(self) -> int:
        """The cycles from a beat on `i` to its result on `o`, if `o` never stalls."""
        return self._stages.latency

    @cached_property
    def _stages(self) -> Stages:
        ranges = [field.word.on_a_port for field in self.inputs for _ in range(field.count)]
        return Stages(traced(self._on_a_payload, *ranges), self._least_latency())

    def _least_latency(self) -> int:
        """A clip that no word can reach is left out. Its stage stays, so that widths never change timing."""
        return _CLIPPED_SUM_STAGES

    def _on_a_payload(self, *words: Word) -> list[Word]:
        waiting = iter(words)
        return self._equations({field.name: list(islice(waiting, field.count)) for field in self.inputs})

    def _equations(self, words: Words) -> list[Word]:
        raise NotImplementedError

    def _more_for_v2c(self) -> list[Field]:
        """Return the inputs that self-correction and the remedies add."""
        last_v2c = [Field("last_v2c", self.arithmetic.v2c, self.degree)] * self.arithmetic.self_correction
        return last_v2c + remedy_fields(remedies.bias_spans(self.arithmetic), self.degree)

    def _v2c(self, words: Words, edge: int, posterior: Word, t: Word) -> Word:
        is_first = words["first"][0] != 0 if "first" in words else None
        last = words["last_v2c"][edge] if "last_v2c" in words else None
        formats = {field.name: field.word for field in self.inputs}
        bias = remedies.Bias(
            *(
                saturate(words[name][edge], formats[name]) if name in words else None
                for name in remedies.Bias._fields
            )
        )
        return remedies.to_check(self.arithmetic, posterior, words["c2v"][edge], t, is_first, last, bias)[1]

    def _compute(self, pipeline: Pipeline, words: list[Staged]) -> list[Staged]:
        return self._stages.build(pipeline, words)


class VariableNode(_EquationNode):
    """The variable node of flooding. It takes a bit's `channel` word and all its `c2v` on `i`.

    It gives the `posterior` and all `v2c` on `o`, for one bit in every clock cycle. The latency is
    3 + ⌈log2(d + 1)⌉ for degree d ≥ 1. Some options add to the latency, and some add the inputs `last_v2c`,
    `last_posterior` or `first`. Remedies add `channel_change`, `posterior_cap` or `v2c_cap`.

    Args:
        arithmetic: The result of `fxpdecoder.fixed_point`.
        degree: The number of edges, from 0 to 1024.

    Raises:
        FxpError: If an argument is not such.

    Example:
        >>> import hdl
        >>> hdl.VariableNode(fxp.fixed_point("tanner-155"), 3).latency
        5
    """

    kind = "variable"

    def __init__(self, arithmetic: FixedPoint, degree: int) -> None:
        super().__init__(arithmetic, degree, least_degree=0)

    def _fields(self) -> tuple[Sequence[Field], Sequence[Field]]:
        words = self.arithmetic
        inputs = [Field("channel", words.channel, 1), Field("c2v", words.c2v, self.degree)]
        inputs += self._more_for_v2c()
        if words.sticky:
            inputs.append(Field("last_posterior", words.posterior, 1))
        # Otherwise, zeros for c2v give the first iteration's words.
        if words.first_v2c_unscaled or words.posterior.has_infinity or (words.degree1 and self.degree == 1):
            inputs.append(_FIRST)
        outputs = [Field("posterior", words.posterior, 1), Field("v2c", words.v2c, self.degree)]
        return inputs, outputs

    def _least_latency(self) -> int:
        posterior = tree_levels(self.degree + 1) + 1
        return posterior + _CLIPPED_SUM_STAGES if self.degree else posterior

    def _equations(self, words: Words) -> list[Word]:
        arithmetic = self.arithmetic
        (channel,) = words["channel"]
        posterior, _ = nodes.flooding_sums(arithmetic, channel, words["c2v"])
        if "last_posterior" in words:
            posterior = nodes.stuck(arithmetic, words["last_posterior"][0], posterior)
        if "first" in words:
            posterior = select(
                words["first"][0] != 0, nodes.starting_posterior(arithmetic, channel), posterior
            )
        t = [nodes.extrinsic(posterior, each) for each in words["c2v"]]
        return [posterior, *(self._v2c(words, edge, posterior, each) for edge, each in enumerate(t))]


class ExtrinsicNode(_EquationNode):
    """What the layered schedule does before a check. It takes each edge's `posterior` and old `c2v` on `i`.

    It gives their difference `t`, and its clipped form `v2c`, on `o`. It takes one check in every clock
    cycle, with a latency of 2. Some options add to the latency, and some add the inputs `last_v2c` or
    `first`. With `posterior_from = "v2c"` or an infinity, `t` is the word to which the new c2v is added.
    Remedies add the same inputs as to a `VariableNode`.

    Args:
        arithmetic: The result of `fxpdecoder.fixed_point`.
        degree: The number of the check's edges, from 1 to 1024.

    Raises:
        FxpError: If an argument is not such.

    Example:
        >>> import hdl
        >>> node = hdl.ExtrinsicNode(fxp.fixed_point("tanner-155"), 5)
        >>> [(field.name, field.word.bits) for field in node.outputs]
        [('t', 9), ('v2c', 6)]
    """

    kind = "extrinsic"

    def __init__(self, arithmetic: FixedPoint, degree: int) -> None:
        super().__init__(arithmetic, degree)

    def _fields(self) -> tuple[Sequence[Field], Sequence[Field]]:
        words = self.arithmetic
        inputs = [Field("posterior", words.posterior, self.degree), Field("c2v", words.c2v, self.degree)]
        inputs += self._more_for_v2c() + [_FIRST] * words.first_v2c_unscaled
        outputs = [Field("t", words.extrinsic, self.degree), Field("v2c", words.v2c, self.degree)]
        return inputs, outputs

    def _equations(self, words: Words) -> list[Word]:
        t = map(nodes.extrinsic, words["posterior"], words["c2v"])
        edges = list(zip(words["posterior"], t, strict=True))
        kept = [nodes.kept(self.arithmetic, *each) for each in edges]
        return kept + [self._v2c(words, edge, *each) for edge, each in enumerate(edges)]


class PosteriorNode(_EquationNode):
    """What the layered schedule does after a check. It takes each edge's `t` and new `c2v` on `i`.

    It gives the new `posterior` on `o`. It takes one check in every clock cycle, with a latency of 2.

    Args:
        arithmetic: The result of `fxpdecoder.fixed_point`.
        degree: The number of the check's edges, from 1 to 1024.

    Raises:
        FxpError: If an argument is not such.

    Example:
        >>> import hdl
        >>> hdl.PosteriorNode(fxp.fixed_point("tanner-155"), 5).latency
        2
    """

    kind = "posterior"

    def __init__(self, arithmetic: FixedPoint, degree: int) -> None:
        super().__init__(arithmetic, degree)

    def _fields(self) -> tuple[Sequence[Field], Sequence[Field]]:
        words = self.arithmetic
        inputs = [Field("t", words.extrinsic, self.degree), Field("c2v", words.c2v, self.degree)]
        outputs = [Field("posterior", words.posterior, self.degree)]
        return inputs, outputs

    def _equations(self, words: Words) -> list[Word]:
        pairs = zip(words["t"], words["c2v"], strict=True)
        return [nodes.layered_posterior(self.arithmetic, t, c2v) for t, c2v in pairs]

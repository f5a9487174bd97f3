"""What all nodes share: named words in and out, on valid/ready streams."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Module, Signal, signed
from amaranth.lib import data, stream, wiring

from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.formats import WordFormat
from fxpdecoder.arithmetic.option_checks import bits_for_limits
from fxpdecoder.errors import FxpError, require_integer
from hdl.pipeline import Pipeline, Staged, update

MOST_DEGREE = 1024


@dataclass(frozen=True)
class Field:
    """Two's-complement words side by side. Fields and words are packed from the least significant bit up."""

    name: str
    word: WordFormat
    """The format of each word."""
    count: int
    """How many words there are."""


def remedy_fields(spans: Mapping[str, tuple[int, int]], count: int) -> list[Field]:
    """Return an input for each setting of the remedies that can vary. A word beyond its range is clipped."""
    return [
        Field(name, WordFormat(max(2, bits_for_limits(span, False)), 0, limits=span), count)
        for name, span in spans.items()
        if span[0] < span[1]
    ]


class Node(wiring.Component):
    """Takes a beat from stream `i` in every clock cycle, and offers its result on `o` `latency` cycles later.

    While a result waits for `o.ready`, the pipeline stands still and `i.ready` is low in the same cycle.
    Each member of a payload is an array of words.
    """

    kind: str

    def __init__(self, arithmetic: FixedPoint, degree: int, *, least_degree: int = 1) -> None:
        if not isinstance(arithmetic, FixedPoint):
            raise FxpError(
                f"a node takes the result of fxpdecoder.fixed_point(design), not {arithmetic!r:.60}"
            )
        require_integer(f"the degree of a {self.kind} node", degree, least_degree, MOST_DEGREE)
        self.arithmetic = arithmetic
        self.degree = int(degree)
        self.inputs, self.outputs = self._fields()
        super().__init__({"i": wiring.In(_stream_of(self.inputs)), "o": wiring.Out(_stream_of(self.outputs))})

    @property
    def latency(self) -> int:
        """The cycles from a beat on `i` to its result on `o`, if `o` never stalls."""
        raise NotImplementedError

    def _fields(self) -> tuple[Sequence[Field], Sequence[Field]]:
        """Return the fields of the input's payload, and those of the output's."""
        raise NotImplementedError

    def _compute(self, pipeline: Pipeline, words: list[Staged], /) -> list[Staged]:
        """Return the words of all output fields in a row, given those of all input fields."""
        raise NotImplementedError

    def elaborate(self, platform: Any) -> Module:
        """Build the pipeline, and the valid bits that run beside it."""
        m = Module()
        valid = Signal(self.latency)
        m.d.comb += [self.o.valid.eq(valid[-1]), self.i.ready.eq(self.o.ready | ~self.o.valid)]
        m.d.sync += update(valid, (self.i.ready, Cat(self.i.valid, valid)))

        pipeline = Pipeline()
        inputs = [
            Staged(word, 0, f"{field.name}{place}")
            for field in self.inputs
            for place, word in enumerate(self.i.payload[field.name])
        ]
        ports = [word for field in self.outputs for word in self.o.payload[field.name]]
        for port, result in zip(ports, self._compute(pipeline, inputs), strict=True):
            assert result.stage == self.latency
            m.d.comb += port.eq(result.value)
        pipeline.add_to(m, advance=self.i.ready)
        return m


def _stream_of(fields: Sequence[Field]) -> stream.Signature:
    members = {field.name: data.ArrayLayout(signed(field.word.bits), field.count) for field in fields}
    return stream.Signature(data.StructLayout(members))

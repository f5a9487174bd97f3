"""What the co-simulation of a node found."""

from collections.abc import Sequence
from dataclasses import dataclass

from cosim.nodes.beats import signed_value, unpack
from cosim.nodes.scoreboard import Score, WrongWord
from hdl.node import Field, Node


@dataclass(frozen=True)
class Mismatch:
    node: str
    cycle: int
    """Clock cycles after reset, at which the wrong word was taken."""
    inputs: dict[str, list[int]]
    output: str
    expected: int
    actual: int | str
    """The bits as text, if some are X or Z."""

    @classmethod
    def of(cls, name: str, node: Node, wrong: WrongWord, checked: Sequence[Field]) -> "Mismatch":
        outputs = [f"{field.name}[{j}]" for field in checked for j in range(field.count)]
        actual = wrong.actual if wrong.actual.strip("01") else signed_value(wrong.actual)
        inputs = unpack(node.inputs, wrong.payload)
        return cls(name, wrong.cycle, inputs, outputs[wrong.position], signed_value(wrong.expected), actual)

    def __str__(self) -> str:
        inputs = ", ".join(f"{name} = {words}" for name, words in self.inputs.items())
        return (
            f"node {self.node}, cycle {self.cycle}: inputs {inputs}; "
            f"{self.output} expected {self.expected}, actual {self.actual}"
        )


@dataclass(frozen=True)
class NodeVerdict:
    name: str
    latency: int
    beats: int
    words_compared: int
    mismatches: int
    """Wrong words, and one more for a protocol error."""
    first_mismatches: tuple[Mismatch, ...]
    protocol_error: str | None

    @classmethod
    def of(cls, name: str, node: Node, score: Score, checked: Sequence[Field]) -> "NodeVerdict":
        first = tuple(Mismatch.of(name, node, wrong, checked) for wrong in score.first_wrong)
        mismatches = score.wrong_words + bool(score.protocol_error)
        return cls(
            name, node.latency, score.beats, score.words_compared, mismatches, first, score.protocol_error
        )

    def findings(self) -> list[str]:
        broken = [f"node {self.name}, {self.protocol_error}"] if self.protocol_error else []
        return [*map(str, self.first_mismatches), *broken]

"""What a co-simulation found."""

from dataclasses import dataclass

from cosim.beats import signed_value, unpack
from cosim.scoreboard import Score, WrongWord
from hdl.node import Node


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
    def of(cls, name: str, node: Node, wrong: WrongWord) -> "Mismatch":
        outputs = [f"{field.name}[{j}]" for field in node.outputs for j in range(field.count)]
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
    def of(cls, name: str, node: Node, score: Score) -> "NodeVerdict":
        first = tuple(Mismatch.of(name, node, wrong) for wrong in score.first_wrong)
        mismatches = score.wrong_words + bool(score.protocol_error)
        return cls(
            name, node.latency, score.beats, score.words_compared, mismatches, first, score.protocol_error
        )


@dataclass(frozen=True)
class Verdict:
    simulator: str
    frames: int
    words_compared: int
    mismatches: int
    nodes: tuple[NodeVerdict, ...]

    @property
    def passed(self) -> bool:
        return self.mismatches == 0

    def findings(self) -> list[str]:
        wrong_words = [str(mismatch) for node in self.nodes for mismatch in node.first_mismatches]
        return wrong_words + [
            f"node {node.name}, {node.protocol_error}" for node in self.nodes if node.protocol_error
        ]

    def __str__(self) -> str:
        return (
            f"{'PASS' if self.passed else 'FAIL'}: {self.words_compared:,} words compared "
            f"under {self.simulator}, {self.mismatches:,} mismatches"
        )

"""Places the pipeline registers in a program of the word algebra."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Value

from fxpdecoder.arithmetic.algebra.program import Program
from fxpdecoder.arithmetic.algebra.words import Step
from hdl.back_end import LogicBackEnd, fitted
from hdl.pipeline import Pipeline, Staged

# Delays are in tenths of a stage. They are judgements, which give the cuts that `make synth` routes: a stage
# holds one adder or comparison, and a little logic after it. They ignore a word's width.
_STAGE = 10
_DELAYS = {
    **dict.fromkeys(("constant", "shift_right", "wrap", "is_negative", "opposite"), 0),
    **dict.fromkeys(("both", "either", "differ"), 1),
    "select": 2,
    "look_up": 4,
    **dict.fromkeys(("subtract", "subtract_to_zero", "multiply"), 5),
    **dict.fromkeys(("add", "distance", "less", "equal"), 6),
    **dict.fromkeys(("minimum", "maximum", "add_up_to"), 8),
    **dict.fromkeys(("saturate", "magnitude", "with_sign", "product"), _STAGE),
}
_CLIP_DELAY = 1


class _Time(NamedTuple):
    """When a result is ready: after so many registers, and so much logic."""

    stage: int
    delay: int


class Stages:
    """Runs each step as early as it fits. The outputs leave registers, `latency` cycles after the inputs."""

    def __init__(self, program: Program, least_latency: int = 0) -> None:
        self._program = program
        self._times = {step.number: _Time(0, 0) for step in program.inputs}
        for step in program.steps:
            self._times[step.number] = self._earliest(step)
        computed = (self._times[step.number] for step in program.outputs if step.operands)
        self.latency = max([least_latency, *(time.stage + 1 for time in computed)])

    def build(self, pipeline: Pipeline, inputs: Sequence[Staged]) -> list[Staged]:
        """Add the logic and its registers to the pipeline, and return the outputs."""
        back_end = LogicBackEnd(pipeline)
        first = max(each.stage for each in inputs)

        def at(stage: int, step: Step, word: Staged) -> Value:
            return word.value if step.operation == "constant" else pipeline.at(stage, word)

        def place(step: Step, *words: Staged) -> Staged:
            stage = first + self._times[step.number].stage
            operands = tuple(at(stage, *each) for each in zip(step.operands, words, strict=True))
            return Staged(back_end.build(step, operands, self._program), stage, step.operation)

        pairs = zip(self._program.inputs, inputs, strict=True)
        words = [Staged(fitted(step, pipeline.at(first, word)), first, word.name) for step, word in pairs]
        outputs = zip(self._program.outputs, self._program.evaluate(place, *words), strict=True)
        last = first + self.latency
        return [Staged(at(last, step, word), last, word.name) for step, word in outputs]

    def _earliest(self, step: Step) -> _Time:
        stage, delay = max((self._times[each.number] for each in step.operands), default=_Time(0, 0))
        own_delay = _delay_of(step)
        if delay + own_delay > _STAGE:
            stage += 1
            delay = 0
        # Nothing follows a ROM in its stage, so that a large one can be a block RAM.
        return _Time(stage, _STAGE if step.operation == "look_up" else delay + own_delay)


def _delay_of(step: Step) -> int:
    is_clip = step.operation == "minimum" and step.operands[1].operation == "constant"
    return _CLIP_DELAY if is_clip else _DELAYS[step.operation]

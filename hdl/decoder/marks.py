"""The memories of post-processing: which checks were unsatisfied, and how many of those each bit had."""

from amaranth import Cat, Module, Mux, Value

from fxpdecoder.arithmetic.remedies.equations import marks_after
from hdl.decoder.blocks import memory_of_blocks, rotated
from hdl.decoder.program import Program
from hdl.decoder.sequencer import StepFields
from hdl.pipeline import Pipeline, Staged

MARK_BITS = 2
"""Of each bit: whether it had an unsatisfied check, and above that whether it had a second one."""


def mark_columns(program: Program) -> dict[str, list[int]]:
    """Return the sequencer's field: whether a step is the first to mark its block."""
    first_to_mark = {step.block: step for step in reversed(program.popped)}
    clears = [int(first_to_mark[step.block] is step) for step in program.steps]
    return {"clears_marks": clears + [0] * len(program.sums)}


class Marks:
    """One iteration writes them, and the next reads them. Like the posteriors, the bits' have two banks."""

    def __init__(self, m: Module, pipeline: Pipeline, program: Program, places: int, frames: int) -> None:
        self._m = m
        self._pipeline = pipeline
        self._lanes = program.lanes
        self.of_bits = memory_of_blocks(MARK_BITS * program.lanes, 2 * places, collides=True)
        """Addressed like the posteriors."""
        self.of_checks = memory_of_blocks(program.lanes, frames * len(program.passes))
        """A word for each pass of each frame, with a bit for each lane."""
        m.submodules.bit_marks = self.of_bits
        m.submodules.unsatisfied_checks = self.of_checks

    def write(self, step: StepFields, unsatisfied: Staged, active: Value, valid: Value) -> None:
        """Count the checks of a popped step on its block. `valid` has a bit for each of its stages."""
        at = self._pipeline.at
        of_checks = self.of_checks.write_port()
        self._m.d.comb += [
            of_checks.addr.eq(at(unsatisfied.stage, step["pass"])),
            of_checks.data.eq(unsatisfied.value),
            of_checks.en.eq(valid[unsatisfied.stage]),
        ]
        counted = Staged(unsatisfied.value & active, unsatisfied.stage, "marking")
        turned = rotated(self._pipeline, "marks_to_block", counted, step["shift"], self._lanes, back=True)
        marking = self._pipeline.register("marking", Value.cast, turned)
        stage = marking.stage

        def address(stage: int) -> Value:
            return Cat(~at(stage, step["bank"]), at(stage, step["place"]))

        write = self.of_bits.write_port()
        read = self.of_bits.read_port(transparent_for=[write])
        so_far = self._pipeline.wire("marks_so_far", Mux(at(stage, step["clears_marks"]), 0, read.data))
        pairs = zip(so_far[::MARK_BITS], so_far[1::MARK_BITS], marking.value, strict=True)
        self._m.d.comb += [
            read.addr.eq(address(stage - 1)),
            write.addr.eq(address(stage)),
            write.data.eq(Cat(marks_after(marks, flag) for *marks, flag in pairs)),
            write.en.eq(valid[stage]),
        ]

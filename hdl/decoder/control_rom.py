"""The design's table of controls as ROMs, which give each lane the settings of its check in an iteration."""

from functools import partial

import numpy as np
from amaranth import Cat, Value

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.remedies.controls import Controls, control_table
from fxpdecoder.designs import groups_of_checks
from hdl.decoder.program import Program
from hdl.decoder.sequencer import StepFields, bits_for
from hdl.logic import resized
from hdl.pipeline import Pipeline, Staged


class ControlRom:
    """Looks the controls up by the row of the iteration, and by the group of a lane's check.

    All lanes of a pass are in one layer, and nearly always of one degree. Lanes whose groups agree in every
    pass share their look-ups, so there is seldom more than one for each control.
    """

    def __init__(self, design: Design, controls: Controls, program: Program) -> None:
        self._controls = controls
        self.table = control_table(design, controls)
        self._group_of_edge = groups_of_checks(design, program.code)[program.code.rows]
        patterns, pattern_of_lane = np.unique(self._groups_by_pass(program), axis=1, return_inverse=True)
        self._pattern_of_lane = pattern_of_lane.ravel().tolist()
        self._patterns = patterns.T
        self._groups = self.table.values.shape[1]

    @property
    def last_row(self) -> int:
        """The row that holds for all later iterations."""
        return len(self.table.restarts) - 1

    def columns(self, program: Program) -> dict[str, list[int]]:
        """Return the sequencer's fields with each step's group, if there are several groups."""
        if self._groups == 1:
            return {}
        lengths = list(map(len, program.passes))
        return {
            f"group{number}": np.repeat(pattern, lengths).tolist() + [0] * len(program.sums)
            for number, pattern in enumerate(self._patterns)
        }

    def of_row(self, pipeline: Pipeline, name: str, row: Value) -> Value:
        """Return a control that is the same for all checks."""
        return self._looked_up(pipeline, name, self._values(name)[:, 0], row)

    def retry_follows(self, pipeline: Pipeline, row: Value) -> Value:
        """Return whether the iteration after that of this row begins a retry."""
        return pipeline.look_up("retry_follows", self.table.restarts[1:].tolist() or [0], row)

    def of_patterns(self, pipeline: Pipeline, name: str, row: Staged, step: StepFields) -> list[Staged]:
        """Return a control one stage after the step: one value for all lanes, or one for each pattern."""
        values = self._values(name)
        if (values == values[:, :1]).all():
            return [pipeline.register(name, partial(self.of_row, pipeline, name), row)]
        padded = np.pad(values, ((0, 0), (0, (1 << bits_for(self._groups - 1)) - self._groups)))

        def of_group(row: Value, group: Value) -> Value:
            return self._looked_up(
                pipeline, name, padded, Cat(resized(Cat(group, 0), bits_for(self._groups - 1)), row)
            )

        return [pipeline.register(name, of_group, row, step[f"group{n}"]) for n in range(len(self._patterns))]

    def for_lanes(self, values: list[Value]) -> Value:
        """Return the results of `of_patterns` side by side, with one for each lane."""
        return Cat(values[pattern if len(values) > 1 else 0] for pattern in self._pattern_of_lane)

    def _values(self, name: str) -> np.ndarray:
        return self.table.values[..., self._controls.names.index(name)]

    def _looked_up(self, pipeline: Pipeline, name: str, values: np.ndarray, index: Value) -> Value:
        found = pipeline.look_up(f"{name}_rom", values.ravel().tolist(), index)
        return resized(Cat(found, 0), bits_for(self._controls.span(name)[1]))

    def _groups_by_pass(self, program: Program) -> np.ndarray:
        """Return a row for each pass. A lane that sits a pass out takes the group of one that does not."""
        rows = []
        for steps in program.passes:
            edges = np.max([step.edges for step in steps], axis=0)
            rows.append(self._group_of_edge[np.where(edges < 0, edges.max(), edges)])
        return np.array(rows)

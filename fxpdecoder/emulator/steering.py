"""The plain model's remedies: the controls of each iteration, and the marks that it leaves for the next."""

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic import array_nodes, nodes
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.formats import Words
from fxpdecoder.arithmetic.remedies import equations
from fxpdecoder.arithmetic.remedies.controls import control_table
from fxpdecoder.arithmetic.remedies.equations import Bias, Weighing
from fxpdecoder.arithmetic.remedies.phases import HEAT, QUENCH
from fxpdecoder.codes.code import Code
from fxpdecoder.designs import groups_of_checks


class Steering:
    """Follows some frames through their iterations. Arrays have a column for each frame."""

    def __init__(self, design: Design, code: Code, arithmetic: FixedPoint, channel: Words) -> None:
        self._code = code
        self._arithmetic = arithmetic
        self._controls = arithmetic.controls
        self._table = control_table(design, arithmetic.controls)
        self._groups = groups_of_checks(design, code)
        self._received = channel
        frames = channel.shape[1]
        self._is_unsatisfied = np.zeros((code.m, frames), bool)
        self._marks = np.zeros((2, code.n, frames), bool)
        names = equations.bias_spans(arithmetic) | equations.weighing_spans(arithmetic)
        self.on_edges = {name: np.zeros((code.edges, frames), np.int64) for name in names}
        """The fields of `Bias` and of `Weighing` that the design has, as each edge last met them."""
        self.channel = channel
        """The channel words at the scale of the latest retry."""

    def begin(self, iteration: int) -> bool:
        """Take the controls of an iteration, counted from 0. Return whether it starts from the channel."""
        row = self._table.row_of(iteration)
        self._values = dict(zip(self._controls.names, self._table.values[row].T, strict=True))
        self._was_unsatisfied = self._is_unsatisfied.copy()
        self._old_marks = self._marks
        self._marks = np.zeros_like(self._marks)
        if "channel_scale" in self._controls:
            self.channel = self._on_channel(equations.weighted_channel, self._received, "channel_scale")
        if "channel_weight" in self._controls:
            clipped = array_nodes.apply(nodes.degree1_channel, self._arithmetic, self.channel)
            summands = np.where(self._code.variable_degrees[:, np.newaxis] == 1, clipped, self.channel)
            self._changes = self._on_channel(equations.channel_change, summands, "channel_weight")
        return not iteration or bool(self._table.restarts[row])

    def bias(self, edges: NDArray) -> Bias:
        """Return what the remedies do to the v2c on these edges, which have a column for each check."""
        if not self._controls.biases:
            return array_nodes.NO_BIAS
        bits = self._code.columns[edges]
        marked, marked_twice = self._old_marks[:, bits]
        fields = {}
        if "channel_weight" in self._controls:
            fields["channel_change"] = self._changes[bits]
        if HEAT in self._controls:
            fields["posterior_cap"] = self._cap(equations.posterior_cap, HEAT, marked_twice)
        if QUENCH in self._controls:
            was_unsatisfied = self._was_unsatisfied[self._code.rows[edges]]
            fields["v2c_cap"] = self._cap(equations.v2c_cap, QUENCH, marked, was_unsatisfied)
        return Bias(*self._noted(Bias._fields, fields, edges))

    def weighing(self, edges: NDArray, posteriors: Words) -> Weighing | None:
        """Test these checks on the posteriors that they read, mark their bits, and return their weights."""
        if not self._controls:
            return None
        checks = self._code.rows[edges[0]]
        decisions = array_nodes.apply(nodes.decision, self._arithmetic, posteriors)
        self._is_unsatisfied[checks] = is_unsatisfied = nodes.parity(list(decisions))
        if self._controls.marks:
            self._mark(self._code.columns[edges], is_unsatisfied)
        if not self._controls.weighs:
            return None
        values = {name: each[self._groups[checks], np.newaxis] for name, each in self._values.items()}
        fields = {name: values[name] for name in Weighing._fields if name in values}
        for name in ("weight", "offset"):
            if (other := values.get(f"unsatisfied_{name}")) is not None:
                fields[name] = array_nodes.apply(equations.chosen, None, fields[name], other, is_unsatisfied)
        return Weighing(*self._noted(Weighing._fields, fields, edges))

    def _mark(self, bits: NDArray, is_unsatisfied: NDArray[np.bool_]) -> None:
        """In flooding, a bit can meet several of the checks. It counts them all at once."""
        counts = np.zeros(self._marks.shape[1:], np.int64)
        np.add.at(counts, bits, is_unsatisfied)
        for least in (1, 2):
            self._marks[:] = equations.marks_after(self._marks, counts >= least)

    def _cap(self, equation: array_nodes.Equation, control: str, *flags: NDArray[np.bool_]) -> Words:
        return array_nodes.apply(equation, self._arithmetic, self._values[control][0], *flags)

    def _on_channel(self, equation: array_nodes.Equation, words: Words, control: str) -> Words:
        factor = self._values[control][0]
        return array_nodes.weighted_channel(equation, self._arithmetic, words, control, factor)

    def _noted(self, names: tuple[str, ...], fields: dict[str, Words], edges: NDArray) -> list[Words | None]:
        for name, values in fields.items():
            self.on_edges[name][edges] = values
        return [fields.get(name) for name in names]

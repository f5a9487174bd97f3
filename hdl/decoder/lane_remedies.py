"""What the remedies add to a lane: its further ports, the bias on a v2c, and the weight on an output."""

from collections.abc import Mapping
from typing import Any

from amaranth import Shape, signed
from amaranth.lib.wiring import In, Member, Out

from fxpdecoder.arithmetic.algebra.program import Range, traced
from fxpdecoder.arithmetic.algebra.words import Condition, Word
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.remedies import equations as remedies
from fxpdecoder.arithmetic.remedies.controls import CHECK_CONTROLS
from fxpdecoder.arithmetic.remedies.equations import Bias, Weighing
from fxpdecoder.arithmetic.remedies.phases import HEAT, QUENCH
from hdl.decoder.sequencer import bits_for
from hdl.stages import Stages


def bias_ports(arithmetic: FixedPoint) -> dict[str, Range]:
    """Return the range of each further input that comes with an edge's posterior; None for a flag."""
    controls = arithmetic.controls
    others: dict[str, dict[str, Range]] = {
        "channel_weight": {"channel": arithmetic.channel.span},
        HEAT: {"marked_twice": None},
        QUENCH: {"marked": None, "was_unsatisfied": None},
    }
    ports: dict[str, Range] = {}
    for name in filter(controls.__contains__, others):
        ports |= {name: controls.span(name), **others[name]}
    return ports


def weighing_ports(arithmetic: FixedPoint) -> dict[str, Range]:
    """Likewise, of each input that comes with the pop of an edge."""
    controls = arithmetic.controls
    return {name: controls.span(name) for name in (*CHECK_CONTROLS, "threshold") if name in controls}


def remedy_members(arithmetic: FixedPoint) -> dict[str, Member]:
    """Return all ports that the remedies add to a lane."""

    def shape(span: Range) -> Shape | int:
        if span is None:
            return 1
        return signed(arithmetic.channel.bits) if span[0] < 0 else bits_for(span[1])

    inputs = bias_ports(arithmetic) | weighing_ports(arithmetic)
    members = {name: In(shape(span)) for name, span in inputs.items()}
    return members | ({"unsatisfied": Out(1)} if arithmetic.controls.marks else {})


def bias_from(arithmetic: FixedPoint, ports: Mapping[str, Any]) -> Bias:
    """Return an edge's bias, given the words on the `bias_ports`."""
    change = posterior_cap = v2c_cap = None
    if "channel_weight" in ports:
        change = remedies.channel_change(arithmetic, ports["channel"], ports["channel_weight"])
    if HEAT in ports:
        posterior_cap = remedies.posterior_cap(arithmetic, ports[HEAT], ports["marked_twice"])
    if QUENCH in ports:
        v2c_cap = remedies.v2c_cap(arithmetic, ports[QUENCH], ports["marked"], ports["was_unsatisfied"])
    return Bias(change, posterior_cap, v2c_cap)


def weighing_stages(arithmetic: FixedPoint) -> Stages | None:
    """Return the circuit for an output's weight and offset, if the design has any.

    Its inputs are the output, the edge's own magnitude, whether the check is unsatisfied, and the
    `weighing_ports`.
    """
    ports = weighing_ports(arithmetic)
    rule = arithmetic.check_rule

    def weighted(size: Word, own_magnitude: Word, is_unsatisfied: Condition, *values: Word) -> Word:
        given = dict(zip(ports, values, strict=True))
        for name in ("weight", "offset"):
            if f"unsatisfied_{name}" in given:
                given[name] = remedies.chosen(given[name], given[f"unsatisfied_{name}"], is_unsatisfied)
        return remedies.weighted_size(
            arithmetic, size, own_magnitude, Weighing(*map(given.get, Weighing._fields))
        )

    ranges = (0, rule.largest_output), (0, rule.v2c.largest), None, *ports.values()
    return Stages(traced(weighted, *ranges)) if ports else None

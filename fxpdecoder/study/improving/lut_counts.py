"""The LUTs of a design before and after its remedies, counted side by side."""

import time
from collections.abc import Sequence
from contextlib import ExitStack

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.study.rtl.synthesis import counting_resources
from hdl.decoder.program import lane_count
from hdl.synthesis.resources import Resources
from hdl.yowasp import has_tool

# Yosys took about this long on decoders with remedies, on one Zen 5 core.
_SECONDS_TO_START = 15
_SECONDS_A_LANE = 1.0
_SECONDS_AN_EDGE_OF_ONE_LANE = 1e-3


def likely_seconds(design: Design) -> float | None:
    """Return about how long the counts take; None without Yosys."""
    if not has_tool("yosys"):
        return None
    lanes = lane_count(design, design.code)
    return (
        _SECONDS_TO_START + _SECONDS_A_LANE * lanes + _SECONDS_AN_EDGE_OF_ONE_LANE * design.code.edges / lanes
    )


def count_resources(designs: Sequence[Design], deadline: float | None) -> list[Resources]:
    """Raise `FxpError` if Yosys fails, or has not ended by the `time.monotonic` deadline."""
    with ExitStack() as running:
        counts = [running.enter_context(counting_resources(design)) for design in designs]
        return [count(None if deadline is None else max(0, deadline - time.monotonic())) for count in counts]

"""What a study found, and results as plain data for JSON."""

from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.design_file import design_record
from fxpdecoder.codes.bit_lists import format_bits
from fxpdecoder.study.designs import fixed_point

if TYPE_CHECKING:
    from cosim.verdict import Verdict
    from fxpdecoder.floor.estimate import FloorEstimate
    from fxpdecoder.simulation.counts import SimulatedPoint

REPORT_VERSION = 1


@dataclass(frozen=True)
class Study:
    design: Design
    seed: int
    simulated: tuple["SimulatedPoint", ...]
    reference: tuple["SimulatedPoint", ...]
    """The same decoder in float64 without saturation; empty if the design is that already."""
    floor: "FloorEstimate"
    cosim: "Verdict | None"
    """None for a float64 design, or if it was turned off."""


def plain(value: Any) -> Any:
    if isinstance(value, Design):
        code = value.code
        unsent = {"punctured": format_bits(code.punctured), "shortened": format_bits(code.shortened)}
        return design_record(value, code.name) | unsent | {"n": code.n, "k": code.k, "words": _words(value)}
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, tuple | list):
        return [plain(each) for each in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value


def _words(design: Design) -> dict[str, Any] | None:
    if design.is_float:
        return None
    return {
        name: {"name": word.name, "bits": word.bits, "step": word.step, "range": word.largest * word.step}
        for name, word in fixed_point(design).words.items()
    }

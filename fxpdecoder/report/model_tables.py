"""One set's model, thresholds and structures, in words and rows."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fxpdecoder.codes.bit_lists import format_bits
from fxpdecoder.floor.density.threshold import Threshold
from fxpdecoder.floor.sets.absorbing import StructureClass
from fxpdecoder.report.mechanism_text import mechanism_lines
from fxpdecoder.report.rate_tables import Table
from fxpdecoder.study.set_model import SetModel

_SYSTEM_FIELDS = (
    *("a", "b", "A", "B", "B_ex", "C", "D_ex", "multigraph", "line_graph", "digraph"),
    *("spectral_radius", "imprimitivity", "left_eigenvector", "approximate_radii"),
)


def model_record(model: SetModel) -> dict[str, Any]:
    """Return the model with its system's matrices written out, and each pole as a pair of real numbers."""
    if not model.system:
        return vars(model)
    system = {name: getattr(model.system, name) for name in _SYSTEM_FIELDS}
    return vars(model) | {
        "system": system | {"poles": [(z.real, z.imag) for z in model.system.poles.tolist()]}
    }


def model_lines(model: SetModel) -> Iterator[str]:
    """Yield sentences on the set's growth and its chance of failing."""
    system = model.system
    bits = format_bits(np.array(model.bits))
    yield (
        f"The ({system.a},{system.b}) set on bits {bits} has {system.links.size} states."
        if system
        else f"Bit {bits} alone."
    )
    yield from _saturating_lines(model)
    if not (system and model.failure_probability):
        yield "The paper's model needs a cycle, which this set does not have."
        return
    yield (
        f"In the paper's model, which takes flooding, r = {system.spectral_radius:.4f}, with "
        f"h = {system.imprimitivity}. Schlegel and Zhang's approximation gives "
        "{:.4f}, and Butler and Siegel's {:.4f}.".format(*system.approximate_radii)
    )
    chances = ", ".join(
        f"{chance:.2e} with {gains} gains" for gains, chance in model.failure_probability.items()
    )
    yield (
        f"At {model.ebn0_db:g} dB, this one set fails with probability {chances}. That is a model, with no "
        "interval."
    )
    if model.growth_ratio is not None:
        outcome = (
            "outgrow the set" if model.growth_ratio > 1 else "do not outgrow the set, so it leaves a floor"
        )
        yield (
            f"Growth test: in the last iteration ρ = {model.growth_ratio:.3f}; the correcting messages "
            f"{outcome}."
        )


def _saturating_lines(model: SetModel) -> Iterator[str]:
    if not model.mechanism:
        yield "Most ordinary frames do not converge here, so the saturating model does not apply."
        return
    linear = model.mechanism.linear_probability
    beside = "" if linear is None else f" Farsiabi and Banihashemi's linear model gives {linear:.2e}."
    yield (
        f"In the saturating model, a frame ends on exactly this set with probability "
        f"{model.saturating_probability:.2e}.{beside}"
    )
    yield " ".join(mechanism_lines(model.mechanism))


def iterations_table(model: SetModel) -> Table:
    """Set the model's inputs beside the figures that test its assumptions, for each iteration."""
    assert model.system
    inputs = model.inputs
    gains = model.system.gains(inputs)[:, 0]
    rows = [
        [
            str(each.iteration),
            *(
                f"{value:.4g}"
                for value in (inputs.c2v_means[index], inputs.c2v_variances[index], gains[index])
            ),
            *(
                "-" if x is None else f"{x:.2f}"
                for x in (each.variance_ratio, each.correlation, each.skewness)
            ),
        ]
        for index, each in enumerate(model.assumptions)
    ]
    return Table(
        f"The inputs, and three figures from {model.frames:,} frames. The model needs the last two near 0.",
        [
            "iteration",
            "c2v mean",
            "c2v variance",
            "modified gain",
            "variance / (2 mean)",
            "correlation",
            "skewness",
        ],
        rows,
    )


def threshold_lines(threshold: Threshold) -> Iterator[str]:
    """Yield the threshold, what it does and does not describe, and its warnings."""
    goal = f"BER {threshold.target_ber:g} within {threshold.iterations:,} iterations"
    if threshold.ebn0_db is None:
        yield f"No threshold: no channel gives {goal}. The least BER was {threshold.least_ber:.1e}."
    else:
        yield (
            f"Threshold: {threshold.ebn0_db:.3f} dB, for {goal}. The Shannon limit is "
            f"{threshold.shannon_limit_db:.3f} dB."
        )
    yield (
        f"This is {threshold.method} density evolution on the code's {threshold.ensemble}. It describes an "
        "endless "
        "code without cycles: a real one has its waterfall later, and a floor from its trapping sets."
    )
    yield from (f"Warning: {warning}" for warning in threshold.warnings)


def structures_table(classes: Sequence[StructureClass]) -> Table:
    """Give each class of absorbing sets a row, with its exact and its approximate growth."""
    rows = [
        [
            f"({c.a},{c.b})",
            f"{c.count:,}",
            str(c.h_max),
            *(f"{r:.3f}" for r in (c.r_min, c.r_max, *c.approximate_radii)),
        ]
        for c in classes
    ]
    return Table(
        "Connected elementary absorbing sets, up to isomorphism",
        [
            "set (a,b)",
            "structures",
            "largest h",
            "least r",
            "largest r",
            "Schlegel and Zhang",
            "Butler and Siegel",
        ],
        rows or [["none", *[""] * 6]],
    )

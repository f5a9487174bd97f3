"""The state-space models of single trapping sets, and the union bound over several."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.bit_lists import format_bits
from fxpdecoder.codes.code import Code
from fxpdecoder.errors import FxpError
from fxpdecoder.floor.density.inputs import GAIN_MODELS, ModelInputs
from fxpdecoder.floor.estimate import Mechanism
from fxpdecoder.floor.linear.breakdown import Assumptions, measure_assumptions
from fxpdecoder.floor.linear.state_space import StateSpace
from fxpdecoder.floor.linear.union import UnionBound
from fxpdecoder.floor.saturating.mechanism import mechanism_of
from fxpdecoder.floor.saturating.model import chance_of
from fxpdecoder.floor.saturating.setting import Setting
from fxpdecoder.floor.sets.anatomy import MOST_MODELLED_BITS, checks_around, connected_parts
from fxpdecoder.floor.sets.found import FoundSets, padded
from fxpdecoder.floor.sets.structures import Subgraph, link_degrees
from fxpdecoder.floor.sets.symmetry import Symmetry
from fxpdecoder.link.channel import Channel
from fxpdecoder.study.decoders import make_decoder
from fxpdecoder.study.density import as_modelled, inputs_of
from fxpdecoder.support.progress import Progress


@dataclass(frozen=True)
class SetModel:
    """One trapping set in the paper's model, which takes flooding, and in the saturating model."""

    ebn0_db: float
    """Of the channel, in dB."""
    bits: tuple[int, ...]
    """The set's bits in ascending order, which is how `system` numbers them."""
    system: StateSpace | None
    """How errors grow inside the set under flooding; None for a single bit."""
    inputs: ModelInputs
    """The statistics of the messages that reach the set from the rest of the code."""
    failure_probability: dict[str, float]
    """Of this one set in the paper's model, with each model of the gains. Empty if the set has no cycle."""
    growth_ratio: float | None
    """Above 1, the correcting messages outgrow the set. None for a codeword, or for a single iteration."""
    frames: int
    """How many were decoded for `assumptions`."""
    assumptions: tuple[Assumptions, ...]
    """For each iteration. They are measured on the decoder, whatever the source of the inputs."""
    saturating_probability: float | None = None
    """That a frame ends on exactly this set, in the design's own schedule and words. None unless most
    ordinary frames converge."""
    mechanism: Mechanism | None = None
    """Why it does; None likewise."""


class Bound(NamedTuple):
    """The union bound over some sets."""

    fer: float
    """The chance that any of the sets fails, capped at 1."""
    ber: float
    """The rate of wrong information bits."""
    added: tuple[float, ...]
    """What each set adds to `fer`."""


def system_of(code: Code, members: NDArray[np.int64], *, stands_alone: bool = False) -> StateSpace:
    """Return a set's linear system. If it `stands_alone`, the matrix is the set and nothing else."""
    _require_modelled(code, members, least_bits=2)
    system = StateSpace.of(Subgraph.of(code, members))
    if stands_alone:
        return system
    return replace(system, check_degrees=link_degrees(code, members), bits=tuple(members.tolist()))


def _require_modelled(code: Code, members: NDArray[np.int64], least_bits: int) -> None:
    if not least_bits <= len(members) <= MOST_MODELLED_BITS:
        raise FxpError(
            f"the model takes sets of {least_bits} to {MOST_MODELLED_BITS} bits, not {len(members)}"
        )
    if len(known := np.intersect1d(members, code.shortened)):
        raise FxpError(f"bit {known[0]} is shortened, so it is never wrong")
    checks, members_at = np.unique(checks_around(code, members), return_counts=True)
    if members_at.max(initial=0) > 2:
        raise FxpError(
            f"the set is not elementary: check {checks[members_at.argmax()]} meets {members_at.max()} bits"
        )
    if len(parts := connected_parts(code, members)) > 1:
        listed = "; ".join(format_bits(np.sort(part)) for part in parts[:6])
        raise FxpError(f"the set is not connected: model each of its {len(parts)} parts alone ({listed})")


def model_one_set(
    design: Design,
    members: NDArray[np.int64],
    ebn0_db: float,
    *,
    source: str,
    iterations: int | None,
    frames: int,
    seed: int,
    progress: Progress,
) -> SetModel:
    """Put a set through both models, and measure the assumptions of the paper's on the decoder."""
    flooding = as_modelled(design, iterations)
    _require_modelled(design.code, members, least_bits=1)
    system = system_of(design.code, members) if len(members) > 1 else None
    progress("the model's inputs", 0, "")
    given = inputs_of(flooding, ebn0_db, source, frames=frames, seed=seed)
    model = SetModel(ebn0_db, tuple(members.tolist()), system, given, {}, None, frames, ())
    if system and system.spectral_radius:
        decoder = make_decoder(flooding)
        channel = Channel(decoder, ebn0_db, seed)
        model = replace(
            model,
            failure_probability={gains: system.failure_probability(given, gains) for gains in GAIN_MODELS},
            growth_ratio=system.growth_ratio(given) if system.b and flooding.iterations > 1 else None,
            assumptions=measure_assumptions(decoder, members, system, given, channel, frames, progress),
        )
    progress("the saturating model", 0, "")
    setting = Setting.of(make_decoder(design), ebn0_db, source, seed)
    if not setting.has_ordinary_frames:
        return model
    return replace(
        model,
        saturating_probability=chance_of(setting, members, seed),
        mechanism=mechanism_of(setting, members),
    )


def bound_over(code: Code, members: list[NDArray[np.int64]], chances: NDArray[np.float64]) -> Bound:
    """Add up the chances of distinct sets, so that a set inside another counts once."""
    b = [np.count_nonzero(np.bincount(checks_around(code, each)) % 2) for each in members]
    listed = FoundSets(0, 0, padded(members), np.array(b, np.int32), np.ones(len(members)))
    no_symmetry = Symmetry(np.empty((0, code.n), np.int32), np.arange(code.n, dtype=np.int32))
    added = UnionBound(listed, no_symmetry).contributions(chances)
    wrong = np.isin(listed.members, code.information_bits).sum(axis=1)
    return Bound(
        min(1.0, float(added.sum())), min(1.0, float(added @ wrong) / (code.k or 1)), tuple(added.tolist())
    )

"""The state-space models, applied to sets that the user names."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.bit_lists import parse_bits
from fxpdecoder.codes.code import Code
from fxpdecoder.codes.loading import CodeLike, load_code
from fxpdecoder.designs import DesignLike, load_design
from fxpdecoder.errors import FxpError, as_list, is_number, require_choice, require_integer
from fxpdecoder.floor.density.inputs import default_frames
from fxpdecoder.floor.linear.state_space import StateSpace
from fxpdecoder.floor.sets.anatomy import Anatomy
from fxpdecoder.floor.sets.search import search_sets
from fxpdecoder.link.points import checked_point
from fxpdecoder.study.density import SOURCES
from fxpdecoder.study.set_model import Bound, SetModel, bound_over, model_one_set, system_of
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.interruption import handing_over
from fxpdecoder.support.progress import Progress, silent

_LEAST_DIAGNOSED_FRAMES = 4
_MOST_DIAGNOSED_FRAMES = 20_000


@checked_arguments
def state_space(code: CodeLike, bits: Any = None) -> StateSpace:
    """Build the linear system by which errors grow inside a connected elementary set.

    The system numbers the set's bits in ascending order.

    Args:
        code: A `Code`, a catalogue name, a matrix file or a matrix.
        bits: The set's bits, from 0: a list, or text like "3,17,40-42". By default the set is all columns of
            the matrix, and belongs to no code.

    Returns:
        The system's matrices, and its spectral radius: the growth in one iteration.

    Raises:
        FxpError: If the set is not connected or not elementary, is too large, or holds a shortened bit.

    Example:
        >>> system = fxp.state_space("tanner-155", fxp.example_set("tanner-155", 5, 3))
        >>> system.a, system.b, round(system.spectral_radius, 3)
        (5, 3, 1.414)
    """
    code = load_code(code)
    members = _members(code, np.arange(code.n) if bits is None else bits)
    return system_of(code, members, stands_alone=bits is None)


@checked_arguments
def example_set(code: CodeLike, a: int, b: int, *, progress: Progress = silent) -> tuple[int, ...]:
    """Find one connected leafless elementary (a,b) set, of the structure that grows fastest.

    Args:
        code: A `Code`, a catalogue name, a matrix file or a matrix.
        a: The bits in the set.
        b: The checks that they leave unsatisfied.
        progress: Called now and then with the name of a task, the fraction that is done, and a note.

    Returns:
        The set's bits, from 0.

    Raises:
        FxpError: If the code has no such set.

    Example:
        >>> len(fxp.example_set("tanner-155", 5, 3))
        5
    """
    code = load_code(code)
    # The smaller sets that the search hands over are no example.
    with handing_over(lambda _: None):
        found = search_sets(code, a, b, progress=progress)
    rows = found.rows_of([(a, b)])[a, b]
    examples = (Anatomy.of(code, found.members_of(row)) for row in rows)
    return max(examples, key=lambda each: each.spectral_radius or 0).bits


@checked_arguments
def model_set(
    design: DesignLike,
    bits: Any,
    ebn0_db: float,
    *,
    inputs: str = "decoder",
    iterations: int | None = None,
    frames: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> SetModel:
    """Model one set, and measure on the decoder how far the assumptions of the paper's model hold for it.

    The paper's model takes flooding and needs a cycle. The saturating model follows the design as it is.

    Args:
        design: A `Design`, a design file, or a code, which then gets the default settings.
        bits: The set's bits, from 0: a list, or text like "3,17,40-42".
        ebn0_db: Eb/N0 in dB.
        inputs: The `source` of `model_inputs`.
        iterations: The iterations of the paper's model. By default the design's, up to 20.
        frames: Frames to measure on, from 4 to 20,000. By default, as many as suit the code's length.
        seed: Chooses the random frames.
        progress: Called now and then with the name of a task, the fraction that is done, and a note.

    Returns:
        The set's system, its chances of failing and the reasons, and the measured figures of each iteration.

    Raises:
        FxpError: If the set is not connected or not elementary, or `model_inputs` refuses the source.

    Example:
        >>> bits = fxp.example_set("tanner-155", 5, 3)
        >>> model = fxp.model_set("tanner-155", bits, 5.0, iterations=5, frames=50)
        >>> sorted(model.failure_probability), len(model.assumptions)
        (['mean', 'modified', 'unit'], 5)
    """
    design = load_design(design)
    point = checked_point(ebn0_db)
    members = _members(design.code, bits)
    require_choice("source of inputs", inputs, SOURCES)
    if frames is None:
        frames = min(4 * default_frames(design.code), _MOST_DIAGNOSED_FRAMES)
    require_integer("frames", frames, _LEAST_DIAGNOSED_FRAMES, _MOST_DIAGNOSED_FRAMES)
    return model_one_set(
        design,
        members,
        point,
        source=inputs,
        iterations=iterations,
        frames=frames,
        seed=seed,
        progress=progress,
    )


@checked_arguments
def union_bound(code: CodeLike, sets: Iterable[Any], probabilities: Iterable[float]) -> Bound:
    """Add up the chances that sets fail, counting nested sets once.

    Args:
        code: A `Code`, a catalogue name, a matrix file or a matrix.
        sets: The bits of each set.
        probabilities: The chance that each fails, as from `model_set`.

    Returns:
        The frame and bit error rates, and what each set adds.

    Raises:
        FxpError: If a set is empty or listed twice, or there is not one probability for each.

    Example:
        >>> fxp.union_bound("tanner-155", [[0, 1], [2, 3]], [0.125, 0.25]).fer
        0.375
    """
    code = load_code(code)
    members = [_members(code, bits) for bits in as_list("sets", sets)]
    chances = np.array(
        [each if is_number(each) else np.nan for each in as_list("probabilities", probabilities)]
    )
    if chances.shape != (len(members),) or not ((chances >= 0) & (chances <= 1)).all():
        raise FxpError(f"give a probability from 0 to 1 for each of the {len(members)} sets")
    if not all(map(len, members)) or len({each.tobytes() for each in members}) < len(members):
        raise FxpError("the sets must be distinct, and none may be empty")
    return bound_over(code, members, chances)


def _members(code: Code, bits: Any) -> NDArray[np.int64]:
    return parse_bits(bits, code.n, "the set's")

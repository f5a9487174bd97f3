"""The phases of post-processing, which follow when a frame has used up its ordinary iterations."""

import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from fxpdecoder.arithmetic.remedies.weights import MOST_LISTED_ITERATIONS, MOST_WEIGHT, settled_number
from fxpdecoder.errors import FxpError, require_choice, require_integer
from fxpdecoder.support.arguments import plain_scalar

DECODE, QUENCH, HEAT, RETRY = ACTIONS = "decode", "quench", "heat", "retry"
PHASE_LLRS = ("magnitude", "offset", "unsatisfied_offset", "threshold")
"""The fields that are in LLR units."""
_FACTORS = ("scale", "weight", "unsatisfied_weight", "channel_weight")
_ACTIONS_OF = {"magnitude": (QUENCH, HEAT), "scale": (RETRY,)}
_EXAMPLE = '[{ action = "quench" }, { action = "decode", iterations = 20 }]'


@dataclass(frozen=True)
class Phase:
    """Some further iterations for a frame that has not yet passed the stop test.

    A design's `post_processing` lists them. docs/remedies.md states the exact bits of each action.

    Raises:
        FxpError: If a value is not valid, or does not go with the action.

    Example:
        >>> phases = [fxp.Phase("quench"), fxp.Phase("decode", 20)]
        >>> fxp.Design("tanner-155", iterations=20, post_processing=phases).most_iterations
        41
    """

    action: str
    """To "decode" on, to "quench" or "heat" the bits on unsatisfied checks, or to "retry" from the start."""
    iterations: int = 1
    """The length of the phase."""
    _: KW_ONLY
    magnitude: float | None = None
    """For "quench" and "heat": the cap on a marked word, in LLR units. By default it is one step."""
    scale: float | None = None
    """For "retry": the factor on the channel words from here on. By default it is 1."""
    weight: float | None = None
    """In place of the design's `c2v_weights`, during this phase."""
    offset: float | None = None
    """Likewise, of `c2v_offsets`."""
    unsatisfied_weight: float | None = None
    """Likewise, of `unsatisfied_weights`."""
    unsatisfied_offset: float | None = None
    """Likewise, of `unsatisfied_offsets`."""
    channel_weight: float | None = None
    """Likewise, of `channel_weights`."""
    threshold: float | None = None
    """Likewise, of `weight_threshold`."""

    def __post_init__(self) -> None:
        action = self.action.strip().lower() if isinstance(self.action, str) else self.action
        require_choice("action", action, ACTIONS)
        iterations = plain_scalar(self.iterations)
        require_integer("iterations", iterations, 1, MOST_LISTED_ITERATIONS)
        settled = {"action": action, "iterations": iterations}
        for name in (*PHASE_LLRS, *_FACTORS):
            if (value := getattr(self, name)) is None:
                continue
            if action not in (actions := _ACTIONS_OF.get(name, ACTIONS)):
                raise FxpError(f"{name} belongs to {' and '.join(actions)}, not to {action}")
            limits = (MOST_WEIGHT,) if name in _FACTORS else ()
            settled[name] = settled_number(name, value, *limits)
        for name, value in settled.items():
            object.__setattr__(self, name, value)

    def record(self) -> dict[str, Any]:
        """Return the fields that are set, as a design file has them."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def __str__(self) -> str:
        settings = self.record()
        words = [settings.pop("action"), str(settings.pop("iterations"))]
        return " ".join(words + [f"{name}={value:.12g}" for name, value in settings.items()])


def settled_phases(given: Any) -> tuple[Phase, ...]:
    """Read a list of phases, tables or texts; or one text like "quench, decode 20, retry 20 scale=0.5"."""
    if isinstance(given, str):
        given = [part for part in re.split("[,;]", given) if part.strip().lower() not in ("", "none")]
    if not isinstance(given, list | tuple):
        raise FxpError(f"post_processing must be a list of phases like {_EXAMPLE}, not {given!r:.60}")
    phases = []
    for number, each in enumerate(given, 1):
        try:
            phases.append(_phase_from(each))
        except FxpError as error:
            raise FxpError(f"phase {number} of post_processing: {error}") from None
    return tuple(phases)


def _phase_from(given: Any) -> Phase:
    if isinstance(given, Phase):
        return given
    table = _table_from(given) if isinstance(given, str) else given
    if not isinstance(table, Mapping):
        raise FxpError(f'it must be a table like {{ action = "quench" }}, not {given!r:.60}')
    settings = {str(key).lower(): value for key, value in table.items()}
    for key in settings:
        require_choice("key", key, [each.name for each in fields(Phase)])
    if "action" not in settings:
        raise FxpError(f"it needs an action: {', '.join(ACTIONS)}")
    iterations = settings.get("iterations")
    if isinstance(iterations, float) and iterations.is_integer():
        settings["iterations"] = int(iterations)
    return Phase(**settings)


def _table_from(text: str) -> dict[str, Any]:
    action, *words = re.sub(r"\s*=\s*", "=", text).split() or [""]
    table: dict[str, Any] = {"action": action}
    for word in words:
        name, _, number = word.rpartition("=")
        key = name.replace("-", "_") or "iterations"
        if key in table:
            raise FxpError(f"{key} is given twice in {text.strip()!r:.60}")
        try:
            table[key] = float(number)
        except ValueError:
            raise FxpError(f"write it like 'retry 20 scale=0.5', not {text.strip()!r:.60}") from None
    return table

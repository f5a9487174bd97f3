"""The values that a search gives to weights, offsets and caps, and its random steps between them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.study.improving.limits import THRESHOLD, WEIGHTS, SearchLimits

FACTOR_STEP = 1 / 16
"""Every factor is a multiple of this, which keeps the multipliers small."""
MOST_FACTOR = 2.0
_EIGHTHS = tuple(each / 8 for each in (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 16))
_STEPS = (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
# In LLR units. Larger offsets silence the checks, and larger caps change nothing in a trapping set.
_MOST_OFFSET = 2
_MOST_CAP = 8


class Settings:
    """Knows the choices for each field of a `Phase`, in rising order."""

    def __init__(self, design: Design, limits: SearchLimits, random: np.random.Generator) -> None:
        self.random = random
        step = design.word().step
        most_llr = design.check_rule().v2c.largest * step

        def llrs(most: float) -> tuple[float, ...]:
            return tuple(
                steps * step for steps in _STEPS if steps <= 1 or steps * step <= min(most, most_llr)
            )

        self.choices: dict[str, Sequence[float]] = {
            "magnitude": llrs(_MOST_CAP),
            "scale": _EIGHTHS,
            **dict.fromkeys(("weight", "unsatisfied_weight", "channel_weight"), _EIGHTHS),
            **dict.fromkeys(("offset", "unsatisfied_offset"), llrs(_MOST_OFFSET)),
            "threshold": llrs(most_llr),
        }
        self.optional: list[str] = []
        """The fields that any phase may set, as far as the limits allow."""
        if WEIGHTS in limits:
            self.optional += [
                "weight",
                "offset",
                "unsatisfied_weight",
                "unsatisfied_offset",
                "channel_weight",
            ]
        if THRESHOLD in limits:
            self.optional.append("threshold")

    def pick(self, choices: Sequence[Any]) -> Any:
        """Return one of the choices."""
        return choices[int(self.random.integers(len(choices)))]

    def any_value(self, name: str) -> float:
        """Return one of a field's choices."""
        return self.pick(self.choices[name])

    def near(self, choices: Sequence[Any], value: float) -> Any:
        """Return a choice that lies one or two places from `value`, if there is such."""
        place = int(np.abs(np.subtract(choices, value)).argmin()) + self.pick((-2, -1, -1, 1, 1, 2))
        return choices[int(np.clip(place, 0, len(choices) - 1))]

    def changed(self, name: str, value: float | None) -> float | None:
        """Return another value for a field: mostly a near one, and now and then none, for the default."""
        if value is None:
            return self.any_value(name)
        return None if self.random.random() < 0.3 else self.near(self.choices[name], value)

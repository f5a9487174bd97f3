"""One line of a plot of error rates."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Curve(NamedTuple):
    """Points with an `ebn0_db`, and with their rate and its interval as `counted`."""

    label: str
    method: str
    """One of "simulated", "sampled", "modelled" and "measured". It decides the look."""
    points: Sequence[Any]

"""Patterns of idling and back-pressure, and the error of a stream that breaks its rules."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stalls:
    """How the bench holds up a design's two streams. The default never does."""

    idle: float = 0
    """The chance that the source has no beat in a cycle."""
    back_pressure: float = 0
    """The chance that the sink is not ready."""
    wait_for_valid: bool = False
    """The sink is ready only once it has seen valid, which hangs a design whose valid waits for ready."""


PATTERNS = (
    Stalls(),
    Stalls(idle=0.2, back_pressure=0.2),
    Stalls(idle=0.1, wait_for_valid=True),
    Stalls(idle=0.7, back_pressure=0.7),
    Stalls(idle=0.3),
    Stalls(back_pressure=0.3),
    Stalls(idle=0.05, back_pressure=0.05),
)
"""Benches take these in turn. The first has no stalls, so that latency and rate can be checked."""
SLOW_SOURCES = (Stalls(idle=0.9), Stalls(idle=0.95))
"""For a decoder that loads while it decodes: its beats then meet every phase of the earlier frames."""


class ProtocolError(Exception):
    """The design broke a rule of its streams."""


def is_high(level: object, name: str) -> bool:
    """Return whether a handshake signal is 1. X and Z break the protocol."""
    if (text := str(level)) not in ("0", "1"):
        raise ProtocolError(f"{name} is {text}")
    return text == "1"

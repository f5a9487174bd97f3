"""cocotb drivers for valid/ready streams. Call `drive` just after a clock edge and `sample` at the next."""

from collections.abc import Iterator
from dataclasses import dataclass
from random import Random
from typing import Any


@dataclass(frozen=True)
class Stalls:
    idle: float = 0
    """The chance that the source has no beat in a cycle."""
    back_pressure: float = 0
    """The chance that the sink is not ready."""
    wait_for_valid: bool = False
    """The sink is ready only once it has seen valid, which hangs a node whose valid waits for ready."""


class ProtocolError(Exception):
    """The node broke a rule of the streams."""


class _Stream:
    def __init__(self, dut: Any, prefix: str, random: Random) -> None:
        self._payload, self._valid, self._ready = (
            dut[f"{prefix}__{name}"] for name in ("payload", "valid", "ready")
        )
        self._random = random


def _is_high(signal: Any, name: str) -> bool:
    level = str(signal.value)
    if level not in ("0", "1"):
        raise ProtocolError(f"{name} is {level}")
    return level == "1"


class Source(_Stream):
    def __init__(self, dut: Any, prefix: str, random: Random, beats: Iterator[tuple[int, int]]) -> None:
        """Each beat is a payload and the result that it should give."""
        super().__init__(dut, prefix, random)
        self._beats, self._beat = beats, next(beats, None)
        self.offering = False
        self._valid.value, self._payload.value = 0, 0

    @property
    def exhausted(self) -> bool:
        return self._beat is None

    def drive(self, stalls: Stalls) -> None:
        if self.offering:
            return
        if self._beat is None or self._random.random() < stalls.idle:
            # Noise while idle shows up a node that ignores valid.
            self._payload.value = self._random.getrandbits(len(self._payload))
        else:
            self._payload.value, self.offering = self._beat[0], True
        self._valid.value = int(self.offering)

    def sample(self) -> tuple[int, int] | None:
        """Return the beat that the node took at this edge."""
        if not (self.offering and _is_high(self._ready, "i__ready")):
            return None
        taken, self._beat, self.offering = self._beat, next(self._beats, None), False
        return taken


class Sink(_Stream):
    def __init__(self, dut: Any, prefix: str, random: Random) -> None:
        super().__init__(dut, prefix, random)
        self._accepting = False
        self._waiting: str | None = None
        self._ready.value = 0

    def drive(self, stalls: Stalls) -> None:
        willing = self._waiting is not None or not stalls.wait_for_valid
        accepting = willing and self._random.random() >= stalls.back_pressure
        if accepting != self._accepting:
            self._ready.value = int(accepting)
            self._accepting = accepting

    def sample(self) -> str | None:
        """Return the bits that were handed over at this edge, as text, since some may be X or Z."""
        offered = str(self._payload.value) if _is_high(self._valid, "o__valid") else None
        if self._waiting not in (None, offered):
            raise ProtocolError("an output changed or was withdrawn while it waited for o__ready")
        self._waiting = None if self._accepting else offered
        return offered if self._accepting else None

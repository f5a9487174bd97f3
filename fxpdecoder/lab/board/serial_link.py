"""Reads and writes the harness's words over a serial port, whatever bytes are lost on the way."""

import re
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import count
from typing import Any

import serial

from fxpdecoder.errors import FxpError
from hdl.harness.packets import FIRST, PACKET_BYTES, Packet

_WINDOW = 16
"""Requests that are sent at once. If the two baud rates differ by 2 %, the answers still keep up."""
_SILENT_SECONDS = 0.25
"""After so long without a byte, what is missing has been lost. USB bridges hold bytes back for 16 ms."""
_MOST_SILENT_SECONDS = 4
"""A slow line or a simulated board gets up to so long."""
_PACKET = re.compile(rb"[\x80-\xff][\x00-\x7f]{%d}" % (PACKET_BYTES - 1))
# A vanished port raises errors of pyserial, of the system, and on POSIX of termios, which is no OSError.
_PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
with suppress(ImportError):
    import termios

    _PORT_ERRORS += (termios.error,)
_OPENING_ERRORS: tuple[type[Exception], ...] = (*_PORT_ERRORS, ValueError)


class SerialLink:
    """Repeats a request until it is answered, and opens the port again if it vanishes.

    It gives up after `patience` seconds without an answer.
    """

    def __init__(self, port: str, baud: int, patience: float) -> None:
        self._name = port
        self._baud = baud
        self._patience = patience
        self._tags = count()
        self.repeated_requests = 0
        self.reconnections = 0
        try:
            self._port: Any = self._opened()
        except _OPENING_ERRORS as error:
            raise FxpError(f"cannot open the serial port {port}: {_cause(error)}") from None

    def close(self) -> None:
        with suppress(*_PORT_ERRORS):
            if self._port:
                self._port.close()
        self._port = None

    def read(self, addresses: Iterable[int]) -> list[int]:
        """Return the word at each address."""
        return self._exchange([Packet(0, address, 0, 0) for address in addresses])

    def write(self, words: Mapping[int, int]) -> None:
        """Write a word to each address, in any order."""
        self._exchange([Packet(word, address, 1, 0) for address, word in words.items()])

    def _opened(self) -> Any:
        return serial.Serial(
            self._name, self._baud, timeout=_SILENT_SECONDS, write_timeout=self._patience, exclusive=True
        )

    def _exchange(self, requests: list[Packet]) -> list[int]:
        words: dict[int, int] = {}
        place_of: dict[tuple[int, ...], int] = {}
        heard_at = time.monotonic()
        for first in range(0, len(requests), _WINDOW):
            window = range(first, min(first + _WINDOW, len(requests)))
            place_of.clear()
            while missing := [place for place in window if place not in words]:
                tagged = [requests[place]._replace(tag=next(self._tags) % FIRST) for place in missing]
                self.repeated_requests += len(tagged) if place_of else 0
                # A late answer to an earlier try is as good as any.
                place_of |= {request[1:]: place for request, place in zip(tagged, missing, strict=True)}
                for answer in self._answers_to(tagged):
                    if answer[1:] in place_of:
                        words[place_of[answer[1:]]] = answer.data
                        heard_at = time.monotonic()
                    if all(place in words for place in missing):
                        break
                self._require_life(heard_at)
        return [words[place] for place in range(len(requests))]

    def _require_life(self, heard_at: float) -> None:
        if time.monotonic() - heard_at > self._patience:
            raise FxpError(
                f"no answer on {self._name} for {self._patience:g} seconds: check the cable, that the FPGA "
                f"holds the harness, and that it runs at {self._baud:,} baud"
            )

    def _answers_to(self, requests: list[Packet]) -> Iterator[Packet]:
        """Yield packets until the line falls silent. Wait longer next time if nothing came at all."""
        try:
            if not self._port:
                self._port = self._opened()
                self.reconnections += 1
            self._port.write(b"".join(request.encoded() for request in requests))
            given_up_at = time.monotonic() + self._patience
            received = b""
            while time.monotonic() < given_up_at and (more := self._port.read(self._port.in_waiting or 1)):
                received = received[1 - PACKET_BYTES :] + more
                yield from filter(None, map(Packet.decoded, _PACKET.findall(received)))
            if not received:
                self._port.timeout = min(2 * self._port.timeout, _MOST_SILENT_SECONDS)
        except _PORT_ERRORS:
            self.close()
            time.sleep(_SILENT_SECONDS)


def _cause(error: Exception) -> str:
    """pyserial repeats the port's name and the error's number in its own message."""
    cause = error.__context__ if isinstance(error.__context__, OSError) else error
    if isinstance(cause, BlockingIOError):
        return "another program is using it"
    return getattr(cause, "strerror", None) or str(cause)

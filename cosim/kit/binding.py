"""Finds the user's ports by name, and takes the user's design."""

from dataclasses import replace
from typing import Any

from cosim.clocking import Clocking
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.loading import load_code
from fxpdecoder.emulator.model import PlainDecoder
from fxpdecoder.errors import FxpError, suggestion


def port(dut: Any, name: str | None) -> Any:
    """`name[3]` is an element of an array of words."""
    if name is None:
        return None
    base, _, index = name.partition("[")
    try:
        return dut[base][int(index.rstrip("]"))] if index else dut[base]
    except (KeyError, IndexError, ValueError, TypeError):
        names = sorted(map(str, dut._keys()))
        hint = suggestion(base, names, "its signals include " + ", ".join(names[:20]))
        raise FxpError(f"{dut._name} has no port {name!r}: {hint}") from None


def clocking_of(dut: Any, clock: str | None, reset: str | None, reset_level: int) -> Clocking:
    if reset_level not in (0, 1):
        raise FxpError(f"reset_level must be 0 or 1, not {reset_level!r}")
    return Clocking(port(dut, clock), port(dut, reset), int(reset_level))


def model_of(design: Design, sign_magnitude: bool) -> PlainDecoder:
    if not isinstance(design, Design):
        raise FxpError(f"expected a design from fxpdecoder.load_design, not {design!r}")
    if sign_magnitude and design.clipping != "symmetric":
        raise FxpError("sign and magnitude cannot hold the full two's-complement range")
    code = load_code(design.code)
    return PlainDecoder(replace(design, code=code), code)

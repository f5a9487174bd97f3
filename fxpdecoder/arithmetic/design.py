"""The description of one decoder, from which the emulator, the RTL and the floor estimate all derive."""

import re
import sys
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Real
from typing import Any

from fxpdecoder.arithmetic.words import MAX_BITS, MAX_FRACTION_BITS, MIN_BITS, Word, parse_format
from fxpdecoder.errors import FxpError, require_integer, suggestion

RULES = ("boxplus", "phi", "minsum", "tanh")
SCHEDULES = ("flooding", "layered")
WIDTH_KEYS = ("channel_bits", "v2c_bits", "c2v_bits", "posterior_bits")
FIXED_POINT_KEYS = ("fraction_bits", *WIDTH_KEYS)
MAX_ITERATIONS = 1_000_000
MINSUM_SCALE_BITS = 4
_MOST_LANES = 1_000_000


@dataclass(frozen=True)
class Hardware:
    """The settings that change the RTL but never its results."""

    module_prefix: str = "ldpc"
    lanes: int | None = None
    """Checks that the decoder works on at once: 1, or by default the z of a quasi-cyclic code."""

    def __post_init__(self) -> None:
        prefix = self.module_prefix
        if not (isinstance(prefix, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", prefix)):
            raise FxpError(
                f"module_prefix must be a letter and up to 63 letters, digits or underscores, not {prefix!r}"
            )
        if self.lanes is not None:
            require_integer("lanes", self.lanes, 1, _MOST_LANES)
            object.__setattr__(self, "lanes", int(self.lanes))


@dataclass(frozen=True)
class Design:
    """A validated, immutable design. The fields are the keys of the design file."""

    code: Any
    """A `Code`, a catalogue name, a path or a matrix."""
    _: KW_ONLY
    format: str = "Q4.2"
    rule: str = "boxplus"
    schedule: str = "flooding"
    iterations: int = 50
    early_stop: bool = True
    fraction_bits: int | None = None
    channel_bits: int | None = None
    v2c_bits: int | None = None
    c2v_bits: int | None = None
    posterior_bits: int | None = None
    c2v_limit: float | None = None
    llr_scale: float = 1.0
    minsum_scale: float = 1.0
    minsum_offset: float = 0.0
    hardware: Hardware = field(default_factory=Hardware)

    def __post_init__(self) -> None:
        self._settle_names()
        require_integer("iterations", self.iterations, 1, MAX_ITERATIONS)
        object.__setattr__(self, "iterations", int(self.iterations))
        if not isinstance(self.early_stop, bool):
            raise FxpError(f"early_stop must be true or false, not {self.early_stop!r}")
        if not isinstance(self.hardware, Hardware):
            raise FxpError(f"hardware must be a table of settings, not {self.hardware!r}")
        self._settle_numbers()
        if self.is_float:
            self._check_float()
        else:
            self._check_fixed_point()

    @property
    def is_float(self) -> bool:
        return self.format == "float64"

    def word(self, bits: int | None = None) -> Word:
        """Return the fixed-point word of the given width, or else of the format's."""
        named = parse_format(self.format)
        return Word(
            bits or named.bits, named.fraction_bits if self.fraction_bits is None else self.fraction_bits
        )

    def as_float(self) -> "Design":
        """Return the same decoder in float64 with nothing clipped, as the yardstick for this one."""
        widths: dict[str, Any] = dict.fromkeys(FIXED_POINT_KEYS)
        if self.rule == "minsum":
            return replace(self, format="float64", c2v_limit=None, **widths)
        return replace(self, format="float64", c2v_limit=None, rule="boxplus", llr_scale=1.0, **widths)

    def _settle_names(self) -> None:
        for key, choices in (("rule", RULES), ("schedule", SCHEDULES)):
            value = getattr(self, key)
            if not isinstance(value, str) or value.strip().lower() not in choices:
                raise FxpError(f"unknown {key} {value!r}: {suggestion(str(value), choices)}")
            object.__setattr__(self, key, value.strip().lower())
        name = str(self.format).strip()
        object.__setattr__(
            self, "format", "float64" if name.lower() == "float64" else parse_format(name).name
        )

    def _settle_numbers(self) -> None:
        for key in ("c2v_limit", "llr_scale", "minsum_scale", "minsum_offset"):
            value = getattr(self, key)
            if key == "c2v_limit" and value is None:
                continue
            if not _is_finite_number(value):
                raise FxpError(f"{key} must be a finite number, not {value!r}")
            if value < 0 or (value == 0 and key != "minsum_offset"):
                raise FxpError(f"{key} must be positive, not {value!r}")
            object.__setattr__(self, key, float(value))
        if self.minsum_scale > 1:
            raise FxpError(f"minsum_scale must be at most 1, not {self.minsum_scale:g}")
        if self.rule != "minsum" and (self.minsum_scale, self.minsum_offset) != (1, 0):
            raise FxpError(f'minsum_scale and minsum_offset need rule = "minsum", not {self.rule!r}')

    def _check_float(self) -> None:
        for key in FIXED_POINT_KEYS:
            if getattr(self, key) is not None:
                raise FxpError(f"{key} has no meaning in float64; remove it, or choose a format such as Q4.2")

    def _check_fixed_point(self) -> None:
        if self.rule == "tanh":
            raise FxpError(f'rule "tanh" exists in float64 only, not in {self.format}')
        for key in FIXED_POINT_KEYS:
            if (value := getattr(self, key)) is not None:
                low, high = (MIN_BITS, MAX_BITS) if key in WIDTH_KEYS else (0, MAX_FRACTION_BITS)
                require_integer(key, value, low, high)
                object.__setattr__(self, key, int(value))
        step = self.word().step
        if self.c2v_limit is not None and self.c2v_limit < step:
            raise FxpError(f"c2v_limit must be at least one step, {step:g}, not {self.c2v_limit:g}")
        if self.minsum_offset % step:
            raise FxpError(
                f"minsum_offset must be a multiple of the step {step:g}, not {self.minsum_offset:g}"
            )
        if self.minsum_scale % 2.0**-MINSUM_SCALE_BITS:
            raise FxpError(
                f"minsum_scale must be a multiple of 1/16 in fixed point, not {self.minsum_scale:g}"
            )


def _is_finite_number(value: Any) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and abs(value) <= sys.float_info.max

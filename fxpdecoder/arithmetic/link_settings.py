"""The `[link]` table of a design: what lies between the encoder and the decoder's channel words."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

from fxpdecoder.errors import FxpError, is_number, require_integer, suggestion
from fxpdecoder.support.arguments import plain_scalar

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}
_CHOICES = {
    "modulation": tuple(BITS_PER_SYMBOL),
    "demapper": ("exact", "maxlog"),
    "channel": ("awgn", "bsc", "read"),
}
_MOST_HEADROOM = 16
# With their mirror images, they make bins of the sampled floor, whose numbers are bytes.
_MOST_READ_THRESHOLDS = 127


@dataclass(frozen=True, kw_only=True)
class LinkSettings:
    """The modulation, the channel and the rate matching. By default they are BPSK and Gaussian noise.

    The fields are the keys of a design file's `[link]` table. docs/links.md states what each computes.

    Raises:
        FxpError: If a setting is not valid, or does not go with the others.

    Example:
        >>> design = fxp.load_design("nr-bg2-k500-e1200", link=fxp.LinkSettings(modulation="64qam", rv=2))
        >>> design.link.bits_per_symbol, len(design.code.frame)
        (6, 1200)
    """

    modulation: str = "bpsk"
    """One of "bpsk", "qpsk", "16qam", "64qam" and "256qam", with the Gray maps of TS 38.211."""
    demapper: str = "exact"
    """Whether the LLRs of a QAM symbol are "exact", or "maxlog": from the nearest point with each bit."""
    channel: str = "awgn"
    """Gaussian noise that the receiver sees whole ("awgn"), by its sign ("bsc"), or in a "read"."""
    rv: int | None = None
    """The redundancy version of a 5G block, from 0 to 3. By default it is 0, or that of a given `Code`."""
    interleave: bool | None = None
    """Whether the bit interleaver of TS 38.212 is used. By default only a 5G block has it."""
    combining_headroom: int | None = None
    """By how many bits the saturating sum of a repeated bit is wider than a channel word. By default it is
    exact."""
    read_thresholds: Sequence[float] | None = None
    """The ascending levels that a read compares with, where a 0 is sent as +1 and a 1 as -1."""
    read_llrs: Sequence[float] | None = None
    """The LLR of each region of a read or of the BSC, from the lowest up. By default they are exact."""

    def __post_init__(self) -> None:
        for each in fields(self):
            self._settle(each.name, plain_scalar(getattr(self, each.name)))
        for key, choices in _CHOICES.items():
            self._settle_choice(key, choices)
        if self.rv is not None:
            require_integer("rv", self.rv, 0, 3)
        if self.combining_headroom is not None:
            require_integer("combining_headroom", self.combining_headroom, 0, _MOST_HEADROOM)
        if not isinstance(self.interleave, bool | None):
            raise FxpError(f"interleave must be true or false, not {self.interleave!r:.60}")
        self._settle_list("read_thresholds")
        self._settle_list("read_llrs")
        if self.read_thresholds and self.channel == "awgn":
            self._settle("channel", "read")
        self._check_read()

    @property
    def bits_per_symbol(self) -> int:
        """From 1 for BPSK to 8 for 256-QAM."""
        return BITS_PER_SYMBOL[self.modulation]

    @property
    def changed(self) -> dict[str, Any]:
        """The settings that are not at their defaults."""
        values = ((each, getattr(self, each.name)) for each in fields(self))
        return {each.name: value for each, value in values if value != each.default}

    def _settle(self, key: str, value: Any) -> None:
        object.__setattr__(self, key, value)

    def _settle_choice(self, key: str, choices: Sequence[str]) -> None:
        value = getattr(self, key)
        plain = re.sub("[-_ ]", "", str(value).lower())
        choice = re.sub("^qam([0-9]+)$", r"\1qam", plain)
        if choice not in choices:
            raise FxpError(f"unknown {key} {value!r:.60}: {suggestion(str(value), choices)}")
        self._settle(key, choice)

    def _settle_list(self, key: str) -> None:
        given = getattr(self, key)
        if given is None:
            return
        values = given.tolist() if hasattr(given, "tolist") else given
        is_list = isinstance(values, list | tuple) and len(values) > 0
        if not is_list or not all(is_number(value) and math.isfinite(value) for value in values):
            raise FxpError(f"{key} must be a list of finite numbers, not {given!r:.60}")
        self._settle(key, tuple(float(value) + 0.0 for value in values))

    def _check_read(self) -> None:
        if self.channel == "awgn":
            if self.read_llrs:
                raise FxpError('read_llrs needs read_thresholds, or channel = "bsc"')
            return
        if self.modulation != "bpsk":
            raise FxpError(f'channel = "{self.channel}" carries single bits, not {self.modulation}')
        if self.channel == "bsc" and self.read_thresholds:
            raise FxpError('the BSC has its one threshold at 0: remove read_thresholds, or channel = "bsc"')
        if self.channel == "read" and not self.read_thresholds:
            raise FxpError('channel = "read" needs read_thresholds, like [-0.3, 0, 0.3]')
        thresholds = self.read_thresholds or (0.0,)
        if len(thresholds) > _MOST_READ_THRESHOLDS or any(low >= high for low, high in pairwise(thresholds)):
            raise FxpError(f"read_thresholds must ascend, and be at most {_MOST_READ_THRESHOLDS}")
        if self.read_llrs and len(self.read_llrs) != len(thresholds) + 1:
            raise FxpError(
                f"read_llrs needs an LLR for each of the {len(thresholds) + 1} regions, "
                f"not {len(self.read_llrs)}"
            )
        if self.read_llrs and self.read_llrs[0] >= self.read_llrs[-1]:
            raise FxpError(
                "read_llrs must end higher than it begins: the lowest region stands for a 1, and a positive "
                "LLR for a 0"
            )

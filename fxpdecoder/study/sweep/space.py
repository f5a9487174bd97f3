"""The designs that a study may try."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from fxpdecoder.arithmetic.design import KEYS_OF_A_FORMAT, Design
from fxpdecoder.arithmetic.formats import MIN_BITS, WordFormat, parse_format
from fxpdecoder.arithmetic.option_keys import schedule_settings
from fxpdecoder.arithmetic.rules.registry import rule_named
from fxpdecoder.designs import fixed_point, load_design, widening
from fxpdecoder.errors import FxpError, notify
from fxpdecoder.study.sweep.cost import widths

_WIDTHS = range(3, 12)
_INTEGER_BITS = range(3, 10)
_FRACTION_BITS = (1, 2, 0, 3)
_SCALES = (1.0, 0.875, 0.75, 0.625)
_C2V_LIMIT_SHARES = (0.8, 0.65, 0.5)
# From here on, a bit of range is cheaper than what scaling loses.
_WIDEST_SCALED = 7
# Where a float64 design is given without formats. The search replaces it, so it only has to be valid.
_STARTING_FORMAT = "Q8.4"
Names = Iterable[str] | str | None


@dataclass(frozen=True)
class Space:
    """The given design, and the formats, rules and schedules that take the place of its own."""

    design: Design
    formats: tuple[str, ...]
    """Empty if the study is to choose them."""
    rules: tuple[str, ...]
    schedules: tuple[str, ...]

    @classmethod
    def of(cls, design: Design, formats: Names, rules: Names, schedules: Names) -> "Space":
        """Read the user's lists, and refuse any combination of them that is not valid."""
        space = cls(
            design,
            formats=_canonical("format", formats, design),
            rules=_canonical("rule", rules, design),
            schedules=_canonical("schedule", schedules, design),
        )
        if "float64" in space.formats:
            raise FxpError("formats must be fixed-point: every study shows float64 beside them")
        # A combination that is not valid is refused now, and not after an hour.
        space.listed()
        if space.formats and (
            dropped := [key for key in KEYS_OF_A_FORMAT if getattr(design, key) != getattr(Design, key)]
        ):
            notify(f"--formats replaces the design's format, and so drops its {', '.join(dropped)}")
        return space

    @property
    def is_sweep(self) -> bool:
        """Whether the user listed anything to compare."""
        return bool(self.formats or self.rules or self.schedules)

    def families(self) -> list[Design]:
        """One design for each rule and schedule. A new rule drops the settings of the old one."""
        base = self.design
        if base.is_float:
            if not base.rule_type.has_fixed_point:
                base = base.with_rule(Design.rule)
            base = replace(base, format=self.formats[0] if self.formats else _STARTING_FORMAT)
        families = []
        for rule, schedule in product(self.rules or [base.rule], self.schedules or [base.schedule]):
            settings = {} if rule == base.rule else rule_named(rule).study_settings
            families.append(base.with_rule(rule, **schedule_settings(schedule), **settings))
        return families

    def listed(self) -> list[Design]:
        """What the user named. For one design alone, that and its neighbours in width."""
        if self.formats:
            return [load_design(family, format=name) for family in self.families() for name in self.formats]
        if self.design.is_float:
            return []
        return self.families() if self.is_sweep else [self.design, *_neighbours(self.design)]

    def variants(self, family: Design, width: int) -> Iterator[Design]:
        """Each split of a width, each LLR scale, and each of those with a narrower channel and a wider v2c.

        A clipped channel cannot push a set as hard, and a wide v2c lets the checks reach their full output.
        """
        if self.formats:
            names = [name for name in self.formats if parse_format(name).bits == width]
        else:
            names = [WordFormat(width, f).name for f in _FRACTION_BITS if width - f in _INTEGER_BITS]
        scales = _SCALES if width <= _WIDEST_SCALED else _SCALES[:1]
        shapes: tuple[dict[str, int], ...] = ({}, {"channel_bits": width - 1, "v2c_bits": width + 1})
        for scale, shape, name in product(scales, shapes, names):
            # An offset or a limit may not fit this step.
            with suppress(FxpError):
                variant = load_design(family, format=name, llr_scale=family.llr_scale * scale, **shape)
                yield next(_changed(variant, variant.rule_type.tunings(variant)), variant)

    def widths(self) -> Sequence[int]:
        """The bits of the formats to search, in ascending order."""
        return sorted({parse_format(name).bits for name in self.formats}) or _WIDTHS


def retuned(design: Design) -> list[Design]:
    """Return the design with each other `c2v_limit`, and with each other tuning of its rule's tables."""
    changes = [*other_c2v_limits(design), *design.rule_type.tunings(design)]
    return [each for each in dict.fromkeys(_changed(design, changes)) if each != design]


def with_a_lower_c2v_limit(design: Design) -> Design | None:
    """Return the design with the next lower limit. A narrow posterior often decodes only with such."""
    largest = fixed_point(design).largest_c2v
    lower = (
        each for each in _changed(design, other_c2v_limits(design)) if fixed_point(each).largest_c2v < largest
    )
    return next(lower, None)


def other_c2v_limits(design: Design) -> list[dict[str, Any]]:
    """Return settings with no limit, and with ever lower ones."""
    word = design.word(design.c2v_bits)
    limits = (max(1, round(share * word.largest)) * word.step for share in _C2V_LIMIT_SHARES)
    return [{"c2v_limit": limit} for limit in (None, *limits)]


def _changed(design: Design, changes: Iterable[dict[str, Any]]) -> Iterator[Design]:
    for settings in changes:
        with suppress(FxpError):
            yield replace(design, **settings)


def narrower(design: Design, word: str) -> Design | None:
    """Return the design with one bit less in this word."""
    if (bits := widths(design)[word] - 1) < MIN_BITS:
        return None
    try:
        trimmed = load_design(design, **{f"{word}_bits": bits})
    except FxpError:
        return None
    c2v = trimmed.word(trimmed.c2v_bits)
    if word == "c2v" and (trimmed.c2v_limit or 0) >= c2v.largest * c2v.step:
        # The narrower word clips no later than the limit did.
        trimmed = replace(trimmed, c2v_limit=None)
    unclipped = replace(trimmed, posterior_bits=None)
    return unclipped if widths(unclipped)["posterior"] <= widths(trimmed)["posterior"] else trimmed


def _neighbours(design: Design) -> list[Design]:
    """The same resolution with less and with more range."""
    return [replace(design, **settings) for added in (-1, 1, 2) if (settings := widening(design, added, 0))]


def _canonical(key: str, names: Names, design: Design) -> tuple[str, ...]:
    """Return these values of a design's key as a design spells them, each once."""
    if names is None:
        return ()
    words = names.replace(",", " ").split() if isinstance(names, str) else names
    settings: list[dict[str, Any]] = [{key: word} for word in words] if isinstance(words, Iterable) else []
    if not settings:
        raise FxpError(f"{key}s must list at least one name, not {names!r}")
    return tuple(dict.fromkeys(getattr(Design(design.code, **each), key) for each in settings))

"""The description of one decoder, from which the emulator, the RTL and the floor estimate all derive."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any

from fxpdecoder.arithmetic.formats import (
    MAX_BITS,
    MAX_FRACTION_BITS,
    MIN_BITS,
    ROUNDINGS,
    WordFormat,
    parse_format,
    whole_steps,
)
from fxpdecoder.arithmetic.link_settings import LinkSettings
from fxpdecoder.arithmetic.maps import WordMap, as_fraction
from fxpdecoder.arithmetic.option_checks import changed_options, check_option_types, check_options
from fxpdecoder.arithmetic.option_keys import (
    LIMIT_KEYS,
    MAP_TABLE_KEYS,
    OPTION_CHOICES,
    OPTION_DEFAULTS,
    OPTIONS_IN_STEPS,
)
from fxpdecoder.arithmetic.orders import ORDERS
from fxpdecoder.arithmetic.remedies.checks import changed_remedies, check_remedies, settled_remedies
from fxpdecoder.arithmetic.remedies.keys import CONTROL_DEFAULTS, LEVEL_KEYS, REMEDY_CHOICES, REMEDY_DEFAULTS
from fxpdecoder.arithmetic.rules.base import CheckRule
from fxpdecoder.arithmetic.rules.blame import naming_the_line
from fxpdecoder.arithmetic.rules.phi import phi_format
from fxpdecoder.arithmetic.rules.registry import BUILT_IN, rule_named, user_keys
from fxpdecoder.arithmetic.rules.settings import as_settings, changed_settings, frozen
from fxpdecoder.errors import FxpError, is_number, require_choice, require_integer, suggestion
from fxpdecoder.support.arguments import plain_scalar

SCHEDULES = ("flooding", "layered")
WIDTH_KEYS = ("channel_bits", "v2c_bits", "c2v_bits", "posterior_bits")
TABLE_KEYS = ("boxplus_table", "phi_table", "phi_inverse_table", *MAP_TABLE_KEYS)
FIXED_POINT_KEYS = tuple(
    dict.fromkeys(
        (
            "fraction_bits",
            "phi_fraction_bits",
            "phi_zero",
            "step",
            *WIDTH_KEYS,
            *TABLE_KEYS,
            *OPTIONS_IN_STEPS,
            *LEVEL_KEYS,
        )
    )
)
"""The settings that count bits or steps."""
KEYS_OF_A_FORMAT = (*FIXED_POINT_KEYS, "posterior_overflow")
"""A new format drops these. Without its width, a posterior never overflows."""
CHOICES = {
    "schedule": SCHEDULES,
    "check_order": ("rows", "blocks", "pipelined"),
    "stop_checks": ("all", "core"),
    "rounding": tuple(ROUNDINGS),
    "clipping": ("symmetric", "twos_complement"),
    "boxplus_order": tuple(ORDERS),
    "minstar_order": tuple(ORDERS),
    **OPTION_CHOICES,
    **REMEDY_CHOICES,
}
_MOST_STEP = 64
# Variances hold its square, which must stay well within a float.
_MOST_LLR_SCALE = 1e100
MAX_ITERATIONS = 1_000_000
_MOST_LANES = 1_000_000
_MOST_FRAMES = 8


@dataclass(frozen=True)
class Hardware:
    """The settings that change the RTL but never its results.

    Raises:
        FxpError: If a setting is not valid.

    Example:
        >>> fxp.Design("tanner-155", hardware=fxp.Hardware(module_prefix="modem", lanes=1)).hardware.lanes
        1
    """

    module_prefix: str = "ldpc"
    """The start of each Verilog module's name."""
    lanes: int | None = None
    """Checks that the decoder works on at once: 1, or by default the z of a quasi-cyclic code."""
    frames: int = 1
    """Frames that take turns in the pipeline. Above 1, loading and unloading overlap with decoding too."""

    def __post_init__(self) -> None:
        prefix = self.module_prefix
        if not (isinstance(prefix, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", prefix)):
            raise FxpError(
                f"module_prefix must be a letter and up to 63 letters, digits or underscores, not {prefix!r}"
            )
        if self.lanes is not None:
            require_integer("lanes", self.lanes, 1, _MOST_LANES)
            object.__setattr__(self, "lanes", int(self.lanes))
        require_integer("frames", self.frames, 1, _MOST_FRAMES)
        object.__setattr__(self, "frames", int(self.frames))


SECTIONS: dict[str, Any] = {"link": LinkSettings, "hardware": Hardware}
"""The tables of a design file, each with the class of its settings."""


@dataclass(frozen=True)
class Design:
    """A validated, immutable description of one decoder. The fields are the keys of the design file.

    `load_design` reads one from a file. docs/arithmetic.md states the exact bits that each key means.

    Raises:
        FxpError: If a value is not valid, or does not go with the rule or the format.

    Example:
        >>> design = fxp.Design("tanner-155", format="Q5.1", rule="minsum", minsum_offset=0.5)
        >>> print(design.word())
        Q5.1 (6 bits, step 0.5, range ±15.5)
    """

    code: Any
    """A `Code`, a catalogue name, a path or a matrix."""
    _: KW_ONLY
    format: str = "Q4.2"
    """Qi.f, where i counts the sign, or "float64". It sets the widths of the channel, v2c and c2v words."""
    rule: str = "boxplus"
    """The check rule: "boxplus", "phi", "minsum", "minstar", "aminstar", in float64 "tanh", or your own."""
    schedule: str = "flooding"
    """With "flooding", all bits follow all checks. With "layered", the bits follow each check."""
    iterations: int = 50
    """The most iterations that a frame gets, before any `post_processing`."""
    early_stop: bool = True
    """Whether a frame ends as soon as every check is satisfied."""
    check_order: str = "rows"
    """The checks go one by one in the order of the "rows", or a block row at a time as "blocks". "pipelined"
    also orders the block rows and their edges so that hardware seldom waits."""
    fraction_bits: int | None = None
    """The fraction bits of every word, in place of the format's."""
    channel_bits: int | None = None
    """The width of a channel word, with its sign, in place of the format's."""
    v2c_bits: int | None = None
    """Likewise, of a message from a variable to a check."""
    c2v_bits: int | None = None
    """Likewise, of a message from a check to a variable."""
    posterior_bits: int | None = None
    """The width of a posterior. By default it is wide enough never to clip."""
    c2v_limit: float | None = None
    """A further clip on the check output, in LLR units. It applies in float64 too."""
    llr_scale: float = 1.0
    """A factor on the LLRs before they are quantized."""
    minsum_scale: float = 1.0
    """The factor of normalized min-sum, up to 1. In fixed point it is a multiple of 1/16."""
    minsum_offset: float = 0.0
    """The offset of min-sum, in LLR units. In fixed point it is a multiple of the step."""
    rounding: str = "half_away"
    """How an LLR becomes a word: "half_away", "half_even", "truncate" or "floor"."""
    clipping: str = "symmetric"
    """With "twos_complement", each word reaches its most negative code. With "symmetric" it does not."""
    step: float | None = None
    """The LLR that a word of 1 stands for, in place of 2^-fraction_bits."""
    boxplus_order: str = "serial"
    """How `boxplus` joins a check's edges: "serial" from both ends, in a "tree", or from the "left"."""
    minstar_order: str = "serial"
    """Likewise, for `minstar`."""
    phi_fraction_bits: int | None = None
    """The fraction bits between the two look-ups of `phi`, in place of the format's."""
    boxplus_table: Sequence[int] | None = None
    """Your own entries for the correction table of `boxplus`, in steps. Later entries are 0."""
    phi_table: Sequence[int] | None = None
    """Likewise, for the first look-up of `phi`."""
    phi_inverse_table: Sequence[int] | None = None
    """Likewise, for its second look-up."""
    phi_zero: float | None = None
    """The value of that second look-up at 0, in LLR units. By default it is the largest v2c."""
    stop_test: str = "posterior"
    """What must satisfy every check: the decisions of each "posterior", or the signs of each "v2c"."""
    stop_checks: str = "all"
    """Which checks the stop test has: "all", or the "core", which are those without a bit of degree 1."""
    test_first: bool = False
    """Whether the channel words are tested before the first iteration, so that a frame may take none."""
    zero_decides: int = 0
    """The bit that a posterior of zero stands for."""
    zero_fails_check: bool = False
    """Whether the stop test fails on a check at which any tested word is zero."""
    posterior_from: str = "difference"
    """In the layered schedule, a new c2v is added to the exact "difference" t, or to the clipped "v2c"."""
    flooding_sum: str = "exact"
    """In flooding, a sum is "exact" until its end, or clipped after each c2v, "by_row" or "by_circulant"."""
    channel_limits: Sequence[int] | None = None
    """The smallest and the largest channel word, in steps, in place of those that its width allows."""
    v2c_limits: Sequence[int] | None = None
    """Likewise, of a v2c."""
    c2v_limits: Sequence[int] | None = None
    """Likewise, of a c2v."""
    posterior_limits: Sequence[int] | None = None
    """Likewise, of a posterior. Without `posterior_bits`, they also set its width."""
    degree1_limits: Sequence[int] | None = None
    """A further clip on the channel word of a bit of degree 1, as it enters the bit's sum."""
    output_limits: Sequence[int] | None = None
    """A further clip on the posteriors as they leave the decoder."""
    magnitude_limit: int | None = None
    """The largest magnitude that enters a check, in steps. By default it is the largest of a v2c."""
    c2v_headroom: int | None = None
    """Clips a c2v to `posterior_bits` less so many bits, and less floor(log2) of the largest bit degree."""
    v2c_overflow: str = "saturate"
    """What becomes of a v2c beyond its limits: "saturate", or "wrap" around at its width."""
    c2v_overflow: str = "saturate"
    """Likewise, of a c2v."""
    posterior_overflow: str = "saturate"
    """Likewise, of a posterior, which may also become an "infinity" or a "sticky_infinity"."""
    c2v_table: Sequence[int] | None = None
    """The magnitude of a c2v for each output of the rule, in steps. The last entry holds for later ones."""
    c2v_scale: float = 1.0
    """In place of that table, a factor on the rule's output, such as 0.8."""
    c2v_rounding: str = "floor"
    """Of that product: "floor", "ceil", "half_up", "truncate", "half_away" or "each_term"."""
    c2v_offset: float = 0.0
    """Taken from the rounded product, down to zero. It is in LLR units, and a multiple of the step."""
    v2c_table: Sequence[int] | None = None
    """The magnitude of a v2c for each magnitude of t, before the clip. Its last entry holds likewise."""
    v2c_scale: float = 1.0
    """In place of that table, a factor on t."""
    v2c_rounding: str = "floor"
    """Of that signed product, with the choices of `c2v_rounding`."""
    first_v2c_unscaled: bool = False
    """Whether the first iteration leaves out `v2c_table` and `v2c_scale`."""
    self_correction: bool = False
    """Whether a v2c becomes zero when its sign differs from that of the edge's last one."""
    c2v_weights: Any = None
    """A factor on each check's outputs: one number, or a list with an entry for each iteration. The last
    entry holds for later ones. An entry may be a list too, with a factor for each of the `weight_groups`."""
    c2v_offsets: Any = None
    """Likewise, what is then taken from those outputs, in LLR units."""
    unsatisfied_weights: Any = None
    """In place of `c2v_weights`, for a check that is not satisfied."""
    unsatisfied_offsets: Any = None
    """In place of `c2v_offsets`, for such a check."""
    channel_weights: Any = None
    """A factor on the channel word within each v2c: one number, or a list with one for each iteration."""
    weight_groups: str = "layer"
    """What the inner lists of weights and offsets run over: each "layer", or each check "degree"."""
    weight_rounding: str = "half_up"
    """Of a check's weighted output: "half_up" or "floor"."""
    weight_threshold: float | None = None
    """A check's weight and offset apply only while its least input is at most this LLR."""
    c2v_levels: Sequence[int] | None = None
    """The magnitudes that a non-uniform c2v can have, in steps. Its `c2v_bits` hold a sign and an index."""
    c2v_thresholds: Sequence[int] | None = None
    """The least check output that gets each of those levels but the first. By default it is the level."""
    c2v_growth: float | None = None
    """Makes the levels quasi-uniform: their upper half grows by this factor from one to the next."""
    post_processing: Any = ()
    """What a frame gets if it still fails after its `iterations`: a list of `Phase`, or of dicts for that."""
    link: LinkSettings = field(default_factory=LinkSettings)
    """A `LinkSettings`, or a dict of its fields."""
    hardware: Hardware = field(default_factory=Hardware)
    """A `Hardware`, or a dict of its fields."""
    rule_settings: Any = ()
    """Values for the keys of a rule of your own, as a dict. Those that are not the default are kept, as
    pairs. In a design file, each stands as a key of its own."""

    def __post_init__(self) -> None:
        for each in fields(self):
            self._settle(each.name, plain_scalar(getattr(self, each.name)))
        self._settle_names()
        require_integer("iterations", self.iterations, 1, MAX_ITERATIONS)
        if not isinstance(self.early_stop, bool):
            raise FxpError(f"early_stop must be true or false, not {self.early_stop!r}")
        for section in SECTIONS:
            self._settle(section, _section_from(section, getattr(self, section)))
        self._settle_numbers()
        self._settle_tables()
        check_option_types(self)
        for key, value in settled_remedies(self).items():
            self._settle(key, value)
        self._settle("rule_settings", changed_settings(self.rule_type, self.rule_settings))
        if self.is_float:
            self._check_float()
        else:
            self._check_fixed_point()

    @property
    def is_float(self) -> bool:
        """Whether the format is float64."""
        return self.format == "float64"

    @property
    def most_iterations(self) -> int:
        """The most iterations that a frame can take, with all of the `post_processing`."""
        return self.iterations + sum(phase.iterations for phase in self.post_processing)

    @property
    def rule_type(self) -> type[CheckRule]:
        """The class of the rule. It travels with a pickled design, to machines that never registered it."""
        return vars(self)["_rule_type"]

    @property
    def own_settings(self) -> dict[str, Any]:
        """The value of each key of the design's rule."""
        given = vars(self) | dict(self.rule_settings)
        return {key: given.get(key, frozen(default)) for key, default in self.rule_type.keys.items()}

    def check_rule(self) -> CheckRule:
        """Return the rule, set up for the words and the settings of this fixed-point design."""
        with naming_the_line(self.rule_type.__init__):
            rule = self.rule_type(self._magnitude_word(), self.own_settings)
        rule.c2v_map = self.word_map("c2v")
        return rule

    def word_map(self, stage: str) -> WordMap:
        """Return the table, or the scale and the offset, of the `stage` "c2v" or "v2c"."""
        entries = getattr(self, f"{stage}_table")
        scale = as_fraction(getattr(self, f"{stage}_scale"))
        # No word is as large as the bound, so a larger offset changes nothing.
        offset = min(whole_steps(getattr(self, f"{stage}_offset", 0), self.word().step), 1 << MAX_BITS)
        return WordMap(stage, entries, scale, getattr(self, f"{stage}_rounding"), int(offset))

    def word(self, bits: int | None = None) -> WordFormat:
        """Return the fixed-point format with so many `bits`, or else with the width that `format` names."""
        named = parse_format(self.format)
        fraction_bits = named.fraction_bits if self.fraction_bits is None else self.fraction_bits
        return WordFormat(bits or named.bits, fraction_bits, self.step, self.clipping == "twos_complement")

    def phi_word(self) -> WordFormat:
        """Return the format between the two look-ups of `phi`. It has the range of v2c."""
        return phi_format(self._magnitude_word(), self.phi_fraction_bits)

    def as_float(self) -> "Design":
        """Return the same decoder in float64 with nothing clipped, as the yardstick for this one.

        Min-sum stays min-sum. For every other rule, the yardstick is exact sum-product. It has no remedies.
        """
        unclipped: dict[str, Any] = dict.fromkeys((*FIXED_POINT_KEYS, "c2v_limit"))
        unclipped |= {key: CHOICES[key][0] for key in ("rounding", "clipping", "boxplus_order")}
        unclipped |= OPTION_DEFAULTS | REMEDY_DEFAULTS
        if self.rule_type.float_form and not self.rule_type.is_sum_product:
            unclipped["minsum_scale"] = self.minsum_scale * self.c2v_scale * self.v2c_scale
            unclipped["minsum_offset"] = self.minsum_offset * self.c2v_scale + self.c2v_offset
            return replace(self, format="float64", **unclipped)
        return self.with_rule("boxplus", format="float64", llr_scale=1.0, **unclipped)

    def without_controls(self) -> "Design":
        """Return the design without its weights, its offsets and its post-processing."""
        return replace(self, **CONTROL_DEFAULTS)

    def with_rule(self, rule: str, **settings: Any) -> "Design":
        """Return the design with another `rule` and these `settings`, and without those of its old rule."""
        if rule_named(rule) is self.rule_type:
            return replace(self, **self.split_rule_settings({"rule_settings": self.rule_settings} | settings))
        defaults = {key: default for each in BUILT_IN.values() for key, default in each.keys.items()}
        changes = defaults | {"rule": rule, "rule_settings": ()} | settings
        return replace(self, **self.split_rule_settings(changes))

    @staticmethod
    def split_rule_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
        """Return `settings` as keywords for `Design`: the keys of users' rules move into `rule_settings`."""
        own = {key: value for key, value in settings.items() if key in user_keys()}
        others = {key: value for key, value in settings.items() if key not in own}
        return others | {"rule_settings": as_settings(settings.get("rule_settings", ())) | own}

    def _magnitude_word(self) -> WordFormat:
        """Return the format of v2c as a check rule sees it, whose largest word is the largest magnitude."""
        word = self.word(self.v2c_bits)
        largest = word.widest
        if self.v2c_limits and "infinity" not in self.posterior_overflow:
            largest = min(largest, max(map(abs, self.v2c_limits)))
        largest = self.magnitude_limit or largest
        if largest == word.widest:
            return word
        return replace(word, bits=max(word.bits, largest.bit_length() + 1), limits=(-largest, largest))

    def _settle(self, key: str, value: Any) -> None:
        """Replace a value with its canonical form, which a frozen class allows only in this way."""
        object.__setattr__(self, key, value)

    def _settle_names(self) -> None:
        self._settle("_rule_type", rule_named(self.rule))
        self._settle("rule", self.rule_type.name)
        for key, choices in CHOICES.items():
            value = getattr(self, key)
            choice = re.sub("[- ]", "_", str(value).strip().lower())
            if choice not in choices:
                raise FxpError(f"unknown {key} {value!r}: {suggestion(str(value), choices)}")
            self._settle(key, choice)
        name = str(self.format).strip()
        self._settle("format", "float64" if name.lower() == "float64" else parse_format(name).name)

    def _settle_numbers(self) -> None:
        scales = ("llr_scale", "minsum_scale", "c2v_scale", "v2c_scale")
        for key in ("c2v_limit", "step", "phi_zero", "minsum_offset", "c2v_offset", *scales):
            value = getattr(self, key)
            if key in ("c2v_limit", "step", "phi_zero") and value is None:
                continue
            if not is_number(value) or math.isinf(value):
                raise FxpError(f"{key} must be a finite number, not {value!r:.60}")
            if value < 0 or (value == 0 and not key.endswith("_offset")):
                raise FxpError(f"{key} must be positive, not {value!r}")
            self._settle(key, float(value))
        if not 1 / _MOST_LLR_SCALE <= self.llr_scale <= _MOST_LLR_SCALE:
            limits = f"{1 / _MOST_LLR_SCALE:g} to {_MOST_LLR_SCALE:g}"
            raise FxpError(f"llr_scale must be from {limits}, not {self.llr_scale:g}")
        if self.minsum_scale > 1:
            raise FxpError(f"minsum_scale must be at most 1, not {self.minsum_scale:g}")

    def _settle_tables(self) -> None:
        for key in (*TABLE_KEYS, *LIMIT_KEYS, "c2v_levels", "c2v_thresholds"):
            entries = getattr(self, key)
            if entries is None:
                continue
            values = entries.tolist() if hasattr(entries, "tolist") else entries
            if not isinstance(values, list | tuple):
                raise FxpError(f"{key} must be a list of whole numbers, not {entries!r}")
            self._settle(key, tuple(map(plain_scalar, values)))

    def _check_float(self) -> None:
        if not self.rule_type.float_form:
            raise FxpError(f'rule "{self.rule}" exists in fixed point only; choose a format such as Q4.2')
        for key in FIXED_POINT_KEYS:
            if getattr(self, key) is not None:
                raise FxpError(f"{key} has no meaning in float64; remove it, or choose a format such as Q4.2")
        for key in changed_options(self) | changed_remedies(self):
            raise FxpError(f"{key} exists in fixed point only; remove it, or choose a format such as Q4.2")
        # float64 ignores the order, whatever the rule.
        self._check_keys_of_other_rules(ignored="boxplus_order")

    def _check_fixed_point(self) -> None:
        if not self.rule_type.has_fixed_point:
            raise FxpError(f'rule "{self.rule}" exists in float64 only, not in {self.format}')
        for key in ("fraction_bits", "phi_fraction_bits", *WIDTH_KEYS):
            if getattr(self, key) is not None:
                low, high = (MIN_BITS, MAX_BITS) if key in WIDTH_KEYS else (0, MAX_FRACTION_BITS)
                require_integer(key, getattr(self, key), low, high)
        step = self.word().step
        if not 2.0**-MAX_FRACTION_BITS <= step <= _MOST_STEP:
            raise FxpError(f"step must be from 2^-{MAX_FRACTION_BITS} to {_MOST_STEP}, not {step:g}")
        if self.c2v_limit is not None and self.c2v_limit < step:
            raise FxpError(f"c2v_limit must be at least one step, {step:g}, not {self.c2v_limit:g}")
        self._check_keys_of_other_rules()
        check_options(self)
        # A rule checks its own settings as it is set up.
        rule = self.check_rule()
        check_remedies(self, max(rule.v2c.largest, rule.largest_output))

    def _check_keys_of_other_rules(self, ignored: str = "") -> None:
        for other in BUILT_IN.values():
            for key, default in other.keys.items():
                if other is not self.rule_type and key != ignored and getattr(self, key) != default:
                    raise FxpError(f'{key} needs rule = "{other.name}", not {self.rule!r}')


def _section_from(section: str, settings: Any) -> Any:
    kind = SECTIONS[section]
    if isinstance(settings, kind):
        return settings
    if not isinstance(settings, Mapping):
        raise FxpError(f"{section} must be a table of settings, not {settings!r}")
    for key in settings:
        require_choice(f"{section} key", key, [each.name for each in fields(kind)])
    return kind(**settings)

"""What a design costs, and its short name."""

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.remedies.checks import changed_remedies
from fxpdecoder.arithmetic.remedies.phases import HEAT, QUENCH
from fxpdecoder.designs import fixed_point

_TUNED_KEYS = ("c2v_limit", "phi_zero", "phi_fraction_bits")


def widths(design: Design) -> dict[str, int]:
    """Return the bits of the channel word, v2c, c2v and the posterior, by those names."""
    arithmetic = fixed_point(design)
    return {name: word.bits for name, word in arithmetic.words.items()} | {"c2v": arithmetic.stored_c2v_bits}


def memory_bits(design: Design) -> int:
    """Count each c2v and each posterior once, the channel words if they are kept, and other state."""
    code = design.code
    bits = widths(design)
    controls = fixed_point(design).controls
    keeps_channel = design.schedule == "flooding" or controls.retries or "channel_weight" in controls
    # A flag for quenching and a count of two for heating, of the last iteration and of the present one.
    mark_bits = 2 * (2 if HEAT in controls else QUENCH in controls)
    bit_bits = bits["posterior"] + bits["channel"] * keeps_channel + mark_bits
    # A sign, and whether the word was zero.
    edge_bits = bits["c2v"] + 2 * design.self_correction
    return code.edges * edge_bits + code.n * bit_bits + code.m * (QUENCH in controls)


def cost(design: Design) -> tuple[int, int, bool]:
    """Memory decides. Between equals, logic does: narrower inputs, and then a rule without tables."""
    bits = widths(design)
    return memory_bits(design), bits["v2c"] + bits["channel"], design.rule_type.has_tables


def label(design: Design) -> str:
    """Name the format, the rule and the schedule, and then what a study may have tuned."""
    parts = [f"{design.format} {design.rule} {design.schedule}"]
    if not design.is_float:
        named = design.word().bits
        usual = dict.fromkeys(("channel", "v2c", "c2v"), named) | {"posterior": None}
        own = {name: getattr(design, f"{name}_bits") for name in usual}
        parts += [f"{name} {bits} bits" for name, bits in own.items() if bits not in (None, usual[name])]
    parts += [f"LLR × {design.llr_scale:g}"] * (design.llr_scale != 1)
    parts += [f"{key} {value:g}" for key in _TUNED_KEYS if (value := getattr(design, key)) is not None]
    return ", ".join(parts + ["remedies"] * bool(changed_remedies(design)))

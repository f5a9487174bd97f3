"""Random codes and designs for the property tests."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from fxpdecoder import Code, Design, FxpError, Phase, load_design
from fxpdecoder.codes.check_groups import check_groups
from fxpdecoder.codes.quasi_cyclic import QuasiCyclic


def code_of(matrix):
    matrix = np.asarray(matrix)
    return Code(matrix.shape, *np.nonzero(matrix))


def dense(code):
    matrix = np.zeros((code.m, code.n), int)
    matrix[code.rows, code.columns] = 1
    return matrix


@st.composite
def codes(draw, most_checks=8, most_bits=12):
    """Irregular, and often with empty, single or repeated rows and columns."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = random.integers(1, most_checks + 1), random.integers(2, most_bits + 1)
    matrix = random.random(shape) < random.uniform(0.15, 0.6)
    matrix[0, 0] = True
    return code_of(matrix)


@st.composite
def lifted_codes(draw, sizes=(2, 3, 4, 5, 7, 8, 33)):
    """Quasi-cyclic, often with empty blocks and with blocks that sum several circulants."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    z, rows = random.choice(sizes), random.integers(1, 4)
    weights = random.choice(random.choice([2, 2, 4]), (rows, rows + random.integers(1, 4)))
    weights[0, 0] = max(1, weights[0, 0])
    circulants = [
        (i, j, shift)
        for (i, j), weight in np.ndenumerate(weights)
        for shift in random.permutation(z)[:weight]
    ]
    return Code.lifted(QuasiCyclic(int(z), weights.shape, np.array(circulants)))


@st.composite
def designs(draw, most_fraction_bits=16, code=None):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))

    def pick(*choices):
        return choices[random.integers(len(choices))]

    fraction = min(most_fraction_bits, pick(0, 1, 2, 2, 3, 3, 4, 5, 7, 11, 16))
    width = max(fraction + 1, pick(2, 3, 4, 5, 6, 6, 7, 8, 8, 9, 10, 15, 16, 17, 24, 32))
    own_step = pick(None, None, None, 0.3, 0.07, 1.7)
    step = own_step or 2.0**-fraction
    settings = {
        "format": f"Q{width - fraction}.{fraction}",
        "rule": pick("boxplus", "phi", "minsum"),
        "schedule": pick("flooding", "layered"),
        "iterations": pick(1, 3, 8, 12),
        "early_stop": pick(True, True, False),
        "llr_scale": pick(1, 1, 0.7),
        "step": own_step,
        "rounding": pick("half_away", "half_away", "half_even", "truncate", "floor"),
        "clipping": pick("symmetric", "twos_complement"),
        "c2v_limit": pick(None, None, step * pick(1, 5.5, 20, 300)),
    }
    for key in ("channel_bits", "v2c_bits", "c2v_bits", "posterior_bits"):
        settings[key] = pick(None, None, int(np.clip(width + pick(-3, -1, 0, 1, 2, 8), 2, 32)))
    if settings["rule"] == "minsum":
        settings |= {"minsum_scale": pick(16, 13, 12, 1) / 16, "minsum_offset": step * pick(0, 1, 2, 200)}

    def table(largest):
        entries = np.sort(
            random.integers(0, min(largest, pick(3, 40, 400)), pick(1, 7, 20, 70), endpoint=True)
        )
        return pick(None, None, entries[::-1].tolist())

    v2c_bits = settings["v2c_bits"] or width
    if settings["rule"] == "boxplus":
        settings |= {"boxplus_order": pick("serial", "tree"), "boxplus_table": table(400)}
    if settings["rule"] == "phi":
        finer = pick(0, 0, -1, 1, 2)
        finer *= 0 <= fraction + finer <= most_fraction_bits and 2 <= v2c_bits + finer <= 32
        settings |= {
            "phi_fraction_bits": fraction + finer if finer else None,
            "phi_table": table(2 ** (v2c_bits + finer - 1) - 1),
            "phi_inverse_table": table(2 ** (v2c_bits - 1) - 1),
        }
    return Design(draw(codes() if code is None else code), **settings)


@st.composite
def designs_with_options(draw, code=None, widths=(3, 4, 5, 5, 6, 6, 7, 8, 8, 9, 15, 16, 17, 32)):
    """Each option is set in about a third of the designs, unless it does not go with those before it."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))

    def pick(*choices):
        return choices[random.integers(len(choices))]

    width = pick(*widths)
    fraction = min(width - 1, pick(0, 1, 2, 3))
    rule = pick("minsum", "minsum", "boxplus", "phi", "minstar", "aminstar")
    design = Design(
        draw(codes() | lifted_codes(sizes=(2, 3, 5)) if code is None else code),
        format=f"Q{width - fraction}.{fraction}",
        rule=rule,
        schedule=pick("flooding", "layered"),
        iterations=pick(1, 3, 8, 12),
        early_stop=pick(True, True, True, False),
        clipping=pick("symmetric", "twos_complement"),
        channel_bits=pick(None, None, None, width - 1, min(32, width + 1)),
        v2c_bits=pick(None, None, None, width - 1, min(32, width + 2)),
        c2v_bits=pick(None, None, width - 1, max(2, width - 2)),
        posterior_bits=pick(None, width, width, min(32, width + 1), min(32, width + 2), width - 1),
    )

    def largest(stage):
        return design.word(getattr(design, f"{stage}_bits")).largest

    def limits(stage):
        most = largest(stage)
        high = max(1, pick(most, most - 1, most // 2, most // 3))
        return pick(-high, -high - 1, -max(1, high // 2), -most), high

    def table(stage):
        entries = random.integers(0, min(largest(stage) + 1, 200), pick(1, 5, 20, 140), endpoint=True)
        return pick(entries, np.sort(entries), np.sort(entries)).tolist()

    def scaled(stage):
        rounding = pick("floor", "ceil", "half_up", "truncate", "half_away", "each_term")
        return {f"{stage}_scale": pick(0.75, 0.875, 0.8, 0.5, 0.333, 0.8125), f"{stage}_rounding": rounding}

    options = [
        {"stop_test": "v2c"},
        {"test_first": True},
        {"zero_decides": 1},
        {"zero_fails_check": True},
        {"posterior_from": "v2c"},
        {"flooding_sum": pick("by_row", "by_circulant")},
        *({f"{stage}_limits": limits(stage)} for stage in ("channel", "v2c", "c2v", "posterior")),
        {"degree1_limits": limits("channel")},
        {"output_limits": limits("posterior")},
        {"magnitude_limit": pick(largest("v2c") + 1, largest("v2c") // 2, largest("v2c") - 1)},
        pick({"c2v_headroom": pick(0, 1)}, {"c2v_limit": design.word().step * pick(2, 11)}),
        pick({"v2c_overflow": "wrap"}, {"c2v_overflow": "wrap"}),
        {"posterior_overflow": "wrap"},
        {"posterior_overflow": pick("infinity", "sticky_infinity")},
        {"c2v_table": table("c2v")},
        scaled("c2v"),
        {"c2v_offset": design.word().step * pick(1, 2)},
        {"v2c_table": table("v2c")},
        scaled("v2c"),
        {"first_v2c_unscaled": True},
        {"self_correction": True},
        {f"{rule}_order": pick("tree", "left")} if rule in ("boxplus", "minstar") else {},
    ]
    share = pick(0.1, 0.3, 0.3, 0.6)
    for index in random.permutation(len(options)):
        if random.random() < share:
            with suppress(FxpError):
                design = replace(design, **options[index])
    return design


@st.composite
def designs_with_remedies(draw, code=None, widths=(3, 4, 5, 5, 6, 6, 8, 9, 17)):
    """A design with options, few iterations, and each remedy about half of the time."""
    design = draw(designs_with_options(code, widths))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    step = design.word().step

    def pick(*choices):
        return choices[random.integers(len(choices))]

    kind = pick("layer", "degree")
    groups = int(check_groups(design.code, kind).max()) + 1

    def weight():
        return pick(0, 0.25, 0.5, 0.75, 1, 1, 1.5, 4, round(random.uniform(0.2, 1.6), 3))

    def llr():
        return step * pick(0, 1, 1, 2, 3, 6, 1000)

    def listed(value, by_group=True):
        entries = [
            pick(value(), [value() for _ in range(groups)]) if by_group else value()
            for _ in range(pick(1, 2, 6))
        ]
        return pick(value(), entries, entries)

    def phase():
        action = pick("decode", "quench", "heat", "retry")
        own = {"quench": {"magnitude": llr()}, "heat": {"magnitude": llr()}, "retry": {"scale": weight()}}
        values = {name: weight() for name in ("weight", "unsatisfied_weight", "channel_weight")}
        values |= {name: llr() for name in ("offset", "unsatisfied_offset", "threshold")}
        settings = {name: value for name, value in values.items() if random.random() < 0.12}
        return Phase(action, pick(1, 2, 3), **settings, **pick({}, *[own.get(action, {})] * 3))

    largest = min(design.check_rule().v2c.largest, 400)
    count = pick(2, 3, 4, 8)
    thresholds = np.unique(random.integers(1, largest + 1, count - 1)).tolist()
    levels = np.sort(random.choice(2 * largest + 9, len(thresholds) + 1, replace=False)).tolist()
    remedies = [
        {"c2v_weights": listed(weight)},
        {"c2v_offsets": listed(llr)},
        {"unsatisfied_weights": listed(weight)},
        {"unsatisfied_offsets": listed(llr)},
        {"channel_weights": listed(weight, by_group=False)},
        {"weight_rounding": "floor"},
        {"weight_threshold": llr()},
        pick(
            {"c2v_levels": [0, *thresholds]},
            {"c2v_levels": levels, "c2v_thresholds": thresholds},
            {"c2v_bits": pick(3, 4), "c2v_growth": pick(1.3, 2, 3)},
        ),
        *[{"post_processing": [phase() for _ in range(pick(1, 2, 4))], "early_stop": True}] * 2,
    ]
    design = replace(design, weight_groups=kind, iterations=pick(1, 2, 4))
    share = pick(0.2, 0.5, 0.8)
    for remedy in remedies:
        if random.random() < share:
            with suppress(FxpError):
                design = replace(design, **remedy)
    return design


def llrs_for(design, frames, seed=0):
    """Frames of every size from one step to full scale, with zeros, ties and known bits."""
    random, word = np.random.default_rng(seed), design.word(design.channel_bits)
    scale = word.step * 2 ** random.uniform(0, word.bits + 1, (frames, 1))
    llrs = scale * (random.standard_normal((frames, design.code.n)) + random.uniform(0, 2, (frames, 1)))
    special = random.choice([0, np.inf, -np.inf, word.step / 2, -1.5 * word.step], llrs.shape)
    return np.where(random.random(llrs.shape) < 0.1, special, llrs)


@st.composite
def with_a_check_order(draw, designs):
    """Give a quasi-cyclic design one of the orders by blocks, if its options allow it."""
    design = draw(designs)
    with suppress(FxpError):
        return load_design(design, check_order=draw(st.sampled_from(["blocks", "pipelined"])))
    return design

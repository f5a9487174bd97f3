"""The layered linear model beside its published figures, and the saturating model beside the decoder."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from generators import code_of
from scipy import stats

import fxpdecoder as fxp
from fxpdecoder.floor.linear.layered import LayeredSystem, LinearInputs
from fxpdecoder.floor.saturating import caveats, model, survey
from fxpdecoder.floor.sets.search import search_narrow_sets, search_sets
from fxpdecoder.study.decoders import make_decoder
from fxpdecoder.support.progress import silent

WIMAX = "ieee802.16e-576-3/4b"
SEVEN_ONE = np.array([24, 83, 137, 227, 369, 442, 499])
LAYERED = {"schedule": "layered"}
linear_floor = partial(fxp.predict_floor, method="linear")


@pytest.fixture(autouse=True)
def few_sets(monkeypatch):
    monkeypatch.setattr(model, "_MOST_KNOWN", 300)
    monkeypatch.setattr(model, "_MOST_KNOWN_ASIDE", 10)
    monkeypatch.setattr(survey, "_PARENTS", 15)
    monkeypatch.setattr(survey, "_MOST_FINE", 60)


@pytest.mark.parametrize(
    ("pair", "flooding", "layered"), [((5, 3), 1.4142, 2.0136), ((8, 2), 1.7870, 3.3458)]
)
def test_the_eigenvalues_of_tanners_sets(pair, flooding, layered):
    code = fxp.load_code("tanner-155")
    members = np.array(fxp.example_set(code, *pair))
    growths = [LayeredSystem.of(code, members, is_layered).growth() for is_layered in (False, True)]
    assert growths == pytest.approx([flooding, layered], abs=5e-5)


def test_the_order_of_the_layers_moves_the_eigenvalue_as_published():
    def growth(row_order):
        code = fxp.load_code(WIMAX, row_order=list(row_order))
        return LayeredSystem.of(code, SEVEN_ONE, is_layered=True).growth()

    code = fxp.load_code(WIMAX)
    effect = LayeredSystem.of(code, SEVEN_ONE, is_layered=True).order_effect(code)
    assert (growth(range(6)), growth([3, 0, 4, 1, 2, 5])) == pytest.approx((6.408, 8.216), abs=5e-4)
    assert effect[:2] == pytest.approx((6.043, 8.216), abs=5e-4)
    assert (growth(effect.best_order), growth(effect.worst_order)) == pytest.approx(effect[:2])


def test_the_narrow_search_reaches_the_published_counts():
    code = fxp.load_code(WIMAX)
    found = search_sets(code, 4, 2)
    (narrow,) = search_narrow_sets(code, found, 2, silent)
    counts = {pair: narrow.count(rows) for pair, rows in narrow.rows_by_class().items() if pair[0] <= 8}
    assert counts == {(6, 1): 48, (7, 1): 240, (8, 0): 48, (8, 1): 720}


@pytest.mark.parametrize("is_layered", [False, True])
def test_the_linear_probability_is_that_of_running_the_linear_messages(is_layered):
    """Any late state has the sign of the dominant mode."""
    code, random, cases = fxp.load_code(WIMAX), np.random.default_rng(0), 20_000
    system = LayeredSystem.of(code, SEVEN_ONE, is_layered)
    gains = np.vstack([random.uniform(0.4, 1, (2, len(system.links))), np.ones((18, len(system.links)))])
    means = np.minimum(1 + 2 * np.arange(20.0), 7)[:, np.newaxis]
    inputs = LinearInputs(0.2, 4.0, gains, means, np.full((20, 1), 3.0))
    channel = dict(zip(SEVEN_ONE.tolist(), random.normal(0.2, 2, (7, cases)), strict=True))
    c2v = {(check, bit): 0 for bit in channel for check in code.checks_of_variable(bit).tolist()}
    for iteration in range(20):
        heard = c2v if is_layered else dict(c2v)
        for check in sorted({check for check, _ in c2v}):
            bits = [bit for each, bit in c2v if each == check]
            v2c = [channel[v] + sum(x for (c, b), x in heard.items() if b == v and c != check) for v in bits]
            if len(bits) == 1:
                c2v[check, bits[0]] = random.normal(means[iteration, 0], math.sqrt(3), cases)
            else:
                gain = gains[iteration, system.link_rows.tolist().index(check)]
                c2v[check, bits[0]], c2v[check, bits[1]] = gain * v2c[1], gain * v2c[0]
    failing = np.mean(c2v[system.link_rows[0], SEVEN_ONE[system.links[0, 0]]] < 0)
    assert 0.05 < failing == pytest.approx(system.failure_probability(inputs), abs=0.01)


@pytest.mark.parametrize(
    ("code", "settings", "ebn0_db", "count"),
    [
        ("ieee802.11n-648-1/2", {"format": "Q4.1", "rule": "minsum", "minsum_scale": 0.75}, 5, "any"),
        ("ieee802.11n-648-2/3", {"format": "Q4.2", "rounding": "floor", **LAYERED}, 5, "any"),
        (
            "nr-bg2-z8-p12",
            {"format": "Q4.0", "rule": "minsum", "minsum_offset": 1, **LAYERED},
            5,
            "information",
        ),
        (
            "tanner-155",
            {"format": "Q4.1", "rule": "minsum", "c2v_bits": 4, "posterior_bits": 6, **LAYERED},
            6,
            "any",
        ),
    ],
)
def test_the_model_agrees_with_plain_simulation(code, settings, ebn0_db, count):
    design = fxp.Design(code, iterations=20, **settings)
    floor = linear_floor(design, ebn0_db, count=count, max_a=5)
    (point,), (seen,) = floor.points, fxp.simulate(design, ebn0_db, errors=200, count=count)
    leader = seen.classes[0]
    modelled = next(each for each in point.classes if (each.a, each.b) == (leader.a, leader.b))
    assert floor.model == "saturating" and not floor.warnings
    assert 0.5 < point.counted.value / seen.counted.value < 2 and point.fer >= point.counted.value
    assert 0.5 < modelled.fer / (leader.count / seen.frames) < 2


@pytest.mark.parametrize("inputs", ["decoder", "discretized"])
def test_a_bit_of_degree_1_fails_when_its_word_outweighs_the_clip(inputs):
    """Its check sends it 7.5. A worse word stays wrong, as do half the ties."""
    design = fxp.load_design(code="nr-bg2-z8-p12", format="Q4.1", channel_bits=6, rule="minsum", **LAYERED)
    mean = 4 * design.code.rate * 10**0.9
    one = fxp.model_set(design, [design.code.n - 1], 9, inputs=inputs, frames=4)
    expected = stats.norm(mean, math.sqrt(2 * mean)).cdf([-7.75, -7.25]).mean()
    assert one.saturating_probability == pytest.approx(expected, rel=0.1)
    assert (one.system, one.mechanism.growth, one.mechanism.correcting_llr) == (
        None,
        0,
        pytest.approx(7.5, 0.01),
    )


@pytest.mark.parametrize(
    ("settings", "word", "level"),
    [
        ({}, "v2c", 11.5),
        ({"c2v_limit": 4}, "c2v", 4),
        ({"v2c_bits": 8, "posterior_bits": 7, "schedule": "flooding"}, "posterior", None),
    ],
)
def test_the_mechanism_names_the_word_that_clips_and_the_gain_of_min_sum(settings, word, level):
    design = fxp.Design(WIMAX, format="Q5.1", rule="minsum", minsum_scale=0.75, **LAYERED | settings)
    why = fxp.model_set(design, SEVEN_ONE, 7, frames=4).mechanism
    assert why.first_clip == word and 1 <= why.clip_iteration <= 3
    assert level is None or why.correcting_llr == pytest.approx(level, abs=0.1)
    assert 0 < why.gain < 0.8 * why.growth


def test_the_command_says_why_the_leading_set_wins(cli):
    flags = (
        "--rule",
        "minsum",
        "--minsum-scale",
        0.75,
        "--schedule",
        "layered",
        "--ebn0",
        6,
        "--method",
        "linear",
    )
    text = " ".join(cli("floor", "tanner-155", *flags, "--max-a", 8, "--max-b", 2).out.split())
    assert "likeliest (8,2) set" in text and "grow 3.346 times" in text and "is v2c, in iteration" in text
    assert "order of the layers does not change" in text


def test_the_result_does_not_depend_on_threads():
    hamming = code_of([[1, 1, 1, 0, 1, 0, 0], [1, 1, 0, 1, 0, 1, 0], [1, 0, 1, 1, 0, 0, 1]])
    one, three = (linear_floor(fxp.Design(hamming, format="Q3.0"), 9, jobs=jobs) for jobs in (1, 3))
    assert one == three and one.points[0].fer


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({"format": "float64"}, "Without saturation"),
        ({"format": "Q7.1"}, "c2v beyond 16"),
        ({"rule": "aminstar"}, "aminstar does not follow"),
        ({"self_correction": True}, "leaves out self_correction"),
    ],
)
def test_it_warns_of_a_design_outside_its_range(settings, warning):
    decoder = make_decoder(fxp.Design("tanner-155", **LAYERED, **settings))
    assert warning in " ".join(caveats.design_warnings(decoder, "decoder"))


def test_it_warns_in_the_waterfall_and_knows_no_floor_below_it():
    design = fxp.Design("tanner-155", format="Q4.0", **LAYERED)
    near, below = linear_floor(design, [2.5, -3], max_a=4, max_b=1).points
    assert "omits the waterfall" in near.warnings[0] and below.counted is None


def test_the_papers_options_belong_to_the_papers_model():
    design = fxp.Design("tanner-155", **LAYERED)
    assert linear_floor(design, 6, gains="mean", max_a=5).model == "paper"
    assert linear_floor(replace(design, schedule="flooding"), 6, max_a=5).model == "paper"
    with pytest.raises(fxp.FxpError, match="gains belongs to the model 'paper'"):
        linear_floor(design, 6, gains="mean", model="saturating")

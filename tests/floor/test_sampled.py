import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from generators import code_of
from scipy import stats

import fxpdecoder as fxp
from fxpdecoder.codes.quasi_cyclic import QuasiCyclic
from fxpdecoder.floor.rates import Rate, Weights
from fxpdecoder.floor.sampled import constants
from fxpdecoder.floor.sampled.tuning import Tuner
from fxpdecoder.floor.sets.permutations import near_automorphisms
from fxpdecoder.study.decoders import make_decoder

TANNER = fxp.Design("tanner-155")
HAMMING = code_of([[1, 1, 1, 0, 1, 0, 0], [1, 1, 0, 1, 0, 1, 0], [1, 0, 1, 1, 0, 0, 1]])


def sampled(design, ebn0_db, **options):
    return fxp.predict_floor(design, ebn0_db, **{"seconds": 600} | options).points[0]


def coverage(rates, truth):
    return np.mean([rate.value / rate.low_factor <= truth <= rate.value * rate.factor for rate in rates])


def exact_rates(design, ebn0_db):
    """Decode every pattern of 3-bit words, for every codeword."""
    decoder = make_decoder(design)
    code, mean = decoder.code, 4 * decoder.code.rate * 10 ** (ebn0_db / 10)
    chance = np.diff(stats.norm(mean, math.sqrt(2 * mean)).cdf([-np.inf, *np.arange(-2.5, 3), np.inf]))
    patterns = np.indices((7,) * len(code.sent), np.int8).reshape(len(code.sent), -1).T
    words = np.zeros((len(patterns), code.n), np.int8)
    words[:, code.sent], words[:, code.shortened] = patterns - 3, 3
    bits, fer, ber = decoder.decode(words).bits, [], []
    for sent in fxp.encode(code, list(itertools.product((0, 1), repeat=code.k))):
        likelihood = chance[np.where(sent[code.sent], 6 - patterns, patterns)].prod(axis=1)
        fer.append(likelihood @ (bits != sent).any(axis=1))
        ber.append(likelihood @ (bits != sent)[:, code.information_bits].mean(axis=1))
    return np.mean(fer), np.mean(ber)


@pytest.mark.parametrize(
    ("code", "settings", "ebn0_db"),
    [
        (HAMMING, {}, 13),
        (HAMMING.replace(punctured=[0]), {"rule": "minsum", "schedule": "layered"}, 15),
        (HAMMING.replace(shortened=[1]), {"rule": "phi"}, 4),
    ],
)
def test_heavily_overlapping_sets_give_the_exact_rates(code, settings, ebn0_db):
    design = fxp.Design(code, format="Q3.0", iterations=6, **settings)
    point, (fer, ber) = sampled(design, ebn0_db, precision=0.02), exact_rates(design, ebn0_db)
    assert (point.fer, point.ber) == (pytest.approx(fer, rel=0.04, abs=0), pytest.approx(ber, rel=0.1, abs=0))
    assert sum(each.share for each in point.classes) == pytest.approx(1) and not point.warnings


def test_an_asymmetric_quantizer_gives_the_rate_of_plain_simulation():
    design = fxp.Design(HAMMING, format="Q3.0", iterations=6, rounding="floor", clipping="twos_complement")
    (plain,) = fxp.simulate(design, 6, errors=5000)
    assert sampled(design, 6, precision=0.02).fer == pytest.approx(plain.fer, rel=0.06)


@pytest.mark.parametrize("word_format", ["float64", "Q10.4"])
def test_a_repetition_code_has_the_error_rate_of_uncoded_bpsk_at_1e_19(word_format):
    design = fxp.Design(code_of([[1, 1, 0], [0, 1, 1]]), format=word_format, early_stop=False, iterations=2)
    point = sampled(design, 16, precision=0.03)
    assert point.fer == pytest.approx(stats.norm.sf(math.sqrt(2 * 10**1.6)), rel=0.06, abs=0)
    assert (point.classes[0].kind, point.classes[0].example) == ("codeword", (0, 1, 2))


def test_the_floor_agrees_with_an_independent_monte_carlo(tanner_floor):
    point, shares = tanner_floor[0], {(8, 2): 0.61, (5, 3): 0.19, (10, 2): 0.07}
    assert point.fer_low < point.fer == pytest.approx(3.1e-6, rel=0.15) and not point.warnings
    assert point.fer < point.fer_high <= 1.1 * point.fer
    assert {
        (each.a, each.b): each.share for each in point.classes if (each.a, each.b) in shares
    } == pytest.approx(shares, abs=0.06)


def test_so_does_a_floor_of_tiny_sets(cli):
    run = cli("floor", "tanner-155", "--format", "Q3.2", "--ebn0", 6, "--seconds", 600, "--json")
    (point,) = run.json["points"]
    assert point["fer_low"] < point["fer"] == pytest.approx(4.6e-4, rel=0.15) and not point["warnings"]
    assert {(each["a"], each["b"]) for each in point["classes"][:4]} == {(2, 4), (1, 3), (4, 4), (3, 5)}


def test_bits_that_fail_only_at_full_scale_are_found():
    """Each of 512 degree-1 bits hears 15.0 from its check. A worse word stays wrong, as do half the ties."""
    design = fxp.Design("ccsds-ar4ja-1024-1/2", format="Q5.1", iterations=25)
    point, mean = sampled(design, 3.5, max_a=2, precision=0.3), 2 * 10**0.35
    expected = 512 * stats.norm(mean, math.sqrt(2 * mean)).cdf([-15.25, -14.75]).mean()
    assert (point.classes[0].a, point.classes[0].fer) == (1, pytest.approx(expected, rel=0.25))


def test_the_result_does_not_depend_on_threads():
    design = fxp.Design(HAMMING, format="Q3.0", iterations=6)
    first, second, other = (sampled(design, 9, **each) for each in ({"jobs": 1}, {"jobs": 3}, {"seed": 1}))
    assert (first.fer, first.classes) == (second.fer, second.classes) and first.fer != other.fer


def test_a_point_in_the_waterfall_is_right_but_flagged():
    point, (simulated,) = sampled(TANNER, 1.5, seconds=1), fxp.simulate(TANNER, 1.5, errors=2000)
    assert point.fer == pytest.approx(simulated.fer, rel=0.3) and "Waterfall" in point.warnings[0]


def test_a_run_that_is_cut_short_is_flagged():
    warnings = " ".join(sampled(replace(TANNER, format="float64"), 8, seconds=0.001).warnings)
    assert "being tuned" in warnings and ("sample is small" in warnings or "No frame failed" in warnings)


def test_no_failure_is_not_reported_as_no_floor(cli):
    run = cli("floor", "tanner-155", "--ebn0", 60, "--seconds", 0.5)
    assert run.status == 0 and "unknown (!)" in run.out and "the floor is unknown" in run.out


def test_intervals_cover_a_heavy_tailed_mean():
    random = np.random.default_rng(0)
    rates = [Rate.of(random.lognormal(0, 1.5, random.binomial(3000, 0.3)), 3000) for _ in range(1000)]
    assert 0.93 < coverage(rates, 0.3 * math.exp(1.125)) < 0.99


def test_the_upper_end_allows_for_weights_that_are_too_heavy_to_be_drawn():
    """With Pareto weights of index 1.4, the usual run sees only about nine tenths of the mean."""
    random = np.random.default_rng(0)
    rates = [Rate.of(1 + random.pareto(1.4, 1000), 1000) for _ in range(1000)]
    symmetric = [rate._replace(factor=rate.low_factor) for rate in rates]
    assert coverage(symmetric, 3.5) < 0.8 and coverage(rates, 3.5) > 0.88


def test_equal_weights_get_no_such_allowance():
    rate = Rate.of(np.ones(100), 10**6)
    assert rate.factor == rate.low_factor == pytest.approx(math.exp(1.96 / 10), rel=0.01)


def test_weights_add_up_as_their_arrays_join():
    weights = np.random.default_rng(0).lognormal(-200, 2, 300)
    added, joined = Weights.of(weights[:7]) + Weights.of(weights[7:]), Weights.of(weights)
    assert added.heaviest == joined.heaviest
    np.testing.assert_allclose(added.rate(999), joined.rate(999))


def test_the_end_of_a_staircase_is_sampled_in_its_own_place():
    """The last parity bit has one check, which sends it at most 7.5. A worse word stays wrong."""
    circulants = np.array([[i, j, (i + 1) * j * j % 31] for i in range(3) for j in range(3)])
    staircase = np.array([[0, 3, 0], [1, 3, 0], [1, 4, 0], [2, 4, 0], [2, 5, 0], [0, 5, 30]])
    structure = QuasiCyclic(31, (3, 6), np.vstack([circulants, staircase]), interleaved=True)
    code = fxp.Code.lifted(structure)
    design = fxp.Design(code, format="Q4.1", rule="minsum", channel_bits=6, iterations=12)
    point, mean = sampled(design, 10, max_a=2, precision=0.2), 4 * code.rate * 10
    expected = stats.norm(mean, math.sqrt(2 * mean)).cdf([-7.75, -7.25]).mean()
    assert near_automorphisms(code).seam and point.classes[0].example == (code.n - 1,)
    assert point.classes[0].fer == pytest.approx(expected, rel=0.3)


def test_sets_and_shifts_from_the_model_leave_the_rate_unbiased(monkeypatch):
    monkeypatch.setattr(constants, "LONG_CODE_EDGES", 0)
    guided = []
    monkeypatch.setattr(
        Tuner, "guide", lambda *given, real=Tuner.guide: guided.append(given[2]) or real(*given)
    )
    design = fxp.Design(HAMMING, format="Q3.0", iterations=6, rule="minsum")
    point = sampled(design, 11, precision=0.02)
    assert guided[0] and point.fer == pytest.approx(exact_rates(design, 11)[0], rel=0.04, abs=0)


def test_the_shift_of_dvb_s2_maps_all_but_two_checks_onto_checks():
    code = fxp.load_code("dvb-s2-16200-1/2")
    group = near_automorphisms(code)
    checks = {frozenset(bits) for bits in code.variables_of_checks()}
    moved = {frozenset(group.elements[1, list(bits)].tolist()) for bits in checks}
    assert len(group) == 360 and len(moved - checks) == 2

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from scipy import integrate, stats

import fxpdecoder as fxp
from fxpdecoder.floor.density.alphabet import Alphabet
from fxpdecoder.floor.density.discretized import evolve
from fxpdecoder.floor.density.ensemble import ensemble_of
from fxpdecoder.floor.density.gaussian import log_phi
from fxpdecoder.link.channel import Channel
from fxpdecoder.study.decoders import make_decoder
from paper import inputs, published, systems

REGULAR = fxp.Design("margulis-2640", format="float64")


def test_the_papers_density_evolution_table():
    assert inputs.dde_table() == pytest.approx(np.array(published.DDE_TABLE), rel=0.004)


def test_the_papers_simulated_table_is_that_of_an_approximate_boxplus():
    means, deviations = inputs.spa_table(inputs.APPROXIMATED, 12)
    assert (np.abs(means - published.SPA_TABLE) <= inputs.MOST_DEVIATIONS * deviations).all()
    # That bound grows with our own spread. This one does not, and exact box-plus lies 1.6 to 2.5 % too low.
    assert means[:4, 1] == pytest.approx(np.array(published.SPA_TABLE)[:4, 1], rel=0.01)


def test_the_first_messages_of_two_piece_boxplus_are_those_of_its_formula():
    design = fxp.load_design(inputs.APPROXIMATED)
    sent, words = Channel(make_decoder(design), inputs.EBN0_DB, seed=0).transmit(0, 10)
    # A row for each frame and check. The words are in steps of 1/64, and positive where they are right.
    checks = np.where(sent, -words, words)[:, design.code.variables_of_checks()].astype(int).reshape(-1, 6)

    def joined(x, y):
        above, below = (np.maximum(0, np.rint(64 * 0.6 - 0.24 * z)) for z in (x + y, abs(x - y)))
        return np.maximum(0, np.minimum(x, y) + above - below)

    messages = []
    for edge in range(6):
        sides = (abs(checks.T[:edge]), abs(checks.T[:edge:-1]))
        magnitude = reduce(joined, [reduce(joined, side) for side in sides if len(side)])
        messages.append(
            np.sign(np.delete(checks, edge, axis=1)).prod(axis=1) * np.minimum(magnitude / 64, 25)
        )
    seen = fxp.model_inputs(design, inputs.EBN0_DB, iterations=1, frames=10)
    assert (seen.c2v_means[0], seen.c2v_variances[0]) == pytest.approx((np.mean(messages), np.var(messages)))


def test_without_saturation_the_model_breaks_as_described():
    model = inputs.unsaturated(systems.systems_of((12, 4))[0][1], 250)
    assert inputs.departs_as_described(model)
    early, late = model.assumptions[2], model.assumptions[-1]
    assert abs(early.correlation) < 0.03 and late.correlation > 0.5
    assert abs(early.skewness) < 0.3 and late.skewness > 0.3


@pytest.mark.parametrize(
    ("code", "settings"),
    [
        ("margulis-2640", {"format": "Q3.1"}),
        ("margulis-2640", {"format": "Q3.0", "boxplus_order": "tree", "llr_scale": 0.8}),
        ("margulis-2640", {"format": "Q2.2", "rule": "phi"}),
        ("margulis-2640", {"format": "Q4.1", "rule": "phi", "phi_fraction_bits": 4}),
        ("margulis-2640", {"format": "Q3.1", "rule": "minsum", "minsum_scale": 0.75, "c2v_bits": 3}),
        ("margulis-2640", {"format": "Q3.0", "rounding": "floor", "clipping": "twos_complement"}),
        ("margulis-2640", {"format": "float64", "rule": "minsum", "minsum_offset": 0.5, "c2v_limit": 6}),
        ("margulis-2640", {"format": "Q4.1", "rule": "minstar", "c2v_bits": 4, "c2v_overflow": "wrap"}),
        (
            "margulis-2640",
            {"format": "Q4.1", "v2c_scale": 0.8, "first_v2c_unscaled": True, "v2c_limits": [-5, 9]},
        ),
        (
            "margulis-2640",
            {
                "format": "Q4.1",
                "rule": "minstar",
                "minstar_order": "left",
                "c2v_table": [0, 1, 1, 5],
                "v2c_overflow": "wrap",
            },
        ),
        ("nr-bg2-z52-p12", {"format": "Q4.1", "degree1_limits": [-2, 3]}),
        ("ieee802.11n-1944-1/2", {"format": "Q4.1"}),
        ("nr-bg2-z52-p12", {"format": "Q4.1", "shortened": "416-519"}),
    ],
)
def test_density_evolution_predicts_the_decoder_until_cycles_close(code, settings):
    design = fxp.load_design(code=code, **settings)
    exact = fxp.model_inputs(design, 2.5, source="discretized", iterations=3)
    seen = fxp.model_inputs(design, 2.5, iterations=3, frames=400 if code.startswith("margulis") else 1200)
    assert exact.c2v_means == pytest.approx(seen.c2v_means, rel=0.015, abs=0.002)
    assert exact.c2v_variances == pytest.approx(seen.c2v_variances, rel=0.015)
    assert exact.mean_tanh == pytest.approx(seen.mean_tanh, abs=0.006)
    assert exact.wrong == pytest.approx(seen.wrong, abs=0.004)


@pytest.mark.parametrize("code", ["ieee802.11n-1944-1/2", "nr-bg2-z52-p12", "tanner-155"])
def test_layered_density_evolution_predicts_each_edge_of_the_base_graph(code):
    design = fxp.load_design(code=code, format="Q4.1", rule="minsum", minsum_offset=0.5, schedule="layered")
    ensemble, decoder = ensemble_of(design.code, is_layered=True), make_decoder(design)
    channel = Channel(decoder, 2.5, seed=0)
    evolution = next(evolve(ensemble, Alphabet.exact(decoder.arithmetic), channel.link, 1))
    sent, words = channel.transmit(0, 1000)
    c2v = next(decoder.iterate(words)).c2v * np.where(sent, -1, 1)[:, design.code.columns]
    seen = np.bincount(ensemble.type_of_edge, c2v.mean(axis=0)) / ensemble.edges
    assert [each.expect(lambda words: words) for each in evolution.c2v] == pytest.approx(seen, abs=0.06)
    assert np.ptp(seen) > 0.5


def test_layers_reach_in_few_iterations_what_flooding_needs_twice_as_many_for():
    def threshold(schedule, iterations):
        design = fxp.Design("tanner-155", format="Q5.0", schedule=schedule)
        return fxp.decoding_threshold(design, iterations=iterations, target_ber=1e-4)

    layered = threshold("layered", 6)
    assert threshold("flooding", 12).ebn0_db < layered.ebn0_db < threshold("flooding", 8).ebn0_db
    assert not any("flooding" in warning for warning in layered.warnings)


@pytest.mark.parametrize(("rule", "sigma"), [("boxplus", 0.8809), ("minsum", 0.8223)])
def test_thresholds_of_the_3_6_ensemble_are_the_textbook_ones(rule, sigma):
    found = fxp.decoding_threshold(replace(REGULAR, rule=rule))
    assert found.ebn0_db == pytest.approx(-20 * np.log10(sigma), abs=0.012) and not found.warnings


def test_a_coarse_format_loses_and_a_narrow_one_has_a_floor(cli):
    fine, coarse, narrow = (
        cli("threshold", "margulis-2640", "--format", f, "--json").json for f in ("Q5.3", "Q5.0", "Q3.2")
    )
    assert 1.1 < fine["ebn0_db"] < 1.12 < 1.25 < coarse["ebn0_db"] < 2
    assert narrow["ebn0_db"] > 5 and "floor of single bits" in narrow["warnings"][0]
    assert "No threshold" in cli("threshold", "margulis-2640", "--format", "Q2.0", "--target-ber", 1e-30).out


@pytest.mark.parametrize("mean", [1e-3, 0.3, 4.0, 60.0])
def test_phi_equals_its_integral(mean):
    density = stats.norm(mean, np.sqrt(2 * mean))
    expected, _ = integrate.quad(
        lambda u: 2 / (1 + np.exp(u)) * density.pdf(u),
        density.ppf(1e-30),
        density.isf(1e-12),
        epsabs=0,
        limit=200,
    )
    assert log_phi(np.array(mean)) == pytest.approx(np.log(expected), rel=1e-5)


def test_the_gaussian_threshold_is_that_of_the_scalar_recursion():
    """For the (3,6) ensemble, a check's mean m follows from E[tanh(m / 2)] = E[tanh(v2c / 2)]^5."""
    means = np.linspace(0, 30, 3001)
    noise, weights = np.polynomial.hermite_e.hermegauss(101)
    mean_tanh = np.tanh((means[:, np.newaxis] + np.outer(np.sqrt(2 * means), noise)) / 2) @ weights
    mean_tanh /= weights.sum()

    def converges(ebn0_db):
        c2v = 0
        for _ in range(1000):
            c2v = np.interp(
                np.interp(2 * 10 ** (ebn0_db / 10) + 2 * c2v, means, mean_tanh) ** 5, mean_tanh, means
            )
        return c2v > 10

    found = fxp.decoding_threshold(REGULAR, method="gaussian").ebn0_db
    assert converges(found + 0.005) and not converges(found - 0.01)


@pytest.mark.parametrize(
    ("settings", "source", "cause"),
    [
        ({"format": "Q10.8"}, "discretized", "up to 12 bits"),
        ({"format": "float64"}, "discretized", "set c2v_limit"),
        ({"rule": "minsum"}, "gaussian", "not minsum"),
        ({}, "gausian", "did you mean 'gaussian'"),
    ],
)
def test_inputs_that_cannot_be_had_are_refused(settings, source, cause):
    with pytest.raises(fxp.FxpError, match=cause):
        fxp.model_inputs(fxp.Design("tanner-155", **settings), 3, source=source)

"""The keys of the remedies: the published rules that they stand for, their forms, and what is refused."""

from dataclasses import replace

import numpy as np
import pytest
from generators import code_of, dense

import fxpdecoder as fxp
from fxpdecoder.designs import write_design
from fxpdecoder.study.sweep.cost import memory_bits

WIFI = "ieee802.11n-648-1/2"
ONE_CHECK = code_of([[1, 1, 1, 1]])


def c2v_of(design, words, iteration=0):
    llrs = np.array(words) * design.word().step
    return fxp.trace(replace(design, early_stop=bool(design.post_processing)), llrs)[iteration].c2v.tolist()


def test_quasi_uniform_levels_are_zhang_and_siegels_example():
    design = fxp.Design(ONE_CHECK, format="Q9.0", rule="minsum", c2v_bits=4, c2v_growth=3)
    arithmetic = fxp.fixed_point(design)
    assert arithmetic.levels.magnitudes == (0, 1, 2, 3, 9, 27, 81, 243) and arithmetic.stored_c2v_bits == 4
    sent = [c2v_of(design, [255, 255, 255, -size])[0] for size in (3, 8, 9, 26, 27, 242, 243)]
    assert sent == [-3, -3, -9, -9, -27, -81, -243]


def test_thresholds_choose_a_level_and_the_table_restores_it():
    keys = {"c2v_bits": 3, "c2v_thresholds": [2, 5, 9], "c2v_levels": [1, 3, 7, 20]}
    design = fxp.Design(ONE_CHECK, format="Q5.0", rule="minsum", **keys)
    assert [c2v_of(design, [15, 15, 15, size])[0] for size in (0, 1, 2, 4, 5, 8, 9)] == [1, 1, 3, 3, 7, 7, 20]


def test_threshold_min_sum_looks_at_the_least_of_all_inputs():
    design = fxp.Design(ONE_CHECK, format="Q5.0", rule="minsum", c2v_weights=0.8, weight_threshold=5)
    assert c2v_of(design, [5, 15, 15, 15]) == [12, 4, 4, 4]
    assert c2v_of(design, [6, 15, 15, 15]) == [15, 6, 6, 6]


def test_quenching_and_heating_act_on_the_bits_of_unsatisfied_checks():
    # Bits 0 and 1 hold each other wrong. Bit 0 has two unsatisfied checks, and bit 1 has one.
    code = code_of([[1, 1, 0, 0, 0], [1, 0, 1, 0, 0], [1, 0, 0, 1, 0], [0, 1, 0, 0, 1]])
    plain = fxp.Design(code, format="Q5.0", rule="minsum", iterations=1, c2v_limit=2)
    llrs = [-12, -12, 12, 12, 12]

    def second_v2c(phase):
        return fxp.trace(replace(plain, post_processing=phase), llrs)[1].v2c.tolist()

    assert second_v2c("decode") == [-8, -10, -12, 12, -12, 12, -14, 12]
    assert second_v2c("quench magnitude=3") == [-3, -3, -12, 12, -12, 12, -14, 12]
    assert second_v2c("heat magnitude=3") == [-1, -10, -5, 12, -5, 12, -14, 12]
    assert second_v2c("retry scale=0.375") == [-5, -5, -5, 5, -5, 5, -5, 5]


def kwaks_decoder(matrix, channel, weights):
    """The rules of Kwak et al., on a dense matrix and in LLR units. It yields each iteration's posteriors."""

    def quantized(values):
        return np.clip(np.rint(2 * values) / 2, -7.5, 7.5)

    c2v = np.zeros(matrix.shape)
    posterior = channel
    for satisfied, unsatisfied, of_channel in weights:
        v2c = quantized(quantized(of_channel * channel) + c2v.sum(axis=0) - c2v)
        for check, row in enumerate(matrix):
            bits = np.flatnonzero(row)
            weight = unsatisfied if (posterior[bits] < 0).sum() % 2 else satisfied
            for bit in bits:
                others = v2c[check, bits[bits != bit]]
                c2v[check, bit] = (-1) ** (others < 0).sum() * quantized(weight * np.abs(others).min())
        posterior = channel + c2v.sum(axis=0)
        yield posterior


def test_weights_follow_kwaks_rules():
    random = np.random.default_rng(0)
    # Odd multiples of 1/256 meet no tie, on which the two roundings would differ.
    weights = (2 * random.integers(20, 200, (6, 3)) + 1) / 256
    keys = dict(zip(("c2v_weights", "unsatisfied_weights", "channel_weights"), weights.T, strict=True))
    design = fxp.load_design(
        "tanner-155", format="Q4.1", rule="minsum", iterations=6, early_stop=False, **keys
    )
    channel = np.clip(np.rint(2 * random.normal(2.5, 2.3, 155)) / 2, -7.5, 7.5)
    ours = [each.posterior / 2 for each in fxp.trace(design, channel)]
    np.testing.assert_array_equal(ours, list(kwaks_decoder(dense(design.code), channel, weights)))


def test_post_processing_changes_no_frame_that_was_decoded_and_cures_others():
    plain = fxp.load_design("tanner-155", format="Q3.2", iterations=10)
    remedied = replace(plain, post_processing="retry 15 scale=0.5")
    before, after = (
        fxp.simulate(design, 5.0, frames=20_000, errors=10**6)[0] for design in (plain, remedied)
    )
    assert (
        set(after.failed_frames) < set(before.failed_frames) and after.frame_errors < before.frame_errors / 3
    )


def test_a_design_file_keeps_every_remedy(tmp_path):
    design = fxp.load_design(
        WIFI,
        schedule="layered",
        c2v_weights=[[0.5, 1] * 6, 0.7],
        unsatisfied_offsets=0.25,
        weight_threshold=3,
        c2v_bits=4,
        c2v_levels=[0, 2, 9],
        post_processing=[
            fxp.Phase("heat", 2, magnitude=1),
            {"action": "retry", "iterations": 5, "scale": 0.5},
        ],
    )
    assert fxp.load_design(write_design(design, tmp_path / "design.toml")) == design


def test_flags_and_tables_of_phases_say_the_same_as_lists(cli, tmp_path):
    (tmp_path / "design.toml").write_text(
        'code = "tanner-155"\nc2v_weights = [[1, 0.5, 1], 0.75]\nc2v_offsets = [0.5, 0]\n'
        '[[post_processing]]\naction = "Quench"\n'
        '[[post_processing]]\naction = "retry"\niterations = 1e1\nscale = 0.5\n'
    )
    flags = "--c2v-weights", "[[1, 0.5, 1], 0.75]", "--c2v-offsets", "0.5,0"
    run = "--ebn0", 2, "--frames", 200, "--json"
    of_file = cli("simulate", tmp_path / "design.toml", *run).json
    of_flags = cli(
        "simulate", "tanner-155", *flags, "--post-processing", "quench, retry 10 scale = 0.5", *run
    ).json
    assert of_file["design"] == of_flags["design"]
    assert of_file["design"]["post_processing"][1] == {"action": "retry", "iterations": 10, "scale": 0.5}
    without = cli("simulate", tmp_path / "design.toml", "--post-processing", "none", *run).json
    assert "post_processing" not in without["design"]


def test_remedies_get_their_own_points_in_a_store(tmp_path):
    plain = fxp.Design("tanner-155", iterations=5)
    for design in (plain, replace(plain, post_processing="decode 5"), replace(plain, c2v_weights=[1, 0.5])):
        fxp.simulate(design, 2, frames=100, store=tmp_path / "store")
    assert len(fxp.read_store(tmp_path / "store")) == 3


@pytest.mark.parametrize(
    ("keys", "more_bits"),
    [
        ({"c2v_weights": [1, 0.5], "weight_threshold": 2}, 0),
        ({"post_processing": "quench"}, 2 * 648 + 324),
        ({"post_processing": "heat, retry"}, (4 + 6) * 648),
        ({"channel_weights": 0.5}, 6 * 648),
        ({"c2v_levels": [0, 1, 100], "v2c_bits": 8, "posterior_bits": 10}, 0),
    ],
)
def test_memory_counts_what_a_remedy_stores(keys, more_bits):
    plain = fxp.load_design(WIFI, schedule="layered")
    assert memory_bits(replace(plain, **keys)) == memory_bits(plain) + more_bits


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"c2v_weights": 5}, "c2v_weights must be a number from 0 to 4"),
        ({"c2v_weights": []}, "must list 1 to"),
        ({"c2v_weights": [[1, "1"]]}, r"c2v_weights\[0\]\[1\] must be a number"),
        ({"c2v_weights": [[1, 1]]}, "have 2 entries, but .* has 12 layers"),
        ({"c2v_weights": [[1] * 12], "c2v_offsets": [[0, 0]]}, "12 in c2v_weights and 2 in c2v_offsets"),
        ({"c2v_weights": [[1] * 12], "weight_groups": "degree"}, "has 2 check degrees"),
        ({"channel_weights": [[1] * 12]}, "no inner lists"),
        ({"c2v_offsets": [0, 0.3]}, "multiple of the step 0.25"),
        ({"weight_threshold": 2}, "needs one of those"),
        ({"c2v_weights": 0.5, "format": "float64"}, "fixed point only"),
        ({"c2v_levels": [0, 3, 3]}, "must rise"),
        ({"c2v_levels": [0, 1, 2], "c2v_bits": 2}, "2 to 2 entries"),
        ({"c2v_levels": [0, 3], "c2v_thresholds": [1, 2]}, "must have 1 entries"),
        ({"c2v_thresholds": [1]}, "needs c2v_levels"),
        ({"c2v_levels": [0, 3], "c2v_limit": 2}, "take the place of c2v_limit"),
        ({"c2v_growth": 1.3}, "set v2c_bits = 11"),
        ({"c2v_growth": 1}, "above 1"),
        ({"post_processing": "quensh"}, "phase 1 .*did you mean 'quench'"),
        ({"post_processing": "decode, heat scale=1"}, "phase 2 .*scale belongs to retry"),
        ({"post_processing": [{"action": "retry", "iteration": 2}]}, "did you mean 'iterations'"),
        ({"post_processing": "retry twenty"}, "write it like"),
        ({"post_processing": "quench magnitude=0.1"}, "magnitude in phase 1 .* multiple of the step"),
        ({"post_processing": {"action": "retry"}}, "must be a list of phases"),
        ({"post_processing": "quench", "early_stop": False}, "needs early_stop"),
        ({"post_processing": "decode 9999"}, "10,000 iterations in all"),
    ],
)
def test_bad_remedies_are_refused(keys, cause):
    with pytest.raises(fxp.FxpError, match=cause):
        fxp.load_design(WIFI, **keys)

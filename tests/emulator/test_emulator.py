import json
import os
import subprocess
import sys
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import oracle
import pytest
from generators import code_of, dense, designs, designs_with_options, designs_with_remedies, llrs_for
from hypothesis import given, settings
from hypothesis import strategies as st

import fxpdecoder as fxp
from fxpdecoder.emulator.simd import fixed_point_kernel
from fxpdecoder.study.decoders import make_decoder
from fxpdecoder.support.llvm.machine_code import this_cpu


def assert_same(one, other):
    for name in ("posterior", "iterations", "converged", "oscillating"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name), err_msg=name)


@pytest.mark.parametrize("engine", ["vector", "plain"])
def test_decode_command_reproduces_the_golden_words(cli, data, tmp_path, engine):
    golden = json.loads((data / "golden.json").read_text())
    np.savetxt(tmp_path / "llrs.txt", golden["llr"], fmt="%.17g")
    assert len(golden["cases"]) == 7
    for case in golden["cases"]:
        (tmp_path / "design.toml").write_text(f'code = "tanner-155"\n{case["design"]}')
        run = cli("decode", tmp_path / "design.toml", tmp_path / "llrs.txt", "--engine", engine, "--json")
        with_bits = [
            frame | {"bits": [int(word < 0) for word in frame["posterior"]]} for frame in case["frames"]
        ]
        assert run.json["frames"] == with_bits, case["design"]


@settings(max_examples=int(os.environ.get("MODEL_EXAMPLES", 250)))
@given(designs() | designs_with_options() | designs_with_remedies())
def test_plain_model_follows_the_contract(design):
    llrs = llrs_for(design, 4)
    decoded = fxp.decode(design, llrs, engine="plain")
    ours = zip(decoded.posterior.tolist(), decoded.iterations, decoded.converged, strict=True)
    assert list(ours) == [oracle.decode(design, frame) for frame in llrs.tolist()]


@settings(max_examples=int(os.environ.get("KERNEL_EXAMPLES", 80)))
@given(designs() | designs_with_options() | designs_with_remedies(), st.sampled_from([64, 64, 4, 0]))
def test_kernels_equal_the_plain_model(design, unrolled_edges):
    with patch.object(fixed_point_kernel, "_MOST_UNROLLED_EDGES", unrolled_edges):
        compare_kernels(design)


def compare_kernels(design):
    llrs = llrs_for(design, 75)
    assert_same(fxp.decode(design, llrs), fxp.decode(design, llrs, engine="plain"))
    vector, plain = make_decoder(design), make_decoder(design, "plain")
    for ours, theirs in zip(*(each.iterate(each.quantize(llrs)) for each in (vector, plain)), strict=True):
        np.testing.assert_array_equal(ours.c2v, theirs.c2v)
        np.testing.assert_array_equal(ours.posterior, theirs.posterior)


FINGERPRINT = """
import hashlib, fxpdecoder as fxp
for settings in ({}, {"format": "float64"}, {"format": "float64", "rule": "tanh", "schedule": "layered"}):
    design = fxp.Design("tanner-155", **settings)
    (point,) = fxp.simulate(design, 2, frames=200)
    posterior = fxp.decode(design, fxp.transmit(design, 2, point.failed_frames[0])[1]).posterior
    print(point.failed_frames, point.mean_iterations, hashlib.sha256(posterior.tobytes()).hexdigest())
"""


@pytest.mark.slow
@pytest.mark.parametrize("features", ["", "+avx2,+fma"], ids=["generic", "avx2"])
def test_other_cpus_give_the_same_bits(tmp_path, capsys, features):
    """With no features, the kernels use nothing of x86: it is the code that ARM gets."""
    if features and not (this_cpu().has("avx2") and this_cpu().has("fma")):
        pytest.skip("this CPU has no AVX2")
    cpu = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features, "NUMBA_CACHE_DIR": str(tmp_path)}
    options = {"env": os.environ | cpu | {"KERNEL_EXAMPLES": "15"}, "capture_output": True, "text": True}
    test = f"{__file__}::{test_kernels_equal_the_plain_model.__name__}"
    run = subprocess.run([sys.executable, "-m", "pytest", test], **options)
    assert "1 passed" in run.stdout, run.stdout
    exec(FINGERPRINT, {})
    assert subprocess.run([sys.executable, "-c", FINGERPRINT], **options).stdout == capsys.readouterr().out


def test_compiled_kernels_are_reused_unless_they_are_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("FXPDECODER_CACHE", str(tmp_path))
    design, llrs = fxp.Design("tanner-155"), np.random.default_rng(0).normal(3, 2.5, (3, 155))

    def decode_afresh():
        fixed_point_kernel.compile_kernel.cache_clear()
        assert_same(fxp.decode(design, llrs), fxp.decode(design, llrs, engine="plain"))
        (path,) = (tmp_path / "kernels").iterdir()
        return path, path.stat().st_ino, path.read_bytes()

    path, _, whole = first = decode_afresh()
    assert decode_afresh() == first
    path.write_bytes(whole[:-200] + bytes(200))
    assert decode_afresh()[2] == whole


@pytest.mark.parametrize("rule", ["boxplus", "phi", "minsum"])
def test_kernels_equal_the_plain_model_at_degree_32(rule):
    design = fxp.load_design(code="ieee802.3an", rule=rule, format="Q5.3", iterations=3)
    llrs = np.random.default_rng(1).normal(8, 4, (33, 2048))
    assert_same(fxp.decode(design, llrs), fxp.decode(design, llrs, engine="plain"))


def test_kernels_take_checks_of_many_and_high_degrees():
    staircase = np.arange(700) < np.c_[[*range(60), 700]]
    compare_kernels(fxp.Design(code_of(staircase), iterations=2))


def test_sums_of_a_high_degree_variable_do_not_wrap():
    star = np.column_stack([np.ones(300), np.eye(300)])
    decoded = fxp.decode(fxp.Design(code_of(star), format="Q6.2"), np.full(301, -np.inf))
    assert decoded.posterior[0, 0] == -127 * 301


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, [1, -1, 2, -3, 0, 31, -31, 0]),
        ({"rounding": "half_even"}, [0, 0, 2, -2, 0, 31, -31, 0]),
        ({"rounding": "truncate"}, [0, 0, 1, -2, 0, 31, -31, 0]),
        ({"rounding": "floor", "clipping": "twos_complement"}, [0, -1, 1, -3, 0, 31, -32, 0]),
        ({"step": 0.1}, [1, -1, 4, -6, 1, 31, -31, 0]),
    ],
)
def test_llrs_are_rounded_and_clipped_as_the_design_says(settings, words):
    llrs = np.array([0.125, -0.125, 0.375, -0.625, np.nextafter(0.125, 0), 1e308, -np.inf, -0.0])
    assert fxp.fixed_point(fxp.Design("tanner-155", **settings)).quantize(llrs).tolist() == words


@pytest.mark.parametrize(
    "settings", [{"format": "Q30.2"}, {"format": "Q13.3", "step": 0.3, "llr_scale": 0.7}]
)
def test_many_llrs_are_rounded_like_few(settings):
    decoder = make_decoder(fxp.Design("tanner-155", clipping="twos_complement", **settings))
    word = decoder.arithmetic.channel
    sizes = np.floor(2 ** np.random.default_rng(0).uniform(-1, word.bits, 10_000))
    ties = np.append((sizes + 0.5) * word.step / decoder.design.llr_scale, [0, 1e308, np.inf])
    near = np.array([np.nextafter(ties, 0), ties, np.nextafter(ties, np.inf)])
    llrs = np.concatenate([near, -near]).T
    np.testing.assert_array_equal(decoder.quantize(llrs), decoder.arithmetic.quantize(llrs))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--rounding", "trunc"), "did you mean 'truncate'"),
        (("--step", 0), "step must be positive"),
        (("--step", 100), "step must be from"),
        (("--rule", "minsum", "--step", 0.3, "--minsum-offset", 0.5), "multiple of the step 0.3"),
        (("--rule", "minsum", "--boxplus-order", "tree"), 'needs rule = "boxplus"'),
        (("--phi-table", "3,1"), 'needs rule = "phi"'),
        (("--boxplus-table", "2,3"), "must never rise"),
        (("--boxplus-table", "2,x"), "takes whole numbers"),
        (("--rule", "phi", "--phi-table", "32"), "phi_table[0] must be a whole number from 0 to 31"),
        (("--format", "Q30.2", "--rule", "phi", "--phi-fraction-bits", 5), "a word of 35 bits"),
        (("--format", "float64", "--step", 0.3), "no meaning in float64"),
        (("--format", "float64", "--self-correction"), "self_correction exists in fixed point only"),
        (("--posterior-from", "v2c"), 'needs schedule = "layered"'),
        (("--stop-test", "v2v"), "did you mean 'v2c'"),
        (("--v2c-limits", "-63,63"), "set v2c_bits = 7"),
        (("--v2c-limits", "7"), "like [-32, 31]"),
        (("--c2v-limits", "-7,7", "--c2v-overflow", "wrap"), "remove c2v_limits"),
        (("--posterior-overflow", "infinity"), "needs posterior_bits"),
        (("--c2v-table", "0,1", "--c2v-scale", 0.5), "takes the place of a scale"),
        (("--c2v-scale", 0.8, "--c2v-rounding", "each_term"), "a sum of powers of two"),
        (("--row-order", "0,1,1"), "lacks 2"),
        (("--row-order", "0,1"), "93 rows or its 3 block rows"),
    ],
)
def test_options_that_do_not_fit_are_refused(cli, flags, cause):
    run = cli("simulate", "tanner-155", "--ebn0", 3, *flags)
    assert run.status == 2 and cause in run.err


@pytest.mark.parametrize("word_format", ["Q4.2", "Q9.7", "float64"])
@pytest.mark.parametrize("schedule", ["flooding", "layered"])
def test_infinite_llrs_are_known_bits(word_format, schedule):
    design = fxp.load_design(code="tanner-155", format=word_format, schedule=schedule)
    random = np.random.default_rng(2)
    sent = fxp.encode(design.code, random.integers(0, 2, (5, 64)))
    llrs = np.where(random.random(sent.shape) < 0.2, 0, np.where(sent, -np.inf, np.inf))
    decoded = fxp.decode(design, llrs)
    assert decoded.converged.all() and np.isfinite(decoded.posterior).all()
    np.testing.assert_array_equal(decoded.bits, sent)


def test_trace_ends_with_the_decoded_frame(examples):
    design = fxp.load_design(examples / "tanner-q4.2.toml")
    llrs = fxp.read_llrs(examples / "tanner-frames.txt", design.code)[1]
    steps, decoded = fxp.trace(design, llrs), fxp.decode(design, llrs)
    assert 1 < len(steps) == decoded.iterations[0] < design.iterations
    np.testing.assert_array_equal(steps[-1].posterior, decoded.posterior[0])
    expected_t = steps[0].posterior[design.code.columns] - steps[0].c2v
    np.testing.assert_array_equal(steps[1].extrinsic, expected_t)
    assert len(fxp.trace(replace(design, early_stop=False), llrs)) == design.iterations


@pytest.mark.parametrize(
    ("order", "rows"),
    [
        ("reversed", [*range(62, 93), *range(31, 62), *range(31)]),
        ([1, 2, 0], [*range(31, 93), *range(31)]),
        ("stride 31", [row + 31 * block for row in range(31) for block in range(3)]),
        (list(range(93))[::-1], list(range(93))[::-1]),
    ],
    ids=["reversed", "block rows", "stride", "rows"],
)
def test_row_order_decodes_like_the_matrix_with_its_rows_moved(order, rows):
    moved = fxp.Design(code_of(dense(fxp.load_code("tanner-155"))[rows]), schedule="layered")
    ordered = fxp.load_design("tanner-155", schedule="layered", row_order=order)
    llrs = np.random.default_rng(0).normal(2.5, 2.2, (4, 155))
    decoded = fxp.decode(ordered, llrs, engine="plain")
    assert_same(decoded, fxp.decode(moved, llrs, engine="plain"))
    unordered = fxp.decode(replace(moved, code="tanner-155"), llrs, engine="plain")
    assert (decoded.posterior != unordered.posterior).any()

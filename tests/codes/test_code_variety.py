"""Codes from arrays, their quasi-cyclic structure, unsent bits and degenerate nodes, through every layer."""

import math
from itertools import product

import numpy as np
import pytest
from generators import codes, dense
from hypothesis import given, settings
from scipy import sparse, stats

import fxpdecoder as fxp
from fxpdecoder.floor.sets import symmetry
from fxpdecoder.link.channel import Channel
from fxpdecoder.study.decoders import make_decoder

HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])


@pytest.mark.parametrize(
    "make", [np.array, np.ndarray.tolist, np.bool_, np.float32, sparse.csr_matrix, sparse.lil_array]
)
def test_the_api_takes_arrays_and_sparse_matrices(make):
    assert fxp.load_code(make(HAMMING)).matrix().toarray().tolist() == HAMMING.tolist()
    assert fxp.decode(fxp.Design(make(HAMMING)), [4, 4, 4, 4, 4, -1, 4]).bits.tolist() == [[0] * 7]


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (2 * HAMMING, "row 0, column 0 .* holds 2"),
        (HAMMING * np.nan, "holds nan"),
        (sparse.coo_array(([1, 1], ([0, 0], [1, 1]))), "holds 2: non-binary"),
        (HAMMING[0], "2-D"),
        ([[1, 1], [1]], "differ in length"),
        (0 * HAMMING, "no ones"),
    ],
)
def test_bad_matrices(matrix, cause):
    with pytest.raises(fxp.FxpError, match=cause):
        fxp.load_code(matrix)


@pytest.mark.parametrize(
    ("name", "z"),
    [("tanner-155", 31), ("ccsds-tc-128", 16), ("ieee802.11n-1944-5/6", 81), ("dvb-s2-16200-8/9", 360)],
)
def test_circulants_are_found_in_a_plain_matrix(name, z):
    matrix = fxp.load_code(name).matrix()
    structure = fxp.load_code(matrix).quasi_cyclic
    assert (structure.z, structure.interleaved) == (z, "dvb" in name)
    assert (fxp.Code.lifted(structure).matrix() != matrix).nnz == 0
    assert fxp.load_code(matrix[:, [1, 0, *range(2, matrix.shape[1])]]).quasi_cyclic is None


def test_found_shifts_are_tanners():
    found = fxp.load_code("tanner-155").quasi_cyclic.circulants.tolist()
    assert found == [[i, j, 5**i * 2**j % 31] for i in range(3) for j in range(5)]


@settings(max_examples=100)
@given(codes(most_checks=6, most_bits=10).filter(lambda code: code.n > 3))
def test_shortening_keeps_the_codewords_that_are_zero_there(whole):
    code = whole.replace(shortened=[0, whole.n - 1], punctured=[1])
    words = np.array(list(product([0, 1], repeat=code.n)))
    expected = words[~(words @ dense(code).T % 2).any(axis=1) & ~words[:, [0, -1]].any(axis=1)]
    encoded = fxp.encode(code, np.array(list(product([0, 1], repeat=code.k)), int))
    assert sorted(encoded.tolist()) == expected.tolist()
    assert (code.rate, code.rank) == (code.k / (code.n - 3), whole.rank)


@pytest.mark.parametrize("word_format", ["Q6.4", "Q12.4", "float64"])
def test_unsent_bits_cost_no_energy(word_format):
    """Two sent copies of one bit, a punctured copy and a shortened bit: the error rate of uncoded BPSK."""
    code = fxp.load_code([[1, 1, 0, 1], [0, 1, 1, 0]], punctured=[1], shortened=[3])
    design = fxp.Design(code, format=word_format, iterations=3, early_stop=False)
    (point,) = fxp.simulate(design, 2.0, errors=5000)
    assert point.info_fer == pytest.approx(stats.norm.sf(math.sqrt(2 * 10**0.2)), rel=0.05)
    decoder = make_decoder(design)
    sent, words = Channel(decoder, 2.0, 0).transmit(0, 100)
    assert (
        not words[:, 1].any()
        and not sent[:, 3].any()
        and (words[:, 3] == decoder.quantize(np.array(np.inf))).all()
    )


def test_frames_may_hold_all_bits_or_the_sent_ones(cli, tmp_path):
    (tmp_path / "design.toml").write_text('code = "nr-bg2-z4-p8"\nshortened = "36-39"')
    code = fxp.load_design(tmp_path / "design.toml").code
    codeword = fxp.encode(code, np.random.default_rng(0).integers(0, 2, 36))
    np.savetxt(tmp_path / "all", [3.0 - 6 * codeword])
    np.savetxt(tmp_path / "sent", [3.0 - 6 * np.delete(codeword, [*range(8), 36, 37, 38, 39])])
    whole, part = (
        cli("decode", tmp_path / "design.toml", tmp_path / name, "--json") for name in ("all", "sent")
    )
    assert whole.json == part.json and "replaced by 0" in whole.err and not part.err
    assert [int(word < 0) for word in part.json["frames"][0]["posterior"]] == codeword.tolist()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"punctured": "0-7"}, "must lie in 0-6"),
        ({"punctured": "0:3"}, "different bits in MATLAB, Python and Verilog; write 0-3"),
        ({"punctured": "first"}, 'like "0-53,100"'),
        ({"shortened": [True, False]}, "list of bit positions"),
        ({"punctured": [1], "shortened": [1]}, "both punctured and shortened"),
        ({"punctured": range(7)}, "nothing is sent"),
        ({"z": 3}, "not made of circulants of size z = 3"),
    ],
)
def test_bad_code_options(options, cause):
    with pytest.raises(fxp.FxpError, match=cause):
        fxp.load_code(HAMMING, **options)


def test_sets_avoid_shortened_bits():
    shortened = fxp.load_code("tanner-155", shortened="0-9")
    without = dense(shortened)[:, 10:]
    ours, expected = (fxp.find_sets(code, max_a=6, impulses=False).classes for code in (shortened, without))
    assert expected and [(c.a, c.b, c.count) for c in ours] == [(c.a, c.b, c.count) for c in expected]


def test_a_punctured_bit_of_a_codeword_gives_no_energy_to_the_floor():
    ring = np.eye(4) + np.roll(np.eye(4), 1, axis=1)
    design, expected = fxp.Design(fxp.load_code(ring, punctured=[0])), stats.norm.sf(math.sqrt(2 * 10**0.6))
    paper, saturating = (
        fxp.predict_floor(design, 6, method="linear", model=each) for each in ("paper", None)
    )
    assert paper.points[0].fer == pytest.approx(expected) and "punctured" in " ".join(paper.warnings)
    assert saturating.points[0].fer == pytest.approx(expected, rel=0.15)


def test_the_cyclic_shift_alone_gives_the_same_sets(monkeypatch, tmp_path):
    expected = fxp.find_sets("nr-bg2-z8-p6", max_a=4, max_b=3, impulses=False)
    monkeypatch.setenv("FXPDECODER_CACHE", str(tmp_path))
    monkeypatch.setattr(symmetry, "_MOST_NODES", 0)
    symmetry.find_symmetry.cache_clear()
    code = fxp.load_code("nr-bg2-z8-p6")
    assert expected.classes and fxp.find_sets(code, max_a=4, max_b=3, impulses=False) == expected
    assert len(set(symmetry.find_symmetry(code).representative)) == 16


@pytest.mark.parametrize("schedule", ["flooding", "layered"])
@pytest.mark.parametrize(
    ("word_format", "rule"),
    [*product(["Q4.2", "float64"], ["boxplus", "phi", "minsum"]), ("float64", "tanh")],
)
def test_degenerate_nodes_work_in_every_rule(word_format, rule, schedule):
    """Bits 0 and 1 repeat each other through two equal rows; bit 2 is forced to 0; bit 3 meets no check."""
    matrix = [[1, 1, 0, 0], [1, 1, 0, 0], [0, 0, 0, 0], [0, 0, 1, 0]]
    design = fxp.Design(matrix, format=word_format, rule=rule, schedule=schedule)
    decoded = fxp.decode(design, [-3, -0.5, -2, -1])
    assert (
        decoded.converged[0]
        and decoded.bits.tolist() == [[1, 1, 0, 1]]
        and np.isfinite(decoded.posterior).all()
    )
    quiet, noisy = fxp.simulate(design, [15, -50], frames=1000)
    assert quiet.fer == 0 and noisy.fer == pytest.approx(0.75, abs=0.06)

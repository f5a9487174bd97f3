from itertools import product

import nauty
import numpy as np
import pytest
from generators import code_of, codes, dense
from hypothesis import given, settings

import fxpdecoder as fxp


@pytest.mark.parametrize(
    ("name", "n", "m", "k", "edges", "girth"),
    [
        ("tanner-155", 155, 93, 64, 465, 8),
        ("margulis-2640", 2640, 1320, 1320, 7920, 8),
        ("ieee802.3an", 2048, 384, 1723, 12288, 6),
    ],
)
def test_named_codes_have_their_published_parameters(cli, name, n, m, k, edges, girth):
    facts = cli("info", name, "--json").json
    assert [facts[key] for key in ("n", "m", "k", "edges", "girth")] == [n, m, k, edges, girth]


def test_802_3an_says_that_its_bit_order_is_its_own(cli):
    assert "bit order is not the standard's" in cli("info", "ieee802.3an").out


@pytest.mark.parametrize(
    ("name", "file"),
    [("margulis-2640", "margulis_2640_1320.alist"), ("ieee802.3an", "ieee8023an_2048_1723.alist")],
)
def test_constructions_are_the_published_graphs(data, name, file):
    ours = fxp.load_code(name)
    published = nauty.canonical_graph(fxp.load_code(data / "codes" / file))
    assert nauty.canonical_graph(ours) == published

    with_two_edges_crossed = ours.columns.copy()
    with_two_edges_crossed[[0, -1]] = ours.columns[[-1, 0]]
    assert nauty.canonical_graph(fxp.Code((ours.m, ours.n), ours.rows, with_two_edges_crossed)) != published


def all_codewords(code):
    words = np.array(list(product([0, 1], repeat=code.n)))
    return {tuple(word) for word in words[~(words @ dense(code).T % 2).any(axis=1)]}


@settings(max_examples=150)
@given(codes(most_checks=10, most_bits=10))
def test_encoder_reaches_each_codeword_once_at_any_rank(code):
    messages = np.array(list(product([0, 1], repeat=code.k)), int)
    encoded = fxp.encode(code, messages)
    assert sorted(map(tuple, encoded)) == sorted(all_codewords(code))
    np.testing.assert_array_equal(encoded[:, code.information_bits], messages)


@pytest.mark.parametrize("name", ["tanner-155", "margulis-2640", "ieee802.3an"])
def test_named_codes_encode(name):
    code = fxp.load_code(name)
    messages = np.random.default_rng(0).integers(0, 2, (300, code.k))
    encoded = fxp.encode(code, messages)
    assert not (encoded @ dense(code).T.astype(float) % 2).any()
    np.testing.assert_array_equal(encoded[:, code.information_bits], messages)


@pytest.mark.parametrize("bits", [2, 3, 7])
def test_girth_of_a_ring_and_of_a_path(bits):
    ring = np.eye(bits) + np.roll(np.eye(bits), 1, axis=1)
    assert fxp.code_info(code_of(ring)).girth == 2 * bits
    assert fxp.code_info(code_of(ring[1:])).girth is None

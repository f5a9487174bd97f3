"""Automorphisms and shapes of graphs, against published orders, brute force and nauty."""

from itertools import combinations, permutations, product

import nauty
import numpy as np
import pytest
from generators import code_of, dense

import fxpdecoder as fxp
from fxpdecoder.floor.sets import graph_search
from fxpdecoder.floor.sets.canonical_form import canonical_form
from fxpdecoder.floor.sets.permutations import PermutationGroup
from fxpdecoder.floor.sets.symmetry import find_symmetry

uncached_symmetry = find_symmetry.__wrapped__


def order_of(code):
    return len(PermutationGroup(uncached_symmetry(code).generators))


def circulant(size, ones):
    return np.array([np.roll(np.isin(np.arange(size), ones), shift) for shift in range(size)], int)


@pytest.mark.parametrize(
    ("name", "order"), [("tanner-155", 465), ("margulis-2640", 2640), ("ieee802.3an", 64)]
)
def test_the_whole_group_is_found_in_any_order_of_rows_and_columns(name, order):
    code = fxp.load_code(name)
    random = np.random.default_rng(0)
    rows = random.permutation(code.m)[code.rows]
    columns = random.permutation(code.n)[code.columns]
    assert order_of(code) == order_of(fxp.Code((code.m, code.n), rows, columns)) == order


def test_the_fano_plane_has_168_collineations():
    assert order_of(code_of(circulant(7, [0, 1, 3]))) == 168


def test_small_graphs_have_the_group_that_brute_force_finds():
    random = np.random.default_rng(1)
    orders = set()
    for _ in range(40):
        matrix = np.vstack([random.random((3, 6)) < 0.5, np.ones(6)]).astype(int)
        rows = sorted(matrix.tolist())
        fixing_bit_0 = ((0, *rest) for rest in permutations(range(1, 6)))
        expected = {each for each in fixing_bit_0 if sorted(matrix[:, each].tolist()) == rows}
        code = fxp.Code(matrix.shape, *matrix.nonzero(), punctured=[0])
        found = PermutationGroup(uncached_symmetry(code).generators).elements
        assert set(map(tuple, found.tolist())) == expected
        orders.add(len(expected))
    assert len(orders) > 3


def regular_matrices(random):
    """Every node looks alike at first in these, so only the search tells their bits apart."""
    yield circulant(73, [0, 1, 3, 7, 15, 31, 36, 54, 63])
    yield dense(fxp.load_code("array-13-4"))
    for size in random.integers(3, 12, 40):
        blocks = [[circulant(size, [random.integers(size)]) for _ in range(4)] for _ in range(3)]
        yield np.block(blocks)


def test_orbits_are_those_of_nauty():
    for matrix in regular_matrices(np.random.default_rng(2)):
        code = code_of(matrix)
        assert uncached_symmetry(code).representative.tolist() == nauty.lowest_in_orbit(code)


def test_a_search_that_reaches_its_limit_keeps_the_cyclic_shift(monkeypatch):
    monkeypatch.setattr(graph_search, "_MOST_WORK", 0)
    assert order_of(fxp.load_code("tanner-155")) == 31


@pytest.mark.parametrize(("nodes", "most_parallel", "shapes"), [(5, 1, 34), (4, 2, 66)])
def test_canonical_forms_count_the_unlabelled_graphs(nodes, most_parallel, shapes):
    """The counts are those of OEIS A000088 and A004102."""
    pairs = list(combinations(range(nodes), 2))
    forms = set()
    for counts in product(range(most_parallel + 1), repeat=len(pairs)):
        links = tuple(pair for pair, count in zip(pairs, counts, strict=True) for _ in range(count))
        forms.add(canonical_form([0] * nodes, links))
    assert len(forms) == shapes


def test_canonical_forms_tell_apart_the_six_cubic_graphs_on_8_nodes():
    """OEIS A005638. In a regular graph, the colours alone tell nothing."""
    random = np.random.default_rng(3)
    two_tetrahedra = [pair for low in (0, 4) for pair in combinations(range(low, low + 4), 2)]
    forms = {canonical_form([0] * 8, tuple(two_tetrahedra))}
    for _ in range(3000):
        links = np.sort(random.permutation(np.repeat(np.arange(8), 3)).reshape(-1, 2))
        if (links[:, 0] < links[:, 1]).all() and len(np.unique(links, axis=0)) == len(links):
            forms.add(canonical_form([0] * 8, tuple(map(tuple, links.tolist()))))
    assert len(forms) == 6


def test_canonical_forms_keep_the_kinds_of_nodes():
    path = (0, 1), (1, 2)
    assert canonical_form("abb", path) == canonical_form("bba", path) != canonical_form("bab", path)

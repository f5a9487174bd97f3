from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from generators import code_of, dense
from scipy.sparse.csgraph import connected_components

import fxpdecoder as fxp
from fxpdecoder.floor import search
from fxpdecoder.floor.symmetry import find_symmetry


def counts(census):
    return {(each.a, each.b): each.count for each in census.classes}


def brute_force(matrix, max_a, max_b):
    found = Counter()
    for a in range(2, max_a + 1):
        columns = matrix.T[list(combinations(range(matrix.shape[1]), a))]
        members_at = columns.sum(axis=1, keepdims=True)
        b = (members_at == 1).sum(axis=(1, 2))
        leafless = ((columns * (members_at == 2)).sum(axis=2) >= 2).all(axis=1)
        for index in np.flatnonzero((members_at <= 2).all(axis=(1, 2)) & (b <= max_b) & leafless):
            if connected_components(columns[index] @ columns[index].T)[0] == 1:
                found[a, b[index]] += 1
    return found


def random_matrix(kind, random):
    if kind == "quasi-cyclic":
        blocks = [[np.roll(np.eye(4, dtype=int), random.integers(4), 1) for _ in range(4)] for _ in range(3)]
        return np.block(blocks)
    matrix = np.zeros((19 if kind == "girth 6" else 13, 17), int)
    for bit in range(17):
        while not matrix[:, bit].any() or (
            kind == "girth 6" and (matrix[:, bit] @ matrix[:, :bit] > 1).any()
        ):
            matrix[:, bit] = random.permutation(len(matrix)) < random.choice([1, 2, 3, 3, 3, 4, 5])
    return matrix


@pytest.mark.parametrize("kind", ["girth 6", "any", "quasi-cyclic"])
def test_search_equals_brute_force(kind):
    random, total = np.random.default_rng(3), 0
    for _ in range(12):
        matrix, max_a, max_b = (
            random_matrix(kind, random),
            int(random.integers(3, 9)),
            int(random.integers(7)),
        )
        expected = brute_force(matrix, max_a, max_b)
        assert counts(fxp.find_sets(code_of(matrix), max_a=max_a, max_b=max_b)) == expected
        total += expected.total()
    assert total > 300


def test_tanner_counts_are_those_of_hashemi_and_banihashemi(cli):
    result = cli("sets", "tanner-155", "--max-a", 10, "--max-b", 4, "--json").json
    assert result["exhaustive"]
    assert {(each["a"], each["b"]): each["count"] for each in result["classes"]} == {
        (4, 4): 465,
        (5, 3): 155,
        (6, 4): 930,
        (7, 3): 930,
        (8, 2): 465,
        (8, 4): 5115,
        (9, 3): 1860,
        (10, 2): 1395,
        (10, 4): 29295,
    }


def test_802_3an_has_the_papers_8_8_sets():
    assert counts(fxp.find_sets("ieee802.3an")) == {(8, 8): 14272}


def test_generators_are_automorphisms():
    code = fxp.load_code("tanner-155")
    symmetry, rows = find_symmetry(code), sorted(map(tuple, dense(code)))
    assert all(sorted(map(tuple, dense(code)[:, generator])) == rows for generator in symmetry.generators)
    assert len(symmetry.images(np.array([0, 1, 40, 77, 150]))) == 465


def test_a_search_that_runs_out_of_time_says_how_far_it_got():
    census = fxp.find_sets("tanner-155", max_a=30, max_b=4, seconds=0.5)
    assert not census.exhaustive and census.max_a < 30
    assert census.classes == fxp.find_sets("tanner-155", max_a=census.max_a, max_b=4).classes


def test_sets_are_cached_and_a_damaged_cache_is_ignored(tmp_path, monkeypatch):
    monkeypatch.setenv("FXPDECODER_CACHE", str(tmp_path))
    first = fxp.find_sets("tanner-155", max_a=6)
    with monkeypatch.context() as patch:
        patch.setattr(search, "grow_sets", None)
        assert fxp.find_sets("tanner-155", max_a=6) == first
    (stored,) = tmp_path.glob("sets/*")
    stored.write_bytes(stored.read_bytes()[:200])
    assert fxp.find_sets("tanner-155", max_a=6) == first

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from generators import code_of

import fxpdecoder as fxp
from fxpdecoder.floor.linear.union import UnionBound
from fxpdecoder.floor.sets.search import search_sets
from fxpdecoder.floor.sets.symmetry import find_symmetry

TANNER = fxp.Design("tanner-155")


linear_floor = partial(fxp.predict_floor, method="linear")


def by_class(point):
    return {(each.a, each.b): each for each in point.classes}


@pytest.mark.parametrize(
    ("code", "word_format", "ebn0_db", "named", "count", "radius", "fer", "trusted"),
    [
        ("tanner-155", "Q4.2", 5.0, (8, 2), 465, 1.7870, 1.0e-4, True),
        ("tanner-155", "Q4.2", 6.0, (8, 2), 465, 1.7870, 5.6e-6, True),
        ("tanner-155", "Q3.2", 6.0, (8, 2), 465, 1.7870, 2.2e-5, False),
        ("margulis-2640", "Q4.2", 2.8, (12, 4), 1320, 1.6956, 5.8e-6, True),
    ],
)
def test_floors_agree_with_an_independent_model(
    code, word_format, ebn0_db, named, count, radius, fer, trusted
):
    estimate = linear_floor(fxp.Design(code, format=word_format), ebn0_db)
    point = estimate.points[0]
    found = by_class(point)[named]
    assert (found.count, found.spectral_radius) == (count, pytest.approx(radius, abs=5e-5))
    assert found.fer == pytest.approx(fer, rel=0.1)
    assert (point.classes[0] == found) == (not point.warnings) == trusted and not estimate.warnings
    assert sum(each.share for each in point.classes) == pytest.approx(1)


def test_margulis_14_4_sets_are_not_counted_again_around_their_12_4():
    point = linear_floor(fxp.Design("margulis-2640"), 2.8).points[0]
    inner, outer = by_class(point)[12, 4], by_class(point)[14, 4]
    assert (outer.count, outer.spectral_radius) == (1320, pytest.approx(1.7606, abs=5e-5))
    assert outer.fer > 0.2 * inner.fer and point.fer == pytest.approx(inner.fer, rel=0.01)
    assert point.ber == pytest.approx(point.fer * 12 / 2640, rel=0.01)


def test_union_bound_equals_a_direct_count_over_all_sets():
    code = fxp.load_code("tanner-155")
    found, symmetry = search_sets(code, 8, 3), find_symmetry(code)
    chance_of = {(8, 2): 1.0, (5, 3): 10.0, (7, 3): 30.0}
    chance, credits = np.zeros(len(found.b)), {}
    for pair, each in chance_of.items():
        rows = found.rows_by_class()[pair]
        chance[rows] = each
        sets = {frozenset(image) for row in rows for image in symmetry.images(found.members_of(row)).tolist()}
        credits |= {s: max(0, each - sum(c for t, c in credits.items() if s < t or t < s)) for s in sets}
    total = UnionBound(found, symmetry).contributions(chance).sum()
    assert total == pytest.approx(sum(credits.values())) and total < 0.9 * (chance @ found.weight)


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({"schedule": "layered"}, "describes flooding"),
        ({"rule": "minsum"}, "minsum does not follow"),
        ({"format": "float64", "iterations": 4}, "Without saturation"),
        ({"posterior_bits": 6}, "posterior that never clips"),
    ],
)
def test_the_papers_model_warns_outside_its_assumptions(settings, warning):
    assert warning in " ".join(linear_floor(replace(TANNER, **settings), 3, max_a=5, model="paper").warnings)


def test_no_sets_is_not_reported_as_no_floor():
    estimate = linear_floor(fxp.Design(code_of([[1, 1, 0], [0, 1, 1]]), iterations=2), 5, model="paper")
    assert estimate.points[0].fer is None and "no set" in estimate.warnings[0]


def test_gain_models_and_sources_of_inputs_can_be_chosen():
    def fer(**choices):
        return linear_floor(TANNER, 6, max_a=8, max_b=2, **choices).points[0].fer

    assert fer(gains="unit") > fer(gains="mean") > fer() == pytest.approx(fer(inputs="discretized"), rel=0.1)

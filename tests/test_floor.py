import math
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
import pytest
from generators import code_of
from scipy import stats

import fxpdecoder as fxp
from fxpdecoder.floor.inputs import ModelInputs, measure_inputs
from fxpdecoder.floor.search import search_sets
from fxpdecoder.floor.state_space import StateSpace
from fxpdecoder.floor.structures import Subgraph
from fxpdecoder.floor.symmetry import find_symmetry
from fxpdecoder.floor.union import UnionBound
from fxpdecoder.study.designs import make_decoder

TANNER = fxp.Design("tanner-155")
FOUR_TWO = Subgraph(((0, 1), (1, 2), (2, 3), (3, 0), (0, 2)), (0, 1, 0, 1))
INPUTS = ModelInputs(
    3.0, 6.0, np.linspace(0.5, 4, 12), np.linspace(1, 3, 12), np.linspace(0.4, 1, 12), np.zeros(12)
)


linear_floor = partial(fxp.predict_floor, method="linear")


def by_class(point):
    return {(each.a, each.b): each for each in point.classes}


@pytest.mark.parametrize(
    ("subgraph", "radius"),
    [
        (FOUR_TWO, 1.5214),
        (Subgraph(tuple(combinations(range(5), 2)), (1,) * 5), 3),
        (Subgraph(((0, 1), (1, 2), (2, 0)), (1, 1, 1)), 1),
    ],
)
def test_growth_rates_are_the_papers(subgraph, radius):
    assert StateSpace.of(subgraph).spectral_radius == pytest.approx(radius, abs=5e-5)


def test_a_codeword_fails_as_in_maximum_likelihood():
    codeword = StateSpace.of(Subgraph(tuple(combinations(range(4), 2)), (0,) * 4))
    assert codeword.failure_probability(INPUTS) == pytest.approx(stats.norm.sf(math.sqrt(4 * 3.0 / 2)))


def test_closed_form_equals_running_the_linear_system():
    """Pass random messages around the (4,2) set, and then let the state settle on its dominant mode."""
    random, trials = np.random.default_rng(0), 200_000
    edges = [*FOUR_TWO.links, *(link[::-1] for link in FOUR_TWO.links)]
    channel = random.normal(3.0, math.sqrt(6.0), (4, trials))

    def pass_on(state, gain, own):
        return {
            (i, j): own[i] + gain * sum(state[k, to] for k, to in edges if to == i and k != j)
            for i, j in edges
        }

    state = {(i, j): channel[i] for i, j in edges}
    for mean, variance, gain in zip(INPUTS.c2v_means, INPUTS.c2v_variances, INPUTS.gains, strict=True):
        outside = random.normal(mean, math.sqrt(variance), (4, trials)) * np.c_[list(FOUR_TWO.unsatisfied)]
        state = pass_on(state, gain, channel + outside)
    for _ in range(60):
        state = pass_on(state, 1, np.zeros(4))
    assert StateSpace.of(FOUR_TWO).failure_probability(INPUTS) == pytest.approx(
        (state[0, 1] < 0).mean(), rel=0.08
    )


def test_measured_inputs_match_the_papers_table():
    design = fxp.Design("margulis-2640", format="float64", c2v_limit=25, iterations=6)
    # One seed's last mean has a standard deviation of 2 %.
    runs = [vars(measure_inputs(make_decoder(design), 2.8, seed)) for seed in range(8)]
    inputs = ModelInputs(**{name: np.mean([run[name] for run in runs], axis=0) for name in runs[0]})
    assert inputs.channel_mean == pytest.approx(3.8109, abs=1e-4)
    assert inputs.c2v_means == pytest.approx([0.675, 1.324, 2.09, 3.14, 4.73, 7.37], rel=0.04)
    # Over 40 seeds, ours lie 2 to 4 % below the paper's.
    assert inputs.c2v_variances == pytest.approx([1.49, 2.88, 4.36, 6.19, 8.83, 13.65], rel=0.06)
    assert inputs.mean_gains == pytest.approx([0.3245, 0.4897, 0.6219, 0.7425, 0.8505, 0.9338], rel=0.02)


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
def test_the_model_warns_outside_its_assumptions(settings, warning):
    assert warning in " ".join(linear_floor(replace(TANNER, **settings), 3, max_a=5).warnings)


def test_no_sets_is_not_reported_as_no_floor():
    estimate = linear_floor(fxp.Design(code_of([[1, 1, 0], [0, 1, 1]]), iterations=2), 5)
    assert estimate.points[0].fer is None and "no set" in estimate.warnings[0]

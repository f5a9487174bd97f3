"""How a study tunes `c2v_limit` and phi's table, and how it saves a bit with remedies."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

import fxpdecoder as fxp
from fxpdecoder.study.sweep.candidate import Candidate
from fxpdecoder.study.sweep.clock import Clock
from fxpdecoder.study.sweep.cost import memory_bits, widths
from fxpdecoder.study.sweep.rescue import starting_point
from fxpdecoder.study.sweep.search import Search
from fxpdecoder.study.sweep.space import Space, narrower, retuned
from fxpdecoder.support.progress import silent

PHI = fxp.load_design("tanner-155", rule="phi", format="Q4.1", iterations=20)
TARGET = 1e-6


def candidate(design, fer):
    verdict = "meets" if fer <= TARGET else "misses"
    return Candidate(design, "", memory_bits(design), verdict, "simulated", fer, fer, fer, "")


def recommended(is_good, tune=True):
    """Search Q4.1 where the models and the measurements agree on which designs are good."""

    def fer(design):
        return TARGET / 10 if is_good(design) else TARGET * 10

    judge = SimpleNamespace(judge=lambda design, *_: candidate(design, fer(design)))
    space = Space(PHI, ("Q4.1",), (), ())
    search = Search(space, lambda design: SimpleNamespace(fer=fer(design)), judge, Clock(1000), silent)
    found = search.recommend(TARGET, tune)
    return found and found.design


def test_a_width_that_needs_a_lower_limit_gets_it_unless_tuning_is_off():
    def is_good(design):
        return design.c2v_limit == 5

    assert recommended(is_good).c2v_limit == 5
    assert recommended(is_good, tune=False) is None


def test_a_narrower_posterior_is_tried_with_a_lower_limit():
    def is_good(design):
        bits = widths(design)
        return bits["c2v"] == 5 and bits["posterior"] >= (6 if design.c2v_limit else 7)

    design = recommended(is_good)
    assert (design.posterior_bits, design.c2v_limit) == (6, 6)


@pytest.mark.parametrize(("long_fer", "is_recommended"), [(TARGET / 2, True), (TARGET * 2, False)])
def test_an_undecided_design_is_settled_by_a_long_run_on_other_frames(long_fer, is_recommended):
    def judge(design, seconds, again):
        if again and seconds > 100:
            return candidate(design, long_fer)
        return replace(candidate(design, TARGET / 2), verdict="undecided")

    search = Search(Space(PHI, ("Q4.1",), (), ()), None, SimpleNamespace(judge=judge), Clock(1000), silent)
    assert bool(search.recommend(TARGET, tune=False)) == is_recommended


def test_a_limit_is_dropped_once_the_word_clips_sooner():
    assert [narrower(replace(PHI, c2v_limit=each), "c2v").c2v_limit for each in (3, 3.5)] == [3, None]


def test_the_tuned_phi_table_fails_far_less_and_a_table_of_your_own_is_kept():
    (tuned, *_) = Space(PHI, ("Q4.1",), (), ()).variants(PHI, 5)
    plain, better = (fxp.simulate(each, 4.5, frames=30_000, errors=10**6)[0] for each in (PHI, tuned))
    assert tuned.llr_scale == 1 and better.fer_high < plain.fer_low / 3
    own = replace(PHI, phi_table=[15, 3, 2, 1, 1])
    assert {replace(each, c2v_limit=None) for each in retuned(own)} == {own}


def test_remedies_start_from_the_best_design_with_a_narrower_c2v():
    chosen = candidate(PHI, 1e-7)
    other_word = candidate(replace(PHI, posterior_bits=6), 2e-6)
    close, far = (candidate(replace(PHI, c2v_bits=bits), fer) for bits, fer in ((4, 1e-5), (3, 1e-3)))
    assert starting_point([chosen, other_word, far, close], chosen) is close
    assert starting_point([other_word, far, close], None) is other_word


@pytest.mark.slow
def test_remedies_let_a_format_meet_a_target_that_it_misses_alone(tmp_path):
    narrow = fxp.load_design("tanner-155", format="Q3.2", iterations=15)
    options = {"formats": ["Q3.2"], "tune": False, "budget": 40, "cosim": False, "synth": False}
    found = fxp.run_study(narrow, tmp_path, target_fer=2e-4, ebn0_db=5.5, remedies=True, **options)
    design = fxp.load_design(tmp_path / "recommended.toml")
    assert {each.design: each.verdict for each in found.candidates} == {narrow: "misses", design: "meets"}
    assert fxp.simulate(design, 5.5, errors=50, frames=10**7, seed=9)[0].fer_low < 2e-4
    assert widths(design)["c2v"] == 5

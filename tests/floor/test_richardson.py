import math
from functools import partial

import numpy as np
import pytest
from scipy.stats import norm

import fxpdecoder as fxp
from floatref.settling import SettlingDecoder
from fxpdecoder.api import floors
from fxpdecoder.floor.richardson import integral, splitting

richardson = partial(fxp.predict_floor, method="richardson", seconds=600)
# Two bits under two equal checks: their only set is the codeword, and given time they decide by their sum.
PAIR = fxp.Design([[1, 1], [1, 1]], format="float64", c2v_limit=1e6, iterations=400)


def pair_fer(ebn0_db):
    return norm.sf(math.sqrt(2 * 10 ** (ebn0_db / 10)))


def test_a_codeword_fails_as_in_maximum_likelihood_and_extrapolates_exactly():
    here, there = richardson(PAIR, [12, 13], classes=[(2, 0)], extrapolate_from=12, precision=0.03).points
    assert here.fer == pytest.approx(pair_fer(12), rel=0.06) and not here.warnings
    assert there.fer == pytest.approx(pair_fer(13), rel=0.08) and "Extrapolated" in there.warnings[0]
    peak = max(here.classes[0].conditional, key=lambda each: each.share)
    assert peak.s in (-1.0, -1.05)
    assert next(at for at in here.classes[0].conditional if at.s == -1.1).probability > 0.85


@pytest.mark.slow
def test_splitting_keeps_the_estimate_unbiased(monkeypatch):
    """Frames are drawn so far from the failures that only the chains reach them."""
    monkeypatch.setattr(splitting, "_FIRST_S", -0.3)
    monkeypatch.setattr(splitting, "_MOST_PILOTS", 1)
    plans, make_plan = [], splitting.make_plan
    monkeypatch.setattr(
        "fxpdecoder.floor.richardson.integral.make_plan",
        lambda *given: plans.append(make_plan(*given)) or plans[0],
    )
    (point,) = richardson(PAIR, 11, classes=[(2, 0)], precision=0.2).points
    assert len(plans[0].levels) >= 3 and point.fer == pytest.approx(pair_fer(11), rel=0.3)


def test_only_the_default_effort_has_overtime_and_only_for_a_rough_interval(monkeypatch):
    monkeypatch.setattr(floors, "_USUAL_SECONDS", 1e-6)
    monkeypatch.setattr(floors, "_OVERTIME", 1e9)
    monkeypatch.setattr(integral, "_ROUGH_FACTOR", 1.03)
    short, default = (
        richardson(PAIR, 8, classes=[(2, 0)], precision=1e-4, seconds=seconds).points[0]
        for seconds in (1e-6, None)
    )
    assert 1.02 < default.fer_high / default.fer <= 1.03 < short.fer_high / short.fer


def test_it_agrees_with_plain_simulation_of_that_class():
    design = fxp.Design("tanner-155")
    (seen,) = fxp.simulate(design, 4.5, errors=600)
    (point,) = richardson(design, 4.5, classes=[(8, 2)]).points
    count = next(each.count for each in seen.classes if (each.a, each.b) == (8, 2))
    assert point.fer == pytest.approx(count / seen.frames, rel=0.2)
    assert point.classes[0].count == 465 and point.ber == pytest.approx(point.fer * 8 / 155, rel=0.2)


def test_the_result_does_not_depend_on_the_threads():
    one, two = (richardson(PAIR, 8, classes=[(2, 0)], jobs=jobs).points for jobs in (1, 2))
    assert one == two


def test_an_unsaturated_decoder_settles_under_a_clip_of_25():
    design = fxp.load_design(code="tanner-155", format="float64", iterations=9)
    llrs = np.random.default_rng(0).normal(2.0, 2.0, (40, 155))
    matrix, settled = design.code.matrix().toarray() == 1, SettlingDecoder(design, design.code).decode(llrs)
    rows = np.flatnonzero(~fxp.decode(design, llrs).converged)
    assert 5 < len(rows) < 40
    for row in rows[:4]:
        c2v, ones = np.zeros(matrix.shape), []
        for iteration in range(9 + 32):
            tanh = np.where(matrix, np.tanh((llrs[row] + c2v.sum(axis=0) - c2v) / 2), 1)
            others = np.clip(tanh.prod(axis=1, keepdims=True) / tanh, -1 + 1e-15, 1 - 1e-15)
            c2v = np.where(matrix, 2 * np.arctanh(others), 0).clip(
                *(-25, 25) if iteration >= 9 else (-99, 99)
            )
            ones.append(llrs[row] + c2v.sum(axis=0) < 0)
        assert settled.posterior[row] == pytest.approx(llrs[row] + c2v.sum(axis=0), abs=0.01)
        changed = np.any(ones[-12:], axis=0) & ~np.all(ones[-12:], axis=0)
        assert (settled.oscillating[row] == (changed & ~settled.converged[row])).all()


def test_the_command_chooses_the_leading_class_itself(cli):
    arguments = ("floor", "tanner-155", "--method", "richardson", "--ebn0", 6, "--max-a", 8, "--max-b", 2)
    (point,) = cli(*arguments, "--precision", 0.2, "--json").json["points"]
    assert [(each["a"], each["b"]) for each in point["classes"]] == [(8, 2)]
    # Plain simulation gave 3.1e-6, 61 % of it on these sets.
    assert point["fer_low"] < point["fer"] == pytest.approx(1.9e-6, rel=0.3)
    assert "Pr{failure | s}" in cli(*arguments, "--seconds", 0.1).out

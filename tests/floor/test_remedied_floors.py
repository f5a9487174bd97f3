"""Floors of designs with remedies."""

from dataclasses import replace

import pytest

import fxpdecoder as fxp

PLAIN = fxp.load_design("tanner-155", iterations=20)


@pytest.mark.slow
def test_the_sampler_finds_the_set_that_post_processing_has_left():
    """One iteration from the start cures nothing, and leaves no trace of the set that caused a failure."""
    plain, scrambled = (
        fxp.predict_floor(design, 7.0, precision=0.15, seconds=600, max_a=8).points[0]
        for design in (PLAIN, replace(PLAIN, post_processing="retry scale=0"))
    )
    assert scrambled.fer == pytest.approx(plain.fer, rel=0.3) and scrambled.diagnostics.waterfall_share < 0.05
    assert (scrambled.classes[0].a, scrambled.classes[0].b) == (plain.classes[0].a, plain.classes[0].b)


def test_a_remedied_floor_agrees_with_monte_carlo():
    design = replace(PLAIN, format="Q3.2", c2v_bits=4, c2v_growth=1.45, post_processing="quench 2, decode 6")
    (sampled,) = fxp.predict_floor(design, 6.0, precision=0.15, seconds=600, max_a=8).points
    (simulated,) = fxp.simulate(design, 6.0, errors=200)
    assert sampled.fer == pytest.approx(simulated.fer, rel=0.3)


def test_the_models_say_what_they_leave_out():
    design = replace(PLAIN, c2v_weights=0.75, post_processing="quench")
    ours, plain = (fxp.predict_floor(each, 6.0, method="linear", max_a=8) for each in (design, PLAIN))
    assert ours.points[0].fer == plain.points[0].fer
    assert any("without its c2v_weights, post_processing" in each for each in ours.warnings)

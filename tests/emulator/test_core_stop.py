"""The early stop on the core checks, in every back end."""

from dataclasses import replace

import numpy as np
import oracle
import pytest
from c_models import assert_models_give, case_from_the_oracle
from generators import code_of
from rtl_benches import assert_decoder_follows_the_oracle

import fxpdecoder as fxp

# The checks with a bit of degree 1 are not the last ones.
BASE = [[0, 1, 2, -1, 0], [1, 0, 0, 2, -1], [2, 2, 1, 0, -1]]
DESIGNS = [
    fxp.load_design(BASE, z=3, stop_checks="core", iterations=6, c2v_limit=3, rule="minsum", **settings)
    for settings in ({}, {"schedule": "layered", "test_first": True}, {"hardware": {"lanes": 1}})
]


@pytest.mark.parametrize("engine", ["vector", "plain"])
@pytest.mark.parametrize("design", DESIGNS[:2])
def test_the_emulators_stop_as_the_oracle_does(design, engine):
    llrs = np.random.default_rng(0).normal(1.5, 2.5, (60, design.code.n))
    decoded = fxp.decode(design, llrs, engine=engine)
    ours = list(zip(decoded.posterior.tolist(), decoded.iterations, decoded.converged, strict=True))
    assert ours == [oracle.decode(design, row) for row in llrs]
    assert (decoded.iterations < fxp.decode(replace(design, stop_checks="all"), llrs).iterations).sum() > 5


@pytest.mark.parametrize("word", ["Q4.2", "float64"])
def test_a_wrong_leaf_neither_keeps_a_5g_frame_running_nor_counts_as_another_codeword(word):
    design = fxp.load_design("nr-bg2-z8-p12", format=word, c2v_limit=4, stop_checks="core")
    assert design.code.core_checks.tolist() == list(range(4 * 8))
    decoded = fxp.decode(design, [*[6.5] * (design.code.n - 17), -7.5])
    assert decoded.converged[0] and np.flatnonzero(decoded.bits).tolist() == [design.code.n - 1]
    (point,) = fxp.simulate(design, 5, frames=500)
    assert point.frame_errors > 10 and point.undetected_errors == 0


@pytest.mark.parametrize("design", DESIGNS)
def test_the_rtl_stops_as_the_oracle_does(design):
    # The last block is wrong for good, so only a test of the core checks passes.
    llrs = np.array([[*[7.0] * 12, -7.75, -7.75, -7.75], [-3.0, *[1.0] * 14]])
    assert (
        oracle.decode(design, llrs[0])[2]
        and not oracle.decode(replace(design, stop_checks="all"), llrs[0])[2]
    )
    assert_decoder_follows_the_oracle(design, llrs=llrs)


def test_the_c_model_stops_as_the_oracle_does(tmp_path):
    cases = [case_from_the_oracle(design, frames=40) for design in DESIGNS[:2]]
    assert (
        cases[0].expected != case_from_the_oracle(replace(DESIGNS[0], stop_checks="all"), frames=40).expected
    )
    assert_models_give(cases, tmp_path)


def test_a_code_without_core_checks_is_refused():
    with pytest.raises(fxp.FxpError, match="tests nothing"):
        fxp.load_design(code_of([[1, 1, 0], [0, 1, 1]]), stop_checks="core")

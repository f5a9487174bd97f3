"""The value of phi's second table at 0, and the warning for a design that makes frames worse."""

from dataclasses import replace

import numpy as np
import oracle
import pytest

import fxpdecoder as fxp
from fxpdecoder.study.convergence import divergence_warning
from fxpdecoder.study.decoders import make_decoder

TRAP = fxp.Design("ieee802.3an", rule="phi", iterations=20)


def test_the_default_table_diverges_on_802_3an_and_is_told_the_cure(cli):
    flags = ("ieee802.3an", "--rule", "phi", "--iterations", 20, "--ebn0", 5.2, "--frames", 256, "--json")
    trapped, cured = cli("simulate", *flags), cli("simulate", *flags, "--phi-zero", 4)
    assert trapped.json["points"][0]["fer"] > 0.05 and "does not converge" in trapped.err
    assert "phi_zero" in trapped.err
    assert not cured.json["points"][0]["fer"] and "converge" not in cured.err


def test_a_floor_has_that_warning_too():
    design = fxp.Design("tanner-155", format="Q4.1", posterior_bits=5, posterior_overflow="wrap")
    assert (
        "does not converge"
        in fxp.predict_floor(design, 5, method="linear", gains="mean", max_a=4).warnings[-1]
    )


@pytest.mark.parametrize(("settings", "ebn0_db"), [({}, 2.5), ({"phi_zero": 4}, 5.2)])
def test_a_waterfall_or_a_sound_design_gets_none(settings, ebn0_db):
    assert divergence_warning(make_decoder(replace(TRAP, **settings)), ebn0_db) is None


@pytest.mark.parametrize("settings", [{}, {"phi_fraction_bits": 4}, {"phi_table": [20, 9, 4, 2, 1]}])
def test_phi_zero_changes_only_the_second_look_up_at_0(settings):
    design = fxp.load_design(code="tanner-155", rule="phi", phi_zero=4.25, iterations=4, **settings)
    plain, changed = (fxp.fixed_point(each) for each in (replace(design, phi_zero=None), design))
    assert changed.table.tolist() == plain.table.tolist()
    assert changed.inverse_table.tolist() == [17, *plain.inverse_table[1:]]
    llrs = np.random.default_rng(0).normal(4, 3, 155)
    assert fxp.decode(design, llrs).posterior[0].tolist() == oracle.decode(design, llrs.tolist())[0]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"phi_zero": 4.1}, "multiple of the step 0.25"),
        ({"phi_zero": 8}, "from the table's next value, 2, to 7.75"),
        ({"phi_zero": 1}, "from the table's next value"),
        ({"phi_zero": 4, "phi_inverse_table": [9, 1]}, "only one of the two"),
        ({"phi_zero": 4, "rule": "minsum"}, 'needs rule = "phi"'),
        ({"phi_zero": 4, "format": "float64"}, "no meaning in float64"),
    ],
)
def test_a_value_that_the_table_cannot_hold_is_refused(settings, cause):
    with pytest.raises(fxp.FxpError, match=cause):
        replace(TRAP, **settings)

"""The design key `check_order`, in each of the emulators."""

import numpy as np
import oracle
import pytest
from generators import designs, designs_with_remedies, lifted_codes, llrs_for, with_a_check_order
from hypothesis import given, settings

import fxpdecoder as fxp
from fxpdecoder.codes.check_order import check_order
from fxpdecoder.codes.quasi_cyclic import QuasiCyclic

SMALL = lifted_codes(sizes=(2, 3, 5))
BY_BLOCKS = with_a_check_order(designs(code=SMALL) | designs_with_remedies(SMALL))
LAYERED = {"schedule": "layered", "rule": "minsum", "format": "Q5.0"}


@settings(max_examples=60)
@given(BY_BLOCKS)
def test_the_plain_model_follows_the_contract(design):
    llrs = llrs_for(design, 3)
    decoded = fxp.decode(design, llrs, engine="plain")
    ours = zip(decoded.posterior.tolist(), decoded.iterations, decoded.converged, strict=True)
    assert list(ours) == [oracle.decode(design, frame) for frame in llrs.tolist()]


@settings(max_examples=10)
@given(BY_BLOCKS)
def test_the_kernels_equal_the_plain_model(design):
    llrs = llrs_for(design, 70)
    quick, plain = (fxp.decode(design, llrs, engine=engine) for engine in ("vector", "plain"))
    assert np.array_equal(quick.posterior, plain.posterior)


@pytest.mark.parametrize("format", ["Q5.0", "float64"])
def test_checks_of_one_block_row_read_the_same_posteriors_and_add_their_changes(format):
    # H = [I + shift] for z = 3: the checks are on bits (0, 1), (1, 2) and (2, 0).
    code = fxp.Code.lifted(QuasiCyclic(3, (1, 1), np.array([(0, 0, 0), (0, 0, 1)])))
    keys = LAYERED | {"format": format, "iterations": 1}
    by_rows, by_blocks = (
        fxp.decode(fxp.Design(code, check_order=order, **keys), [1, 2, -4]).posterior[0].tolist()
        for order in ("rows", "blocks")
    )
    assert by_blocks == [1 + 2 - 4] * 3 and by_rows == [2, -1, 2]


def test_dvb_s2_by_blocks_follows_the_contract():
    design = fxp.load_design("dvb-s2-16200-8/9", check_order="blocks", iterations=1, **LAYERED)
    llrs = np.random.default_rng(0).normal(5, 3, design.code.n).round()
    assert fxp.decode(design, llrs).posterior[0].tolist() == oracle.decode(design, llrs.tolist())[0]


def test_the_pipelined_order_is_fixed_because_it_decides_the_bits():
    order = check_order(fxp.load_code("ieee802.11n-648-1/2"), "pipelined")
    assert (order.checks[::27] // 27).tolist() == [0, 5, 9, 3, 1, 6, 2, 11, 8, 4, 10, 7]
    assert [circulant.block for circulant in order.layers[0]] == [12, 13, 11, 5, 8, 4, 0]


def test_an_order_gets_points_of_its_own_and_frames_in_flight_do_not(tmp_path):
    for keys in ({}, {"hardware": {"frames": 3}}, {"check_order": "pipelined"}):
        fxp.simulate(fxp.Design("tanner-155", **LAYERED, **keys), 2, frames=64, store=tmp_path / "runs.db")
    assert [each.point.frames for each in fxp.read_store(tmp_path / "runs.db")] == [64, 64]


@pytest.mark.parametrize(
    ("code", "keys", "cause"),
    [
        ("margulis-2640", {}, "needs a quasi-cyclic code"),
        ("ccsds-tc-128", {"posterior_from": "v2c"}, "does not say how to add them"),
    ],
)
def test_an_order_that_cannot_apply_is_refused(code, keys, cause):
    with pytest.raises(fxp.FxpError, match=cause):
        fxp.load_design(code, check_order="blocks", **LAYERED, **keys)

"""The kernel that decodes one frame along its circulants, against the plain model."""

import os
from unittest.mock import patch

import numpy as np
import pytest
from generators import designs, designs_with_options, lifted_codes, llrs_for, with_a_check_order
from hypothesis import assume, given, settings

import fxpdecoder as fxp
from fxpdecoder.codes.quasi_cyclic import QuasiCyclic
from fxpdecoder.emulator.simd import decoder as vector_decoder
from fxpdecoder.link.channel import Channel
from fxpdecoder.simulation.batches import run_batch
from fxpdecoder.study.decoders import make_decoder

WIDE = lifted_codes(sizes=(64, 65, 100, 128))
ANY_DESIGN = designs(code=WIDE) | designs_with_options(WIDE)
FIELDS = ("posterior", "iterations", "converged", "oscillating")


def assert_equals_the_plain_model(design, llrs):
    quick, plain = (fxp.decode(design, llrs, engine=engine) for engine in ("vector", "plain"))
    for field in FIELDS:
        np.testing.assert_array_equal(getattr(quick, field), getattr(plain, field), field)


@settings(max_examples=int(os.environ.get("KERNEL_EXAMPLES", 20)))
@given(ANY_DESIGN | with_a_check_order(ANY_DESIGN))
def test_any_design_that_fits_equals_the_plain_model(design):
    assume(make_decoder(design)._along_circulants)
    with patch.object(vector_decoder, "_LEAST_EDGES_FOR_CIRCULANTS", 0):
        assert_equals_the_plain_model(design, llrs_for(design, 18))


@pytest.mark.parametrize(
    ("code", "keys"),
    [
        # Box-plus depends on the order of the edges, which differs between the checks of a block row here.
        ("dvb-s2-16200-1/2", {"rule": "boxplus"}),
        ("dvb-s2-16200-1/2", {"schedule": "layered", "check_order": "pipelined", "posterior_bits": 6}),
        ("nr-bg2-z104", {"schedule": "layered", "stop_checks": "core", "iterations": 14}),
    ],
)
def test_long_codes_take_this_way_by_themselves(code, keys):
    design = fxp.load_design(code, **{"rule": "minsum", "format": "Q4.1", "iterations": 4} | keys)
    assert make_decoder(design)._along_circulants
    assert_equals_the_plain_model(design, [fxp.transmit(design, ebn0_db, 0)[1] for ebn0_db in (0, 2, 6)])


@pytest.mark.parametrize("schedule", ["flooding", "layered"])
@pytest.mark.parametrize("format", ["Q6.1", "Q7.1"])
def test_large_posteriors_are_read_alike_on_both_sides_of_the_limit_for_narrow_copies(format, schedule):
    design = fxp.Design(
        "nr-bg2-z104", rule="minsum", format=format, posterior_bits=11, schedule=schedule, iterations=4
    )
    # Sure of every bit and wrong in some, so that full messages of both signs meet large posteriors.
    length = fxp.load_code(design.code).n
    llrs = np.random.default_rng(0).choice([64.0, -64.0], (2, length), p=[0.97, 0.03])
    assert make_decoder(design)._along_circulants
    assert_equals_the_plain_model(design, llrs)


@pytest.mark.parametrize("z", [72, 80])
def test_the_widest_words_are_loaded_to_the_end_of_the_last_block(z):
    """A vector of AVX2 has 8 of them, where the channel words are loaded 16 at a time."""
    circulants = np.array([(row, block, 7 + 31 * row * block) for row in range(2) for block in range(3)])
    code = fxp.Code.lifted(QuasiCyclic(z, (2, 3), circulants))
    design = fxp.Design(code, rule="minsum", format="Q20.0", iterations=1)
    assert make_decoder(design)._along_circulants
    with patch.object(vector_decoder, "_LEAST_EDGES_FOR_CIRCULANTS", 0):
        assert_equals_the_plain_model(design, llrs_for(design, 18))


def test_a_batch_has_the_same_failures_either_way():
    design = fxp.Design("nr-bg2-z104", rule="minsum", format="Q4.1", schedule="layered", iterations=14)
    along = run_batch(Channel(make_decoder(design), 1.9, 0), 64, 100)
    with patch.object(vector_decoder, "_LEAST_EDGES_FOR_CIRCULANTS", 10**9):
        seated = run_batch(Channel(make_decoder(design), 1.9, 0), 64, 100)
    assert 0 < len(along.failures) < 100 and along.iterations == seated.iterations
    assert along.failures.tobytes() == seated.failures.tobytes()


def test_dvb_s2_in_the_order_of_its_rows_cannot_take_this_way():
    assert not make_decoder(fxp.Design("dvb-s2-16200-1/2", schedule="layered"))._along_circulants

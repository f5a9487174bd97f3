# amaranth: UnusedElaboratable=no
"""The decoder for several frames, and the orders by blocks, under Amaranth's own simulator."""

import os
from dataclasses import replace

import numpy as np
import pytest
from generators import designs, designs_with_options, designs_with_remedies, lifted_codes, with_a_check_order
from hypothesis import given, settings
from hypothesis import strategies as st
from rtl_benches import assert_decoder_follows_the_oracle, run_frames

import fxpdecoder as fxp
import hdl

EXAMPLES = int(os.environ.get("RTL_EXAMPLES", 4))
SMALL = lifted_codes(sizes=(2, 3, 5))
MINSUM = {"format": "Q4.1", "rule": "minsum", "posterior_bits": 7, "schedule": "layered", "iterations": 10}
RELEASED_CYCLES = [
    ("tanner-155", "flooding", (29, 327)),
    ("ieee802.11n-648-1/2", "layered", (203, 2178)),
    ("ccsds-tc-128", "layered", (784, 7904)),
    ("ccsds-tc-128", "flooding", (54, 604)),
    ("nr-bg2-z64", "layered", (460, 4914)),
]
FRAMES = st.sampled_from([2, 2, 3])


def in_flight(design, frames):
    return replace(design, hardware=fxp.Hardware(frames=frames))


@settings(max_examples=EXAMPLES)
@given(designs_with_options(widths=(3, 4, 5, 6, 8)), FRAMES)
def test_any_options_decode_in_turns_as_the_contract_says(design, frames):
    assert_decoder_follows_the_oracle(in_flight(design, frames))


@settings(max_examples=EXAMPLES)
@given(designs_with_remedies(widths=(3, 4, 5, 6)), FRAMES)
def test_any_remedies_decode_in_turns_as_the_contract_says(design, frames):
    assert_decoder_follows_the_oracle(in_flight(design, frames))


@settings(max_examples=EXAMPLES)
@given(
    with_a_check_order(
        designs(4, SMALL) | designs_with_options(SMALL, (4, 6)) | designs_with_remedies(SMALL, (4, 6))
    ),
    st.sampled_from([1, 2]),
)
def test_any_order_by_blocks_decodes_as_the_contract_says(design, frames):
    assert_decoder_follows_the_oracle(in_flight(design, frames))


def test_one_frame_keeps_its_ports_and_the_cycles_that_it_was_released_with():
    """The figures are from the data sheets of commit 4f61e16."""
    for code, schedule, cycles in RELEASED_CYCLES:
        decoder = hdl.Decoder(fxp.Design(code, schedule=schedule))
        assert (decoder.cycles_per_iteration, decoder.cycles_per_frame(10)) == cycles
        assert len(decoder.signature.members) == 16


@pytest.mark.parametrize(
    ("code", "order", "lanes", "most"),
    [
        ("ieee802.11n-648-5/6", "rows", 27, 1.15),
        ("ieee802.16e-2304-1/2", "rows", 96, 1.15),
        ("nr-bg2-z16", "rows", 16, 1.15),
        ("ccsds-ar4ja-1024-1/2", "rows", 128, 1.3),
        ("ccsds-c2", "blocks", 511, 1.3),
        ("dvb-s2-16200-1/4", "pipelined", 360, 1.3),
    ],
)
def test_three_frames_keep_the_lanes_busy(code, order, lanes, most):
    decoder = hdl.Decoder(fxp.Design(code, check_order=order, hardware={"frames": 3}, **MINSUM))
    circulants = -(-decoder.code.edges // lanes)
    assert decoder.lanes == lanes and 1 < decoder.cycles_per_frame(10) / 10 / circulants <= most


def test_a_frame_that_comes_alone_keeps_to_the_latency_of_the_data_sheet():
    decoder = hdl.Decoder(fxp.Design("ccsds-tc-128", check_order="blocks", hardware={"frames": 2}, **MINSUM))
    ((_, status, latency),) = run_frames(decoder, [np.array([-3] * 9 + [4] * 119)])
    bound = decoder.latency(status.iterations)
    assert status.converged and status.iterations > 1 and bound / 2 < latency <= bound


def test_an_order_that_idles_lanes_draws_a_notice_and_one_lane_cannot_add_changes():
    with pytest.warns(fxp.FxpNotice, match=r"takes 360 steps for each circulant"):
        hdl.Decoder(fxp.Design("dvb-s2-16200-1/2", hardware={"frames": 2}, **MINSUM))
    with pytest.raises(fxp.FxpError, match="several messages at once"):
        hdl.Decoder(fxp.Design("ccsds-tc-128", check_order="blocks", hardware={"lanes": 1}, **MINSUM))

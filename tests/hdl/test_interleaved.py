# amaranth: UnusedElaboratable=no
"""The decoder for several frames, and the orders by blocks, under Amaranth's own simulator."""

import os
from dataclasses import replace

from generators import designs, designs_with_options, designs_with_remedies, lifted_codes, with_a_check_order
from hypothesis import given, settings
from hypothesis import strategies as st
from rtl_benches import assert_decoder_follows_the_oracle

import fxpdecoder as fxp

EXAMPLES = int(os.environ.get("RTL_EXAMPLES", 6))
SMALL = lifted_codes(sizes=(2, 3, 5))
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

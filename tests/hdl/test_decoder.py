# amaranth: UnusedElaboratable=no
"""The whole decoder under Amaranth's own simulator, against the contract's second implementation."""

import os
import re

import numpy as np
import pytest
from generators import codes, designs, designs_with_options, designs_with_remedies, lifted_codes
from hypothesis import given, settings
from hypothesis import strategies as st
from rtl_benches import assert_decoder_follows_the_oracle, run_frames

import fxpdecoder as fxp
import hdl
from fxpdecoder.codes.check_order import check_order
from hdl.decoder.program import compile_program


@settings(max_examples=25)
@given(designs(most_fraction_bits=4, code=st.one_of(codes(), lifted_codes(sizes=(2, 3, 5)))))
def test_any_design_decodes_as_the_contract_says(design):
    assert_decoder_follows_the_oracle(design)


@settings(max_examples=int(os.environ.get("RTL_EXAMPLES", 15)))
@given(designs_with_options(widths=(3, 4, 5, 6, 8, 17)))
def test_any_options_decode_as_the_contract_says(design):
    assert_decoder_follows_the_oracle(design)


@settings(max_examples=int(os.environ.get("RTL_EXAMPLES", 8)))
@given(designs_with_remedies(widths=(3, 4, 5, 6)))
def test_any_remedies_decode_as_the_contract_says(design):
    assert_decoder_follows_the_oracle(design)


@pytest.mark.parametrize(
    ("options", "has_a_summing_pass"),
    [
        ({"flooding_sum": "by_row"}, True),
        ({"flooding_sum": "by_circulant", "posterior_overflow": "wrap"}, True),
        ({"posterior_overflow": "sticky_infinity", "posterior_limits": (-9, 9)}, False),
    ],
)
def test_flooding_sums_that_depend_on_their_order_or_their_past(options, has_a_summing_pass):
    """This code has blocks of two circulants, whose messages reach a bit in no fixed order."""
    keys = {"format": "Q4.0", "rule": "minsum", "posterior_bits": 5, "iterations": 3}
    design = fxp.load_design("ccsds-tc-128", **keys, **options)
    assert bool(hdl.Decoder(design).program.sums) == has_a_summing_pass
    assert_decoder_follows_the_oracle(design)


@pytest.mark.parametrize(("schedule", "count"), [("flooding", 6 + 6 + 3), ("layered", 6 + 6 + 6)])
def test_saturations_are_counted_at_each_point(schedule, count):
    # On all six edges, v2c clips from 7 to 3 and c2v from 3 to 2. A posterior clips from above 7: once for
    # each bit in flooding, and once for each edge in the layered schedule.
    design = fxp.Design(
        [[1, 1, 1]] * 2,
        format="Q4.0",
        rule="minsum",
        schedule=schedule,
        v2c_bits=3,
        c2v_limit=2,
        posterior_bits=4,
        iterations=1,
    )
    ((posterior, status, _),) = run_frames(hdl.Decoder(design), [np.array([7, 7, 7])])
    assert (posterior, status.saturations) == ([7, 7, 7], count)


@pytest.mark.parametrize(
    ("name", "layered"),
    [("ieee802.11n-648-1/2", True), ("ccsds-c2", False), ("ccsds-c2", True), ("dvb-s2-16200-1/2", False)],
)
def test_programs_take_each_edge_once_and_in_the_contracts_order(name, layered):
    code = fxp.load_code(name)
    program = compile_program(check_order(code, "rows"), code.quasi_cyclic.z, layered)
    done = np.zeros(code.edges, int)
    last_row = np.full(code.n, -1)
    for steps in program.passes:
        for lane, edges in enumerate(np.array([step.edges for step in steps]).T):
            if len(edges := edges[edges >= 0]):
                row = code.rows[edges[0]]
                assert edges.tolist() == list(range(code.row_start[row], code.row_start[row + 1])), lane
                assert not layered or (last_row[code.columns[edges]] < row).all()
                done[edges] += 1
                last_row[code.columns[edges]] = row
        read = [np.roll(program.bits[step.block], -step.shift)[step.edges >= 0] for step in steps]
        assert np.array_equal(
            np.concatenate(read), code.columns[np.concatenate([s.edges[s.edges >= 0] for s in steps])]
        )
        assert not layered or len(set(np.concatenate(read))) == len(np.concatenate(read))
    assert (done == 1).all()


def test_the_data_sheet_lists_the_ports_of_the_verilog(cli, examples, tmp_path):
    assert cli("hdl", examples / "wifi-648-layered.toml", "-o", tmp_path).status == 0
    sheet, text = ((tmp_path / f"ldpc_decoder.{suffix}").read_text() for suffix in ("md", "v"))
    declared = re.findall(
        r"^  (in|out)put (?:\[(\d+):0\] )?(\w+);", text.partition("endmodule")[0], re.MULTILINE
    )
    listed = re.findall(r"^\| `(\w+)` \| (in|out) \| (\d+) ", sheet, re.MULTILINE)
    assert {(name, way, str(int(top or 0) + 1)) for way, top, name in declared} == set(listed)
    assert text.count("  ldpc_lane lane") == 27 and 'ram_style = "block"' in text and "Lanes: 27" in sheet


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("tanner-155", "--lanes", 4), "takes 1 or z = 31"),
        (("margulis-2640", "--lanes", 2), "not quasi-cyclic"),
        (("dvb-s2-16200-1/2", "--schedule", "layered", "--lanes", 360), "has one lane unless"),
        (("tanner-155", "--lanes", 0), "lanes must be"),
    ],
)
def test_lanes_that_do_not_fit_are_refused(cli, tmp_path, flags, cause):
    run = cli("hdl", *flags, "-o", tmp_path / "rtl")
    assert run.status == 2 and cause in run.err and not (tmp_path / "rtl").exists()

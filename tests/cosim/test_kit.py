"""The kit for users' own RTL, on Verilog that is right and on Verilog with planted faults."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fxpdecoder as fxp
from cosim.kit import run_testbench
from fxpdecoder.codes.quasi_cyclic import QuasiCyclic

EXAMPLE = Path(__file__).parents[2] / "examples" / "own-rtl"

# Two's complement, a port for each word, no handshake, one register.
VARIABLE_NODE = """
module own(input clk, input signed [5:0] q, a, b, c, output reg signed [5:0] to_a, to_b, to_c);
  wire signed [8:0] total = q + a + b + c;
  function signed [5:0] clip(input signed [8:0] x);
    clip = x > 31 ? 31 : x < -31 ? -31 : x;
  endfunction
  always @(posedge clk) {to_a, to_b, to_c} <= {clip(total - a), clip(total - b), clip(total - c)};
endmodule
"""
VARIABLE_BENCH = """NodeBench(dut, fxp.Design("tanner-155"), "variable", latency=1, reset=None,
    inputs={"channel": "q", "c2v": ["a", "b", "c"]},
    outputs={"v2c": ["to_a", "to_b", "to_c"]}).run(frames=0)"""

# Box-plus of degree 3, without a clock.
BOXPLUS_NODE = """
module own(input [17:0] x, output [17:0] y);
  function integer correction(input integer k);
    correction = k < 1 ? 3 : k < 4 ? 2 : k < 9 ? 1 : 0;
  endfunction
  function [5:0] box(input signed [5:0] p, input signed [5:0] q);
    integer a, b, size;
    begin
      a = p < 0 ? -p : p;
      b = q < 0 ? -q : q;
      size = (a < b ? a : b) + correction(a + b) - correction(a < b ? b - a : a - b);
      box = (p < 0) != (q < 0) ? -size : size;
    end
  endfunction
  assign y = {box(x[5:0], x[11:6]), box(x[5:0], x[17:12]), box(x[11:6], x[17:12])};
endmodule
"""
BOXPLUS_BENCH = """NodeBench(dut, fxp.Design("tanner-155"), "check", degree=3, latency=0,
    clock=None, reset=None, inputs={"v2c": "x"}, outputs={"c2v": "y"}).run(frames=0)"""

# Other port names, an active-low reset and hard decisions, around a generated decoder.
DECODER = """
module own(input aclk, aresetn, input [39:0] llr, input llr_valid, output llr_ready,
           output [4:0] bits, output bits_valid, bits_last, input bits_ready, output [7:0] took);
  wire [39:0] words;
  wire [9:0] status;
  ldpc_decoder core(.clk(aclk), .rst(!aresetn), .s_axis_tdata(llr), .s_axis_tuser(8'd0), .s_axis_tlast(1'b0),
    .s_axis_tvalid(llr_valid), .s_axis_tready(llr_ready), .m_axis_tdata(words), .m_axis_tuser(status),
    .m_axis_tvalid(bits_valid), .m_axis_tlast(bits_last), .m_axis_tready(bits_ready));
  assign bits = {words[39], words[31], words[23], words[15], words[7]}, took = status[9:2];
endmodule
"""
DECODER_BENCH = """DecoderBench(dut, fxp.Design("code.alist", iterations=4), lanes=5,
    clock="aclk", reset="aresetn", reset_level=0,
    input={"tdata": "llr", "tvalid": "llr_valid", "tready": "llr_ready"},
    output={"tdata": "bits", "tvalid": "bits_valid", "tready": "bits_ready", "tlast": "bits_last",
            "tuser": "took"},
    status=lambda tuser: {"iterations": tuser}).run(frames=8)"""


def changed(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


@pytest.fixture
def run_own(tmp_path, monkeypatch, icarus):
    def run(verilog, bench, *more):
        Path("own.v").write_text(verilog)
        Path("own_test.py").write_text(
            "import cocotb\nimport fxpdecoder as fxp\nfrom cosim.kit import *\n"
            f"@cocotb.test()\nasync def matches(dut):\n    assert await {bench} > 100\n"
        )
        return run_testbench(["own.v", *more], "own", "own_test.py", simulator=icarus)

    monkeypatch.chdir(tmp_path)
    return run


def generated_decoder(last_shift):
    """The bench's code has 3 as its last shift."""

    def code(shift):
        shifts = [(i, j, i * j) for i in range(2) for j in range(4)][:-1]
        return fxp.Code.lifted(QuasiCyclic(5, (2, 4), np.array([*shifts, (1, 3, shift)])))

    fxp.save_code(code(3), "code.alist")
    return [module.path for module in fxp.export_hdl(fxp.Design(code(last_shift), iterations=4), "rtl")[:2]]


@pytest.mark.slow
def test_the_example_runs_from_a_folder_with_a_space_and_its_own_hdl(tmp_path, verilator):
    home = shutil.copytree(EXAMPLE, tmp_path / "my work")
    (home / "hdl").mkdir()
    (scratch := tmp_path / "my temp").mkdir()
    environment = os.environ | {"TMPDIR": str(scratch)}
    done = subprocess.run(
        [sys.executable, "testbench.py"], cwd=home, env=environment, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, "PASS\n"), done.stderr


@pytest.mark.parametrize(
    ("verilog", "bench"),
    [(VARIABLE_NODE, VARIABLE_BENCH), (BOXPLUS_NODE, BOXPLUS_BENCH)],
    ids=["variable", "boxplus"],
)
def test_right_nodes_pass(run_own, verilog, bench):
    assert run_own(verilog, bench) == 1


def test_a_right_decoder_passes(run_own):
    assert run_own(DECODER, DECODER_BENCH, *generated_decoder(3)) == 1


EXAMPLE_FAULTS = {
    "wrap for saturate": ("value > LARGEST ? LARGEST : value", "value", "expected"),
    "wrong tie": ("else if (size < second)", "else if (size < second && size != least)", "expected"),
    "wrong shift": (">> 2", ">> 1", "expected"),
    "rounding for floor": ("(7'd3 * magnitude)", "(7'd3 * magnitude + 7'd2)", "expected"),
    "own sign included": ("^held_signs ^ held_signs[j]", "^held_signs", "expected"),
    "offset that wraps": ("value > OFFSET ? value - OFFSET : 0", "value - OFFSET", "expected"),
    "lost beat": (
        "    if (!reset_n)",
        "    if (!in_ready) held_valid <= 0;\n    if (!reset_n)",
        "no output for",
    ),
    "output overwritten": ("out_ready || !out_valid", "1", "changed or was withdrawn"),
    "valid ignored": ("held_valid <= in_valid", "held_valid <= 1", "no input accounts for"),
    "early valid": ("out_valid <= held_valid", "out_valid <= in_valid", "latency is 1 cycles, not 2"),
    "no reset": ("if (!reset_n) {held_valid, out_valid} <= 0;", "", "is X"),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", EXAMPLE_FAULTS)
def test_faults_in_the_example_are_caught(tmp_path, icarus, fault):
    old, new, finding = EXAMPLE_FAULTS[fault]
    (tmp_path / "node.v").write_text(changed((EXAMPLE / "check_node.v").read_text(), old, new))
    with pytest.raises(AssertionError, match=finding):
        run_testbench([tmp_path / "node.v"], "check_node", EXAMPLE / "testbench.py", simulator=icarus)


@pytest.mark.parametrize(
    ("verilog", "bench", "finding"),
    [
        (
            changed(VARIABLE_NODE, "x < -31 ? -31", "x < -32 ? -32"),
            VARIABLE_BENCH,
            "expected -31, actual -32",
        ),
        (changed(BOXPLUS_NODE, "k < 9", "k < 8"), BOXPLUS_BENCH, r"inputs v2c = .*; c2v\[\d\] expected"),
    ],
    ids=["asymmetric clip", "wrong table entry"],
)
def test_faults_in_other_nodes_are_caught(run_own, verilog, bench, finding):
    with pytest.raises(AssertionError, match=finding):
        run_own(verilog, bench)


@pytest.mark.slow
def test_a_wrong_circulant_shift_is_caught(run_own):
    with pytest.raises(AssertionError, match=r"decisions differ|iterations expected"):
        run_own(DECODER, DECODER_BENCH, *generated_decoder(4))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"to_a"', '"too_a"', "has no port 'too_a': did you mean 'to_a'"),
        ('"c2v": ["a", "b", "c"]', '"c2v": ["a", "b"]', "has 12 bits, but c2v is 3 × Q4.2"),
        ("latency=1, ", "", "needs the latency"),
    ],
)
def test_a_wrong_binding_names_its_cause(run_own, old, new, cause):
    with pytest.raises(AssertionError, match=re.escape(cause)):
        run_own(VARIABLE_NODE, changed(VARIABLE_BENCH, old, new))


def test_a_file_without_tests_does_not_pass(tmp_path, icarus):
    (tmp_path / "empty.py").write_text("")
    with pytest.raises(fxp.FxpError, match=r"no test of empty\.py ran"):
        run_testbench([EXAMPLE / "check_node.v"], "check_node", tmp_path / "empty.py", simulator=icarus)

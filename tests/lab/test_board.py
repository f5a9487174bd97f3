"""The host command against the harness's own Verilog, which runs in a simulator behind a pseudo-terminal."""

import os
import re
from contextlib import closing, contextmanager

import numpy as np
import pytest
from conftest import required

import fxpdecoder as fxp
from cosim.board.simulated import simulated_board
from cosim.simulators import find_simulator
from fxpdecoder.codes.quasi_cyclic import QuasiCyclic
from fxpdecoder.lab.board.harness_port import HarnessPort
from fxpdecoder.lab.board.serial_link import SerialLink
from fxpdecoder.link.harness.frames import HarnessFrames
from fxpdecoder.support.progress import silent
from hdl.harness.export import layout_of
from hdl.harness.packets import PACKET_BYTES, Packet

if not hasattr(os, "openpty"):
    pytest.skip("this system has no pseudo-terminals", allow_module_level=True)
from serial_relay import faulty_cable

ARRAY = QuasiCyclic(7, (3, 6), np.array([(i, j, i * j % 7) for i in range(3) for j in range(6)]))
FLAGS = "--format", "Q3.1", "--rule", "minsum", "--schedule", "layered", "--iterations", 4
# A user's decoder, which only passes the channel's decisions on. Its third run misplaces tlast, and its
# fourth hangs.
UNCODED = """module uncoded(input clk, input rst,
  input s_axis_tvalid, output s_axis_tready, input s_axis_tlast,
  input [55:0] s_axis_tdata, input [7:0] s_axis_tuser,
  output reg m_axis_tvalid, input m_axis_tready, output reg m_axis_tlast,
  output reg [55:0] m_axis_tdata, output [26:0] m_axis_tuser);
  reg [2:0] run = 0;
  reg was_reset = 0;
  assign s_axis_tready = 1, m_axis_tuser = 0;
  always @(posedge clk) begin
    was_reset <= rst;
    if (was_reset && !rst) run <= run + 1;
    m_axis_tvalid <= s_axis_tvalid && !rst && run != 4;
    m_axis_tlast <= s_axis_tlast || run == 3;
    m_axis_tdata <= s_axis_tdata;
  end
endmodule
"""


@contextmanager
def running(folder):
    simulator = required(lambda: find_simulator("verilator"))
    with simulated_board(folder / "ldpc_lab.json", simulator, silent) as port:
        yield port


@pytest.fixture(scope="module")
def code_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("code") / "array.npz"
    fxp.save_code(fxp.Code.lifted(ARRAY, punctured="0-1"), path)
    return path


@pytest.fixture(scope="module")
def design(code_file):
    keys = {"format": "Q3.1", "rule": "minsum", "schedule": "layered", "iterations": 4}
    return fxp.load_design(code_file, **keys, hardware={"frames": 2})


@pytest.fixture(scope="module")
def port(design, tmp_path_factory):
    with running(fxp.export_harness(design, tmp_path_factory.mktemp("lab")).parent) as name:
        yield name


def expected(design, ebn0_db, frames, seed=0):
    """Return the emulator's wrong bits and iterations on the harness's frames."""
    sent, words = HarnessFrames(design, layout_of(design), ebn0_db, seed).transmit(0, frames)
    decoded = fxp.decode(design, words, words=True)
    return decoded.bits != sent, decoded.iterations


def test_a_packet_with_any_one_bit_wrong_is_dropped():
    packet = Packet(0x89ABCDEF, 0x512345, 1, 77)
    sent = packet.encoded()
    assert len(sent) == PACKET_BYTES and Packet.decoded(sent) == packet
    for bit in range(8 * PACKET_BYTES):
        assert Packet.decoded((int.from_bytes(sent) ^ 1 << bit).to_bytes(PACKET_BYTES)) is None


@pytest.mark.slow
def test_counts_survive_lost_bytes_and_a_reconnect_and_reach_the_store_and_explain(
    cli, port, design, code_file, tmp_path
):
    store, capture = tmp_path / "runs.db", tmp_path / "failed.txt"
    files = "--store", store, "--save-failures", capture, "--json"
    with faulty_cable(port, tmp_path / "tty", {30, 2500}, {700, 3000}, pulled_at=3600) as cable:
        run = cli("board", code_file, *FLAGS, "--port", cable, "--ebn0", 2, "--frames", 90, *files)
    (measured,) = run.json["points"]
    wrong, iterations = expected(design, 2, 90)
    failed = np.flatnonzero(wrong.any(axis=1))
    point = measured["point"]
    assert (run.status, measured["mismatch"], measured["replayed_frames"]) == (0, None, 90)
    assert point["failed_frames"] == failed.tolist() and len(failed) > 16
    assert point["mean_iterations"] == pytest.approx(iterations.mean())
    assert measured["repeated_requests"] >= 4 and measured["reconnections"] == 1

    (stored,) = fxp.read_store(store)
    assert (stored.point.frames, stored.point.frame_errors) == (90, len(failed))
    assert stored.design["external"] == "FPGA"
    logged = re.findall(r"^errors: (.*)$", capture.read_text(), re.MULTILINE)
    assert [list(map(int, bits.split())) for bits in logged] == [
        row.nonzero()[0].tolist() for row in wrong[failed]
    ]
    assert len(cli("explain", code_file, *FLAGS, capture, "--json").json["frames"]) == len(failed)


@pytest.mark.slow
def test_a_run_ends_at_its_last_error_and_goes_on_from_a_store(port, design, tmp_path):
    store = tmp_path / "runs.db"
    failed = np.flatnonzero(expected(design, 3, 200, seed=5)[0].any(axis=1))
    for errors in (2, 5):
        (measured,) = fxp.measure_on_board(design, 3, port=port, errors=errors, seed=5, store=store)
        assert measured.point.failed_frames == tuple(failed[:errors]) and not measured.mismatch
        assert measured.point.frames == failed[errors - 1] + 1
    assert measured.replayed_failures == 3
    assert fxp.read_store(store)[0].point.frames == measured.point.frames


@pytest.mark.slow
def test_a_board_that_loses_its_run_is_started_again(port, design, monkeypatch):
    counters = HarnessPort.counters
    looks = []

    def after_a_reset(harness):
        looks.append(harness)
        if len(looks) == 2:
            harness.stop()
        return counters(harness)

    monkeypatch.setattr(HarnessPort, "counters", after_a_reset)
    (measured,) = fxp.measure_on_board(design, 2, port=port, frames=100)
    assert measured.point.frame_errors == expected(design, 2, 100)[0].any(axis=1).sum()
    assert (measured.restarts, measured.mismatch) == (1, None)


@pytest.mark.slow
def test_the_counters_hold_the_emulators_sums_at_a_late_frame(port, design):
    frames = HarnessFrames(design, layout_of(design), 1.0, 0)
    first = 2**39 - 5
    sent, words = frames.transmit(first, 10)
    decoded = fxp.decode(design, words, words=True)
    with closing(SerialLink(port, 1_000_000, 10)) as link:
        harness = HarnessPort(link, frames.layout)
        harness.start(frames, first, first + 10)
        counters = [harness.counters() for _ in range(3)][-1]
    sums = 10, np.count_nonzero(decoded.bits != sent), decoded.iterations.sum()
    assert (counters["frames"], counters["bit_errors"], counters["iterations"]) == sums and sums[1]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(("--iterations", 5), "another design"), (("--lanes", 1), "another code, channel word")],
)
@pytest.mark.slow
def test_a_harness_for_another_design_is_refused(cli, port, code_file, flags, cause):
    run = cli("board", code_file, *FLAGS, *flags, "--port", port, "--ebn0", 2)
    assert run.status == 2 and cause in run.err


@pytest.mark.slow
def test_a_users_decoder_is_wrapped_and_its_difference_is_reported(cli, design, code_file, tmp_path):
    (tmp_path / "mine.v").write_text(UNCODED)
    wrapping = "--harness", "--wrap", "uncoded", "--source", tmp_path / "mine.v"
    assert cli("hdl", code_file, *FLAGS, *wrapping, "-o", tmp_path / "lab").status == 0
    sent, words = HarnessFrames(design, layout_of(design), 9, 0).transmit(0, 8)
    failed = np.flatnonzero(((words < 0) != sent).any(axis=1)).tolist()
    with running(tmp_path / "lab") as port:
        command = "board", code_file, *FLAGS, "--port", port, "--ebn0", 9, "--frames", 8
        compared = cli(*command)
        alone = cli(*command, "--replay", 0, "--json")
        misplacing = cli(*command)
        hanging = cli(*command, "--timeout", 2)
    assert misplacing.status == 2 and "misplaced tlast" in misplacing.err
    assert hanging.status == 2 and "no frame has come out" in hanging.err
    assert compared.status == 1 and f"Mismatch at 9 dB: frame {failed[0]} has" in compared.out
    assert alone.status == 0 and alone.json["points"][0]["point"]["failed_frames"] == failed


@pytest.mark.slow
def test_a_source_that_draws_wrong_words_gives_no_count(port, design, monkeypatch):
    start = HarnessPort.start
    other = HarnessFrames(design, layout_of(design), 0.9, 0)
    monkeypatch.setattr(HarnessPort, "start", lambda harness, _, *ends: start(harness, other, *ends))
    with pytest.raises(fxp.FxpError, match="drew other channel words") as raised:
        fxp.measure_on_board(design, 1, port=port, frames=20)
    assert not any(each.point.frame_errors for each in raised.value.partial)


def test_a_silent_port_is_given_up(design):
    ends = os.openpty()
    with pytest.raises(fxp.FxpError, match=r"no answer on .* for 0\.3 seconds"):
        fxp.measure_on_board(design, 3, port=os.ttyname(ends[1]), timeout=0.3)
    for end in ends:
        os.close(end)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("board tanner-155 --ebn0 3", "give either the board's serial port"),
        ("board tanner-155 --ebn0 3 --port absent", "cannot open the serial port absent: No such file"),
        ("board tanner-155 --ebn0 3 --simulated .", "write the folder with `hdl --harness`"),
        ("hdl tanner-155 --harness --modulation 16qam -o lab", "not exact for 16qam"),
        ("hdl tanner-155 --harness --format float64 -o lab", "fixed-point"),
        ("hdl tanner-155 --harness --wrap uncoded -o lab", "give both"),
        ("hdl tanner-155 --harness --wrap other --source mine.v -o lab", "has a Verilog module 'other'"),
        ("hdl tanner-155 --harness --wrap uncoded --source my;file.v -o lab", "rename 'my;file.v'"),
        ("hdl tanner-155 --wrap uncoded -o lab", "need --harness"),
    ],
)
def test_bad_settings_are_refused(cli, tmp_path, monkeypatch, command, cause):
    monkeypatch.chdir(tmp_path)
    for name in ("mine.v", "my;file.v"):
        (tmp_path / name).write_text(UNCODED)
    run = cli(*command.split())
    assert run.status == 2 and cause in run.err and not (tmp_path / "lab").exists()

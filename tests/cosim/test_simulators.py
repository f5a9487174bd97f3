"""Building with each simulator: its messages, its cache, names of any language, and the timescale."""

import subprocess
import tempfile
from pathlib import Path

import pytest

import fxpdecoder as fxp
from cosim import runner
from cosim.kit import run_testbench
from cosim.simulators import find_simulator
from fxpdecoder.support.shell import windows_command

WIRE = "module own(input a, output b);\nassign b = a;\nendmodule\n"
TESTS = """
import cocotb
from cocotb.triggers import Timer
@cocotb.test()
async def follows(dut):
    dut.a.value = 1
    await Timer(1, "ns")
    assert dut.b.value == 1
"""


@pytest.fixture
def run_own(tmp_path, monkeypatch):
    """The sources, the tests, the cache and the temporary folder all have names beyond ASCII."""
    for name in ("Prüfung", "试验", "врем"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FXPDECODER_CACHE", str(tmp_path / "试验"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "врем"))
    Path("Prüfung/prüfe.py").write_text(TESTS)

    def run(verilog, simulator):
        Path("Prüfung/größe.V").write_text(verilog)
        return run_testbench([r"Prüfung\größe.V"], "own", r"Prüfung\prüfe.py", simulator=simulator)

    return run


@pytest.mark.parametrize(
    ("verilog", "message"),
    [
        (WIRE.replace("= a", "="), r"größe\.v:2.* syntax error"),
        (WIRE + '`include "absent.vh"\n', "[Ii]nclude file.*absent.vh"),
        (WIRE.replace("assign b = a", "initial $absent"), r"größe\.v:2.*\$absent"),
        (WIRE.replace("own", "other"), "module .own."),
    ],
    ids=["syntax", "include", "system task", "top"],
)
def test_the_simulators_own_message_reaches_the_user(run_own, simulator, verilog, message):
    with pytest.raises(fxp.FxpError, match=message):
        run_own(verilog, simulator)


def test_a_build_is_kept_and_a_damaged_one_is_made_again(run_own, simulator, tmp_path, monkeypatch):
    builds = []
    keep_build = runner.keep_build
    monkeypatch.setattr(runner, "keep_build", lambda *each: builds.append(keep_build(*each)))
    assert [run_own(WIRE, simulator), run_own(WIRE, simulator), len(builds)] == [1, 1, 1]
    (program,) = tmp_path.glob(f"试验/builds/*/{find_simulator(simulator).program('own')}")
    runtime = {path: path.stat().st_mtime_ns for path in tmp_path.glob("试验/builds/*/verilated*.o")}
    assert bool(runtime) == (simulator == "verilator")
    whole = program.read_bytes()
    truncated = whole[: len(whole) // 2]
    zeroed = truncated.ljust(len(whole), b"\0")
    # Verilator builds slowly, and the check does not depend on the simulator.
    for damaged in (truncated, zeroed) if simulator == "icarus" else (truncated,):
        program.write_bytes(damaged)
        assert run_own(WIRE, simulator) == 1
        assert program.read_bytes() != damaged
    assert runtime == {path: path.stat().st_mtime_ns for path in tmp_path.glob("试验/builds/*/verilated*.o")}


def test_a_source_that_was_edited_under_its_old_name_is_built_again(run_own, icarus):
    assert run_own(WIRE, icarus) == 1
    with pytest.raises(AssertionError, match="follows"):
        run_own(WIRE.replace("= a", "= ~a"), icarus)


@pytest.fixture(scope="module")
def rtl(tmp_path_factory):
    design = fxp.Design("array-3-2", rule="minsum")
    return [module.path for module in fxp.export_hdl(design, tmp_path_factory.mktemp("rtl"))]


def test_every_generated_file_sets_its_own_timescale(rtl, icarus, tmp_path):
    prints = "".join(f"{path.stem} u{i}(); initial $printtimescale(u{i});" for i, path in enumerate(rtl))
    sources = [tmp_path / "own.v"]
    sources[0].write_text(f"module own; {prints} endmodule")
    (tmp_path / "coarse.v").write_text("`timescale 1s / 1s\n")
    for path in rtl:
        sources += [tmp_path / "coarse.v", path]
    subprocess.run(["iverilog", "-g2005", "-o", tmp_path / "own", *sources], check=True)
    printed = subprocess.run(["vvp", tmp_path / "own"], capture_output=True, text=True).stdout
    assert printed.count("1ns / 1ps") == len(rtl) == 4


@pytest.mark.parametrize("opening", ["", "`timescale 1ns / 1ns\n"], ids=["without", "with"])
def test_verilator_takes_generated_files_beside_those_with_or_without_a_timescale(
    rtl, verilator, tmp_path, opening
):
    own = tmp_path / "own.v"
    own.write_text(f"{opening}module own; ldpc_check_d3 node(); endmodule\n")
    for sources in ([own, *rtl], [*rtl, own]):
        command = ["verilator", "--lint-only", "-Wno-lint", "--top-module", "own", *sources]
        environment = find_simulator(verilator).environment
        linted = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert (linted.returncode, linted.stderr) == (0, "")


def test_a_command_for_windows_keeps_backslashes_and_quotes_what_needs_it():
    words = ["fxpdecoder", r"\\server\share\Prüfung\replay.toml", "--output", r"C:\R&D\my work"]
    assert (
        windows_command(words) == r'fxpdecoder \\server\share\Prüfung\replay.toml --output "C:\R&D\my work"'
    )

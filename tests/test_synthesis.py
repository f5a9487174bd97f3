import pytest

import fxpdecoder as fxp


@pytest.mark.slow
def test_the_boxplus_node_is_routed_within_its_budget(cli):
    result = cli("synth", "margulis-2640", "--node", "check", "--json").json
    assert result["module"] == "ldpc_check_d6" and result["coded_mbps"] is None
    assert 100 < result["luts"] <= 650 and result["fmax_mhz"] >= 150 and result["brams"] == 0
    # Xilinx parts hold delays in LUTs, and their LUTs have more inputs.
    assert 100 < result["xilinx"]["ffs"] < result["ffs"] and 100 < result["xilinx"]["luts"] < result["luts"]


@pytest.mark.slow
def test_a_decoders_throughput_comes_from_simulated_cycles(quick_simulator):
    result = fxp.synthesize(
        fxp.Design("array-5-3", iterations=4, hardware=fxp.Hardware(lanes=1)), device="12k", xilinx=False
    )
    assert result.cycles_simulated and result.cycles_per_frame > 4 * 75 + 2 * 25 and result.brams >= 1
    assert result.coded_mbps == pytest.approx(25 * result.fmax_mhz / result.cycles_per_frame, rel=1e-3)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--node", "chek"), "did you mean 'check'"),
        (("--degree", 3), "needs a kind of node"),
        (("--device", "99k"), "unknown device"),
        (("--speed-grade", 9), "6, 7 or 8"),
    ],
)
def test_bad_settings_are_refused(cli, flags, cause):
    run = cli("synth", "tanner-155", *flags)
    assert run.status == 2 and cause in run.err


def test_missing_tools_say_what_to_install(cli, monkeypatch):
    monkeypatch.setattr(
        "hdl.yowasp._ENTRY_POINTS", dict.fromkeys(("yosys", "nextpnr"), ("absent_package", ""))
    )
    run = cli("synth", "tanner-155")
    assert run.status == 2 and "pip install 'fxpdecoder[synth]'" in run.err

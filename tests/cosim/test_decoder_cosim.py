"""The decoder's Verilog under cocotb."""

import re
import shlex

import numpy as np
import pytest

import fxpdecoder as fxp
from fxpdecoder.codes.quasi_cyclic import QuasiCyclic
from planted_faults import Fault, Trial

ARRAY = QuasiCyclic(5, (2, 4), np.array([(i, j, i * j % 5) for i in range(2) for j in range(4)]))
SMALL = fxp.Code.lifted(ARRAY)
# Blocks of several circulants, an empty block column, a check of degree 1 and punctured bits.
AWKWARD = fxp.Code.lifted(
    QuasiCyclic(
        5,
        (3, 5),
        np.array(
            [
                (0, 0, 0),
                (0, 0, 2),
                (0, 1, 1),
                (0, 3, 4),
                (1, 0, 3),
                (1, 1, 0),
                (1, 1, 1),
                (1, 1, 3),
                (1, 2, 0),
                (2, 2, 1),
            ]
        ),
    ),
    punctured="0-4",
)
NARROW = {"posterior_bits": 6, "c2v_limit": 5, "iterations": 6}
MINSUM = {"rule": "minsum", "minsum_scale": 0.8125, "minsum_offset": 0.25}


def all_hit(bins):
    return bool(bins) and all(bins.values())


def decoder_only(design, simulator, **settings):
    return fxp.cosimulate(design, only="decoder", failures=False, simulator=simulator, **settings)


@pytest.mark.parametrize(
    ("code", "schedule", "settings"),
    [
        (SMALL, "layered", {}),
        (AWKWARD, "flooding", {}),
        (AWKWARD, "layered", {"rule": "phi", "format": "Q3.3"}),
        (SMALL, "flooding", {"rule": "phi", "format": "Q3.3", "hardware": fxp.Hardware(lanes=1)}),
        (SMALL, "layered", MINSUM | {"hardware": fxp.Hardware("my", 1), "early_stop": False}),
        (SMALL, "flooding", MINSUM),
    ],
)
def test_every_rule_and_schedule_matches_in_four_states(icarus, code, schedule, settings):
    design = fxp.Design(code, schedule=schedule, **NARROW | {"c2v_limit": 2.5} | settings)
    verdict = decoder_only(design, icarus, frames=16, trace=True)
    assert verdict.passed and verdict.frames == 16, verdict.findings()
    assert verdict.words_compared > 16 * (code.n + 2 * code.edges)
    for group in ("saturation", "ties", "streams", "reset"):
        assert all_hit(verdict.decoder.coverage[group]), verdict.decoder.coverage[group]


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"boxplus_order": "tree", "schedule": "layered", "clipping": "twos_complement", "c2v_bits": 5},
        {"boxplus_table": [9, 4, 4, 1], "step": 0.3, "rounding": "floor", "posterior_bits": 6},
        {"rule": "phi", "phi_fraction_bits": 4, "clipping": "twos_complement", "posterior_bits": 6},
    ],
    ids=["tree", "own table", "finer phi"],
)
def test_arithmetic_options_reach_the_verilog_of_nodes_and_decoder(icarus, settings):
    design = fxp.Design(AWKWARD, iterations=5, **settings)
    verdict = fxp.cosimulate(design, frames=12, trace=True, failures=False, simulator=icarus)
    assert verdict.passed and verdict.nodes, verdict.findings()


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        fxp.Design("ieee802.11n-648-1/2", schedule="layered", iterations=10),
        fxp.Design("tanner-155", schedule="layered", **MINSUM, **NARROW),
    ],
    ids=lambda design: design.code,
)
def test_real_codes_match_under_verilator(verilator, design):
    verdict = decoder_only(design, verilator, frames=40, trace=True)
    assert verdict.passed and verdict.frames == 40, verdict.findings()
    assert all_hit(verdict.decoder.coverage["stopping"])


@pytest.mark.parametrize(
    ("code", "settings"),
    [
        (SMALL, MINSUM | {"schedule": "layered"}),
        pytest.param(AWKWARD, {"schedule": "layered", "check_order": "pipelined"}, marks=pytest.mark.slow),
        pytest.param(AWKWARD, MINSUM | {"stop_test": "v2c", "test_first": True}, marks=pytest.mark.slow),
    ],
)
def test_interleaved_frames_match_under_stalls_and_resets(icarus, code, settings):
    design = fxp.Design(code, hardware={"frames": 2}, **NARROW | {"c2v_limit": 2.5} | settings)
    verdict = decoder_only(design, icarus, frames=24, trace=True)
    assert verdict.passed and verdict.frames == 24, verdict.findings()
    assert verdict.words_compared > 24 * (code.n + 2 * code.edges)
    for group in ("streams", "reset", "interleaving"):
        assert all_hit(verdict.decoder.coverage[group]), verdict.decoder.coverage[group]


@pytest.mark.slow
def test_faults_in_the_interleaving_are_caught(icarus):
    """`make rtl` plants all such faults."""
    trial = Trial(icarus)
    faults = [
        Fault("ldpc_decoder_slot0", "awaits_reload", 0, 0),
        Fault("ldpc_decoder_engine", "from_input", 0, 0),
        Fault("ldpc_decoder_engine_datapath", "popped_live", 0, 1),
        Fault("ldpc_lane", "least_has_left", 0, 0),
    ]
    assert not trial.mismatches(None, (24,)) and all(map(trial.mismatches, faults))


def edited(folder, design, module, pattern, replacement):
    fxp.export_hdl(design, folder)
    path = folder / f"{module}.v"
    text, count = re.subn(pattern, replacement, path.read_text(), count=1)
    assert count == 1
    path.write_text(text)
    return folder


def test_a_mismatch_names_its_first_message_and_can_be_replayed(cli, simulator, tmp_path, monkeypatch):
    home = tmp_path / "my work"
    (home / "hdl").mkdir(parents=True)
    monkeypatch.chdir(home)
    fxp.save_code(SMALL, "small code.alist")
    design = fxp.load_design(code="small code.alist", iterations=6)
    flags = "--only", "decoder", "--no-floor", "--simulator", simulator, "-o", "it's here", "--json"
    run = cli("cosim", "--code", "small code.alist", "--iterations", 6, "--plant-fault", 5, *flags)
    found = run.json["decoder"]
    wrong = run.json["decoder"]["divergence"]
    assert run.status == 1 and run.json["mismatches"] > 0 and wrong["word"] == "c2v"
    assert (design.code.rows[wrong["edge"]], design.code.columns[wrong["edge"]]) == (
        wrong["check"],
        wrong["bit"],
    )
    assert wrong["expected"] != wrong["actual"] and wrong["iteration"] >= 1
    assert "trace_c2v" in (home / found["waveform"]).read_text()

    monkeypatch.chdir(tmp_path)
    command = shlex.split(found["replay"])[1:]
    again = cli(*command, "--json")
    assert again.status == 1 and again.json["decoder"]["divergence"] == wrong
    assert command[-2] == "--plant-fault" and cli(*command[:-2]).status == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "replacement", "finding"),
    [
        (r"assign m_axis_tvalid = .*;", "assign m_axis_tvalid = 0;", "no whole frame came out within"),
        (r"assign m_axis_tlast = .*;", "assign m_axis_tlast = 1'bx;", "X or Z"),
        (r"assign m_axis_tlast = .*;", "assign m_axis_tlast = 1;", "5 words came out up to tlast, not 20"),
        (r"assign m_axis_tuser = (.*);", r"assign m_axis_tuser = \1 ^ 1024;", "saturations expected"),
        (r"m_axis_tready \|", "1'b1 |", "changed or was withdrawn"),
    ],
)
def test_faults_in_the_streams_and_status_are_caught(icarus, tmp_path, pattern, replacement, finding):
    design = fxp.Design(SMALL, iterations=3)
    rtl = edited(tmp_path, design, "ldpc_decoder", pattern, replacement)
    verdict = decoder_only(design, icarus, frames=8, rtl=rtl, directory=tmp_path)
    assert not verdict.passed and finding in " ".join(verdict.findings())
    assert verdict.decoder.waveform.stat().st_size and str(rtl) in verdict.decoder.replay


def test_all_frames_of_a_capture_are_run(icarus, tmp_path):
    words = np.random.default_rng(0).integers(-31, 32, (3, SMALL.n))
    (tmp_path / "failed.txt").write_text("".join(f"channel: {' '.join(map(str, row))}\n" for row in words))
    design = fxp.Design(SMALL, iterations=2)
    verdict = fxp.cosimulate(design, only="decoder", failures=tmp_path / "failed.txt", simulator=icarus)
    assert verdict.passed and verdict.frames == 11 and verdict.decoder.coverage["frames"]["trapping-set"] == 4


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--only", "decodr"), "did you mean 'decoder'"),
        (("--frames", 4, "--replay", 4), "from 0 to 3"),
        (("--only", "nodes", "--replay", 0), "leave out"),
        (("--failures", "absent.txt"), "cannot read absent.txt"),
        (("--format", "float64"), "fixed-point"),
    ],
)
def test_bad_settings_are_refused_at_once(cli, quick_simulator, flags, cause):
    run = cli("cosim", "tanner-155", *flags)
    assert run.status == 2 and cause in run.err


@pytest.mark.slow
def test_failures_on_the_8_2_set_fail_on_it_in_the_rtl_and_decode_when_wider(
    cli, verilator, tanner_floor, tmp_path
):
    # Each wider format costs a build, so this takes one. `make rtl` takes all.
    head, *texts = tanner_floor[1].read_text().split("\n\n")
    explained = fxp.explain(fxp.Design("tanner-155"), tanner_floor[1])
    chosen = [
        text for text, f in zip(texts, explained, strict=True) if (f.a, f.b, f.wider_format) == (8, 2, "Q5.2")
    ]
    (tmp_path / "chosen.txt").write_text("\n\n".join([head, *chosen]))
    frames = cli("explain", "tanner-155", tmp_path / "chosen.txt", "--in-rtl", "--json").json["frames"]
    assert len(frames) >= 20
    for frame in frames:
        assert frame["rtl_errors"] and set(frame["rtl_errors"]) <= set(frame["set"]["bits"])
        assert frame["wider_rtl_errors"] == []


@pytest.mark.slow
def test_the_default_run_hits_every_bin_with_failures_from_the_floor_estimator(cli, examples, verilator):
    run = cli("cosim", examples / "tanner-q4.2.toml", "--json")
    assert (run.status, run.json["mismatches"], len(run.json["nodes"])) == (0, 0, 2)
    coverage = run.json["decoder"]["coverage"]
    assert {"frames", "saturation", "ties", "stopping", "streams", "reset"} <= coverage.keys()
    assert all(map(all_hit, coverage.values())), coverage


REMEDIED = MINSUM | {
    "iterations": 2,
    "c2v_weights": [[1, 0.75, 0.5], 0.875],
    "unsatisfied_offsets": 0.25,
    "channel_weights": [1, 0.75],
    "c2v_bits": 4,
    "c2v_growth": 1.7,
    "post_processing": "quench 2, heat 2 magnitude=1, retry 3 scale=0.5 threshold=1",
}


@pytest.mark.parametrize("schedule", [pytest.param("layered", marks=pytest.mark.slow), "flooding"])
def test_remedies_match_in_every_message_and_a_wrong_control_is_caught(icarus, tmp_path, schedule):
    design = fxp.Design(AWKWARD, schedule=schedule, **REMEDIED)
    fxp.export_hdl(design, tmp_path)
    verdict = decoder_only(design, icarus, frames=16, trace=True, rtl=tmp_path)
    assert verdict.passed and all_hit(verdict.decoder.coverage["post-processing"]), verdict.findings()

    rom, row = {"layered": ("quench_rom", 2), "flooding": ("channel_scale_rom", 6)}[schedule]
    path = tmp_path / "ldpc_decoder.v"
    text, planted = re.subn(rf"({rom}\[{row}\] = \d+'h)\w+;", r"\g<1>3;", path.read_text())
    path.write_text(text)
    assert planted and not decoder_only(design, icarus, frames=8, rtl=tmp_path, directory=tmp_path).passed


def test_the_nodes_of_a_remedied_design_match(icarus):
    design = fxp.Design(SMALL, schedule="layered", **REMEDIED | {"c2v_weights": [1, 0.75]})
    verdict = fxp.cosimulate(design, only="nodes", frames=2, simulator=icarus)
    assert verdict.passed and verdict.words_compared > 10_000, verdict.findings()

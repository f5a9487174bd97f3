"""Counting only the frames with a wrong information bit."""

import csv
import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import fxpdecoder as fxp
from fxpdecoder.floor.sets.symmetry import find_symmetry

NR_FLAGS = (
    "nr-bg2-z4-p8",
    "--format",
    "Q3.2",
    "--rule",
    "minsum",
    "--minsum-scale",
    0.75,
    "--schedule",
    "layered",
)
NR = fxp.load_design(code="nr-bg2-z4-p8", format="Q3.2", rule="minsum", minsum_scale=0.75, schedule="layered")
NR_K = 40


def information_rate(design, ebn0_db, **limits):
    return fxp.simulate(design, ebn0_db, count="information", **limits)[0]


def test_simulation_stops_at_the_frame_that_decoding_one_by_one_names():
    point = information_rate(NR, 4, errors=5, seed=3)
    sent, llrs = zip(*(fxp.transmit(NR, 4, frame, seed=3) for frame in range(point.frames)), strict=True)
    wrong = fxp.decode(NR, llrs).bits != sent
    # TS 38.212 puts the message first.
    expected = np.flatnonzero(wrong[:, :NR_K].any(axis=1)).tolist()
    assert list(point.failed_frames) == expected and expected[-1] == point.frames - 1
    assert point.info_frame_errors == sum(each.count for each in point.classes) == 5
    assert point.frame_errors == wrong.any(axis=1).sum() > 5
    assert point.info_fer_low < point.info_fer == 5 / point.frames < point.info_fer_high


@pytest.mark.filterwarnings("ignore::fxpdecoder.FxpNotice")
def test_one_store_serves_both_counts(tmp_path):
    for count, errors in (("any", 30), ("information", 10), ("any", 2000), ("information", 4)):
        direct, resumed = (
            fxp.simulate(NR, 5, count=count, errors=errors, store=store)[0]
            for store in (None, tmp_path / "runs.db")
        )
        assert replace(resumed, seconds=0) == replace(direct, seconds=0)
    assert len(fxp.read_store(tmp_path / "runs.db")) == 1


def test_saved_failures_are_those_that_count(tmp_path):
    information_rate(NR, 5, errors=7, save_failures=tmp_path / "failed.txt")
    lines = (tmp_path / "failed.txt").read_text().splitlines()
    first_errors = [int(line.split()[1]) for line in lines if line.startswith("errors:")]
    assert len(first_errors) == 7 and max(first_errors) < NR_K


@pytest.mark.parametrize("command", [("simulate",), ("floor", "--seconds", 1, "--max-a", 4)])
def test_rates_that_differ_widely_are_pointed_out(cli, command):
    assert "--count information" in cli(*command, *NR_FLAGS, "--ebn0", 6).err
    assert "--count" not in cli(*command, "tanner-155", "--format", "Q4.2", "--ebn0", 3).err


def test_the_sampled_rates_agree_with_monte_carlo(cli):
    arguments = "--ebn0", 6, "--count", "information", "--max-a", 4, "--seconds", 600, "--json"
    (sampled,) = cli("floor", *NR_FLAGS, *arguments).json["points"]
    simulated = information_rate(NR, 6, errors=400, seed=1)
    assert simulated.fer > 10 * simulated.info_fer
    assert sampled["info_fer"] == pytest.approx(simulated.info_fer, rel=0.2)
    assert sampled["info_fer_low"] < sampled["info_fer"] < sampled["info_fer_high"]
    assert sampled["fer"] == pytest.approx(simulated.fer, rel=0.2)
    assert sampled["ber"] == pytest.approx(simulated.ber, rel=0.25)
    shares = Counter({(each.a, each.b): each.share for each in simulated.classes})
    for each in sampled["classes"][:3]:
        assert each["share"] == pytest.approx(shares[each["a"], each["b"]], abs=0.1)


def test_the_models_count_the_sets_that_hold_an_information_bit():
    # In the usual order of its columns, every (5,3) set of the Tanner code holds an information bit.
    tanner = fxp.load_code("tanner-155")
    sets = find_symmetry(tanner).images(np.array(fxp.example_set(tanner, 5, 3)))
    order = list(dict.fromkeys(sets.ravel().tolist()))[::-1]
    code = fxp.load_code(tanner.matrix()[:, order])
    expected = np.isin(sets, np.array(order)[code.information_bits]).any(axis=1).mean()
    assert len(sets) == 155 and expected < 0.85
    for method, settings, tolerance in (
        ("linear", {"max_a": 5, "max_b": 3}, 1e-9),
        ("richardson", {"classes": [(5, 3)], "precision": 0.3}, 0.1),
    ):
        (point,) = fxp.predict_floor(
            fxp.Design(code), 5, method=method, count="information", **settings
        ).points
        assert point.info_fer / point.fer == pytest.approx(expected, abs=tolerance)


@pytest.mark.slow
def test_a_study_counts_information_bits_on_a_5g_code(tmp_path):
    design = replace(NR, iterations=10)
    settings = {"formats": "Q3.2", "tune": False, "seconds": 0.1, "cosim": False, "synth": False}
    settings |= {"target_fer": 5e-3, "ebn0_db": 6, "errors": 20, "budget": 20}
    with pytest.warns(fxp.FxpNotice, match="information bit"):
        study = fxp.run_study(design, tmp_path, **settings)
    report = json.loads((tmp_path / "report.json").read_text())
    chosen = report["recommended"]
    assert report["count"] == "information" and "info FER 0.005" in study.answer
    assert chosen["info_fer_high"] <= 5e-3 < chosen["fer_low"]
    assert all(point["fer"] >= point["info_fer"] for point in report["sampled"]["points"] if point["fer"])
    (row,) = csv.DictReader((tmp_path / "designs.csv").read_text().splitlines())
    assert (float(row["fer"]), float(row["info_fer"])) == (chosen["fer"], chosen["info_fer"])
    assert "wrong information bit" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("command", ["simulate", "floor"])
def test_a_misspelt_count_is_refused(cli, command):
    run = cli(command, "tanner-155", "--ebn0", 3, "--count", "informaton")
    assert run.status == 2 and "did you mean 'information'" in run.err

"""Links, as a user meets them on the command line."""

import csv
import math

import numpy as np
import pytest

import fxpdecoder as fxp

BLOCK = "nr-bg2-k40-e480"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("nr-bg2-k500-e1000 --modulation 64qam", "6 bits a symbol, and e = 1000"),
        ("nr-bg2-k3841-e8000", "k must be from 1 to 3840"),
        ("nr-bg1-k8449-e12000", "k must be from 1 to 8448"),
        ("nr-bg2-k40-e0", "e must be a whole number from 1"),
        ("nr-bg2-k40-e999999999", "e must be a whole number from 1"),
        ("tanner-155 --rv 1", "rv = 1 needs a 5G block"),
        ("nr-bg2-z52 --rv 2", "rv = 2 needs a 5G block"),
        (f"{BLOCK} --rv 4", "rv must be a whole number from 0 to 3"),
        (f"{BLOCK} --shortened 20-25", "its standard fixes which bits are sent"),
        ("tanner-155 --modulation 32qam", "unknown modulation"),
        ("tanner-155 --modulation 16qam --interleave", "the interleaver's 155 bits"),
        ("tanner-155 --modulation 16qam --channel bsc", "single bits, not 16qam"),
        ("tanner-155 --channel read", "needs read_thresholds"),
        ("tanner-155 --read-thresholds 0.3,0", "must ascend"),
        ("tanner-155 --read-thresholds 0,nan", "finite numbers"),
        ("tanner-155 --read-thresholds -0.3,0.3 --read-llrs -1,1", "each of the 3 regions"),
        ("tanner-155 --channel bsc --read-llrs 2,-2", "must end higher"),
        ("tanner-155 --read-llrs -1,1", "needs read_thresholds"),
        ("tanner-155 --esn0 1", "not by both --ebn0 and --esn0"),
        (f"{BLOCK} --stop-checks core --stop-test v2c", "goes with neither"),
    ],
)
def test_an_impossible_link_is_refused_by_name(cli, arguments, cause):
    run = cli("simulate", *arguments.split(), "--ebn0", 3)
    assert run.status == 2 and cause in run.err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--crossover 0.5", "between 0 and 0.5"),
        ("--crossover 0.1 --channel awgn", 'needs channel = "bsc"'),
        ("", "--ebn0"),
    ],
)
def test_an_impossible_point_is_refused(cli, flags, cause):
    run = cli("clips", "tanner-155", *flags.split())
    assert run.status == 2 and cause in run.err


def test_a_links_key_outside_its_table_is_pointed_there(cli, tmp_path):
    (tmp_path / "design.toml").write_text('code = "tanner-155"\nmodulation = "qpsk"\n')
    assert "belongs in the table [link]" in cli("simulate", tmp_path / "design.toml", "--ebn0", 3).err


def test_a_table_of_defaults_is_no_change(tmp_path):
    (tmp_path / "design.toml").write_text('code = "tanner-155"\n[link]\nmodulation = "BPSK"\nrv = 0\n')
    assert fxp.load_design(tmp_path / "design.toml") == fxp.load_design("tanner-155")


def test_every_point_has_its_measures_also_in_a_store(cli, tmp_path):
    store = "--store", tmp_path / "runs.db", "--frames", 64
    qam = BLOCK, "--modulation", "64-QAM", "--esn0", 1.5
    (point,) = cli("simulate", *qam, *store, "--json").json["points"]
    assert (point["esn0_db"], point["rate"], point["crossover"]) == (1.5, 40 / 480, None)
    assert point["ebn0_db"] == pytest.approx(1.5 - 10 * math.log10(0.5))
    assert "crossover" in cli("simulate", "tanner-155", "--crossover", "0.02,0.05", *store).out
    assert (
        "modulation 64qam" in cli("store", "show", tmp_path / "runs.db", "--csv", tmp_path / "runs.csv").out
    )
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert [row["crossover"] for row in rows] == ["", "0.05", "0.02"] and rows[0]["esn0_db"] == "1.5"
    assert cli("clips", *qam, "--frames", 2, "--json").json["points"][0]["esn0_db"] == 1.5


@pytest.mark.parametrize("words", [[], ["--words"]])
@pytest.mark.parametrize("name", [BLOCK, "nr-bg2-k100-e240"])
def test_decode_takes_a_frame_as_encode_sends_it(cli, tmp_path, name, words):
    flags = "--modulation", "16qam", "--rv", 3, "--format", "Q6.0", "--json"
    message = np.random.default_rng(1).integers(0, 2, fxp.load_code(name).k)
    np.savetxt(tmp_path / "messages.txt", [message], "%d", header="one message")
    (frame,) = cli("encode", name, tmp_path / "messages.txt", *flags).json["frames"]
    np.savetxt(tmp_path / "llrs.txt", [[-9 if bit == "1" else 9 for bit in frame["sent"]]], "%d")
    (decoded,) = cli("decode", name, tmp_path / "llrs.txt", *words, *flags).json["frames"]
    assert "".join(map(str, decoded["bits"])) == frame["codeword"]


def test_each_copy_of_a_repeat_is_quantized_before_it_is_added():
    design = fxp.load_design(BLOCK, format="Q4.0", iterations=1)
    (first,) = fxp.trace(design, [0.4] * 480)
    assert not first.v2c[np.isin(design.code.columns, design.code.sent)].any()


@pytest.mark.parametrize(
    ("text", "cause"),
    [("0101\n", "line 1: a message has k = 40"), ("\n01x\n", "line 2"), ("# none\n", "no message")],
)
def test_a_bad_message_is_refused_with_its_line(cli, tmp_path, text, cause):
    (tmp_path / "messages.txt").write_text(text)
    run = cli("encode", BLOCK, tmp_path / "messages.txt")
    assert run.status == 2 and cause in run.err


def test_saved_failures_of_a_link_are_explained(cli, tmp_path):
    design = BLOCK, "--modulation", "16qam", "--stop-checks", "core"
    saved = "--save-failures", tmp_path / "failed.txt"
    (point,) = cli(
        "simulate", *design, "--ebn0", 5, "--errors", 5, "--count", "information", *saved, "--json"
    ).json["points"]
    frames = cli("explain", *design, tmp_path / "failed.txt", "--json").json["frames"]
    assert sorted((each["a"], each["b"]) for each in frames) == sorted(
        (each["a"], each["b"]) for each in point["classes"] for _ in range(each["count"])
    )
    assert not any(each["suspect_rtl"] for each in frames)

import csv
import json
import math
import re
import shlex
from dataclasses import replace

import pytest

import fxpdecoder as fxp
from fxpdecoder.floor.sampled.sampler import Sampler
from fxpdecoder.simulation.monte_carlo import PointRun
from fxpdecoder.study.sweep import details
from fxpdecoder.study.sweep.cost import memory_bits
from fxpdecoder.study.sweep.space import Space, narrower

QUICK = ("--seconds", 0.1, "--errors", 30, "--no-synth")
GOAL = {"target_fer": 0.003, "ebn0_db": 4.0, "seconds": 0.1, "errors": 30, "cosim": False, "synth": False}
TANNER = fxp.Design("tanner-155", iterations=20)


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "mine.csv").write_text('label,Eb/N0,FER\n"=<b>board $x^$",3.5,0.004\n')
    return fxp.run_study(TANNER, folder, measured=folder / "mine.csv", **GOAL), folder


def test_the_recommended_design_meets_the_target_and_the_next_cheaper_does_not(searched):
    study, folder = searched
    chosen, cheaper = fxp.load_design(folder / "recommended.toml"), study.next_cheaper.design
    assert chosen == study.recommended.design and study.recommended.confirmed and study.complete
    assert memory_bits(cheaper) < memory_bits(chosen)
    assert study.recommended.fer_high <= 0.003 < study.next_cheaper.fer_high
    (good,), (bad,) = (fxp.simulate(design, 4.0, errors=2000, seed=99) for design in (chosen, cheaper))
    assert good.fer < 0.003 and good.fer < bad.fer
    for claimed, checked in ((study.recommended, good), (study.next_cheaper, bad)):
        # The width of a 95 % interval is about four standard errors.
        margin = math.hypot(claimed.fer_high - claimed.fer_low, checked.fer_high - checked.fer_low)
        assert claimed.fer == pytest.approx(checked.fer, abs=margin) and margin < checked.fer
    verdicts = {each.design: each.verdict for each in study.candidates}
    trimmed = [narrower(chosen, word) for word in ("channel", "v2c", "c2v", "posterior")]
    assert all(trimmed)
    assert {verdicts[each] for each in trimmed} <= {"misses", "undecided"}


def test_the_page_stands_alone_and_opens_with_the_answer(searched):
    study, folder = searched
    page = (folder / "report.html").read_text()
    assert re.sub("</?span[^>]*>", "", page).index(study.answer) < page.index(
        "<h2>"
    ) and study.answer.startswith(f"Use {study.recommended.label}")
    assert not re.search(r"""(src|srcset|href)=["'](?!data:)|url\(|<script|<b>board""", page)
    for shown in (
        f"{study.memory_bits:,} bits",
        f"{study.clips.channel:.2%}",
        study.design.code.digest,
        "&lt;b&gt;board",
    ):
        assert shown in page
    assert all((folder / name).read_text().startswith("<?xml") for name in ("fer.svg", "floors.svg"))


def test_the_data_files_hold_the_results(searched):
    study, folder = searched
    report = json.loads((folder / "report.json").read_text())
    assert (report["version"], report["recommended"]["fer"]) == (1, study.recommended.fer)
    assert report["recommended"]["cause"] == study.recommended.cause != ""
    assert "cause_kind" not in report["recommended"]
    curves, designs = (
        list(csv.DictReader((folder / f"{name}.csv").open())) for name in ("curves", "designs")
    )
    assert {row["method"] for row in curves} == {"simulated", "sampled", "modelled", "measured"}
    assert curves[-1]["label"] == "'=<b>board $x^$"
    assert [int(row["memory_bits"]) for row in designs if row["recommended"] == "True"] == [study.memory_bits]


def test_the_reports_command_resumes_without_measuring_again(searched, cli, monkeypatch):
    study, folder = searched
    monkeypatch.chdir(folder)
    monkeypatch.setattr(Sampler, "estimate", lambda *_: pytest.fail("sampled again"))
    runs, run = [], PointRun.run
    monkeypatch.setattr(PointRun, "run", lambda self, *given: runs.append(self._store) or run(self, *given))
    again = cli(*shlex.split(study.command)[1:], "--store", "study.sqlite", "--json").json
    assert again["answer"] == study.answer and len(again["candidates"]) == len(study.candidates)
    # Only the linear model's own short checks run without the store.
    assert runs.count(None) <= len(study.floor.points)


def test_a_target_under_the_waterfall_is_refused_with_the_reason(tmp_path):
    (tmp_path / "recommended.toml").write_text("earlier")
    (tmp_path / "rtl").mkdir()
    with pytest.warns(fxp.FxpNotice, match="superseded"):
        study = fxp.run_study(
            TANNER, tmp_path, **GOAL | {"target_fer": 1e-6, "ebn0_db": 2.0, "formats": ["Q4.2"]}
        )
    assert study.recommended is None and "more bits will not help" in study.answer
    assert "may hold an earlier design" in (tmp_path / "report.html").read_text()
    assert (
        not (tmp_path / "recommended.toml").exists()
        and (tmp_path / "superseded.toml").read_text() == "earlier"
    )


@pytest.mark.slow
def test_formats_that_are_too_narrow_are_blamed_on_their_floor(tmp_path):
    study = fxp.run_study(
        TANNER, tmp_path, formats="Q3.2", tune=False, **GOAL | {"target_fer": 1e-5, "ebn0_db": 7.0}
    )
    assert (
        study.recommended is None and "more range" in study.answer and study.candidates[0].verdict == "misses"
    )


@pytest.mark.slow
def test_a_coarse_phi_table_is_named_as_the_cause(tmp_path):
    design = replace(TANNER, rule="phi")
    study = fxp.run_study(design, tmp_path, formats="Q6.0", tune=False, **GOAL)
    assert study.recommended is None and "phi_fraction_bits" in study.answer


@pytest.mark.slow
def test_one_design_is_verified_and_set_beside_its_neighbours(cli, examples, tmp_path, quick_simulator):
    run = cli(
        "study",
        examples / "tanner-q4.2.toml",
        "-o",
        tmp_path,
        "--ebn0",
        "3,4",
        *QUICK,
        "--simulator",
        quick_simulator,
    )
    report, page = json.loads((tmp_path / "report.json").read_text()), (tmp_path / "report.html").read_text()
    assert (run.status, report["cosim"]["mismatches"], report["design"]["format"]) == (0, 0, "Q4.2")
    assert [each["design"]["format"] for each in report["candidates"]] == ["Q3.2", "Q4.2", "Q5.2", "Q6.2"]
    for shown in (
        f"{report['simulated'][0]['fer']:.2e}",
        f"{report['reference'][0]['fer']:.2e}",
        f"{report['floor']['points'][1]['fer']:.1e}",
        f"PASS: {report['cosim']['words_compared']:,} words compared",
    ):
        assert shown in run.out and shown in page
    assert (tmp_path / "rtl" / "ldpc_check_d5.v").exists()


@pytest.mark.slow
def test_luts_are_counted_once_and_shown_with_the_lanes(tmp_path, monkeypatch):
    design = replace(TANNER, rule="minsum", hardware=fxp.Hardware(lanes=1))
    settings = {"ebn0_db": 3, "formats": "Q3.0", "errors": 5, "seconds": 0.1, "cosim": False}
    used = fxp.run_study(design, tmp_path, **settings).resources
    assert used.luts > 100 and used.ffs > 100
    assert f"1 edge at a time, takes {used.luts:,} LUTs" in (tmp_path / "report.html").read_text()
    monkeypatch.setattr(details, "counting_resources", lambda _: pytest.fail("counted again"))
    assert fxp.run_study(design, tmp_path, **settings).resources == used


def test_a_design_without_rtl_still_gets_its_report(tmp_path, quick_simulator):
    study = fxp.run_study(TANNER, tmp_path, ebn0_db=3, formats="Q4.12", errors=5, seconds=0.1)
    assert study.cosim is None and study.simulated[0].frame_errors
    assert "not verified: the rule needs a table of" in (tmp_path / "report.html").read_text()


def test_lanes_that_do_not_fit_are_refused_before_any_work(tmp_path):
    with pytest.raises(fxp.FxpError, match="lanes = 5 does not fit"):
        fxp.run_study(replace(TANNER, hardware=fxp.Hardware(lanes=5)), tmp_path / "out", cosim=False)
    assert not (tmp_path / "out").exists()


def test_a_code_name_stays_text(tmp_path):
    tanner = fxp.load_code("tanner-155")
    code = fxp.Code((93, 155), tanner.rows, tanner.columns, name=r"<script>$\x$ -->")
    study = fxp.run_study(fxp.Design(code, format="float64"), tmp_path, ebn0_db=3, errors=5, seconds=0.1)
    page = (tmp_path / "report.html").read_text()
    assert "<script>" not in page and "&lt;script&gt;" in page
    assert study.cosim is None and not study.reference
    assert fxp.load_design(tmp_path / "studied.toml").code == tanner


def test_a_sweep_drops_the_settings_of_another_rule():
    given = fxp.load_design(code="tanner-155", rule="minsum", minsum_offset=0.5, c2v_bits=4)
    listed = Space.of(given, "q4.1", ["minsum", "boxplus"], "layered").listed()
    plain = fxp.load_design(code="tanner-155", format="Q4.1", schedule="layered")
    assert listed == [replace(plain, rule="minsum", minsum_offset=0.5), plain]
    assert (
        memory_bits(plain) == 465 * 5 + 155 * 7 == memory_bits(replace(plain, schedule="flooding")) - 155 * 5
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--target-fer", 1e-6), "the one Eb/N0"),
        (("--target-fer", 1e-6, "--ebn0", "3,4"), "the one Eb/N0"),
        (("--target-fer", 3, "--ebn0", 4), "between 0 and 1"),
        (("--formats", "Q4.2,6"), 'like "Q4.2"'),
        (("--rules", "minsun"), "did you mean 'minsum'"),
        (("--budget", 0), "budget must be"),
        (("--remedies", "--ebn0", 4), "give --target-fer"),
        (("--measured", "gone.csv"), "cannot read gone.csv"),
    ],
)
def test_bad_requests_are_refused_before_any_work(cli, tmp_path, arguments, cause):
    run = cli("study", "tanner-155", "-o", tmp_path / "out", *arguments)
    assert run.status == 2 and cause in run.err and not (tmp_path / "out").exists()


def test_the_users_files_are_not_written_over(cli, tmp_path):
    for name, arguments, cause in (
        ("file", ("-o", tmp_path / "file"), "cannot create the folder"),
        ("curves.csv", ("-o", tmp_path, "--measured", tmp_path / "curves.csv"), "would write over"),
    ):
        (tmp_path / name).write_text("ebn0,fer\n1,0.5\n")
        run = cli("study", "--code", "tanner-155", *arguments)
        assert run.status == 2 and cause in run.err and (tmp_path / name).read_text() == "ebn0,fer\n1,0.5\n"

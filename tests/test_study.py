import json

import fxpdecoder as fxp

QUICK = ("--ebn0", "3,4", "--errors", 30, "--seconds", 60)


def test_study_prints_and_stores_all_four_answers(cli, examples, tmp_path, quick_simulator):
    run = cli("study", examples / "tanner-q4.2.toml", "-o", tmp_path, *QUICK, "--simulator", quick_simulator)
    report = json.loads((tmp_path / "report.json").read_text())
    assert (run.status, report["version"], report["cosim"]["mismatches"]) == (0, 1, 0)
    assert [point["frame_errors"] for point in report["simulated"] + report["reference"]] == [30] * 4
    page = (tmp_path / "report.html").read_text()
    for shown in (
        f"{report['simulated'][1]['fer']:.2e}",
        f"{report['reference'][1]['fer']:.2e}",
        f"{report['floor']['points'][1]['fer']:.1e}",
        "(8,2)",
        f"PASS: {report['cosim']['words_compared']:,} words compared",
    ):
        assert shown in run.out and shown in page
    assert (tmp_path / "fer.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "rtl" / "ldpc_check_d5.v").exists()


def test_a_code_name_stays_text(tmp_path):
    tanner = fxp.load_code("tanner-155")
    code = fxp.Code((93, 155), tanner.rows, tanner.columns, name=r"<script>$\x$ -->")
    study = fxp.run_study(fxp.Design(code, format="float64"), tmp_path, ebn0_db=3, errors=5)
    page = (tmp_path / "report.html").read_text()
    assert "<script>" not in page and "&lt;script&gt;" in page
    assert study.cosim is None and not study.reference


def test_an_output_folder_that_cannot_be_made_is_reported_before_any_work(cli, tmp_path):
    (tmp_path / "file").write_text("mine")
    run = cli("study", "--code", "tanner-155", "-o", tmp_path / "file")
    assert run.status == 2 and run.err.startswith("Error: cannot create the folder")
    assert (tmp_path / "file").read_text() == "mine"

"""What version 0.1.0 stored still opens. That release wrote the files in released/, with these commands:

fxpdecoder study tanner-155 --formats Q3.2 --ebn0 3 --errors 3 --seconds 30 --no-cosim --no-synth -o study
fxpdecoder simulate tanner-155 --ebn0 2.5 --errors 2 --save-failures capture.txt
"""

import gzip
import json
from pathlib import Path

import pytest

import fxpdecoder as fxp
from fxpdecoder.floor.sampled.sampler import Sampler

RELEASED = Path(__file__).parents[1] / "released"


def assert_holds(new, old, where="report"):
    """Every key of the old record is in the new one, with the same value."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value, f"{where}.{key}")
    elif isinstance(old, list):
        for index, (ours, theirs) in enumerate(zip(new, old, strict=True)):
            assert_holds(ours, theirs, f"{where}[{index}]")
    else:
        assert new == (pytest.approx(old, rel=1e-6) if isinstance(old, float) else old), where


def test_a_study_resumes_from_its_store_and_gives_the_same_report(tmp_path, monkeypatch):
    (tmp_path / "study.sqlite").write_bytes(gzip.decompress((RELEASED / "study.sqlite.gz").read_bytes()))
    monkeypatch.setattr(Sampler, "estimate", lambda *_: pytest.fail("sampled again"))
    settings = {"formats": "Q3.2", "ebn0_db": 3, "errors": 3, "seconds": 30, "cosim": False, "synth": False}
    fxp.run_study("tanner-155", tmp_path, **settings)
    old, new = (json.loads((folder / "report.json").read_text()) for folder in (RELEASED, tmp_path))
    of_the_run = ("seconds", "versions", "fxpdecoder", "command")
    assert set(of_the_run) < set(new)
    # That sentence describes the method of the release that writes the report.
    assert old["sampled"].pop("accuracy") and new["sampled"]["accuracy"]
    assert_holds(new, {key: value for key, value in old.items() if key not in of_the_run})


def test_a_capture_is_replayed_and_is_what_the_seed_still_gives(tmp_path):
    frames = fxp.explain("tanner-155", RELEASED / "capture.txt")
    assert [frame.verdict for frame in frames] == ["same", "same"]
    fxp.simulate("tanner-155", 2.5, errors=2, save_failures=tmp_path / "capture.txt")
    assert (tmp_path / "capture.txt").read_text() == (RELEASED / "capture.txt").read_text()

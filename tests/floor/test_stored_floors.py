import gzip
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from generators import code_of

import fxpdecoder as fxp
from fxpdecoder.floor.sampled import checkpoints, constants
from fxpdecoder.floor.sampled.rounds import Rounds

HAMMING = code_of([[1, 1, 1, 0, 1, 0, 0], [1, 1, 0, 1, 0, 1, 0], [1, 0, 1, 1, 0, 0, 1]])
DESIGN = fxp.Design(HAMMING, format="Q3.0", iterations=6)


def sampled(**options):
    (point,) = fxp.predict_floor(DESIGN, 9, **{"seconds": 600, "precision": 0.5} | options).points
    return replace(point, diagnostics=replace(point.diagnostics, seconds=0))


@pytest.mark.parametrize("long_code_edges", [10**9, 0], ids=["plain", "guided"])
def test_a_run_that_dies_resumes_to_the_result_of_one_that_did_not(long_code_edges, tmp_path, monkeypatch):
    monkeypatch.setattr(constants, "LONG_CODE_EDGES", long_code_edges)
    whole, store, run = sampled(), tmp_path / "runs.db", Rounds.run
    numbers = []

    def dying(rounds, *arguments):
        numbers.append(rounds.number)
        if numbers == [0, 1, 2, 3]:
            raise MemoryError
        run(rounds, *arguments)

    monkeypatch.setattr(Rounds, "run", dying)
    with pytest.raises(MemoryError):
        sampled(store=store)
    assert fxp.read_floors(store) == ()
    assert sampled(store=store) == whole and numbers[:6] == [0, 1, 2, 3, 3, 4]


def test_a_finished_run_is_not_run_again_and_goes_on_for_more_precision(tmp_path, monkeypatch):
    store, captures = tmp_path / "runs.db", (tmp_path / "first.txt", tmp_path / "again.txt")
    first = sampled(store=store, save_failures=captures[0])
    with monkeypatch.context() as patch:
        patch.setattr(Rounds, "run", lambda *_: pytest.fail("sampled again"))
        assert sampled(store=store, save_failures=captures[1]) == first
    assert captures[0].read_text() == captures[1].read_text()
    precision = 0.8 * (first.fer_high / first.fer - 1)
    assert sampled(store=store, precision=precision) == sampled(precision=precision) != first


def test_merging_pools_seeds_and_counts_no_run_twice(tmp_path, cli):
    stores = [tmp_path / name for name in ("a.db", "b.db", "c.db")]
    one, two, _ = (sampled(store=store, seed=seed) for store, seed in zip(stores, (1, 2, 1), strict=True))
    (floor,) = cli("store", "merge", tmp_path / "all.db", *stores, "--json").json["floors"]
    frames = one.diagnostics.frames, two.diagnostics.frames
    assert (floor["seeds"], floor["frames"]) == (2, sum(frames))
    assert floor["counted"] == pytest.approx((one.fer * frames[0] + two.fer * frames[1]) / sum(frames))
    assert floor["counted_high"] / floor["counted_low"] < min(
        each.fer_high / each.fer_low for each in (one, two)
    )
    assert "Sampled floor of" in cli("store", "show", tmp_path / "all.db").out


def test_tuning_of_another_version_is_dropped_and_the_frames_are_kept(tmp_path, monkeypatch):
    first = sampled(store=tmp_path / "runs.db")
    monkeypatch.setattr(checkpoints, "_TUNING_VERSION", 2)
    (kept,) = fxp.read_floors(tmp_path / "runs.db")
    later = sampled(store=tmp_path / "runs.db")
    assert kept.counted == first.fer == pytest.approx(later.fer, rel=0.1)
    assert later.diagnostics.frames > first.diagnostics.frames


def test_a_run_that_was_stored_with_the_first_version_of_its_table_still_opens(tmp_path):
    """`sampled(store=...)` wrote the file, and then gave this rate."""
    store = tmp_path / "runs.db"
    store.write_bytes(gzip.decompress((Path(__file__).parents[1] / "released/floor.sqlite.gz").read_bytes()))
    (floor,) = fxp.read_floors(store)
    assert floor.counted == pytest.approx(1.624069e-03, rel=1e-5) == sampled(store=store).fer
    assert sampled(store=store, precision=0.018).diagnostics.frames > floor.frames


def test_a_damaged_run_and_another_method_are_refused(tmp_path):
    sampled(store=tmp_path / "runs.db")
    with closing(sqlite3.connect(tmp_path / "runs.db")) as connection, connection:
        connection.execute("UPDATE runs SET frames = frames + 1")
    with pytest.raises(fxp.FxpError, match="a run does not match its checksum"):
        sampled(store=tmp_path / "runs.db")
    with pytest.raises(fxp.FxpError, match="store belongs to the method 'sampled'"):
        fxp.predict_floor(DESIGN, 9, method="linear", store=tmp_path / "other.db")

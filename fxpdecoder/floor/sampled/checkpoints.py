"""A run of the sampler in a store: the sums of its rounds, and the tuning with which it can go on."""

import io
import zipfile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.floor.sampled.rounds import Rounds
from fxpdecoder.floor.sampled.sums import Sums
from fxpdecoder.floor.sampled.tally import Ranked
from fxpdecoder.simulation.failures import FailedFrame
from fxpdecoder.simulation.store import Store, StoredRun

# Raise it when the arrays of a run change their meaning. A run of another version keeps its sums, and is
# tuned anew.
_TUNING_VERSION = 1


class Checkpoint(NamedTuple):
    """Where one run is kept."""

    store: Store
    key: str
    counted: str
    seed: int

    def save(self, rounds: Rounds, seconds: float) -> None:
        """Replace what the store holds of this run."""
        tally = rounds.tally
        record = {
            "rounds": [each.record() for each in tally.rounds],
            "seconds": seconds,
            "is_tuned": rounds.tuned_rounds >= 1,
        }
        buffer = io.BytesIO()
        arrays = rounds.state() | _failure_arrays(tally.typical_failures())
        np.savez_compressed(buffer, version=_TUNING_VERSION, **arrays)  # type: ignore[arg-type]
        run = StoredRun(self.counted, self.seed, tally.frames, record, buffer.getvalue())
        self.store.keep_run(self.key, run)

    def resume(self, rounds: Rounds) -> float:
        """Bring fresh rounds to where the stored run ended, if there is one. Return its seconds."""
        run = self.store.run(self.key, self.counted, self.seed)
        if not run:
            return 0.0
        tally = rounds.tally
        tally.rounds = rounds_of(run.record)
        tally.typical = [[] for _ in tally.rounds]
        if arrays := _arrays(run.tuning):
            rounds.restore(arrays)
            tally.typical[-1] = _failures(arrays)
        return float(run.record["seconds"])


def rounds_of(record: dict[str, Any]) -> list[Sums]:
    """Return the sums of each round of a stored run."""
    return [Sums.from_record(each) for each in record["rounds"]]


def _failure_arrays(failures: list[Ranked]) -> dict[str, NDArray]:
    frames = [frame for _, frame in failures]
    return {
        "ranks": np.array([rank for rank, _ in failures]),
        "words": np.array([frame.words for frame in frames]),
        "sent": np.array([frame.sent for frame in frames]),
        "wrong": np.array([np.bincount(frame.errors, minlength=len(frame.sent)) > 0 for frame in frames]),
    }


def _failures(arrays: dict[str, NDArray]) -> list[Ranked]:
    rows = zip(*(arrays[name] for name in ("ranks", "words", "sent", "wrong")), strict=True)
    return [
        (float(rank), FailedFrame(words, sent, np.flatnonzero(wrong))) for rank, words, sent, wrong in rows
    ]


def _arrays(tuning: bytes) -> dict[str, NDArray]:
    try:
        with np.load(io.BytesIO(tuning), allow_pickle=False) as stored:
            return dict(stored) if stored["version"] == _TUNING_VERSION else {}
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return {}

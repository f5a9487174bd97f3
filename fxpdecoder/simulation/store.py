"""Simulated batches in an SQLite file. Each is written whole or not at all, and carries a checksum."""

import json
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.errors import FxpError
from fxpdecoder.link.measures import measures_of
from fxpdecoder.simulation.batches import FAILURE, Batch
from fxpdecoder.simulation.external.decoder import ExternalDecoder
from fxpdecoder.simulation.point_keys import external_fingerprint, key_of, point_definition, rule_label
from fxpdecoder.support.files import PathLike, make_directory, require_path
from fxpdecoder.support.outputs import STORE_OPENING, is_read_only

STORE_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"fxpd")
_LOCK_SECONDS = 120
_SCHEMA = (
    "CREATE TABLE points (key TEXT PRIMARY KEY, definition TEXT NOT NULL, code_name TEXT NOT NULL)",
    "CREATE TABLE batches (point TEXT, seed TEXT, first INTEGER, frames INTEGER, iterations INTEGER,"
    " seconds REAL, failures BLOB, kept BLOB, checksum INTEGER, PRIMARY KEY (point, seed, first))",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {STORE_VERSION}",
)
_RESULTS = (
    "CREATE TABLE IF NOT EXISTS results (point TEXT, name TEXT, value TEXT, checksum INTEGER, PRIMARY KEY "
    "(point, name))"
)
_RUNS = (
    "CREATE TABLE IF NOT EXISTS runs (point TEXT, count TEXT, seed TEXT, frames INTEGER, record BLOB, "
    "tuning BLOB, checksum INTEGER, PRIMARY KEY (point, count, seed))"
)
# The name of the result that says what a user's rule was called. The key holds only its fingerprint.
_RULE_LABEL = "rule"
# Likewise, for an external decoder.
_EXTERNAL_LABEL = "external"
# Likewise, for the point's Es/N0, rate and crossover, which the keys of version 1 do not hold.
_MEASURES_LABEL = "measures"
# Enough to tell the versions of one rule apart in a listing.
_SHOWN_DIGITS = 12
_COLUMNS = "point, seed, first, frames, iterations, seconds, failures, kept, checksum"


class StoredRun(NamedTuple):
    """One seed's run of the sampled floor at a point."""

    counted: str
    """Which wrong bits make a failure count."""
    seed: int
    frames: int
    record: dict[str, Any]
    """Plain data on what the frames showed."""
    tuning: bytes
    """What the run needs in order to go on."""


def is_store(path: PathLike) -> bool:
    """Whether a file begins like any SQLite database. One that cannot be read does not."""
    with suppress(OSError), open(path, "rb") as file:
        return os.path.isfile(path) and file.read(len(STORE_OPENING)) == STORE_OPENING
    return False


@contextmanager
def open_store(path: PathLike, *, create: bool) -> Iterator["Store"]:
    """Yield the store in this file. With `create` it may be new, and must be writable."""
    location = require_path(path)
    if create:
        make_directory(location.parent)
        if os.path.isdir(path):
            raise FxpError(f"cannot write {path}: it is a folder")
        if is_read_only(location):
            raise FxpError(f"cannot write {path}: it is read-only, and was left as it is")
    elif not os.path.isfile(path):
        raise FxpError(f"cannot read {path}: no such file")
    with _explained(path):
        # Not as a URI, in which SQLite refuses the host of a UNC path.
        connection = sqlite3.connect(location.absolute(), _LOCK_SECONDS, isolation_level=None)
    with closing(connection):
        yield Store(connection, path, create)


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, UnicodeDecodeError) as error:
        kind = getattr(error, "sqlite_errorname", "SQLITE_CORRUPT").split("_")[1]
        if kind == "NOTADB":
            raise FxpError(
                f"{path} is not a store, or its beginning is damaged; it was left as it is"
            ) from None
        if kind in ("CORRUPT", "ERROR"):
            raise _damaged(path, str(error)) from None
        hint = " (is the disk full?)" * (kind == "IOERR")
        raise FxpError(f"cannot use the store {path}: {error}{hint}; what it held is intact") from None


def _damaged(path: PathLike, cause: str) -> FxpError:
    return FxpError(
        f"the store {path} is damaged ({cause}); it was left as it is, so use a copy or a new file"
    )


class Store:
    """Points, each named by the hash of what defines it, with their batches, floors and studies' results."""

    def __init__(self, connection: sqlite3.Connection, path: PathLike, create: bool) -> None:
        self._connection = connection
        self.path = path
        if create and self._is_blank():
            with self._transaction():
                for statement in _SCHEMA if self._is_blank() else ():
                    connection.execute(statement)
        if self._rows("PRAGMA application_id") != [(_APPLICATION_ID,)]:
            raise FxpError(f"{path} is not a store of fxpdecoder; it was left as it is")
        if (version := self._rows("PRAGMA user_version")[0][0]) != STORE_VERSION:
            raise FxpError(
                f"{path} is a store of version {version}; this release reads version {STORE_VERSION}"
            )
        if (verdict := self._rows("PRAGMA integrity_check(1)")[0][0]) != "ok":
            raise _damaged(path, verdict.splitlines()[-1])

    def _is_blank(self) -> bool:
        # SQLite takes a file of one byte for an empty database.
        return os.path.getsize(self.path) != 1 and not self._rows("SELECT 1 FROM sqlite_master")

    def _rows(self, statement: str, *values: Any) -> list[tuple]:
        with _explained(self.path):
            return self._connection.execute(statement, values).fetchall()

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with _explained(self.path), self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            yield

    def register(self, design: Design, code: Code, ebn0_db: float, external: str | None = None) -> str:
        """Return the key of this design's point, and add the point if it is new."""
        definition = point_definition(design, code, ebn0_db, external)
        key = key_of(definition)
        if not self._rows("SELECT 1 FROM points WHERE key = ?", key):
            if label := rule_label(design):
                self.keep_result(key, _RULE_LABEL, label)
            self._rows("INSERT OR IGNORE INTO points VALUES (?, ?, ?)", key, definition, _storable(code.name))
        if not self.measures(key):
            self.keep_result(key, _MEASURES_LABEL, measures_of(replace(design, code=code), ebn0_db))
        return key

    def register_decoder(self, decoder: Decoder, ebn0_db: float) -> str:
        """Likewise. An external decoder gets points of its own."""
        if not isinstance(decoder, ExternalDecoder):
            return self.register(decoder.design, decoder.code, ebn0_db)
        return self.register_external(
            decoder.design, ebn0_db, external_fingerprint(decoder), decoder.model.name
        )

    def register_external(self, design: Design, ebn0_db: float, fingerprint: str, name: str) -> str:
        """Likewise, for any decoder that is not the emulator. The design's code must be loaded."""
        key = self.register(design, design.code, ebn0_db, fingerprint)
        if _EXTERNAL_LABEL not in self.results(key):
            self.keep_result(key, _EXTERNAL_LABEL, _storable(name))
        return key

    def points(self) -> Iterator[tuple[str, dict[str, Any], str]]:
        """Yield each point's key, definition and code name."""
        for key, definition, name in self._rows(
            "SELECT key, definition, code_name FROM points ORDER BY rowid"
        ):
            if key_of(str(definition)) != key:
                raise _damaged(self.path, "a point does not match its key")
            yield key, json.loads(definition), name

    def settings(self, key: str, definition: dict[str, Any]) -> dict[str, Any]:
        """Return a point's design settings. A user's rule or library has the name that it first had here."""
        settings = definition["design"]
        results = self.results(key)
        if label := results.get(_RULE_LABEL):
            settings = settings | label | {"rule_fingerprint": settings["rule"][:_SHOWN_DIGITS]}
        if fingerprint := settings.get("external"):
            name = results.get(_EXTERNAL_LABEL, fingerprint)
            settings = settings | {"external": name, "external_fingerprint": fingerprint[:_SHOWN_DIGITS]}
        return settings

    def measures(self, key: str) -> dict[str, Any]:
        """Return the fields of a point's `Measures`; nothing if only an earlier release has run it."""
        return self.results(key).get(_MEASURES_LABEL, {})

    def batch(self, key: str, seed: int, first: int) -> Batch | None:
        """Return the batch of a point that begins at frame `first`, if it is here."""
        statement = f"SELECT {_COLUMNS} FROM batches WHERE point = ? AND seed = ? AND first = ?"
        rows = self._rows(statement, key, str(seed), first)
        return self._decoded(rows[0]) if rows else None

    def batches(self, key: str) -> Iterator[tuple[int, Batch]]:
        """Yield each batch of a point with its seed."""
        with _explained(self.path):
            for row in self._connection.execute(f"SELECT {_COLUMNS} FROM batches WHERE point = ?", (key,)):
                batch = self._decoded(row)
                yield int(row[1]), batch

    def add(self, key: str, seed: int, batches: Iterable[Batch]) -> None:
        """Keep all of these batches, or none."""
        with self._transaction():
            for batch in batches:
                self._put(key, seed, batch)

    def results(self, key: str) -> dict[str, Any]:
        """Return what studies have found at a point, besides batches. Other stores lack this table."""
        if not self._has_table("results"):
            return {}
        rows = self._rows("SELECT name, value, checksum FROM results WHERE point = ?", key)
        if any(zlib.crc32(f"{key} {name} {value}".encode()) != checksum for name, value, checksum in rows):
            raise _damaged(self.path, "a result does not match its checksum")
        return {name: json.loads(value) for name, value, _ in rows}

    def keep_result(self, key: str, name: str, value: Any) -> None:
        """Keep plain data under a name at a point, in place of any that had this name."""
        text = json.dumps(value)
        self._rows(_RESULTS)
        self._rows(
            "INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?)",
            key,
            name,
            text,
            zlib.crc32(f"{key} {name} {text}".encode()),
        )

    def runs(self, key: str) -> Iterator[StoredRun]:
        """Yield the runs of the sampled floor at a point. Other stores lack this table."""
        if not self._has_table("runs"):
            return
        for counted, seed in self._rows("SELECT count, seed FROM runs WHERE point = ? ORDER BY rowid", key):
            yield from filter(None, [self.run(key, counted, seed)])

    def run(self, key: str, counted: str, seed: int) -> StoredRun | None:
        """Return one of those runs, if it is here."""
        statement = "SELECT * FROM runs WHERE point = ? AND count = ? AND seed = ?"
        for *row, checksum in (
            self._rows(statement, key, counted, str(seed)) if self._has_table("runs") else ()
        ):
            *_, frames, record, tuning = row
            if not (
                isinstance(record, bytes) and isinstance(tuning, bytes) and _checksum(tuple(row)) == checksum
            ):
                raise _damaged(self.path, "a run does not match its checksum")
            return StoredRun(counted, int(seed), frames, json.loads(zlib.decompress(record)), tuning)
        return None

    def keep_run(self, key: str, run: StoredRun) -> None:
        """Two runs with one seed share their noise, so only the longer is kept."""
        record = zlib.compress(json.dumps(run.record).encode())
        row = key, run.counted, str(run.seed), run.frames, record, run.tuning
        self._rows(_RUNS)
        self._rows(
            "INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT (point, count, seed) DO UPDATE SET "
            "frames = excluded.frames, record = excluded.record, tuning = excluded.tuning, "
            "checksum = excluded.checksum WHERE excluded.frames > frames",
            *row,
            _checksum(row),
        )

    def _has_table(self, name: str) -> bool:
        return bool(self._rows("SELECT 1 FROM sqlite_master WHERE name = ?", name))

    def merge(self, others: Iterable["Store"]) -> None:
        """Take in all of the others' batches, or none."""
        with self._transaction():
            for other in others:
                for key, definition, name in other.points():
                    self._rows(
                        "INSERT OR IGNORE INTO points VALUES (?, ?, ?)", key, json.dumps(definition), name
                    )
                    for seed, batch in other.batches(key):
                        self._put(key, seed, batch)
                    for run in other.runs(key):
                        self.keep_run(key, run)
                    for result, value in (other.results(key) | self.results(key)).items():
                        self.keep_result(key, result, value)

    def _put(self, key: str, seed: int, batch: Batch) -> None:
        """Two batches with one start are the same frames, so the longer stands for both."""
        if known := self.batch(key, seed, batch.first):
            shorter, longer = sorted((known, batch), key=lambda each: each.frames)
            common = longer.failures[longer.failures["frame"] < shorter.first + shorter.frames]
            if common.tobytes() != shorter.failures.tobytes():
                raise FxpError(
                    f"{self.path} has other results for frames {batch.first} onwards of seed {seed}"
                )
            if known.frames >= batch.frames:
                return
        counts = key, str(seed), batch.first, batch.frames, batch.iterations, batch.seconds
        # The column `kept` may hold the words of failures, but their numbers are enough to make them again.
        row = *counts, batch.failures.tobytes(), b""
        self._rows(
            f"INSERT OR REPLACE INTO batches ({_COLUMNS}) VALUES ({','.join('?' * 9)})", *row, _checksum(row)
        )

    def _decoded(self, row: tuple) -> Batch:
        *_, first, frames, iterations, seconds, failures, kept, checksum = row
        if not (isinstance(failures, bytes) and isinstance(kept, bytes) and _checksum(row[:-1]) == checksum):
            raise _damaged(self.path, "a batch does not match its checksum")
        return Batch(first, frames, iterations, np.frombuffer(failures, FAILURE), seconds)


def _storable(name: str) -> str:
    return name.encode(errors="replace").decode()


def _checksum(row: tuple) -> int:
    return zlib.crc32(" ".join(map(str, row[:-2])).encode() + row[-2] + row[-1])

"""The file of a guided survey, a streamed drive or a line: a heading, and entries that are only appended.

It is an SQLite database, so several processes can add entries at once, and a kill loses none that was
acknowledged. The JSON files of version 1 are read as they are, and become databases when they first change.
"""

import io
import json
import os
import sqlite3
import threading
import weakref
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from beamtrail.errors import BeamtrailError, newer_version
from beamtrail.files import StrPath, write_atomically
from beamtrail.survey.version1 import read_version1

SURVEY, DRIVE, LINE = "survey", "drive", "line"
VERSION = 2
APPLICATION_ID = int.from_bytes(b"beam")
WAIT_S, WAIT_ALONE_S = 30, 2
_TABLES = (
    "CREATE TABLE heading (kind TEXT NOT NULL, json TEXT NOT NULL)",
    "CREATE TABLE entries (number INTEGER PRIMARY KEY, topic TEXT NOT NULL, key TEXT, "
    "withdrawn INTEGER NOT NULL DEFAULT 0, json TEXT NOT NULL, arrays BLOB, UNIQUE (topic, key))",
    "CREATE INDEX standing ON entries (topic, withdrawn, number)",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {VERSION}",
)


@dataclass(frozen=True)
class StoredEntry:
    """One entry, without its arrays. Numbers count from 1, and are never used again."""

    number: int
    key: str | None
    values: dict[str, Any]


class Store:
    """Every change is on disk when its method returns, or at the end of `writing`.

    Args:
        path: the file; None keeps all in memory.
        kind: what it holds: `SURVEY`, `DRIVE` or `LINE`. A file of another kind is refused.
    """

    def __init__(self, path: StrPath | None, kind: str) -> None:
        self.path = None if path is None else Path(path)
        self._kind = kind
        self._turn = threading.RLock()
        self._open: sqlite3.Connection | None = None
        self._keep: ExitStack | None = None  # while held alone: closes the connection that stays open
        self._lock: FileLock | None = None
        if path is None:
            self._open = _connected(":memory:")
            weakref.finalize(self, self._open.close)

    def heading(self) -> dict[str, Any] | None:
        """What holds for all entries; None if nothing is stored yet."""
        rows = self._select("SELECT json FROM heading")
        return self._parsed(rows[0][0], "its heading") if rows else None

    def set_heading(self, heading: Mapping[str, Any]) -> None:
        """Begin the store, or replace its heading. The entries stay."""
        with self.writing() as database:
            _write_heading(database, self._kind, heading)

    def append(
        self,
        values: Mapping[str, Any],
        key: str | None = None,
        arrays: Mapping[str, np.ndarray] | None = None,
        topic: str = "",
    ) -> int | None:
        """Add an entry, and give its number; None if its key is there already, even if withdrawn.

        Args:
            values: JSON.
            key: what makes two entries the same one.
            arrays: its bulk, which only `arrays` reads.
            topic: keeps several series of entries apart, such as the trips of each route.
        """
        with self.writing() as database:
            return _write_entry(database, values, key, arrays, topic)

    def withdraw(self, number: int, withdrawn: bool = True) -> None:
        """Take an entry out or, with `withdrawn=False`, put it back. Nothing is erased."""
        with self.writing() as database:
            changed = database.execute(
                "UPDATE entries SET withdrawn = ? WHERE number = ?", (withdrawn, number)
            )
            if not changed.rowcount:
                raise BeamtrailError(f"{self.path}: the {self._kind} has no entry {number}")

    def entries(
        self, latest: int | None = None, after: int = 0, withdrawn: bool = False, topic: str = ""
    ) -> list[StoredEntry]:
        """Oldest first. The time depends on how many are read, not on how many there are.

        Args:
            latest: read no more than so many, the newest.
            after: read only those of a higher number.
            withdrawn: read those that were taken out, in place of the others.
            topic: as in `append`.
        """
        rows = self._select(
            "SELECT number, key, json FROM entries WHERE topic = ? AND withdrawn = ? AND number > ? "
            "ORDER BY number DESC LIMIT ?",
            (topic, withdrawn, after, -1 if latest is None else latest),
        )
        return [
            StoredEntry(number, key, self._parsed(text, f"entry {number}"))
            for number, key, text in reversed(rows)
        ]

    def number_of(self, key: str, topic: str = "") -> int | None:
        """That of the entry with this key, withdrawn or not; None if there is none."""
        rows = self._select("SELECT number FROM entries WHERE topic = ? AND key = ?", (topic, key))
        return rows[0][0] if rows else None

    def count(self, topic: str = "") -> int:
        """The topic's entries that are not withdrawn."""
        rows = self._select("SELECT count(*) FROM entries WHERE topic = ? AND withdrawn = 0", (topic,))
        return rows[0][0] if rows else 0

    def arrays(self, number: int) -> dict[str, np.ndarray]:
        """Those that the entry of this number was given."""
        rows = self._select("SELECT arrays FROM entries WHERE number = ? AND arrays NOT NULL", (number,))
        try:
            return dict(np.load(io.BytesIO(rows[0][0]), allow_pickle=False)) if rows else {}
        except (ValueError, TypeError, OSError, EOFError, zipfile.BadZipFile) as error:
            raise self.damaged(f"entry {number}", error) from error

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """All that is read and changed within is one step: no other writer comes between, and an error
        undoes it."""
        with self._connection(to_write=True) as database:
            if database.in_transaction:
                yield database
                return
            database.execute("BEGIN IMMEDIATE")
            with database:
                yield database

    @contextmanager
    def held_alone(self) -> Iterator[None]:
        """Keep other holders out, and append without waiting for the disk. A kill still loses nothing."""
        with self._locked(WAIT_ALONE_S), ExitStack() as stack:
            self._keep = stack
            try:
                yield
            finally:
                self._keep = None

    def sync(self) -> None:
        """Make all entries of a store that is held alone survive a power cut."""
        self._select("PRAGMA wal_checkpoint")

    def damaged(self, place: str, error: Exception) -> BeamtrailError:
        """The error to raise if what is stored at `place` makes no sense."""
        cause = f"the key {error} is missing" if isinstance(error, KeyError) else error
        return BeamtrailError(f"{self.path}: the {self._kind} is damaged in {place}: {cause}")

    def _select(self, query: str, values: tuple[Any, ...] = ()) -> list[tuple[Any, ...]]:
        with self._connection(to_write=False) as database:
            return database.execute(query, values).fetchall() if _begun(database) else []

    def _parsed(self, text: str, place: str) -> dict[str, Any]:
        try:
            return dict(json.loads(text))
        except (ValueError, TypeError, RecursionError) as error:
            raise self.damaged(place, error) from error

    @contextmanager
    def _connection(self, to_write: bool) -> Iterator[sqlite3.Connection]:
        """The open one, or else one for this use alone, which suits forks and files that are replaced."""
        try:
            with self._turn, ExitStack() as stack:
                if self._open is None:
                    self._open = self._connect(to_write)
                    lasting = self._keep if to_write else None
                    (lasting or stack).callback(self._close)
                    if lasting:
                        self._open.execute("PRAGMA journal_mode = WAL")
                        self._open.execute("PRAGMA synchronous = NORMAL")
                yield self._open
        except (sqlite3.Error, OSError) as error:
            raise self._explained(error, to_write) from error

    def _close(self) -> None:
        assert self._open is not None
        self._open.close()
        self._open = None

    def _connect(self, to_write: bool) -> sqlite3.Connection:
        assert self.path is not None
        if not self.path.exists():
            if not to_write:
                return _connected(":memory:")
            self.path.parent.mkdir(parents=True, exist_ok=True)
        elif not self.path.is_file():
            raise BeamtrailError(f"{self.path}: not a {self._kind}, as it is not a regular file")
        if database := self._database():
            return database
        with self._locked(WAIT_S) if to_write else ExitStack():
            if database := self._database():  # another process has just converted it
                return database
            kind, heading, entries = read_version1(self.path, self._kind)
            self._check_kind(kind)
            copy = _connected(":memory:")
            _write_heading(copy, kind, heading)
            for values in entries:
                _write_entry(copy, values, None, None, "")
            if not to_write:
                return copy
            with closing(copy):
                write_atomically(self.path, copy.serialize())
            return _connected(self.path)

    def _database(self) -> sqlite3.Connection | None:
        """None if the file is no database."""
        assert self.path is not None
        with ExitStack() as stack:
            database = stack.enter_context(closing(_connected(self.path)))
            try:
                begun = _begun(database)
            except sqlite3.DatabaseError as error:
                if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
                    return None
                raise
            if begun:
                if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                    raise BeamtrailError(f"{self.path}: not a {self._kind}, but another program's database")
                if (version := database.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
                    raise newer_version(self.path, self._kind, version, VERSION)
                for (kind,) in database.execute("SELECT kind FROM heading").fetchall():
                    self._check_kind(kind)
            stack.pop_all()
            return database

    def _check_kind(self, kind: str) -> None:
        if kind != self._kind:
            found = "guided survey" if kind == SURVEY else kind
            raise BeamtrailError(
                f"{self.path}: holds a {found}, not a {self._kind}; give another state=FILE"
            )

    @contextmanager
    def _locked(self, wait_s: float) -> Iterator[None]:
        """The system releases this lock when its holder dies, so a kill cannot leave it taken."""
        with ExitStack() as stack:
            if self.path:
                real = Path(os.path.realpath(self.path))
                self._lock = self._lock or FileLock(real.with_name(f".{real.name}.lock"))
                try:
                    real.parent.mkdir(parents=True, exist_ok=True)
                    stack.enter_context(self._lock.acquire(wait_s, poll_interval=0.01))
                except Timeout as error:
                    raise BeamtrailError(f"{self.path}: another process is using this state") from error
                except OSError as error:
                    raise self._explained(error, to_write=True) from error
            yield

    def _explained(self, error: Exception, to_write: bool) -> BeamtrailError:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_BUSY:
            return BeamtrailError(f"{self.path}: another process has held it for {WAIT_S} s")
        if code == sqlite3.SQLITE_CORRUPT:
            return BeamtrailError(f"{self.path}: the {self._kind} is damaged: {error}")
        cause = getattr(error, "strerror", None) or error
        if to_write:
            hint = " (is the disk full?)" * (code == sqlite3.SQLITE_IOERR)
            return WriteError(f"{self.path}: cannot write: {cause}{hint}; all earlier entries are kept")
        return BeamtrailError(f"{self.path}: cannot read the {self._kind}: {cause}")


class WriteError(BeamtrailError):
    """The disk took no more."""


def _connected(path: StrPath) -> sqlite3.Connection:
    name = path if isinstance(path, str) else Path(path).absolute()  # a file may be called ":memory:"
    return sqlite3.connect(name, timeout=WAIT_S, isolation_level=None, check_same_thread=False)


def _begun(database: sqlite3.Connection) -> bool:
    return bool(database.execute("SELECT 1 FROM sqlite_master LIMIT 1").fetchall())


def _write_heading(database: sqlite3.Connection, kind: str, heading: Mapping[str, Any]) -> None:
    for statement in ["DELETE FROM heading"] if _begun(database) else _TABLES:
        database.execute(statement)
    database.execute("INSERT INTO heading VALUES (?, ?)", (kind, json.dumps(heading)))


def _write_entry(
    database: sqlite3.Connection,
    values: Mapping[str, Any],
    key: str | None,
    arrays: Mapping[str, Any] | None,
    topic: str,
) -> int | None:
    packed = io.BytesIO()
    if arrays:
        np.savez_compressed(packed, **arrays)
    added = database.execute(
        "INSERT OR IGNORE INTO entries (topic, key, json, arrays) VALUES (?, ?, ?, ?)",
        (topic, key, json.dumps(values), packed.getvalue() or None),
    )
    return added.lastrowid if added.rowcount else None

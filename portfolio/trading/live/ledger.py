"""The ledger: an SQLite file to which runs and settlements are added, and in which nothing is ever changed.

A row is a JSON record, with money and quantities as decimal strings, and its SHA-256: SQLite's own check finds a
broken page, but not a changed digit.
"""

import hashlib
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TypeVar

import msgspec

from portfolio.errors import InputError
from portfolio.trading.live.book import Book
from portfolio.trading.live.publish import write_new
from portfolio.trading.live.records import Run, Settlement

APPLICATION_ID = int.from_bytes(b"PFcg")
PATIENCE_SECONDS = 900


def _create_tables(connection: sqlite3.Connection) -> None:
    columns = "record TEXT NOT NULL, digest TEXT NOT NULL"
    connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    connection.execute(f"CREATE TABLE runs (number INTEGER PRIMARY KEY, {columns})")
    connection.execute(f"CREATE TABLE settlements (number INTEGER PRIMARY KEY REFERENCES runs, {columns})")


# Step n takes a ledger from format n to n + 1, inside the caller's transaction. Add steps; never edit one.
MIGRATIONS: list[Callable[[sqlite3.Connection], None]] = [_create_tables]

Record = TypeVar("Record", Run, Settlement)


class Ledger:
    """A ledger that this process has locked. `book` is what it held when it was opened."""

    def __init__(self, connection: sqlite3.Connection, book: Book) -> None:
        self._connection = connection
        self.book = book

    def commit(self, record: Run | Settlement) -> None:
        """Add one record for good. This gives up the lock."""
        table = "runs" if isinstance(record, Run) else "settlements"
        content = msgspec.json.encode(record)
        row = (record.number, content.decode(), hashlib.sha256(content).hexdigest())
        self._connection.execute(f"INSERT INTO {table} VALUES (?, ?, ?)", row)
        self._connection.execute("COMMIT")


@contextmanager
def open_ledger(path: Path, on_wait: Callable[[str], None] | None = None) -> Iterator[Ledger]:
    """Create the ledger if need be, and keep other writers waiting. The system frees the lock if the process dies."""
    write_new(path, _blank())
    with _connect(path) as connection:
        _lock(connection, path, on_wait)
        yield Ledger(connection, _load(connection, path))


def read_ledger(path: Path) -> Book:
    """What the ledger holds now, without creating or changing it, and without waiting for a run in progress."""
    if not path.exists():
        return Book()
    with _connect(path) as connection:
        connection.execute("BEGIN")
        return _load(connection, path)


def _blank() -> bytes:
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as connection:
        _migrate(connection, 0)
        return connection.serialize()


def _migrate(connection: sqlite3.Connection, version: int) -> None:
    for reached, step in enumerate(MIGRATIONS[version:], start=version + 1):
        step(connection)
        connection.execute(f"PRAGMA user_version = {reached}")


@contextmanager
def _connect(path: Path) -> Iterator[sqlite3.Connection]:
    """Closing undoes whatever was not committed, a migration included."""
    try:
        uri = f"{path.resolve().as_uri()}?mode=rw"
        with closing(sqlite3.connect(uri, uri=True, isolation_level=None, timeout=30)) as connection:
            connection.text_factory = bytes
            connection.execute("PRAGMA synchronous = EXTRA")
            yield connection
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        if _code(error) in (None, sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
            raise _damaged(path, str(error)) from error
        raise InputError(
            f"cannot use the ledger {path}: {error}; check that the disk has room and that the file and its folder "
            "can be written, then run the command again"
        ) from error


def _code(error: Exception) -> int | None:
    extended = getattr(error, "sqlite_errorcode", None)
    return None if extended is None else extended & 0xFF


def _lock(connection: sqlite3.Connection, path: Path, on_wait: Callable[[str], None] | None) -> None:
    """Wait a second at a time, since Ctrl-C cannot interrupt SQLite's own waiting."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    connection.execute("PRAGMA busy_timeout = 1000")
    while True:
        try:
            connection.execute("BEGIN IMMEDIATE")
            break
        except sqlite3.OperationalError as error:
            if _code(error) != sqlite3.SQLITE_BUSY:
                raise
            if time.monotonic() > deadline:
                raise InputError(f"another program keeps the ledger {path} locked; let it finish, or end it") from error
        if on_wait:
            on_wait("Waiting for another run to finish with the ledger")
            on_wait = None
    connection.execute("PRAGMA busy_timeout = 30000")


def _load(connection: sqlite3.Connection, path: Path) -> Book:
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    (application,) = connection.execute("PRAGMA application_id").fetchone()
    if application != APPLICATION_ID or version < 1:
        raise _damaged(path, "it is empty, or another program's file")
    if version > len(MIGRATIONS):
        raise InputError(
            f"the ledger {path} has format {version}, from a newer version of portfolio, and this version knows "
            f"formats up to {len(MIGRATIONS)}; it was left untouched: upgrade portfolio"
        )
    if connection.execute("PRAGMA integrity_check(1)").fetchone() != (b"ok",):
        raise _damaged(path, "it fails SQLite's integrity check")
    _migrate(connection, version)
    runs = _records(connection, "runs", Run, path)
    settlements = _records(connection, "settlements", Settlement, path)
    if list(runs) != list(range(1, len(runs) + 1)) or not settlements.keys() <= runs.keys():
        raise _damaged(path, "a run is missing")
    return Book(tuple(runs.values()), settlements)


def _records(connection: sqlite3.Connection, table: str, kind: type[Record], path: Path) -> dict[int, Record]:
    records = {}
    for number, content, digest in connection.execute(f"SELECT number, record, digest FROM {table} ORDER BY number"):
        if not isinstance(content, bytes) or hashlib.sha256(content).hexdigest().encode() != digest:
            raise _damaged(path, f"the record of run {number} does not match its checksum")
        try:
            records[number] = msgspec.json.decode(content, type=kind)
        except msgspec.DecodeError as error:
            raise _damaged(path, f"the record of run {number} cannot be read") from error
        if records[number].number != number:
            raise _damaged(path, f"the record of run {number} is out of place")
    return records


def _damaged(path: Path, why: str) -> InputError:
    return InputError(
        f"{path} is damaged or is not a ledger ({why}); it was left untouched: restore it from a backup, or move it "
        "aside to start a new one"
    )

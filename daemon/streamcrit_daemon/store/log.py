"""The event log. Records are numbered from 1 with no gap, and the last one is never trimmed.

The file is in SQLite's WAL mode only while it is in use, or after a kill. A backup or a store that
was stopped is not, which shows that a write-ahead file beside it is left from another store.
"""

import secrets
import sqlite3
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from streamcrit_daemon.store import database
from streamcrit_daemon.store.database import Damaged, checksum

_SCHEMA = """
create table store (identity text not null);
create table log (number integer primary key, checksum integer not null, record blob not null);
"""
# Trimming takes turns with appending, this many bytes at a time.
_TRIM_BYTES = 2 << 20
# A write-ahead file that outgrows this is merged into the database, and cut back to this size.
_WAL_BYTES = 16 << 20

_abandoned: list[sqlite3.Connection] = []


class Log:
    """`identity` is random, and ties the checkpoint and every checksum to this store."""

    def __init__(self, path: Path, fsync: bool = True) -> None:
        database.refuse_stray_wal(path)
        # Entered around each change to a file, with the file's name.
        self.writing: Callable[[str], AbstractContextManager[object]] = nullcontext
        self._path, self._wal = path, database.wal_of(path)
        self._database = database.open_checked(path)
        self._lock = threading.Lock()
        self._database.execute("pragma journal_mode = wal")
        self._database.execute(f"pragma synchronous = {'full' if fsync else 'normal'}")
        self._database.execute(f"pragma journal_size_limit = {_WAL_BYTES}")
        self._database.execute("pragma wal_autocheckpoint = 0")
        self.identity: str = self._value("select max(identity) from store") or ""
        self.format: int = self._value("pragma user_version")
        self.last: int = self._value("select max(number) from log") or 0

    @staticmethod
    def create(path: Path, identity: str | None = None) -> None:
        with closing(database.create(path, _SCHEMA)) as new:
            new.execute("insert into store values (?)", (identity or secrets.token_hex(8),))
        database.install(path)

    def upgrade(self) -> None:
        """Take the current format, so that older versions refuse the records that follow."""
        if self.format < database.FORMAT:
            with self._transaction():
                self._database.execute(f"pragma user_version = {database.FORMAT}")

    def read(self, after: int) -> Iterator[bytes]:
        """The records from number `after + 1` to the last."""
        query = "select number, checksum, record from log where number > ? order by number"
        for number, stored, record in self._database.execute(query, (after,)):
            after += 1
            if number != after:
                raise Damaged(f"the log lacks record {after}")
            if not isinstance(record, bytes) or stored != checksum(record, self.identity, number):
                raise Damaged(f"record {number} of the log fails its checksum")
            yield record
        if after < self.last:
            raise Damaged(f"the log lacks record {after + 1}")

    def append(self, records: Sequence[bytes]) -> None:
        """Store all of `records` with one fsync, or none."""
        rows = [
            (number, checksum(record, self.identity, number), record)
            for number, record in enumerate(records, self.last + 1)
        ]
        with self._transaction():
            # A commit that was reported as failed may have left its rows all the same.
            self._database.execute("delete from log where number > ?", (self.last,))
            self._database.executemany("insert into log values (?, ?, ?)", rows)
        self.last += len(rows)

    def trim(self, before: int) -> None:
        """Delete the records with lower numbers, and give their room back to the disk."""
        query = "select number, length(record) from log where number < ? order by number limit 2048"
        while True:
            with self._transaction():
                size = upto = 0
                for number, length in self._database.execute(query, (before,)).fetchall():
                    if size < _TRIM_BYTES:
                        size, upto = size + length, number
                if not upto:
                    return
                self._database.execute("delete from log where number <= ?", (upto,))
                for _ in range(self._value("pragma freelist_count")):
                    self._database.execute("pragma incremental_vacuum(1)")

    @staticmethod
    def copy(path: Path, target: Path) -> None:
        """Copy a log that another process may be writing."""
        database.refuse_stray_wal(path)
        with (
            closing(database.open_checked(path)) as source,
            closing(sqlite3.connect(database.draft_of(target))) as copy,
        ):
            source.backup(copy)
        database.install(target)

    def seal(self) -> None:
        """Leave WAL mode and close. A reader or a full disk prevents the first, and no more."""
        with self._lock, suppress(sqlite3.OperationalError):
            self._database.execute("pragma journal_mode = delete")
        self.close()

    def abandon(self) -> None:
        """Keep it open to the end: closing would write into whatever file now has its place."""
        _abandoned.append(self._database)

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def _value(self, query: str) -> Any:
        return self._database.execute(query).fetchone()[0]

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._lock:
            with self.writing(self._wal.name):
                try:
                    self._database.execute("begin immediate")
                    yield
                    self._database.execute("commit")
                finally:
                    if self._database.in_transaction:
                        self._database.execute("rollback")
            # Left to SQLite, any commit might change the database, and so hide another's change.
            # The records are safe already, and the next commit tries again.
            with suppress(sqlite3.Error, OSError):
                if self._wal.stat().st_size > _WAL_BYTES:
                    with self.writing(self._path.name):
                        self._database.execute("pragma wal_checkpoint(passive)")

"""What the log and the checkpoint share: a SQLite file that says what it is, and checksums."""

import sqlite3
import zlib
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from streamcrit.formats.export.files import flush

FORMAT = 3
_APPLICATION = int.from_bytes(b"scrt")
# Bytes 18 and 19 of a SQLite file.
_NOT_IN_WAL_MODE = b"\1\1"


class Damaged(Exception):
    """Stored data is not what was written. The text says how."""


class TooNew(Exception):
    """Stored data has a later format than this version knows."""


class StrayWal(Exception):
    """A write-ahead file lies beside a database that it was not written for."""


def connect(path: Path, *pragmas: str) -> sqlite3.Connection:
    database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    for pragma in ("secure_delete = off", *pragmas):
        database.execute(f"pragma {pragma}")
    return database


def create(path: Path, schema: str) -> sqlite3.Connection:
    """Start the file that `install` will move to `path`. Until then it needs no journal."""
    draft_of(path).unlink(missing_ok=True)
    database = connect(
        draft_of(path),
        "page_size = 16384",
        "auto_vacuum = incremental",
        "journal_mode = off",
        "synchronous = off",
        f"application_id = {_APPLICATION}",
        f"user_version = {FORMAT}",
    )
    database.executescript(schema)
    return database


def install(path: Path, renaming: AbstractContextManager[None] | None = None) -> None:
    """Give the draft its name, inside `renaming`, and wait until both are on the disk."""
    flush(draft_of(path))
    with renaming or nullcontext():
        draft_of(path).replace(path)
    flush(path.parent)


def wal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-wal")


def open_checked(path: Path) -> sqlite3.Connection:
    database = connect(path)
    try:
        (application,) = database.execute("pragma application_id").fetchone()
        (version,) = database.execute("pragma user_version").fetchone()
        if application != _APPLICATION or version < 1:
            raise Damaged(f"{path.name} is not a file of streamcrit's")
        if version > FORMAT:
            raise TooNew(f"{path.name} has format {version}, and this version reads up to {FORMAT}")
    except BaseException:
        database.close()
        raise
    return database


def refuse_stray_wal(path: Path) -> None:
    """SQLite applies any write-ahead file that it finds, even to a database that uses none.

    Call this before connecting: closing a file drops the process's locks on it.
    """
    if wal_of(path).exists() and wal_of(path).stat().st_size:
        with path.open("rb") as file:
            if file.read(20)[18:] == _NOT_IN_WAL_MODE:
                raise StrayWal(f"{wal_of(path).name} does not belong to {path.name}")


def draft_of(path: Path) -> Path:
    return path.with_suffix(".tmp")


def checksum(data: bytes | memoryview, *place: object) -> int:
    """A CRC-32 of `data` and of where it belongs."""
    return zlib.crc32(data, zlib.crc32(" ".join(map(str, place)).encode()))

"""Opening a store's files. This needs no kernel, so it goes on while numba is being loaded."""

import sqlite3
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from streamcrit.formats.export.files import flush
from streamcrit_daemon.config import StartError
from streamcrit_daemon.store import checkpoint_file, database
from streamcrit_daemon.store.checkpoint_file import StoredCheckpoint
from streamcrit_daemon.store.database import Damaged, TooNew
from streamcrit_daemon.store.head import Head, read_head
from streamcrit_daemon.store.log import Log

LOG, CHECKPOINT, HEAD = "log.sqlite", "checkpoint.sqlite", "head"


class Folder:
    """Making one takes the lock, makes a store if there is none, and starts to read it."""

    def __init__(self, path: Path, fsync: bool = True) -> None:
        self.path = path
        with explained(path):
            path.mkdir(parents=True, exist_ok=True)
            flush(path.absolute().parent)
            self.head = Head(path / HEAD)
            self.acknowledged = read_head(path / HEAD)
            if not (path / LOG).exists():
                left = [path / CHECKPOINT, path / f"{LOG}-wal"]
                if self.acknowledged or any(each.exists() for each in left):
                    raise Damaged(f"{LOG} is missing")
                Log.create(path / LOG)
            database.draft_of(path / CHECKPOINT).unlink(missing_ok=True)
            self.log = Log(path / LOG, fsync)
        reader = ThreadPoolExecutor(1)
        self.checkpoint: Future[StoredCheckpoint] = reader.submit(
            checkpoint_file.read, path / CHECKPOINT, self.log.identity
        )
        reader.shutdown(wait=False)

    def close(self) -> None:
        self.log.close()
        self.head.close()


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    """Turn trouble with a store into a `StartError` that says what to do."""
    try:
        yield
    except BlockingIOError:
        raise StartError(f"another streamcritd is using {folder}") from None
    except TooNew as error:
        raise StartError(f"in {folder}, {error}; install a newer streamcrit") from None
    except (Damaged, ValueError, sqlite3.Error, OSError) as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        unusable = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR)
        if isinstance(error, OSError) or code in unusable:
            raise StartError(
                f"cannot use {folder}: {error}; check its disk, room and permissions"
            ) from None
        raise StartError(
            f"the store in {folder} is damaged or unreadable: {error}. Check the disk and the "
            "folder's permissions; then restore a backup, or move the folder away to start empty"
        ) from None

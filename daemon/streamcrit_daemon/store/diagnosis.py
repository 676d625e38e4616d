"""Saying what is wrong with a store, and what to do about it."""

import errno
import os
import resource
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from streamcrit_daemon.config import StartError
from streamcrit_daemon.store.database import Damaged, StrayWal, TooNew

_UNUSABLE = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR)
# A database with its journals and its folder.
_SQLITE_DESCRIPTORS = 4


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    """Turn trouble with a store into a `StartError` that says what to do."""
    try:
        yield
    except BlockingIOError:
        raise StartError(f"another streamcritd is using {folder}") from None
    except TooNew as error:
        raise StartError(f"in {folder}, {error}; install a newer streamcrit") from None
    except StrayWal as error:
        raise StartError(
            f"in {folder}, {error}, as when a backup is copied over a store that was killed. "
            "Empty the folder, and copy the backup into it again"
        ) from None
    except (Damaged, ValueError, sqlite3.Error, OSError) as error:
        if shortage := descriptor_shortage(error):
            raise StartError(f"cannot use {folder}: {shortage}") from None
        if isinstance(error, OSError) or _sqlite_code(error) in _UNUSABLE:
            raise StartError(
                f"cannot use {folder}: {error}; check its disk, room and permissions"
            ) from None
        raise StartError(
            f"the store in {folder} is damaged or unreadable: {error}. Check the disk and the "
            "folder's permissions; then restore a backup, or move the folder away to start empty"
        ) from None


def descriptor_shortage(error: Exception) -> str | None:
    """What to tell the operator, if `error` comes of having no file descriptor left."""
    number = getattr(error, "errno", None)
    if _sqlite_code(error) == sqlite3.SQLITE_CANTOPEN:
        # SQLite does not say why it could not open a file, so try to open some.
        try:
            with ExitStack() as opened:
                for _ in range(_SQLITE_DESCRIPTORS):
                    opened.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        except OSError as refusal:
            number = refusal.errno
    if number == errno.EMFILE:
        limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
        return f"out of file descriptors (the limit is {limit}); raise LimitNOFILE or `ulimit -n`"
    if number == errno.ENFILE:
        return "the machine is out of file descriptors; raise fs.file-max"
    return None


def _sqlite_code(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF

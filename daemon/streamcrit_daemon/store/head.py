"""The number of the last acknowledged record, kept outside the log.

SQLite takes a damaged write-ahead file for a crash in mid-commit, and silently drops its end. This
number shows the loss. It is written after the log's fsync and has none of its own, so after a power
cut it can only be too low. The file is also the lock that keeps a second daemon out.
"""

import fcntl
import os
from contextlib import suppress
from pathlib import Path

from streamcrit_daemon.store.database import Damaged, checksum


class Head:
    def __init__(self, path: Path) -> None:
        """Raises BlockingIOError if another process has it."""
        self._handle = os.open(path, os.O_RDWR | os.O_CREAT, 0o644)
        try:
            fcntl.flock(self._handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            self.close()
            raise

    def write(self, number: int) -> None:
        # The records are safe already, so a failure here must not refuse them.
        with suppress(OSError):
            os.pwrite(self._handle, _line(number), 0)

    def close(self) -> None:
        os.close(self._handle)


def read_head(path: Path) -> int:
    line = path.read_bytes() if path.exists() else b""
    if line and not (line[:20].isdigit() and line == _line(int(line[:20]))):
        raise Damaged("head fails its checksum (if nothing else is damaged, delete that file)")
    return int(line[:20] or 0)


def _line(number: int) -> bytes:
    return b"%020d %08x\n" % (number, checksum(b"", number))

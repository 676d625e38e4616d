"""The lines of a log file that grows, and is now and then renamed or truncated by its rotation."""

import glob
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Self

from streamcrit.formats.text.source import CHUNK_BYTES, open_source

# So much of what was read last is kept, to notice a file that was truncated and has grown again.
_TAIL_BYTES = 256
# What logrotate, newsyslog and savelog add to a name: a number or a date, and a packer's suffix.
_ROTATED = re.compile(r"[-._]\d[-\d]*(?:\.(?:gz|xz|bz2|zst))?")
_LEAST_DATE = 100_000


class GrowingFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = path.open("rb", buffering=0)
        self._tail = self._unfinished = b""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def lines(self) -> list[bytes]:
        """Some of the lines that are new. None are left once it returns none."""
        while True:
            # Ask first: once the new file has lines, the writer is done with the old one.
            replaced = self._is_replaced()
            if self._is_truncated():
                self._file.seek(0)
                self._tail = self._unfinished = b""
            if chunk := self._file.read(CHUNK_BYTES):
                self._tail = (self._tail + chunk)[-_TAIL_BYTES:]
                *lines, rest = (self._unfinished + chunk).split(b"\n")
                self._unfinished = rest[-CHUNK_BYTES:]
            elif replaced:
                lines = [self._unfinished] if self._unfinished else []
                if not self._reopen():
                    return []
            else:
                return []
            if lines:
                return lines

    def rotated_since(self, t: float) -> list[Path]:
        """The file's predecessors that were written to after `t`, oldest first.

        The newest is always among them, since another feed may have spoken at `t` under our name.
        """
        found, own = [], os.fstat(self._file.fileno())
        for path in self._path.parent.glob(f"{glob.escape(self._path.name)}?*"):
            with suppress(OSError):
                suffix, stat = path.name.removeprefix(self._path.name), path.stat()
                if _ROTATED.fullmatch(suffix) and not os.path.samestat(stat, own):
                    found.append((stat.st_mtime, _turn(suffix), path))
        found.sort()
        return [path for written, _, path in found if written >= min(t, found[-1][0])]

    def _is_truncated(self) -> bool:
        size = len(self._tail)
        return os.pread(self._file.fileno(), size, self._file.tell() - size) != self._tail

    def _is_replaced(self) -> bool:
        try:
            named = self._path.stat()
        except OSError:
            return False
        return named.st_size > 0 and not os.path.samestat(named, os.fstat(self._file.fileno()))

    def _reopen(self) -> bool:
        try:
            new = self._path.open("rb", buffering=0)
        except FileNotFoundError:
            return False
        self._file.close()
        self._file, self._tail, self._unfinished = new, b"", b""
        return True


def _turn(suffix: str) -> int:
    """The order of files that have one time: `.2` is older than `.1`, and a date is a date."""
    number = int(re.sub(r"\D", "", suffix.removesuffix(".bz2")))
    return -number if number < _LEAST_DATE else number


def stored_lines(path: Path) -> Iterator[bytes]:
    """The lines of a file that no longer grows, and may be compressed."""
    if path.suffix == ".zst":
        raise OSError(f"{path}: zstd is not read; set delaycompress for logrotate")
    rest = b""
    with open_source(path) as source:
        for chunk in source.chunks():
            *lines, rest = (rest[-CHUNK_BYTES:] + chunk).split(b"\n")
            yield from lines
    if rest:
        yield rest

"""Noticing that a store's files were deleted, replaced or overwritten under the daemon.

Writing to an open file succeeds even after its name is gone, so only a look at the names can tell
whether a restart would find what was written.
"""

import os
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple


class Lost(Exception):
    """The folder no longer holds the store that the daemon wrote. The text names a file."""


class _Stat(NamedTuple):
    inode: tuple[int, int]
    content: tuple[int, int] | None


class Watch:
    """Remembers each file as the daemon left it. Any thread may use it.

    Of the files in `by_inode` the content may change at any time.
    """

    def __init__(self, folder: Path, names: Collection[str], by_inode: Collection[str]) -> None:
        self._paths = {name: str(folder / name) for name in (*names, *by_inode)}
        self._by_inode = by_inode
        self._lock = threading.Lock()
        # A file is left out while the daemon writes it.
        self._known = {name: self._stat(name) for name in self._paths}

    def check(self) -> None:
        """Raises `Lost` unless every file is as it was left."""
        with self._lock:
            for name, known in self._known.items():
                if (found := self._stat(name)) != known:
                    raise _lost(name, found)

    def forget_deleted(self) -> None:
        """Accept that files are gone. Raises `Lost` if another's file is in the place of one."""
        with self._lock:
            found = {name: self._stat(name) for name in self._known}
            for name, stat in found.items():
                if stat and stat != self._known[name]:
                    raise _lost(name, stat)
            self._known = found

    @contextmanager
    def writing(self, *names: str, new: bool = False) -> Iterator[None]:
        """Let the daemon change these files, or make `new` ones, with a check before and after."""
        self.check()
        with self._lock:
            before = {name: self._known.pop(name) for name in names}
        try:
            yield
        finally:
            with self._lock:
                after = {name: self._stat(name) for name in names}
                for name, found in after.items():
                    old = before[name]
                    ours = new or (found and old and found.inode == old.inode)
                    self._known[name] = found if ours else old
        for name, found in after.items():
            if found is None:
                raise _lost(name, found)
        self.check()

    def _stat(self, name: str) -> _Stat | None:
        try:
            stat = os.stat(self._paths[name])  # noqa: PTH116
        except OSError:
            return None
        content = None if name in self._by_inode else (stat.st_size, stat.st_mtime_ns)
        return _Stat((stat.st_dev, stat.st_ino), content)


def _lost(name: str, found: _Stat | None) -> Lost:
    return Lost(f"{name} was {'replaced or overwritten' if found else 'deleted or moved'}")

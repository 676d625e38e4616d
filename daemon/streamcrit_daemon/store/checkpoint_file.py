"""The checkpoint. It is written beside the last one and then takes its name, so it is whole.

The files of the history have the same form.
"""

import json
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from streamcrit.formats.export.files import flush
from streamcrit.kernels.memory import zeros
from streamcrit_daemon.store import database
from streamcrit_daemon.store.database import Damaged, checksum

_SCHEMA = """
create table contents (checksum integer not null, json blob not null);
create table chunks (number integer primary key, checksum integer not null, data blob not null);
"""
_CHUNK = 1 << 20
# The log's fsync may have to wait for a flush of this file, so none is left to grow large.
_FLUSH_BYTES = 8 << 20
_READERS = 2

Sections = Iterable[tuple[str, memoryview]]
# A few plain values that can be read without the sections.
Notes = Mapping[str, Any]


class StoredCheckpoint(NamedTuple):
    """The sections of the engine's state as of log record `position`."""

    position: int
    sections: dict[str, memoryview]
    notes: Notes


def write(
    path: Path,
    identity: str,
    position: int,
    sections: Sections,
    notes: Notes,
    renaming: AbstractContextManager[None] | None = None,
) -> None:
    """Store the state as of log record `position`. Chunks are numbered in the sections' order."""
    sizes: list[tuple[str, int]] = []
    number = unflushed = 0
    try:
        with closing(database.create(path, _SCHEMA)) as new:
            new.execute("begin")
            for name, section in sections:
                sizes.append((name, len(section)))
                for chunk in _chunks(section):
                    number += 1
                    row = (number, checksum(chunk, position, number), chunk)
                    new.execute("insert into chunks values (?, ?, ?)", row)
                    if (unflushed := unflushed + len(chunk)) >= _FLUSH_BYTES:
                        unflushed = 0
                        flush(database.draft_of(path))
            contents = json.dumps(
                {"store": identity, "position": position, "sizes": sizes, "notes": notes}
            ).encode()
            new.execute("insert into contents values (?, ?)", (checksum(contents), contents))
            new.execute("commit")
        database.install(path, renaming)
    finally:
        database.draft_of(path).unlink(missing_ok=True)


def read(path: Path, identity: str) -> StoredCheckpoint:
    """Where there is none, it has position 0 and no sections."""
    if not path.exists():
        return StoredCheckpoint(0, {}, {})
    contents = read_contents(path, identity)
    sections = {name: zeros(size, "u1").data for name, size in contents["sizes"]}
    chunks = list(enumerate((chunk for each in sections.values() for chunk in _chunks(each)), 1))

    def fill(share: list[tuple[int, memoryview]]) -> None:
        with closing(database.connect(path)) as stored:
            for number, chunk in share:
                found = stored.execute(
                    "select checksum, data from chunks where number = ?", (number,)
                )
                data = _verified(found.fetchone(), f"chunk {number}", contents["position"], number)
                # numpy lets go of the interpreter while it copies.
                np.asarray(chunk)[:] = np.frombuffer(data, "u1")

    if sum(map(len, sections.values())) <= _CHUNK:
        fill(chunks)
    else:
        with ThreadPoolExecutor(_READERS) as readers:
            list(readers.map(fill, (chunks[first::_READERS] for first in range(_READERS))))
    return StoredCheckpoint(contents["position"], sections, contents["notes"])


def read_contents(path: Path, identity: str) -> dict[str, Any]:
    with closing(database.open_checked(path)) as stored:
        row = stored.execute("select checksum, json from contents").fetchone()
    contents: dict[str, Any] = json.loads(_verified(row, "the list of contents"))
    if contents["store"] != identity:
        raise Damaged("the checkpoint and the log belong to different stores")
    return {"notes": {}} | contents


def _chunks(section: memoryview) -> list[memoryview]:
    return [section[start : start + _CHUNK] for start in range(0, len(section), _CHUNK)]


def _verified(row: tuple[object, object] | None, what: str, *place: object) -> bytes:
    if row is None or not isinstance(row[1], bytes) or row[0] != checksum(row[1], *place):
        raise Damaged(f"{what} of the checkpoint is missing or fails its checksum")
    return row[1]

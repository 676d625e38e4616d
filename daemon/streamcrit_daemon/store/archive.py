"""The history's files: `START.checkpoint`, `.events` and `.writes` for the segment at START.

They never change. A segment's events are on the disk before the checkpoint that ends it, and that
checkpoint is then linked in here. So the history of a store is the chain of files that leads up to
its checkpoint, and any other file is left over from a crash. Losing a file shortens the history
and does no other harm.
"""

import logging
import os
import shutil
import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from streamcrit.engine.history.history import History
from streamcrit.engine.history.segments import InMemory, Part, Reset, Retention, Segment
from streamcrit.protocol.errors import RequestError
from streamcrit_daemon.store import checkpoint_file, database
from streamcrit_daemon.store.database import Damaged, TooNew
from streamcrit_daemon.store.diagnosis import descriptor_shortage
from streamcrit_daemon.store.folder import CHECKPOINT, HISTORY, make_folder

log = logging.getLogger(__name__)

_KINDS = ("checkpoint", "events", "writes")
_UNREADABLE = (Damaged, TooNew, sqlite3.DatabaseError, ValueError)
_NEVER = -1


class _File:
    def __init__(self, path: Path, identity: str) -> None:
        self.path = path
        self.nbytes = path.stat().st_size
        self.trimmed = False
        self._identity = identity

    def read(self) -> Mapping[str, memoryview]:
        try:
            stored = checkpoint_file.read(self.path, self._identity)
            if stored.notes.get("start") != int(self.path.stem):
                raise Damaged("it is missing, or another file is in its place")
        except (*_UNREADABLE, OSError) as error:
            if self.trimmed:
                raise RequestError("busy", "that history was trimmed just now; ask again") from None
            cause = descriptor_shortage(error) or error
            raise RequestError("storage", f"cannot read {self.path}: {cause}") from None
        return stored.sections

    def exists(self) -> bool:
        with suppress(FileNotFoundError, NotADirectoryError):
            return self.path.stat().st_size == self.nbytes
        return False


def notes_of(segment: Segment) -> dict[str, Any]:
    """What the checkpoint at the start of a segment says of its place in the history."""
    return {"start": segment.start, "time": segment.time}


class Archive:
    """One thread at a time may use it."""

    def __init__(self, store: Path, identity: str) -> None:
        self._store, self._path = store, store / HISTORY
        self._identity = identity
        # When the folder had last changed, at the last look for lost files.
        self._seen: int | None = _NEVER

    def open(self, notes: Mapping[str, Any], retention: Retention) -> History:
        """The history up to the store's checkpoint, which has these notes."""
        by_end = {}
        for path in self._path.glob("*.events"):
            if found := self._notes(path):
                resets = tuple(map(Reset._make, found["resets"]))
                segment = Segment(found["start"], found["time"], resets=resets)
                by_end[found["end"]] = replace(
                    segment,
                    events=_File(path, self._identity),
                    writes_start=found["writes_start"],
                    writes=self._optional(path.with_suffix(".writes")),
                )
        chain = [Segment(**notes)]
        while chain[-1].start in by_end:
            chain.append(by_end[chain[-1].start])
        segments = [replace(each, checkpoint=self._checkpoint(each.start)) for each in chain[::-1]]
        history = History(retention, segments)
        if not segments[-1].checkpoint:
            self._link_checkpoint(history)
        return history

    def write_events(self, history: History) -> None:
        """Move the segments that have been sealed from memory to the disk."""
        for segment, following in pairwise(history.segments):
            for kind, part in (("writes", segment.writes), ("events", segment.events)):
                if part and not isinstance(part, _File):
                    make_folder(self._path)
                    path = self._path / f"{segment.start}.{kind}"
                    notes = notes_of(segment) | {"end": following.start, "resets": segment.resets}
                    notes["writes_start"] = segment.writes_start
                    sections = ((name, memoryview(data)) for name, data in part.read().items())
                    checkpoint_file.write(path, self._identity, segment.start, sections, notes)
                    history.attach(segment.start, **{kind: _File(path, self._identity)})

    def take_checkpoint(self, history: History) -> None:
        """Add the store's new checkpoint, and make room for the next."""
        self._drop_missing(history)
        self.write_events(history)
        self._link_checkpoint(history)
        self.trim(history)

    def trim(self, history: History) -> None:
        """Delete every file that the history no longer needs."""
        before = _files(history)
        history.trim()
        kept = {file.path for file in _files(history)}
        for file in before:
            file.trimmed = file.path not in kept
        for path in set(self._path.glob("*")) - kept:
            if path.stem.isdigit():
                path.unlink(missing_ok=True)
        self._seen = _NEVER  # Another's deletion may hide among the daemon's own changes.

    def lost_files(self, history: History) -> list[Path]:
        """Those that someone has deleted since the last look. The history goes on without them."""
        seen, self._seen = self._seen, self._changed_at()
        lost = self._drop_missing(history) if seen != self._seen else []
        if lost:
            history.trim()
        return lost

    def copy_from(self, store: Path) -> None:
        """Copy in another folder's history, which its daemon may be trimming, and check it."""
        for source in sorted((store / HISTORY).glob("*")):
            if source.suffix[1:] not in _KINDS:
                continue
            make_folder(self._path)
            path = self._path / source.name
            with suppress(FileNotFoundError):
                shutil.copyfile(source, database.draft_of(path))
                database.install(path)
                try:
                    _File(path, self._identity).read()
                except RequestError as error:
                    log.warning("%s is left out of the backup: %s", source, error)
                    path.unlink()

    def _drop_missing(self, history: History) -> list[Path]:
        lost = [file for file in _files(history) if not file.exists()]

        def without_lost(segment: Segment) -> Segment:
            gone: dict[str, Any] = {kind: None for kind in _KINDS if getattr(segment, kind) in lost}
            return replace(segment, **gone)

        if lost:
            history.revise(without_lost)
        return [file.path for file in lost]

    def _link_checkpoint(self, history: History) -> None:
        if not (start := history.segments[-1].start):
            return
        make_folder(self._path)
        path = self._path / f"{start}.checkpoint"
        draft = database.draft_of(path)
        draft.unlink(missing_ok=True)
        try:
            os.link(self._store / CHECKPOINT, draft)
        except OSError:  # Not every file system has hard links.
            shutil.copyfile(self._store / CHECKPOINT, draft)
        database.install(path)
        history.attach(start, checkpoint=_File(path, self._identity))

    def _checkpoint(self, start: int) -> Part | None:
        return self._optional(self._path / f"{start}.checkpoint") if start else InMemory({})

    def _optional(self, path: Path) -> _File | None:
        return _File(path, self._identity) if path.exists() and self._notes(path) else None

    def _notes(self, path: Path) -> dict[str, Any] | None:
        try:
            notes: dict[str, Any] = checkpoint_file.read_contents(path, self._identity)["notes"]
            if str(notes.get("start")) != path.stem:
                raise Damaged("another file is in its place")
        except _UNREADABLE as error:
            if isinstance(error, sqlite3.OperationalError):
                raise  # The file may be sound, and must not be deleted.
            log.warning("the history goes on without %s: %s", path, error)
            return None
        return notes

    def _changed_at(self) -> int | None:
        with suppress(OSError):
            return self._path.stat().st_mtime_ns
        return None


def _files(history: History) -> list[_File]:
    parts = (part for segment in history.segments for part in segment.parts)
    return [part for part in parts if isinstance(part, _File)]

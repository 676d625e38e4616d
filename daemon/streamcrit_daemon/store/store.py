"""Recovering an engine from a folder, and keeping the folder up to date.

A change is in the log before it is committed to the engine. The log is trimmed only up to a
checkpoint that is safely in place. Anything that does not add up stops the start.

A store whose files were deleted or replaced is *lost*. It refuses writes, and is rebuilt from the
engine once that overwrites nothing but its own files.
"""

import logging
import sqlite3
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from streamcrit.engine import Engine
from streamcrit.engine.change import Change
from streamcrit.engine.checkpoint import Checkpoint
from streamcrit.engine.history.history import History
from streamcrit.engine.history.segments import Retention
from streamcrit.live.excerpt import ExcerptBuffer
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from streamcrit_daemon.config import Config
from streamcrit_daemon.counters import Counters
from streamcrit_daemon.store.archive import Archive, notes_of
from streamcrit_daemon.store.checkpoint_file import Notes, StoredCheckpoint
from streamcrit_daemon.store.database import Damaged
from streamcrit_daemon.store.diagnosis import descriptor_shortage, explained
from streamcrit_daemon.store.file_watch import Lost
from streamcrit_daemon.store.folder import CHECKPOINT, LOG, WAL, Folder
from streamcrit_daemon.store.log import Log
from streamcrit_daemon.work.analyses import yield_to_ingest

log = logging.getLogger(__name__)

# The backlog is reckoned in events. Replaying a record costs about this many besides its own, and
# long names count as more events than they are.
_RECORD_WEIGHT, _EVENT_BYTES = 200, 32
_RETRY_SECONDS = 10
# Whoever deleted the files may be about to put others there.
_REBUILD_DELAY_SECONDS = 2
_NO_MEMORY = "there is too little memory to copy the graph"


class Store:
    """It belongs to the thread that owns the engine."""

    def __init__(self, folder: Folder, config: Config, counters: Counters) -> None:
        # Whether `close` left all of the engine in a checkpoint.
        self.saved = False
        self._folder = folder
        self._archive = Archive(folder.path, folder.log.identity)
        self._config = config
        self._retention = Retention(config.history_days, config.history_bytes)
        self._counters = counters
        self._backlog = 0
        self._failing = False
        self._lost: str | None = None
        self._writer: threading.Thread | None = None
        self._buffer: ExcerptBuffer | None = None
        self._retry_at = 0.0
        counts = dict.fromkeys(("bytes", "checkpoints", "failures"), 0)
        counters.set(store=counts | {"last_checkpoint": None, "error": None})

    def recover(self) -> Engine:
        folder = self._folder
        with explained(folder.path):
            stored = folder.checkpoint.result()
            history = self._open_history(stored)
            engine, self._backlog = recover(
                stored, folder.log, folder.acknowledged, self._config.limits, history
            )
            folder.log.upgrade()
            self._archive.trim(history)
        if not history.enabled and all(self._retention):
            engine.history = History.unknown(self._retention)
            self._start_checkpoint(engine, time.time() if self._config.clock == "wall" else 0)
            self._join()
        # Without fsync the head is written only at a stop, so it may never have been.
        has_head = self._config.fsync or folder.acknowledged
        if has_head and folder.log.last > folder.acknowledged:
            log.warning(
                "the store in %s ends at record %d, but its head says %d. That is normal after a "
                "crash. If you copied a backup over it, the two are now mixed: stop, empty the "
                "folder, and copy the backup again",
                *(folder.path, folder.log.last, folder.acknowledged),
            )
        self.measure()
        return engine

    def append(self, changes: Sequence[Change]) -> None:
        """Make `changes` durable, or raise a `storage` error."""
        if lost := self._lost:
            raise RequestError("storage", lost)
        records = [change.to_bytes() for change in changes]
        try:
            self._folder.log.append(records)
        except Lost as error:
            raise RequestError("storage", self._lose(error)) from None
        except (sqlite3.Error, OSError) as error:
            cause = descriptor_shortage(error) or error
            message = f"cannot write the event log in {self._folder.path}: {cause}"
            self._failed(message, quietly=self._failing)
            self._failing = True
            raise RequestError("storage", message) from None
        if self._config.fsync:
            self._folder.head.write(self._folder.log.last)
        if self._failing:
            self._failing = False
            self._counters.set("store", error=None)
            log.warning("the event log can be written again")
        self._backlog += sum(map(_weight, changes, records))

    def maintain(self, engine: Engine) -> None:
        """Take the next step to a checkpoint, if the log has grown long or the store is lost.

        Another thread makes room for a copy of the graph, this one fills it, and another writes it.
        """
        self._check_files()
        if (self._writer and self._writer.is_alive()) or time.monotonic() < self._retry_at:
            return
        if not self._lost and (lost := self._archive.lost_files(engine.history)):
            self._failed(f"{lost[-1]} was deleted, so the history may now start later")
            self._backlog = sys.maxsize
        if self._buffer:
            self._start_checkpoint(engine)
        elif self._checkpoint_due(engine):
            self._start(self._make_buffer, *engine.stored)

    def measure(self) -> None:
        size = 0
        for name in (LOG, WAL, CHECKPOINT):
            with suppress(OSError):
                size += (self._folder.path / name).stat().st_size
        self._counters.set("store", bytes=size)

    def close(self, engine: Engine) -> None:
        """Leave a checkpoint, so that the next start has nothing to replay."""
        self._join()
        self._check_files()
        if self._backlog or self._lost:
            self._start_checkpoint(engine)
            self._join()
            self._check_files()
        if self._lost:
            self._folder.log.abandon()
            return
        self.saved = not self._backlog
        if self.saved:  # Then it is all on the disk, with or without fsync.
            self._folder.head.write(self._folder.log.last)
        self._folder.close()

    def _open_history(self, stored: StoredCheckpoint) -> History:
        """It is turned off if the store has none: it is of format 1, or was run without."""
        retention, records = self._retention, self._folder.log
        if all(retention):
            if stored.notes:
                return self._archive.open(stored.notes, retention)
            if not stored.sections and (records.format > 1 or not records.last):
                return History(retention)
        return History.unknown(Retention(0, 0))

    def _check_files(self) -> None:
        try:
            if not self._lost:
                self._folder.watch.check()
        except Lost as error:
            self._lose(error)

    def _lose(self, error: Lost) -> str:
        message = (
            f"the store in {self._folder.path} is lost: {error}. Writes are refused until it is "
            "rebuilt from memory, which waits while files from elsewhere are in its place"
        )
        if message != self._lost:
            self._failed(message)
        self._lost = message
        self._retry_at = time.monotonic() + _REBUILD_DELAY_SECONDS
        return message

    def _checkpoint_due(self, engine: Engine) -> bool:
        if not self._lost:
            records = sum(engine.stored)
            wanted = engine.history.wants_checkpoint(float(engine.graph.state.clock), records)
            return wanted or self._backlog >= max(self._config.checkpoint_events, records // 8)
        try:
            self._folder.watch.forget_deleted()
        except Lost as error:
            self._lose(error)
            return False
        return True

    def _join(self) -> None:
        if self._writer:
            self._writer.join()

    def _start(self, step: Callable[..., None], *arguments: object) -> None:
        self._writer = threading.Thread(target=step, args=arguments, name="checkpoint")
        self._writer.start()

    def _make_buffer(self, nodes: int, links: int) -> None:
        try:
            yield_to_ingest()
            self._buffer = ExcerptBuffer.ready(nodes, links)
        except (MemoryError, OSError):
            self._checkpoint_failed(_NO_MEMORY)

    def _start_checkpoint(self, engine: Engine, now: float = 0) -> None:
        """If there is no history yet, it starts at `now` or at the clock."""
        buffer, self._buffer = self._buffer, None
        try:
            checkpoint = engine.save(buffer)
        except (MemoryError, OSError, RuntimeError):
            self._checkpoint_failed(_NO_MEMORY)
            return
        self._backlog = 0
        history = engine.history
        segment = history.seal(float(engine.graph.state.clock), now)
        notes = notes_of(segment) if history.enabled else {}
        position = self._folder.log.last
        self._start(self._checkpoint, checkpoint, position, notes, history, bool(self._lost))

    def _checkpoint(
        self, checkpoint: Checkpoint, position: int, notes: Notes, history: History, rebuild: bool
    ) -> None:
        try:
            yield_to_ingest()
            if rebuild:
                self._folder.rebuild(position, checkpoint.sections(), notes)
                self._lost, self._failing = None, False
                log.warning("the store in %s is rebuilt, and takes writes again", self._folder.path)
            else:
                self._folder.watch.check()
                self._archive.write_events(history)
                self._folder.write_checkpoint(position, checkpoint.sections(), notes)
                self._folder.log.trim(position)
            if history.enabled:
                self._archive.take_checkpoint(history)
        except Lost as error:
            self._lose(error)
        except Exception as error:
            self._checkpoint_failed(descriptor_shortage(error) or str(error) or repr(error))
        else:
            self._counters.add("store", "checkpoints")
            self._counters.set("store", last_checkpoint=time.time())
            if not (self._failing or self._lost):
                self._counters.set("store", error=None)

    def _checkpoint_failed(self, cause: object) -> None:
        self._failed(f"cannot write a checkpoint in {self._folder.path}: {cause}")
        self._retry_at = time.monotonic() + _RETRY_SECONDS
        self._backlog = sys.maxsize  # Try again however quiet it is.

    def _failed(self, message: str, quietly: bool = False) -> None:
        self._counters.add("store", "failures")
        self._counters.set("store", error=message)
        if not quietly:
            log.error("%s", message)


def recover(
    stored: StoredCheckpoint, records: Log, acknowledged: int, limits: Limits, history: History
) -> tuple[Engine, int]:
    """The engine, and the backlog that it took. This empties `stored`, to free its memory.

    `history` ends at the checkpoint, and goes on with the log.
    """
    position, sections, _ = stored
    engine = Engine.load(sections, limits) if sections else Engine(limits)
    sections.clear()
    engine.history, engine.checkpoints_in_memory = history, False
    backlog = 0
    for record in records.read(position):
        change = Change.from_bytes(record)
        engine.commit(change)
        backlog += _weight(change, record)
    # In a backup, or after a power cut without fsync, the checkpoint may be the later of the two.
    records.last = max(records.last, position)
    if records.last < acknowledged:
        raise Damaged(
            f"the log ends at record {records.last}, but {acknowledged} were acknowledged"
        )
    return engine, backlog


def _weight(change: Change, record: bytes) -> int:
    return _RECORD_WEIGHT + max(change.events, len(record) // _EVENT_BYTES)

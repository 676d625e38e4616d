"""Recovering an engine from a folder, and keeping the folder up to date.

A change is in the log before it is committed to the engine. The log is trimmed only up to a
checkpoint that is safely in place. Anything that does not add up stops the start.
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
from streamcrit.live.excerpt import Room
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from streamcrit_daemon.analyses import yield_to_ingest
from streamcrit_daemon.config import Config
from streamcrit_daemon.counters import Counters
from streamcrit_daemon.store import checkpoint_file
from streamcrit_daemon.store.checkpoint_file import StoredCheckpoint
from streamcrit_daemon.store.database import Damaged
from streamcrit_daemon.store.folder import CHECKPOINT, LOG, Folder, explained
from streamcrit_daemon.store.log import Log

log = logging.getLogger(__name__)

# The backlog is reckoned in events. Replaying a record costs about this many besides its own, and
# long names count as more events than they are.
_RECORD_WEIGHT, _EVENT_BYTES = 200, 32
_RETRY_SECONDS = 10
_NO_MEMORY = "there is too little memory to copy the graph"


class Store:
    """It belongs to the thread that owns the engine."""

    def __init__(self, folder: Folder, config: Config, counters: Counters) -> None:
        self._folder = folder
        self._log = folder.log
        self._config = config
        self._counters = counters
        self._backlog = 0
        self._failing = False
        self._writer: threading.Thread | None = None
        self._room: Room | None = None
        self._retry_at = 0.0
        counts = dict.fromkeys(("bytes", "checkpoints", "failures"), 0)
        counters.set(store=counts | {"last_checkpoint": None, "error": None})

    def recover(self) -> Engine:
        folder = self._folder
        with explained(folder.path):
            engine, self._backlog = recover(
                folder.checkpoint.result(), folder.log, folder.acknowledged, self._config.limits
            )
        self.measure()
        return engine

    def append(self, changes: Sequence[Change]) -> None:
        """Make `changes` durable, or raise a `storage` error."""
        records = [change.to_bytes() for change in changes]
        try:
            self._log.append(records)
        except (sqlite3.Error, OSError) as error:
            message = f"cannot write the event log in {self._folder.path}: {error}"
            self._failed(message, quietly=self._failing)
            self._failing = True
            raise RequestError("storage", message) from None
        if self._config.fsync:
            self._folder.head.write(self._log.last)
        if self._failing:
            self._failing = False
            self._counters.set("store", error=None)
            log.warning("the event log can be written again")
        self._backlog += sum(map(_weight, changes, records))

    def maintain(self, engine: Engine) -> None:
        """Take the next step to a checkpoint, if the log has grown long beside the graph.

        Another thread makes room for a copy of the graph, this one fills it, and another writes it.
        """
        if self._writer and self._writer.is_alive():
            return
        enough = max(self._config.checkpoint_events, sum(engine.stored) // 8)
        if self._room:
            self._start_checkpoint(engine)
        elif self._backlog >= enough and time.monotonic() >= self._retry_at:
            self._start(self._make_room, *engine.stored)

    def measure(self) -> None:
        size = 0
        for name in (LOG, f"{LOG}-wal", CHECKPOINT):
            with suppress(OSError):
                size += (self._folder.path / name).stat().st_size
        self._counters.set("store", bytes=size)

    def close(self, engine: Engine) -> None:
        """Leave a checkpoint, so that the next start has nothing to replay."""
        if self._writer:
            self._writer.join()
        if self._backlog:
            self._start_checkpoint(engine)
        if self._writer:
            self._writer.join()
        self._folder.close()

    def _start(self, step: Callable[..., None], *arguments: object) -> None:
        self._writer = threading.Thread(target=step, args=arguments, name="checkpoint")
        self._writer.start()

    def _make_room(self, nodes: int, links: int) -> None:
        try:
            yield_to_ingest()
            self._room = Room.ready(nodes, links)
        except (MemoryError, OSError):
            self._checkpoint_failed(_NO_MEMORY)

    def _start_checkpoint(self, engine: Engine) -> None:
        room, self._room = self._room, None
        try:
            checkpoint = engine.save(room)
        except (MemoryError, OSError, RuntimeError):
            self._checkpoint_failed(_NO_MEMORY)
            return
        self._backlog = 0
        self._start(self._checkpoint, checkpoint, self._log.last)

    def _checkpoint(self, checkpoint: Checkpoint, position: int) -> None:
        try:
            yield_to_ingest()
            path = self._folder.path / CHECKPOINT
            checkpoint_file.write(path, self._log.identity, position, checkpoint.sections())
            self._log.trim(position)
        except (sqlite3.Error, OSError, MemoryError) as error:
            self._checkpoint_failed(error)
            return
        self._counters.add("store", "checkpoints")
        self._counters.set("store", last_checkpoint=time.time())
        if not self._failing:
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
    stored: StoredCheckpoint, records: Log, acknowledged: int, limits: Limits
) -> tuple[Engine, int]:
    """The engine, and the backlog that it took. This empties `stored`, to free its memory."""
    position, sections = stored
    engine = Engine.load(sections, limits) if sections else Engine(limits)
    sections.clear()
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

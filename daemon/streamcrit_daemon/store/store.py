"""Recovering an engine from a folder, and keeping the folder up to date.

A change is in the log before it is committed to the engine. The log is trimmed only up to a
checkpoint that is safely in place. Anything that does not add up stops the start.
"""

import logging
import shutil
import sqlite3
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from streamcrit.change import Change
from streamcrit.engine import Engine
from streamcrit.errors import RequestError
from streamcrit.formats.export import flush
from streamcrit.image import Image
from streamcrit.protocol import Limits
from streamcrit_daemon.analyses import yield_to_ingest
from streamcrit_daemon.config import Config, StartError
from streamcrit_daemon.counters import Counters
from streamcrit_daemon.store import checkpoint, database
from streamcrit_daemon.store.database import Damaged, TooNew
from streamcrit_daemon.store.head import Head, read_head
from streamcrit_daemon.store.log import Log

log = logging.getLogger(__name__)

_LOG, _CHECKPOINT, _HEAD = "log.sqlite", "checkpoint.sqlite", "head"
# The backlog is reckoned in events. Replaying a record costs about this many besides its own, and
# long names count as more events than they are.
_RECORD_WEIGHT, _EVENT_BYTES = 200, 32
_RETRY_SECONDS = 10


class Store:
    """Making one takes the folder's lock. All else belongs to the thread that owns the engine."""

    def __init__(self, folder: Path, config: Config, counters: Counters) -> None:
        self._folder = folder
        self._config = config
        self._counters = counters
        self._backlog = 0
        self._failing = False
        self._writer: threading.Thread | None = None
        self._retry_at = 0.0
        with _explained(folder):
            folder.mkdir(parents=True, exist_ok=True)
            flush(folder.absolute().parent)
            self._head = Head(folder / _HEAD)
            self._acknowledged = read_head(folder / _HEAD)
            if not (folder / _LOG).exists():
                left = [folder / _CHECKPOINT, folder / f"{_LOG}-wal"]
                if self._acknowledged or any(path.exists() for path in left):
                    raise Damaged(f"{_LOG} is missing")
                Log.create(folder / _LOG)
            database.draft_of(folder / _CHECKPOINT).unlink(missing_ok=True)
            self._log = Log(folder / _LOG, config.fsync)
        counts = dict.fromkeys(("bytes", "checkpoints", "failures"), 0)
        counters.set(store=counts | {"last_checkpoint": None, "error": None})

    def recover(self) -> Engine:
        with _explained(self._folder):
            engine, self._backlog = _recover(
                self._folder, self._log, self._acknowledged, self._config.limits
            )
        self.measure()
        return engine

    def append(self, changes: Sequence[Change]) -> None:
        """Make `changes` durable, or raise a `storage` error."""
        records = [change.to_bytes() for change in changes]
        try:
            self._log.append(records)
        except (sqlite3.Error, OSError) as error:
            message = f"cannot write the event log in {self._folder}: {error}"
            self._failed(message, quietly=self._failing)
            self._failing = True
            raise RequestError("storage", message) from None
        if self._config.fsync:
            self._head.write(self._log.last)
        if self._failing:
            self._failing = False
            self._counters.set("store", error=None)
            log.warning("the event log can be written again")
        self._backlog += sum(map(_weight, changes, records))

    def maintain(self, engine: Engine) -> None:
        """Start a checkpoint if the log has grown long beside the graph."""
        busy = self._writer is not None and self._writer.is_alive()
        enough = max(self._config.checkpoint_events, sum(engine.stored) // 8)
        if busy or self._backlog < enough or time.monotonic() < self._retry_at:
            return
        self._start_checkpoint(engine)

    def measure(self) -> None:
        size = 0
        for name in (_LOG, f"{_LOG}-wal", _CHECKPOINT):
            with suppress(OSError):
                size += (self._folder / name).stat().st_size
        self._counters.set("store", bytes=size)

    def close(self, engine: Engine) -> None:
        """Leave a checkpoint, so that the next start has nothing to replay."""
        if self._writer:
            self._writer.join()
        if self._backlog:
            self._start_checkpoint(engine)
        if self._writer:
            self._writer.join()
        self._log.close()
        self._head.close()

    def _start_checkpoint(self, engine: Engine) -> None:
        try:
            image = engine.save()
        except (MemoryError, OSError):
            self._checkpoint_failed("there is too little memory to copy the graph")
            return
        self._writer = threading.Thread(
            target=self._checkpoint, args=(image, self._log.last), name="checkpoint"
        )
        self._backlog = 0
        self._writer.start()

    def _checkpoint(self, image: Image, position: int) -> None:
        try:
            yield_to_ingest()
            path = self._folder / _CHECKPOINT
            checkpoint.write(path, self._log.identity, position, image.sections())
            self._log.trim(position)
        except (sqlite3.Error, OSError, MemoryError) as error:
            self._checkpoint_failed(error)
            return
        self._counters.add("store", "checkpoints")
        self._counters.set("store", last_checkpoint=time.time())
        if not self._failing:
            self._counters.set("store", error=None)

    def _checkpoint_failed(self, cause: object) -> None:
        self._failed(f"cannot write a checkpoint in {self._folder}: {cause}")
        self._retry_at = time.monotonic() + _RETRY_SECONDS
        self._backlog = sys.maxsize  # Try again however quiet it is.

    def _failed(self, message: str, quietly: bool = False) -> None:
        self._counters.add("store", "failures")
        self._counters.set("store", error=message)
        if not quietly:
            log.error("%s", message)


def back_up(folder: Path, target: Path, limits: Limits) -> Engine:
    """Copy a store, in use or not, to a new folder, and return the engine that the copy holds."""
    if not (folder / _LOG).exists():
        raise StartError(f"{folder} holds no store")
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise StartError(f"{target} is in the way; a backup needs a new or empty folder")
    with _explained(target):
        target.mkdir(parents=True, exist_ok=True)
        # Until the copy is whole, a head beyond every record keeps a daemon from starting on it.
        with closing(Head(target / _HEAD)) as head:
            head.write(1 << 62)
            flush(target / _HEAD)
            # The log goes first: a checkpoint copied later covers all that was trimmed from it.
            with _explained(folder), closing(Log(folder / _LOG)) as source:
                acknowledged = read_head(folder / _HEAD)
                source.copy_to(target / _LOG)
            if (folder / _CHECKPOINT).exists():
                shutil.copyfile(folder / _CHECKPOINT, database.draft_of(target / _CHECKPOINT))
                database.install(target / _CHECKPOINT)
            with closing(Log(target / _LOG)) as copy:
                engine, _ = _recover(target, copy, acknowledged, limits)
            head.write(copy.last)
            flush(target / _HEAD)
    return engine


def _recover(folder: Path, records: Log, acknowledged: int, limits: Limits) -> tuple[Engine, int]:
    """The engine, and the backlog that it took."""
    position, engine, backlog = 0, Engine(limits), 0
    if (folder / _CHECKPOINT).exists():
        position, sections = checkpoint.read(folder / _CHECKPOINT, records.identity)
        engine = Engine.load(sections, limits)
        del sections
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


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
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

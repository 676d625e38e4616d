"""A checked copy of a store."""

import shutil
from contextlib import closing
from pathlib import Path

from streamcrit.engine import Engine
from streamcrit.engine.history.history import History
from streamcrit.engine.history.segments import Retention
from streamcrit.formats.export.files import flush
from streamcrit.protocol.limits import Limits
from streamcrit_daemon.config import StartError
from streamcrit_daemon.store import checkpoint_file, database
from streamcrit_daemon.store.archive import Archive
from streamcrit_daemon.store.diagnosis import explained
from streamcrit_daemon.store.folder import CHECKPOINT, HEAD, LOG, make_folder
from streamcrit_daemon.store.head import Head, read_head
from streamcrit_daemon.store.log import Log
from streamcrit_daemon.store.store import recover


def back_up(folder: Path, target: Path, limits: Limits) -> Engine:
    """Copy a store, in use or not, to a new folder, and return the engine that the copy holds."""
    if not (folder / LOG).exists():
        raise StartError(f"{folder} holds no store")
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise StartError(f"{target} is in the way; a backup needs a new or empty folder")
    with explained(target):
        make_folder(target)
        # Until the copy is whole, a head beyond every record keeps a daemon from starting on it.
        with closing(Head(target / HEAD)) as head:
            head.write(1 << 62)
            flush(target / HEAD)
            # The log goes first: a checkpoint copied later covers all that was trimmed from it.
            with explained(folder):
                acknowledged = read_head(folder / HEAD)
                Log.copy(folder / LOG, target / LOG)
            if (folder / CHECKPOINT).exists():
                shutil.copyfile(folder / CHECKPOINT, database.draft_of(target / CHECKPOINT))
                database.install(target / CHECKPOINT)
            with closing(Log(target / LOG)) as copy:
                stored = checkpoint_file.read(target / CHECKPOINT, copy.identity)
                engine, _ = recover(stored, copy, acknowledged, limits, History(Retention(0, 0)))
                if not (target / CHECKPOINT).exists():
                    # Copied over a store, a backup without one would leave that store's in force.
                    checkpoint_file.write(target / CHECKPOINT, copy.identity, 0, (), {})
                Archive(target, copy.identity).copy_from(folder)
                copy.seal()
            head.write(copy.last)
            flush(target / HEAD)
    return engine

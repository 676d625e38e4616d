"""A store's files. Opening them needs no kernel, so it goes on while numba is being loaded."""

from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from streamcrit.formats.export.files import flush
from streamcrit_daemon.store import checkpoint_file, database
from streamcrit_daemon.store.checkpoint_file import Notes, Sections, StoredCheckpoint
from streamcrit_daemon.store.database import Damaged
from streamcrit_daemon.store.diagnosis import explained
from streamcrit_daemon.store.file_watch import Watch
from streamcrit_daemon.store.head import Head, read_head
from streamcrit_daemon.store.log import Log

LOG, CHECKPOINT, HEAD, HISTORY = "log.sqlite", "checkpoint.sqlite", "head", "history"
WAL, SHM = f"{LOG}-wal", f"{LOG}-shm"


class Folder:
    """Making one takes the lock, makes a store if there is none, and starts to read it."""

    def __init__(self, path: Path, fsync: bool = True) -> None:
        self.path = path
        self._fsync = fsync
        with explained(path):
            make_folder(path)
            self.head = Head(path / HEAD)
            self.acknowledged = read_head(path / HEAD)
            if not (path / LOG).exists():
                if self.acknowledged or (path / WAL).exists() or (path / CHECKPOINT).exists():
                    raise Damaged(f"{LOG} is missing")
                Log.create(path / LOG)
            database.draft_of(path / CHECKPOINT).unlink(missing_ok=True)
            self.log = Log(path / LOG, fsync)
        self.watch = Watch(path, (LOG, WAL, CHECKPOINT), by_inode=(HEAD, SHM))
        self.log.writing = self.watch.writing
        reader = ThreadPoolExecutor(1)
        self.checkpoint: Future[StoredCheckpoint] = reader.submit(
            checkpoint_file.read, path / CHECKPOINT, self.log.identity
        )
        reader.shutdown(wait=False)

    def write_checkpoint(self, position: int, sections: Sections, notes: Notes) -> None:
        self.watch.check()
        renaming = self.watch.writing(CHECKPOINT, new=True)
        checkpoint_file.write(
            self.path / CHECKPOINT, self.log.identity, position, sections, notes, renaming
        )

    def rebuild(self, position: int, sections: Sections, notes: Notes) -> None:
        """Make the store whole again after files of it were deleted. It overwrites no other's.

        The checkpoint goes first, so what is left of the log is kept until it is not needed.
        """
        self.watch.forget_deleted()
        make_folder(self.path)
        if not (self.path / HEAD).exists():
            with self.watch.writing(HEAD, new=True):
                old, self.head = self.head, Head(self.path / HEAD)
                old.close()
        self.head.write(position)
        self.write_checkpoint(position, sections, notes)
        with self.watch.writing(LOG, WAL, SHM, new=True):
            self.log.close()
            for name in (WAL, SHM):
                (self.path / name).unlink(missing_ok=True)
            Log.create(self.path / LOG, self.log.identity)
            self.log = Log(self.path / LOG, self._fsync)
            self.log.last, self.log.writing = position, self.watch.writing

    def close(self) -> None:
        self.log.seal()
        self.head.close()


def make_folder(path: Path) -> None:
    """Make a folder and those above it, and wait until their names are on the disk."""
    path = path.resolve()
    new_parents = [parent for parent in path.parents if not parent.exists()]
    path.mkdir(parents=True, exist_ok=True)
    for folder in (path, *new_parents):
        flush(folder.parent)

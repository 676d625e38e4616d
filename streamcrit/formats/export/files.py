"""Snapshots as files in a folder.

A file appears whole or not at all, and no file of a snapshot appears until all are written. Names
sort in the order of writing, even if the machine's clock is set back. Only files with names of our
own making are ever deleted.
"""

import os
import re
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TextIO

from streamcrit.formats.export import writers
from streamcrit.formats.export.snapshot import Snapshot

Writer = Callable[[Snapshot, TextIO], None]

_FILES: Mapping[str, Mapping[str, Writer]] = {
    "json": {"json": writers.node_link},
    "csv": {"nodes.csv": writers.node_table, "links.csv": writers.link_table},
    "graphml": {"graphml": writers.graphml},
}
FORMATS = tuple(_FILES)

_STAMP = "%Y%m%dT%H%M%S.%fZ"
_ENDINGS = "|".join(re.escape(ending) for files in _FILES.values() for ending in files)
_FINISHED = re.compile(rf"snapshot-([0-9]{{8}}T[0-9]{{6}}\.[0-9]{{6}}Z)\.(?:{_ENDINGS})")
_UNFINISHED = re.compile(rf"\.{_FINISHED.pattern}\.tmp")
# An unfinished file that nobody has written to for this many seconds was left by a crash.
_ABANDONED = 600


def write_snapshot(
    snapshot: Snapshot, directory: str | Path, formats: Iterable[str] = ("json",)
) -> list[Path]:
    """Write `snapshot` in each of `formats`, and return the paths. CSV makes two files."""
    folder = Path(directory)
    folder.mkdir(parents=True, exist_ok=True)
    stamp = _next_stamp(folder)
    files = {
        folder / f"snapshot-{stamp}.{ending}": writer
        for name in formats
        for ending, writer in _FILES[name].items()
    }
    drafts = {path: path.with_name(f".{path.name}.tmp") for path in files}
    try:
        for path, writer in files.items():
            with drafts[path].open("x", encoding="utf-8", newline="") as out:
                writer(snapshot, out)
                out.flush()
                os.fsync(out.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
    flush(folder)
    return list(files)


def prune(directory: str | Path, keep: int) -> None:
    """Delete all but the newest `keep` snapshots, and what crashed exports left behind."""
    folder = Path(directory)
    snapshots = _snapshots(folder)
    for stamp in sorted(snapshots, reverse=True)[keep:]:
        for path in snapshots[stamp]:
            path.unlink(missing_ok=True)
    for path in folder.iterdir():
        with suppress(FileNotFoundError):
            if _UNFINISHED.fullmatch(path.name) and time.time() - path.stat().st_mtime > _ABANDONED:
                path.unlink()


def _snapshots(folder: Path) -> dict[datetime, list[Path]]:
    snapshots: dict[datetime, list[Path]] = {}
    for path in folder.iterdir():
        if (found := _FINISHED.fullmatch(path.name)) and path.is_file():
            with suppress(ValueError):
                snapshots.setdefault(datetime.fromisoformat(found[1]), []).append(path)
    return snapshots


def _next_stamp(folder: Path) -> str:
    later = (stamp + timedelta(microseconds=1) for stamp in _snapshots(folder))
    return max([datetime.now(UTC), *later]).strftime(_STAMP)


def flush(path: Path) -> None:
    """Wait until a file, or the names in a folder, are on the disk."""
    handle = os.open(path, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)

"""The `daemon` map of `status`. Any thread may change or read it."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Counters:
    """A tree of maps. Methods take the path to a leaf."""

    def __init__(self, clock: str) -> None:
        self._lock = threading.Lock()
        self._tree: dict[str, Any] = {
            "started": time.time(),
            "clock": clock,
            "publish": None,
            "cache_bytes": 0,
            "ingest": {"batches": 0, "events": 0, "duplicates": 0},
            "connections": {},
            "errors": {},
            "analyses": {"running": 0, "waiting": 0, "bytes": 0, "ops": {}},
            "kernels": {"compiling": False, "waiting": 0},
            "store": None,
            "snapshots": {"count": 0, "last": None, "failures": 0, "error": None},
        }

    def add(self, *path: str, amount: float = 1) -> None:
        with self._branch(path[:-1]) as branch:
            branch[path[-1]] = branch.get(path[-1], 0) + amount

    def set(self, *path: str, **leaves: Any) -> None:
        with self._branch(path) as branch:
            branch.update(leaves)

    def copy(self) -> dict[str, Any]:
        with self._lock:
            return _copy(self._tree)

    @contextmanager
    def _branch(self, path: tuple[str, ...]) -> Iterator[dict[str, Any]]:
        with self._lock:
            branch = self._tree
            for name in path:
                branch = branch.setdefault(name, {})
            yield branch


def _copy(tree: dict[str, Any]) -> dict[str, Any]:
    return {name: _copy(part) if isinstance(part, dict) else part for name, part in tree.items()}

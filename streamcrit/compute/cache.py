"""A cache of bounded size that drops what was used longest ago. Any thread may use it."""

import threading
from collections import OrderedDict
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

# What the Python objects around one entry take, about.
_OVERHEAD = 1024

# A component's version, and what was computed from it with which parameters.
Key = tuple[int, Hashable]


class _Entry(NamedTuple):
    value: Any
    nbytes: int


class Cache:
    def __init__(self, capacity: int) -> None:
        self.nbytes = 0
        self.capacity = capacity
        self._entries: OrderedDict[Key, _Entry] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Key) -> Any:
        """The value under `key`, or None."""
        return self.get_many([key])[0]

    def get_many(self, keys: Iterable[Key]) -> list[Any]:
        found = []
        with self._lock:
            for key in keys:
                entry = self._entries.get(key)
                if entry is not None:
                    self._entries.move_to_end(key)
                found.append(None if entry is None else entry.value)
        return found

    def put(self, key: Key, value: Any, nbytes: int) -> None:
        """Keep `value`, whose arrays take `nbytes`, unless it alone would overfill the cache."""
        nbytes += _OVERHEAD
        with self._lock:
            self._drop(key)
            if nbytes > self.capacity:
                return
            self._entries[key] = _Entry(value, nbytes)
            self.nbytes += nbytes
            while self.nbytes > self.capacity:
                self._drop(next(iter(self._entries)))

    def discard(self, key: Key) -> None:
        with self._lock:
            self._drop(key)

    def keep_versions(self, live: set[int]) -> None:
        """Drop the entries of all other components. Version 0 belongs to none."""
        with self._lock:
            for version, what in list(self._entries):
                if version and version not in live:
                    self._drop((version, what))

    def _drop(self, key: Key) -> None:
        if entry := self._entries.pop(key, None):
            self.nbytes -= entry.nbytes

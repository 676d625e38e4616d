"""Events held back until a whole file has been checked, and given out in the order of their times.

Beyond one run of events they wait in a temporary file. If they are out of order, they are sorted
there in runs, which are then merged.
"""

import heapq
import itertools
import marshal
import tempfile
from collections.abc import Iterable, Iterator
from operator import itemgetter, le
from typing import IO, Any, TypeVar

from streamcrit.formats.context import Reading
from streamcrit.formats.order import sort_keys, with_keys
from streamcrit.protocol.events import Event

T = TypeVar("T")

RUN_EVENTS = 100_000
BATCH_EVENTS = 5000
# A merge holds one page of each run.
_PAGE_EVENTS = 500


class Spool:
    def __init__(self) -> None:
        self.count = 0
        self._events: list[Event] = []
        self._latest = 0.0
        self._ordered = True
        self._file: IO[bytes] | None = None
        # The offset and size of each page of events in the file.
        self._pages: list[tuple[int, int]] = []

    def close(self) -> None:
        if self._file:
            self._file.close()

    def add(self, events: list[Event]) -> None:
        if self._ordered and events:
            times = sort_keys(events, self._latest)
            self._ordered = all(map(le, itertools.chain([self._latest], times), times))
            self._latest = times[-1]
        self._events += events
        self.count += len(events)
        if len(self._events) >= RUN_EVENTS:
            self._pages += self._store(self._events)
            self._events = []

    def __iter__(self) -> Iterator[Event]:
        """The events in the order of the file."""
        return itertools.chain(self._load(self._pages), self._events)

    def batches(self, reading: Reading) -> Iterator[list[Event]]:
        if self._ordered:
            return batched(self, BATCH_EVENTS)
        key = itemgetter(0)
        runs: list[Iterable[Any]] = []
        for run in batched(with_keys(self, reading), RUN_EVENTS):
            run.sort(key=key)
            runs.append(run if len(run) < RUN_EVENTS else self._load(self._store(run)))
        return batched(map(itemgetter(1), heapq.merge(*runs, key=key)), BATCH_EVENTS)

    def _store(self, items: list[Any]) -> list[tuple[int, int]]:
        file = self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
        pages = map(marshal.dumps, batched(items, _PAGE_EVENTS))
        return [(file.seek(0, 2), file.write(page)) for page in pages]

    def _load(self, pages: list[tuple[int, int]]) -> Iterator[Any]:
        return itertools.chain.from_iterable(itertools.starmap(self._page, pages))

    def _page(self, offset: int, size: int) -> Any:
        assert self._file
        self._file.seek(offset)
        return marshal.loads(self._file.read(size))


def batched(items: Iterable[T], size: int) -> Iterator[list[T]]:
    rest = iter(items)
    while batch := list(itertools.islice(rest, size)):
        yield batch

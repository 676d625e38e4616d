"""Events held back until a whole file has been checked, and given out in the order of their times.

Memory is bounded: beyond one run of events they wait in a temporary file, as sorted runs that are
merged only if they overlap. Equal times keep the file's order, and an event without a time stays
behind the one that it followed.
"""

import heapq
import itertools
import marshal
import tempfile
from collections.abc import Iterator
from operator import itemgetter, le
from typing import IO

from streamcrit.protocol.events import Event

RUN_EVENTS = 100_000
BATCH_EVENTS = 5000
# A merge holds one page of each run.
_PAGE_EVENTS = 500

Page = tuple[list[float], list[Event]]


class Spool:
    def __init__(self) -> None:
        self.count = 0
        self._times: list[float] = []
        self._events: list[Event] = []
        self._latest = 0.0
        self._ordered = True
        self._file: IO[bytes] | None = None
        # The offset and size of each page of each run.
        self._runs: list[list[tuple[int, int]]] = []

    def close(self) -> None:
        if self._file:
            self._file.close()

    def add(self, events: list[Event]) -> None:
        times = sort_keys(events, self._latest)
        if self._ordered:
            self._ordered = all(map(le, itertools.chain([self._latest], times), times))
        self._latest = times[-1] if times else self._latest
        self._times += times
        self._events += events
        self.count += len(events)
        if len(self._events) >= RUN_EVENTS:
            self._store_run()

    def batches(self) -> Iterator[list[Event]]:
        runs = [*map(self._load_run, self._runs), iter([self._take_run()])]
        if self._ordered or not self._runs:
            events = itertools.chain.from_iterable(page[1] for run in runs for page in run)
        else:
            timed = ((pair for page in run for pair in zip(*page, strict=True)) for run in runs)
            events = itertools.chain(map(itemgetter(1), heapq.merge(*timed, key=itemgetter(0))))
        while batch := list(itertools.islice(events, BATCH_EVENTS)):
            yield batch

    def _take_run(self) -> Page:
        times, events = self._times, self._events
        self._times, self._events = [], []
        return (times, events) if self._ordered else by_time(times, events)

    def _store_run(self) -> None:
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
        times, events = self._take_run()
        pages = []
        for start in range(0, len(events), _PAGE_EVENTS):
            end = start + _PAGE_EVENTS
            page = marshal.dumps((times[start:end], events[start:end]))
            pages.append((self._file.tell(), self._file.write(page)))
        self._runs.append(pages)

    def _load_run(self, pages: list[tuple[int, int]]) -> Iterator[Page]:
        assert self._file
        for offset, size in pages:
            self._file.seek(offset)
            yield marshal.loads(self._file.read(size))


def sort_keys(events: list[Event], before: float) -> list[float]:
    """The time of each event, or else of the last one before it that has a time."""
    return [before := event["t"] if "t" in event else before for event in events]  # noqa: SIM401


def by_time(times: list[float], events: list[Event]) -> Page:
    order = sorted(range(len(times)), key=times.__getitem__)
    return [times[place] for place in order], [events[place] for place in order]

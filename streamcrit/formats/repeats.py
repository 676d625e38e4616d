"""Counts the rows that name a link again, since two cables that become one make a false bridge.

In a log of changes a link is named again and again, so there only a row with the same time and
state is a repeat. A row is remembered by a hash of 8 bytes.
"""

from array import array
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Iterator

from streamcrit.formats.context import Reading
from streamcrit.formats.text.ports import ports_of_key
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import show

RUN_LINKS = 500_000
# Of a pipe that stays open, only the latest runs are kept.
_LIVE_RUNS = 2


class Repeats:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._is_log = False
        self._count = 0
        self._example: Event | None = None
        self._recent: set[int] = set()
        self._runs: deque[array[int]] = deque(maxlen=_LIVE_RUNS if reading.live else None)

    def counted(self, batches: Iterable[list[Event]]) -> Iterator[list[Event]]:
        """The same batches. After the last, the user is told of the repeats."""
        for events in batches:
            self._add([event for event in events if "v" in event and event["op"] != "describe"])
            yield events
        if self._runs:
            self._store_run()
            self._count += self._between_runs()
        if self._count:
            self._reading.note("repeats", None, self._message())

    def _add(self, links: list[Event]) -> None:
        times = {link.get("t") for link in links}
        if not self._is_log and times != {None}:
            self._is_log = any(link["op"] != "up" or "ttl" in link for link in links)
        if self._is_log and len(times) == len(links):
            return
        hashes = self._hashes(links)
        if not self._example and not self._recent.isdisjoint(hashes):
            self._example = links[[each in self._recent for each in hashes].index(True)]
        known = len(self._recent)
        self._recent.update(hashes)
        self._count += len(hashes) - (len(self._recent) - known)
        if self._count and not self._example:
            first: dict[int, int] = {}
            again = (at for at, each in enumerate(hashes) if first.setdefault(each, at) != at)
            self._example = links[next(again)]
        if len(self._recent) >= RUN_LINKS:
            self._store_run()

    def _hashes(self, links: list[Event]) -> list[int]:
        hashes = [
            hash(link["u"]) + hash(link["v"]) + (_key_hash(link["key"]) if "key" in link else 0)
            for link in links
        ]
        if self._is_log:
            timed = zip(hashes, links, strict=True)
            return [hash((each, link.get("t"), link["op"])) for each, link in timed]
        return list(map(hash, hashes))

    def _store_run(self) -> None:
        self._runs.append(array("q", sorted(self._recent)))
        self._recent = set()

    def _between_runs(self) -> int:
        """Compare the runs, in as many ranges of hashes as there are runs."""
        step = 2**64 // len(self._runs) + 1
        distinct = 0
        for low in range(-(2**63), 2**63, step):
            parts = (
                run[bisect_left(run, low) : bisect_left(run, low + step)] for run in self._runs
            )
            distinct += len(set().union(*parts))
        return sum(map(len, self._runs)) - distinct

    def _message(self) -> str:
        text = f"{self._count} {'entry was' if self._count == 1 else 'entries were'} merged"
        text += " with an earlier one for the same link"
        if link := self._example:
            text += f", such as {show(link['u'])} to {show(link['v'])}"
        if link and link.get("key"):
            return f"{text} with the key {show(link['key'])}"
        return f"{text}; parallel links need a key or their two ports"


def _key_hash(key: str) -> int:
    """The same for a cable however its ports are spelled, and 0 for the blank key."""
    ports = ports_of_key(key)
    return hash(ports if any(ports) else (key,)) if key else 0

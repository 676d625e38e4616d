"""Where a feed's events go: to a daemon, or to standard output for a dry run."""

import json
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, Protocol

from streamcrit.protocol.events import Event
from streamcrit.protocol.values import show
from streamcrit_client.client import Client

# So many of the daemon's doubts are asked for, and so many new ones are logged at a time.
_DOUBTS_ASKED, _DOUBTS_LOGGED = 1000, 5


class Sink(Protocol):
    """`sent` counts the events that have been taken so far. Only a `live` sink has a daemon."""

    sent: int
    live: bool

    def ingest(self, events: Iterable[Event], *, match: bool = False) -> None: ...

    def signal(self, reports: list[Event]) -> None:
        """Send heartbeats, without waiting for a daemon that is away."""

    def sources(self) -> Sequence[Mapping[str, Any]]:
        """The daemon's row for each source that it has heard from."""

    def review(self, sources: Collection[str]) -> None:
        """Log the daemon's new doubts about the links of these sources, and about names."""


class DaemonSink:
    """How long it waits for a daemon that is away is up to its `client`.

    `connect` gives another client, for what must not wait, nor keep the first from closing.
    """

    live = True

    def __init__(
        self, client: Client, connect: Callable[[], Client], warn: Callable[[str], None]
    ) -> None:
        self.sent = 0
        self._client, self._connect, self._warn = client, connect, warn
        self._doubts: set[str] = set()

    def ingest(self, events: Iterable[Event], *, match: bool = False) -> None:
        before = self.sent

        def count(applied: int) -> None:
            self.sent = before + applied

        for doubt in self._client.ingest(events, progress=count, match=match).get("doubts", ()):
            self._warn(doubt)

    def signal(self, reports: list[Event]) -> None:
        with self._connect() as client:
            client.request("ingest", events=reports)

    def sources(self) -> Sequence[Mapping[str, Any]]:
        return list(self._client.request("sources", top=1)["sources"])

    def review(self, sources: Collection[str]) -> None:
        with self._connect() as client:
            doubts = list(_doubts(client.request("sources", top=_DOUBTS_ASKED), sources))
        new = [doubt for doubt in doubts if doubt not in self._doubts]
        self._doubts = set(doubts)
        for doubt in new[:_DOUBTS_LOGGED]:
            self._warn(doubt)
        if len(new) > _DOUBTS_LOGGED:
            self._warn(f"`streamcrit sources` lists {len(new) - _DOUBTS_LOGGED} more doubts")


class DryRun:
    """Prints JSON Lines, which `streamcrit feed` reads again."""

    live = False

    def __init__(self) -> None:
        self.sent = 0
        self._encode: Callable[[Event], str] = json.JSONEncoder(ensure_ascii=False).encode

    def ingest(self, events: Iterable[Event], *, match: bool = False) -> None:
        for event in events:
            line = self._encode(event)
            plain = line.isascii() or (line.isprintable() and sys.stdout.encoding == "utf-8")
            print(line if plain else json.dumps(event))
            self.sent += 1
        sys.stdout.flush()

    def signal(self, reports: list[Event]) -> None:
        self.ingest(reports)

    def sources(self) -> Sequence[Mapping[str, Any]]:
        return []

    def review(self, sources: Collection[str]) -> None:
        pass


def _doubts(reply: Mapping[str, Any], sources: Collection[str]) -> Iterator[str]:
    """Reports that fit no link are left out: `ingest` tells of each as it arises."""
    for row in reply["disputed"]:
        if any(each["source"] in sources for each in row["says"]):
            yield f"{show(row['u'])} to {show(row['v'])}: {row['advice']}"
    for row in reply["similar"]:
        yield f"{' and '.join(map(show, row['names']))}: {row['advice']}"

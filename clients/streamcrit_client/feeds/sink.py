"""Where a feed's events go: to a daemon, or to standard output for a dry run."""

import json
import sys
from collections.abc import Callable, Iterable
from typing import Protocol

from streamcrit.protocol.events import Event
from streamcrit_client.client import Client


class Sink(Protocol):
    """`sent` counts the events that have been taken so far."""

    sent: int

    def ingest(self, events: Iterable[Event]) -> None: ...

    def sync(self, source: str, links: list[Event], t: float | None) -> None: ...


class DaemonSink:
    """How long it waits for a daemon that is away is up to its `client`."""

    def __init__(self, client: Client) -> None:
        self.sent = 0
        self._client = client

    def ingest(self, events: Iterable[Event]) -> None:
        before = self.sent

        def count(applied: int) -> None:
            self.sent = before + applied

        self._client.ingest(events, progress=count)

    def sync(self, source: str, links: list[Event], t: float | None) -> None:
        self.sent += self._client.sync(source, links, t=t)["accepted"]


class DryRun:
    """Prints JSON Lines, which `streamcrit feed` reads again."""

    def __init__(self) -> None:
        self.sent = 0
        self._encode: Callable[[Event], str] = json.JSONEncoder(ensure_ascii=False).encode

    def ingest(self, events: Iterable[Event]) -> None:
        for event in events:
            line = self._encode(event)
            plain = line.isascii() or (line.isprintable() and sys.stdout.encoding == "utf-8")
            print(line if plain else json.dumps(event))
            self.sent += 1
        sys.stdout.flush()

    def sync(self, source: str, links: list[Event], t: float | None) -> None:
        self.ingest(links if t is None else (link | {"t": t} for link in links))

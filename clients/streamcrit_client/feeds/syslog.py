"""Adjacency changes in syslog: from a file, a pipe, a followed file or UDP.

What is already in a file keeps its logged time and is sorted by it. What arrives later gets the
time of its arrival, since routers' clocks and zones cannot be trusted. Receiving goes on in its own
thread, so that nothing is missed while the daemon is away.
"""

import itertools
import queue
import socket
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from streamcrit.formats.context import Reading
from streamcrit.formats.read import adjust
from streamcrit.formats.text.decoding import line_blocks
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue
from streamcrit_client.feeds import adjacency
from streamcrit_client.feeds.adjacency import Change
from streamcrit_client.feeds.cables import Cables
from streamcrit_client.feeds.follow import Follower
from streamcrit_client.feeds.sink import Sink
from streamcrit_client.listening.address import Address

# So many changes can wait for a daemon that is away. Then receiving pauses.
_BACKLOG = 1_000_000
_BATCH = 5000
_FOLLOW_SECONDS = 0.2
_RECEIVE_BUFFER = 8 << 20


class Syslog:
    def __init__(self, sink: Sink, reading: Reading) -> None:
        self._sink = sink
        self._reading = reading
        self._cables = Cables()

    def read(self, texts: Iterable[str]) -> None:
        blocks = (enumerate(lines, first) for first, lines in line_blocks(texts, self._reading))
        for lines in blocks if self._reading.live else [itertools.chain.from_iterable(blocks)]:
            self._send(self._logged(lines))

    def follow(self, path: Path) -> NoReturn:
        with Follower(path) as follower:
            stored = itertools.chain.from_iterable(iter(follower.lines, []))
            past = self._logged(enumerate(map(self._decode, stored), 1))

            def appended() -> Iterator[Change]:
                yield from past
                while True:
                    for lines in iter(follower.lines, []):
                        yield from self._arrived(lines, self._reading.options.node)
                    time.sleep(_FOLLOW_SECONDS)

            self._relay(appended())

    def listen(self, address: Address, ready: Callable[[Address], None]) -> NoReturn:
        with socket.socket(address.family, socket.SOCK_DGRAM) as udp:
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
            try:
                udp.bind(address)
            except OSError as error:
                raise address.refusal(error) from None
            ready(Address(address.host, udp.getsockname()[1]))

            def received() -> Iterator[Change]:
                while True:
                    datagram, sender = udp.recvfrom(65535)
                    yield from self._arrived(datagram.splitlines(), sender[0])

            self._relay(received())

    def _logged(self, lines: Iterable[tuple[int, str]]) -> list[Change]:
        now, node = time.time(), self._reading.options.node
        timed, t = [], 0.0
        for number, line in lines:
            if change := self._parse(line, number, now, node):
                t = t if change.t is None else change.t
                if t > now:
                    text = "a time in the future was taken for the present; check --timezone"
                    self._reading.note("future", number, text)
                    change = change._replace(t=now)
                timed.append((t, change))
        return [change for _, change in sorted(timed, key=lambda pair: pair[0])]

    def _arrived(self, lines: Iterable[bytes], sender: str | None) -> Iterator[Change]:
        now = time.time()
        for line in lines:
            if change := self._parse(self._decode(line), None, now, sender):
                yield change._replace(t=now)

    def _decode(self, line: bytes) -> str:
        return line.decode(self._reading.options.encoding or "utf-8", "replace").strip("\ufeff\r\0")

    def _parse(
        self, line: str, number: int | None, now: float, sender: str | None
    ) -> Change | None:
        reading = self._reading
        try:
            change = adjacency.parse(line.strip(), now, reading.options.timezone, sender)
        except BadValue as error:
            reading.leave_out(number, error)
            return None
        if change is None:
            reading.tally.skipped += 1
            return None
        reading.tally.used += 1
        host, peer = reading.node_name(change.host), reading.node_name(change.peer)
        return change._replace(host=host, peer=peer)

    def _send(self, changes: list[Change]) -> None:
        events: list[Event] = [each for change in changes for each in self._cables.events(change)]
        if events:
            self._sink.ingest(adjust(events, self._reading.options))

    def _relay(self, changes: Iterator[Change]) -> NoReturn:
        waiting: queue.Queue[Change | Exception] = queue.Queue(_BACKLOG)

        def receive() -> None:
            try:
                for change in changes:
                    waiting.put(change)
            except Exception as error:
                waiting.put(error)

        threading.Thread(target=receive, daemon=True).start()
        while True:
            batch = [waiting.get()]
            with suppress(queue.Empty):
                while len(batch) < _BATCH:
                    batch.append(waiting.get_nowait())
            self._send([each for each in batch if isinstance(each, Change)])
            if isinstance(batch[-1], Exception):
                raise batch[-1]

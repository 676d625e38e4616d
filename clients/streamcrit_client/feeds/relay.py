"""Receiving that goes on in its own thread, so that nothing is missed while the daemon is away."""

import queue
import socket
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from streamcrit.protocol.events import Event
from streamcrit_client.feeds.reporter import Reporter
from streamcrit_client.listening.address import Address

# So many events can wait for a daemon that is away. Then receiving pauses.
_BACKLOG = 250_000
_BATCH = 5000
_RECEIVE_BUFFER = 8 << 20


def relay(batches: Iterable[list[Event]], reporter: Reporter) -> NoReturn:
    """Send the events of `batches`, which must not end, and heartbeats."""
    waiting: queue.Queue[Event | Exception] = queue.Queue(_BACKLOG)

    def receive() -> None:
        try:
            for events in batches:
                for event in events:
                    waiting.put(event)
        except Exception as error:
            waiting.put(error)

    threading.Thread(target=receive, daemon=True).start()
    with reporter.heartbeats():
        while True:
            batch = [waiting.get()]
            with suppress(queue.Empty):
                while len(batch) < _BATCH:
                    batch.append(waiting.get_nowait())
            if events := [each for each in batch if not isinstance(each, Exception)]:
                reporter.send_changes(events)
            if isinstance(batch[-1], Exception):
                raise batch[-1]


@contextmanager
def datagrams(
    address: Address, warn: Callable[[str], None]
) -> Iterator[Iterator[tuple[bytes, str]]]:
    """Listen on a UDP port. Gives each datagram with its sender's address."""
    with socket.socket(address.family, socket.SOCK_DGRAM) as udp:
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
        try:
            udp.bind(address)
        except OSError as error:
            raise address.refusal(error) from None
        warn(f"listening on udp://{Address(address.host, udp.getsockname()[1])}")

        def received() -> Iterator[tuple[bytes, str]]:
            while True:
                datagram, sender = udp.recvfrom(65535)
                yield datagram, sender[0].removeprefix("::ffff:")

        yield received()

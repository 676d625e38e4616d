"""A daemon's notifications, across lost connections and restarts.

Nothing is missed in silence: wherever something may have been, a `gap` or a `restart` comes first.
"""

import json
import math
import time
from collections import deque
from typing import Self, cast

import zmq

from streamcrit_client.connection.channel import Channel
from streamcrit_client.connection.connection import Connection, Disconnected, seconds_until
from streamcrit_client.errors import ClientError, NoDaemon
from streamcrit_client.replies import Notification

# Three heartbeats.
_LEAST_SILENCE = 15.0
_ANY_HOST = ("tcp://0.0.0.0", "tcp://[::]", "tcp://*")


class Subscription:
    """An endless iterator of notifications, for one thread. `Client.subscribe` makes it."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._silence = max(channel.timeout, _LEAST_SILENCE)
        self._connection: Connection | None = None
        self._heard = 0.0
        self._last: Notification | None = None
        self._unread: deque[Notification] = deque()
        self._closed = False
        self._connect()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Notification:
        if self._closed:
            raise StopIteration
        return cast(Notification, self.receive())

    def receive(self, timeout: float = math.inf) -> Notification | None:
        """The next notification, or None if none comes within `timeout` seconds.

        Getting a lost connection back takes up to the client's `wait` instead, and ends in
        `NoDaemon` if it fails. A later call tries again.
        """
        if self._closed:
            raise ClientError("the subscription is closed")
        deadline = time.monotonic() + timeout
        while not self._unread:
            if self._connection is None:
                self._connect()
            elif not self._listen(self._connection, deadline):
                return None
        return self._unread.popleft()

    def close(self) -> None:
        self._closed = True
        self._disconnect()

    def _listen(self, connection: Connection, deadline: float) -> bool:
        """Take a message or drop a dead connection, and return False if `deadline` comes first."""
        too_quiet = self._heard + self._silence
        try:
            if (frame := connection.receive(seconds_until(min(deadline, too_quiet)))) is not None:
                self._take(frame, unbroken=True)
                return True
            if deadline < too_quiet:
                return False
        except Disconnected:
            pass
        self._disconnect()
        return True

    def _connect(self) -> None:
        """Subscribe, and wait for the daemon's greeting, which shows that it has taken effect."""
        channel, backoff = self._channel, self._channel.backoff()
        while True:
            endpoint = self._locate()
            since = time.monotonic()
            try:
                self._connection = Connection(endpoint, channel.keys, channel.timeout, zmq.SUB)
                if (frame := self._connection.receive(self._silence)) is None:
                    raise Disconnected(f"it has been silent for {self._silence:g} s")
                return self._take(frame, unbroken=False)
            except Disconnected as lost:
                self._disconnect()
                backoff.pause(NoDaemon(f"no notifications came from {endpoint}: {lost}"), since)

    def _locate(self) -> str:
        """Ask each time, since a daemon may publish on another port after a restart."""
        channel = self._channel
        try:
            published = channel.finish(channel.prepare({"op": "status"}))["daemon"]["publish"]
        finally:
            channel.close()
        if not published:
            raise ClientError(f"the daemon at {channel.endpoint} publishes no notifications")
        return reachable_endpoint(published, channel.endpoint)

    def _take(self, frame: bytes, *, unbroken: bool) -> None:
        message, last = _decode(frame), self._last
        self._last, self._heard = message, time.monotonic()
        if last and message["stream"] != last["stream"]:
            self._unread.append(_notice("restart", message))
        elif last and (not unbroken or message["number"] != last["number"] + 1):
            # What happens while nobody subscribes is never numbered.
            missed = message["number"] - last["number"] - 1 if unbroken else None
            self._unread.append(_notice("gap", message, missed=missed))
        self._unread.append(message)

    def _disconnect(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None


def reachable_endpoint(published: str, asked: str) -> str:
    """Where to connect, if the daemon at `asked` has bound its PUB socket to `published`."""
    host, _, port = published.rpartition(":")
    if host not in _ANY_HOST:
        return published
    if asked.startswith("tcp://"):
        return f"{asked.rpartition(':')[0]}:{port}"
    return f"tcp://{'[::1]' if '[' in host else '127.0.0.1'}:{port}"


def _notice(kind: str, following: Notification, **fields: object) -> Notification:
    header = {name: value for name, value in following.items() if name in ("stream", "seq", "at")}
    return cast(Notification, {"kind": kind, **header, **fields})


def _decode(frame: bytes) -> Notification:
    try:
        message = json.loads(frame)
    except ValueError:
        message = None
    if not (isinstance(message, dict) and {"stream", "number", "kind"} <= message.keys()):
        raise Disconnected("what publishes there is no streamcrit daemon")
    return cast(Notification, message)

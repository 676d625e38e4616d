"""Requests and their replies, over as many connections as it takes.

One request is under way at a time. A reply is waited for as long as the daemon shows life by
answering `status`, so a long analysis never looks like an absent daemon, nor the other way round.
"""

import itertools
import re
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import msgpack

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import Reply
from streamcrit_client.connection.connection import Connection, Disconnected, seconds_until
from streamcrit_client.connection.keys import Keys
from streamcrit_client.connection.versions import with_advice
from streamcrit_client.errors import ClientError, NoDaemon, bad_endpoint

_ENDPOINT = re.compile(r"tcp://[^\s*]+:(\d{1,5})|ipc://.+")
# A write that is refused with one of these codes may be taken later.
_TRANSIENT = ("busy", "storage")
# A daemon of version 0.1.0 names a limit only in the message.
_LIMIT_IN_MESSAGE = re.compile(r"\(limits\.(\w+)\)")
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 1.0
_LONGEST_PROBE_GAP = 5.0
_LEAST_HANDSHAKE = 1.0


@dataclass
class Call:
    """A request. `repeatable` if it may arrive twice; `retried` if it waits out `_TRANSIENT`."""

    id: int
    frame: bytes
    repeatable: bool
    retried: bool
    # The connection that carries it now, and whether an earlier one may have delivered it.
    connection: Connection | None = None
    in_doubt: bool = False
    # Its reply, if another call had to take that off the connection.
    reply: Reply | None = None

    def explain(self, message: str) -> str:
        """What the daemon said of this request, with advice if the daemon is too old for it."""
        return with_advice(message, self.frame)


class Backoff:
    """Paces the attempts at one thing, for `seconds` in all, and reports each new obstacle."""

    def __init__(self, seconds: float, notify: Callable[[str], None] | None) -> None:
        self._seconds = seconds
        self._notify = notify
        self._deadline: float | None = None
        self._pause = _FIRST_PAUSE
        self._obstacle = ""

    @property
    def left(self) -> float:
        return self._seconds if self._deadline is None else seconds_until(self._deadline)

    def pause(self, error: Exception, since: float) -> None:
        """Wait before the next attempt, or raise `error`, which has held since `since`."""
        if self._deadline is None:
            self._deadline = since + self._seconds
        if not self.left:
            raise error from None
        if self._notify and str(error) != self._obstacle:
            self._obstacle = str(error)
            self._notify(self._obstacle)
        time.sleep(min(self._pause, self.left))
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)


class Channel:
    def __init__(
        self,
        endpoint: str,
        keys: Keys | None,
        timeout: float,
        wait: float,
        on_wait: Callable[[str], None] | None,
    ) -> None:
        found = _ENDPOINT.fullmatch(endpoint)
        if not found or not 0 < int(found[1] or 1) < 65536:
            raise bad_endpoint(endpoint)
        self.endpoint = endpoint
        self.keys = keys
        self.timeout = timeout
        self._wait = wait
        self._on_wait = on_wait
        self._ids = itertools.count(1)
        self._connection: Connection | None = None
        self._started: Call | None = None
        self._heard = 0.0

    def clone(self) -> "Channel":
        """A channel with the same settings and a connection of its own."""
        return Channel(self.endpoint, self.keys, self.timeout, self._wait, self._on_wait)

    def prepare(
        self, request: Mapping[str, Any], *, repeatable: bool = True, retried: bool = False
    ) -> Call:
        number = next(self._ids)
        return Call(number, encode({**request, "id": number}), repeatable, retried)

    def start(self, call: Call) -> None:
        """Send `call` if that takes no waiting. `finish` sends it otherwise."""
        self._make_way(call)
        if self._connection and not self._connection.ended:
            try:
                self._send(call, self._connection)
                self._started = call
            except Disconnected:
                self.close()

    def finish(self, call: Call) -> Reply:
        """Return the reply to `call`, or raise the daemon's error or `NoDaemon`."""
        self._make_way(call)
        backoff = self.backoff()
        while True:
            try:
                reply = call.reply or self._attempt(call, backoff)
            except Disconnected as lost:
                self.close()
                error = NoDaemon(f"no daemon answered at {self.endpoint}: {lost}")
                if call.connection and not call.repeatable:
                    raise error from None
                backoff.pause(error, self._heard)
                continue
            call.connection = call.reply = None
            if reply["ok"]:
                return reply
            refusal = _refusal(reply["error"], call)
            if not (call.retried and refusal.code in _TRANSIENT):
                raise refusal
            backoff.pause(refusal, self._heard)

    def backoff(self) -> Backoff:
        return Backoff(self._wait, self._on_wait)

    def close(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    def _make_way(self, call: Call) -> None:
        """Keep the reply to another call that was started, which `call` would throw away."""
        other, self._started = self._started, None
        connection = self._connection
        if other and other is not call and connection and other.connection is connection:
            try:
                other.reply = self._await_reply(other, connection)
            except Disconnected:
                self.close()

    def _attempt(self, call: Call, backoff: Backoff) -> Reply:
        self._heard = time.monotonic()
        if self._connection and call.connection is not self._connection and self._connection.ended:
            self.close()
        if self._connection is None:
            seconds = min(max(backoff.left, _LEAST_HANDSHAKE), self.timeout)
            self._connection = Connection(self.endpoint, self.keys, seconds)
        if call.connection is not self._connection:
            self._send(call, self._connection)
        return self._await_reply(call, self._connection)

    def _send(self, call: Call, connection: Connection) -> None:
        call.in_doubt |= call.connection is not None
        call.connection = connection
        connection.send(call.frame)

    def _await_reply(self, call: Call, connection: Connection) -> Reply:
        self._heard = time.monotonic()
        gap = min(self.timeout / 3, _LONGEST_PROBE_GAP)
        while True:
            frame = self._receive(connection, gap)
            if frame is None:
                connection.send(self.prepare({"op": "status"}).frame)
                frame = self._receive(connection, self.timeout - gap)
            if frame is None:
                raise Disconnected(f"it has been silent for {self.timeout:g} s")
            reply = decode(frame)
            if not isinstance(reply.get("ok"), bool):
                raise Disconnected("what answers there is no streamcrit daemon")
            # A frame that the daemon could not decode is refused without its id.
            if reply.get("id", call.id) == call.id:
                return reply

    def _receive(self, connection: Connection, seconds: float) -> bytes | None:
        try:
            frame = connection.receive(seconds)
        except Disconnected:
            self._heard = time.monotonic()
            raise
        if frame is not None:
            self._heard = time.monotonic()
        return frame


def encode(request: Mapping[str, Any]) -> bytes:
    try:
        frame: bytes = msgpack.packb(request, default=_plain)
    except (TypeError, ValueError, OverflowError) as error:
        raise ClientError(f"cannot send the request: {error}") from None
    return frame


def decode(frame: bytes) -> Reply:
    try:
        message = msgpack.unpackb(frame)
    except ValueError:
        message = None
    if not isinstance(message, dict):
        raise Disconnected("what answers there is no streamcrit daemon")
    return message


def _plain(value: Any) -> Any:
    """Turn what msgpack does not know into what it does: other maps, sets and numpy's values."""
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, set | frozenset | range | type({}.keys())):
        return list(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, int):
        raise OverflowError("an integer has more than 64 bits; give such a name as a string")
    raise TypeError(f"it holds a value of type {type(value).__name__}")


def _refusal(error: Mapping[str, Any], call: Call) -> RequestError:
    code, message, limit = error["code"], error["message"], error.get("limit")
    if limit is None and code == "too_large" and (named := _LIMIT_IN_MESSAGE.search(message)):
        limit = named[1]
    if code == "bad_request":
        message = call.explain(message)
    return RequestError(code, message, error.get("field"), error.get("index"), limit)

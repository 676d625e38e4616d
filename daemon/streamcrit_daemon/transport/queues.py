"""Requests on their way in and replies on their way out, between the socket and other threads.

Every request that enters gets exactly one reply. Peers are served in turn, and each may fill only
a share of the room, so one that floods the daemon delays and displaces no other.
"""

import logging
import os
import threading
import time
from collections import Counter, OrderedDict, deque
from contextlib import suppress
from dataclasses import dataclass, field

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import OPS, Reply, Request, check_request
from streamcrit_daemon.counters import Counters
from streamcrit_daemon.transport import wire
from streamcrit_daemon.transport.connections import Connection

log = logging.getLogger(__name__)

# What a waiting request is reckoned to take besides its frame.
_OVERHEAD = 2048
# One peer may fill one of this many shares of the room, each of which holds the largest frame.
_SHARES = 4


@dataclass(eq=False)
class Call:
    """One request. `envelope` starts with the peer's identity."""

    envelope: list[bytes]
    frame: bytes
    may_write: bool
    connection: Connection | None = None
    arrived: float = field(default_factory=time.monotonic)
    echo: Reply = field(default_factory=dict)
    request: Request | None = None

    def __post_init__(self) -> None:
        self.peer = self.envelope[0]
        self.as_json = wire.is_json(self.frame)
        self.weight = len(self.frame) + _OVERHEAD

    def open(self, limits: Limits) -> Request:
        """Decode and check the frame, which is then let go."""
        frame, events = wire.split_events(self.frame, limits)
        self.frame = b""
        decoded = wire.decode(frame, limits)
        self.echo = wire.echo_of(decoded)
        request = check_request(decoded, limits)
        op = OPS[request["op"]]
        if not self.may_write and (op.kind == "write" or op.writes_files):
            raise RequestError("forbidden", f"this key is read-only, so it may not {request['op']}")
        return request if events is None else request | {"events": events}


class Inbox:
    def __init__(self, limits: Limits) -> None:
        self._share = max(limits.queued_bytes // _SHARES, limits.frame_bytes) + 2 * _OVERHEAD
        self._queues: OrderedDict[bytes, deque[Call]] = OrderedDict()
        self._weights: Counter[bytes] = Counter()
        self._weight = 0
        self._changed = threading.Condition()
        # A `status` waits apart, for whichever thread takes it first.
        self._statuses: deque[Call] = deque()

    @property
    def has_status(self) -> bool:
        return bool(self._statuses)

    def put_status(self, call: Call) -> None:
        with self._changed:
            self._statuses.append(call)
            self._changed.notify()

    def take_statuses(self, waited: float = 0) -> list[Call]:
        """Those that have waited for at least that many seconds."""
        calls, before = [], time.monotonic() - waited
        with self._changed:
            while self._statuses and self._statuses[0].arrived <= before:
                calls.append(self._statuses.popleft())
        return calls

    def put(self, call: Call) -> None:
        with self._changed:
            if (
                self._weights[call.peer] + call.weight > self._share
                or self._weight + call.weight > _SHARES * self._share
            ):
                message = "too many requests are waiting (limits.queued_bytes); read replies first"
                raise RequestError("busy", message, limit="queued_bytes")
            self._weights[call.peer] += call.weight
            self._weight += call.weight
            self._queues.setdefault(call.peer, deque()).append(call)
            self._changed.notify()

    def wait(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._queues or self._statuses, seconds)

    def take(self) -> Call | None:
        with self._changed:
            if not self._queues:
                return None
            peer, queue = self._queues.popitem(last=False)
            call = queue.popleft()
            self._weight -= call.weight
            self._weights[peer] -= call.weight
            if queue:
                self._queues[peer] = queue
            else:
                del self._weights[peer]
            return call


class Outbox:
    """Any thread may reply. The socket's thread polls `wakeup` and sends what it finds."""

    def __init__(self, counters: Counters) -> None:
        self.wakeup, self._ring = os.pipe()
        for end in (self.wakeup, self._ring):
            os.set_blocking(end, False)
        self._counters = counters
        self._replies: deque[tuple[Call, bytes]] = deque()

    def reply(self, call: Call, reply: Reply) -> None:
        try:
            frame = wire.encode(reply | call.echo, call.as_json)
        except (TypeError, ValueError, MemoryError) as error:
            frame = self.refusal(call, error)
        self._put(call, frame)

    def refuse(self, call: Call, error: Exception) -> None:
        self._put(call, self.refusal(call, error))

    def refusal(self, call: Call, error: Exception) -> bytes:
        if isinstance(error, MemoryError):
            error = RequestError("too_large", "the daemon has too little memory for this request")
        if not isinstance(error, RequestError):
            log.error("a request failed", exc_info=error)
            error = RequestError("internal", f"{type(error).__name__}; see the daemon's log")
        self._counters.add("errors", error.code)
        return wire.encode({"ok": False, **call.echo, "error": error.to_map()}, call.as_json)

    def _put(self, call: Call, frame: bytes) -> None:
        self._replies.append((call, frame))
        with suppress(BlockingIOError):
            os.write(self._ring, b".")

    def drain(self) -> list[tuple[Call, bytes]]:
        with suppress(BlockingIOError):
            os.read(self.wakeup, 1 << 16)
        return [self._replies.popleft() for _ in range(len(self._replies))]

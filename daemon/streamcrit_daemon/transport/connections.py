"""The connections to one socket: how many there may be, and how much one may send at once.

ZeroMQ accepts every connection, so those past the limit are closed afterwards. A few of them get a
moment first, in which a client can learn the cause and an operator can still ask for `status`.

ZeroMQ bounds a frame but not the number of frames, and holds them all until the last one comes. So
the kernel's count of the bytes that each TCP connection has brought is compared with its count when
a message was last delivered. That needs Linux; elsewhere, and over ipc, it does nothing.
"""

import errno
import logging
import math
import os
import resource
import socket
import struct
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import zmq

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from streamcrit_daemon.counters import Counters

log = logging.getLogger(__name__)

# Where `tcpi_bytes_received` lies in Linux's `struct tcp_info`.
_RECEIVED = struct.Struct("=128xQ")
_EVENTS = zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED | zmq.EVENT_ACCEPT_FAILED
_EVENTS_A_TURN, _MEASURED_A_TURN = 2048, 256
# How many connections past the limit stay open for a moment, and how long that is.
_MOST_EXCESS, _GRACE_SECONDS = 16, 1.5
# Descriptors for the store, the exports and ZeroMQ itself.
_RESERVED_FILES = 256
_WANTED_FILES = 1 << 16
_LOG_SECONDS = 60


@dataclass(eq=False)
class Connection:
    accepted: float = field(default_factory=time.monotonic)
    # The count of its bytes at the last delivery; None just after one.
    mark: int | None = 0
    admitted: bool = False
    ended: bool = False


def raise_file_limit(limits: Limits) -> None:
    """Allow this process the open files that its connections need, or say that it cannot."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = max(_WANTED_FILES, 4 * limits.connections + _RESERVED_FILES)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            raised = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (raised, hard))
    if (most := _most_connections(limits)) < limits.connections:
        log.warning("each socket takes at most %d connections: %s", most, _few_files())


def _most_connections(limits: Limits) -> int:
    """Each of two sockets gets a quarter of the free descriptors. The rest is for bursts."""
    files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    if files == resource.RLIM_INFINITY:
        return limits.connections
    return min(limits.connections, (files - min(_RESERVED_FILES, files // 4)) // 4)


def _few_files() -> str:
    files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return f"the daemon may have only {files} file descriptors; raise LimitNOFILE or `ulimit -n`"


class Connections:
    """Make it before `sock` is bound, and call `update` whenever `monitor` is readable.

    It reports under `name` in `status`. A message may have `message_bytes` in all its frames.
    """

    def __init__(
        self,
        sock: zmq.Socket[bytes],
        name: str,
        message_bytes: int,
        limits: Limits,
        counters: Counters,
    ) -> None:
        address = f"inproc://connections-{name}"
        sock.monitor(address, _EVENTS)
        self.monitor = sock.context.socket(zmq.PAIR)
        # ZeroMQ stops accepting while this queue is full, which bounds a burst at about 1,000.
        self.monitor.rcvhwm = 1
        self.monitor.connect(address)
        self._name = name
        self._message_bytes = message_bytes
        self._limits = limits
        self._counters = counters
        self._most = _most_connections(limits)
        # By descriptor, the oldest first. A connection is in one of the three until it ends.
        self._admitted: dict[int, Connection] = {}
        self._excess: dict[int, Connection] = {}
        self._closing: dict[int, Connection] = {}
        self._unmeasured: deque[int] = deque()
        self._reported = self._logged = -math.inf
        counters.set("connections", name, open=0, limit=self._most, refused=0, error=None)

    def delivered(self, frame: zmq.Frame) -> Connection | None:
        """Note the end of a message, and return the connection that brought it, if known."""
        self.update()
        with suppress(zmq.ZMQError):
            descriptor = int(frame.get(zmq.SRCFD))
            for group in (self._admitted, self._excess, self._closing):
                if connection := group.get(descriptor):
                    connection.mark = None
                    return connection
        return None

    def refusal(self) -> RequestError:
        """The error for a request on a connection that is not admitted."""
        message = f"the {self._name} socket is at its limit of {self._most} connections"
        cause = f": {_few_files()}" if self._most < self._limits.connections else ""
        return RequestError("busy", f"{message} (limits.connections){cause}", limit="connections")

    def update(self) -> None:
        """Follow the connections that have come and gone."""
        events = 0
        while events < _EVENTS_A_TURN and int(self.monitor.get(zmq.EVENTS)) & zmq.POLLIN:
            self._follow(*struct.unpack("=HI", self.monitor.recv_multipart()[0]))
            events += 1
        if events:
            self._enforce_limit()

    def check(self) -> None:
        """Close the connections whose grace is over, or whose message is too long."""
        self.update()
        self._enforce_limit()
        if not self._unmeasured and sys.platform == "linux":
            self._unmeasured.extend(self._admitted)
        for _ in range(min(len(self._unmeasured), _MEASURED_A_TURN)):
            with suppress(OSError, struct.error, KeyError):
                self._measure(self._unmeasured.popleft())

    def _follow(self, event: int, value: int) -> None:
        """`value` is a descriptor, or the error of a failed accept."""
        if event == zmq.EVENT_ACCEPT_FAILED:
            if value in (errno.EMFILE, errno.ENFILE):
                cause = _few_files() if value == errno.EMFILE else os.strerror(value)
                self._report(f"the {self._name} socket cannot accept a connection: {cause}")
            return
        for group in (self._admitted, self._excess, self._closing):
            if connection := group.pop(value, None):
                connection.ended = True
        if event == zmq.EVENT_ACCEPTED:
            self._excess[value] = Connection()

    def _enforce_limit(self) -> None:
        self._most = _most_connections(self._limits)  # `prlimit` can change it at any time.
        while len(self._admitted) > self._most:
            self._refuse(*self._admitted.popitem())
        overdue = time.monotonic() - _GRACE_SECONDS
        for descriptor, connection in list(self._excess.items()):
            if len(self._admitted) < self._most:
                connection.admitted = True
                self._admitted[descriptor] = self._excess.pop(descriptor)
            elif len(self._excess) > _MOST_EXCESS or connection.accepted < overdue:
                self._refuse(descriptor, self._excess.pop(descriptor))
        if self._excess:
            self._report(self.refusal().message)
        elif len(self._admitted) < self._most and self._reported < overdue:
            self._counters.set("connections", self._name, error=None)
        self._counters.set("connections", self._name, open=len(self._admitted), limit=self._most)

    def _refuse(self, descriptor: int, connection: Connection) -> None:
        connection.admitted = False
        self._closing[descriptor] = connection
        self._counters.add("connections", self._name, "refused")
        self._report(self.refusal().message)
        with suppress(OSError), _borrowed(descriptor) as stream:
            stream.shutdown(socket.SHUT_RDWR)

    def _report(self, message: str) -> None:
        self._counters.set("connections", self._name, error=message)
        self._reported = time.monotonic()
        if self._reported > self._logged + _LOG_SECONDS:
            self._logged = self._reported
            log.warning("%s", message)

    def _measure(self, descriptor: int) -> None:
        known = self._admitted[descriptor]
        with _borrowed(descriptor) as stream:
            info = stream.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _RECEIVED.size)
            (received,), mark = _RECEIVED.unpack(info), known.mark
            if mark is None:
                known.mark = received
            elif received - mark > self._message_bytes:
                peer = stream.getpeername()[0]
                log.warning("cut off %s, which sent %d bytes in one message", peer, received - mark)
                known.mark = received
                stream.shutdown(socket.SHUT_RDWR)


@contextmanager
def _borrowed(descriptor: int) -> Iterator[socket.socket]:
    """One of ZeroMQ's sockets. A duplicate would need a free descriptor, and there may be none."""
    stream = socket.socket(fileno=descriptor)
    try:
        yield stream
    finally:
        stream.detach()

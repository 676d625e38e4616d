"""One connection to a daemon, from its handshake to its end.

ZeroMQ reconnects and queues in silence, so that an absent daemon looks like a slow one. A
`Connection` does neither: it exists only once the handshake has succeeded, and raises
`Disconnected` when it ends. Nothing sent on one connection can arrive by a later one.
"""

import os
import struct
import time
import weakref

import zmq

from streamcrit_client.connection.keys import Keys
from streamcrit_client.errors import KeyRefused, bad_endpoint

_ENDINGS = (
    zmq.EVENT_CONNECT_RETRIED
    | zmq.EVENT_DISCONNECTED
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
)
# ZeroMQ reports a failed attempt only if it plans another, so it plans one for tomorrow.
_RECONNECT_MS = 86_400_000
_KEEPALIVE_SECONDS = 15


class Disconnected(Exception):
    """A connection ended or never began. The text says how, and a new one may do better."""


class Connection:
    def __init__(self, endpoint: str, keys: Keys | None, seconds: float, kind: int = zmq.DEALER):
        """Connect within `seconds`."""
        self._socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
        self._configure(endpoint, keys, kind)
        watched = _ENDINGS | zmq.EVENT_HANDSHAKE_SUCCEEDED
        self._monitor: zmq.Socket[bytes] = self._socket.get_monitor_socket(watched)
        self._release = weakref.finalize(self, _release, self._socket, self._monitor, os.getpid())
        # At exit, a background thread may still be using the sockets.
        self._release.atexit = False
        self._poller = zmq.Poller()
        self._poller.register(self._socket, zmq.POLLIN)
        self._poller.register(self._monitor, zmq.POLLIN)
        try:
            self._connect(endpoint)
            self._await_handshake(endpoint, keys, seconds)
        except BaseException:
            self.close()
            raise

    @property
    def ended(self) -> bool:
        return bool(self._monitor.poll(0))

    def send(self, frame: bytes) -> None:
        try:
            self._socket.send_multipart([b"", frame], zmq.DONTWAIT)
        except zmq.Again:
            raise Disconnected("it takes no more requests") from None

    def receive(self, seconds: float) -> bytes | None:
        """The last frame of the next message, or None if none comes within `seconds`."""
        ready = dict(self._poller.poll(_milliseconds(seconds)))
        # What came before the end is still good.
        if self._socket in ready or (ready and self._socket.poll(0)):
            return self._socket.recv_multipart()[-1]
        if ready:
            raise Disconnected("it closed the connection")
        return None

    def close(self) -> None:
        self._release()

    def _configure(self, endpoint: str, keys: Keys | None, kind: int) -> None:
        socket = self._socket
        socket.linger = 0
        socket.reconnect_ivl = _RECONNECT_MS
        # With IPv6 on, "localhost" would mean ::1 alone.
        socket.ipv6 = "[" in endpoint
        socket.tcp_keepalive = 1
        socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = _KEEPALIVE_SECONDS
        if keys:
            socket.curve_serverkey, socket.curve_publickey, socket.curve_secretkey = keys
        if kind == zmq.SUB:
            socket.subscribe(b"")

    def _connect(self, endpoint: str) -> None:
        try:
            self._socket.connect(endpoint)
        except (zmq.ZMQError, UnicodeError):
            raise bad_endpoint(endpoint) from None

    def _await_handshake(self, endpoint: str, keys: Keys | None, seconds: float) -> None:
        if not self._monitor.poll(_milliseconds(seconds)):
            raise Disconnected("the connection timed out")
        event, detail = struct.unpack("=HI", self._monitor.recv_multipart()[0])
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            return
        if event == zmq.EVENT_CONNECT_RETRIED:
            raise Disconnected("nothing is listening there")
        if event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            raise KeyRefused(
                f"the daemon at {endpoint} does not have this client's key on its list"
            )
        failed = event == zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
        if failed and detail == zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH:
            wants = "uses no keys" if keys else "needs a server key and a client key"
            raise KeyRefused(f"the daemon at {endpoint} {wants}")
        # A daemon cannot read, and so cannot answer, a greeting made for another server key.
        doubt = "the server key is wrong" if keys else "it needs keys"
        raise Disconnected(f"it hung up in the handshake, so {doubt} or it is no streamcrit daemon")


def _release(socket: zmq.Socket[bytes], monitor: zmq.Socket[bytes], owner: int) -> None:
    """Close in the one safe order, also for a connection that was merely dropped.

    An event for a monitor that is closed blocks ZeroMQ's I/O thread, and with it every socket in
    the process. A forked process must leave its parent's sockets alone; `close` sees to that too.
    """
    if os.getpid() == owner and not socket.closed:
        socket.disable_monitor()
    monitor.close(linger=0)
    socket.close(linger=0)


def seconds_until(deadline: float) -> float:
    return max(deadline - time.monotonic(), 0.0)


def _milliseconds(seconds: float) -> int:
    """ZeroMQ's bindings take 31 bits, which are 24 days."""
    return int(min(seconds * 1000, 2**31 - 1))

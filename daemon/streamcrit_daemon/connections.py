"""Cutting off a connection that never finishes its message.

ZeroMQ bounds a frame but not the number of frames, and holds them all until the last one comes. So
the kernel's count of the bytes that each TCP connection has brought is compared with its count when
a message was last delivered. This needs Linux; elsewhere, and over ipc, it does nothing.

Since it follows the connections, it also tells when one has ended.
"""

import logging
import os
import socket
import struct
import sys
from contextlib import suppress
from dataclasses import dataclass

import zmq

log = logging.getLogger(__name__)

# Where `tcpi_bytes_received` lies in Linux's `struct tcp_info`.
_RECEIVED = struct.Struct("=128xQ")


@dataclass(eq=False)
class Connection:
    # The count of its bytes at the last delivery; None just after one.
    mark: int | None = 0
    ended: bool = False


class Connections:
    def __init__(self, sock: zmq.Socket[bytes], most_bytes: int) -> None:
        self._monitor = sock.get_monitor_socket(zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        self._most = most_bytes
        self._by_descriptor: dict[int, Connection] = {}

    def delivered(self, frame: zmq.Frame) -> Connection | None:
        """Note the end of a message, and return the connection that brought it, if known."""
        self._follow_connections()
        with suppress(zmq.ZMQError):
            if connection := self._by_descriptor.get(int(frame.get(zmq.SRCFD))):
                connection.mark = None
                return connection
        return None

    def check(self) -> None:
        self._follow_connections()
        for descriptor in self._by_descriptor if sys.platform == "linux" else ():
            with suppress(OSError, struct.error):
                self._check(descriptor)

    def _follow_connections(self) -> None:
        while int(self._monitor.get(zmq.EVENTS)) & zmq.POLLIN:
            event, descriptor = struct.unpack("=HI", self._monitor.recv_multipart()[0])
            if event == zmq.EVENT_ACCEPTED:
                self._by_descriptor[descriptor] = Connection()
            elif connection := self._by_descriptor.pop(descriptor, None):
                connection.ended = True

    def _check(self, descriptor: int) -> None:
        known, copy = self._by_descriptor[descriptor], os.dup(descriptor)
        try:
            connection = socket.socket(fileno=copy)
        except OSError:
            os.close(copy)
            raise
        with connection:
            info = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _RECEIVED.size)
            (received,), mark = _RECEIVED.unpack(info), known.mark
            if mark is None:
                known.mark = received
            elif received - mark > self._most:
                peer = connection.getpeername()[0]
                log.warning("cut off %s, which sent %d bytes in one message", peer, received - mark)
                known.mark = received
                connection.shutdown(socket.SHUT_RDWR)

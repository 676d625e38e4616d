"""Cutting off a connection that never finishes its message.

ZeroMQ bounds a frame but not the number of frames, and holds them all until the last one comes. So
the kernel's count of the bytes that each TCP connection has brought is compared with its count when
a message was last delivered. This needs Linux; elsewhere, and over ipc, it does nothing.
"""

import logging
import os
import socket
import struct
import sys
from contextlib import suppress

import zmq

log = logging.getLogger(__name__)

# Where `tcpi_bytes_received` lies in Linux's `struct tcp_info`.
_RECEIVED = struct.Struct("=128xQ")


class Guard:
    def __init__(self, sock: zmq.Socket[bytes], most_bytes: int) -> None:
        self._monitor = sock.get_monitor_socket(zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        self._most = most_bytes
        # For each connection's descriptor, its count at the last delivery; None just after one.
        self._marks: dict[int, int | None] = {}

    def delivered(self, frame: zmq.Frame) -> None:
        self._follow_connections()
        with suppress(zmq.ZMQError):
            if (descriptor := int(frame.get(zmq.SRCFD))) in self._marks:
                self._marks[descriptor] = None

    def patrol(self) -> None:
        self._follow_connections()
        for descriptor in self._marks if sys.platform == "linux" else ():
            with suppress(OSError, struct.error):
                self._check(descriptor)

    def _follow_connections(self) -> None:
        while int(self._monitor.get(zmq.EVENTS)) & zmq.POLLIN:
            event, descriptor = struct.unpack("=HI", self._monitor.recv_multipart()[0])
            if event == zmq.EVENT_ACCEPTED:
                self._marks[descriptor] = 0
            else:
                self._marks.pop(descriptor, None)

    def _check(self, descriptor: int) -> None:
        copy = os.dup(descriptor)
        try:
            connection = socket.socket(fileno=copy)
        except OSError:
            os.close(copy)
            raise
        with connection:
            info = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _RECEIVED.size)
            (received,), mark = _RECEIVED.unpack(info), self._marks[descriptor]
            if mark is None:
                self._marks[descriptor] = received
            elif received - mark > self._most:
                peer = connection.getpeername()[0]
                log.warning("cut off %s, which sent %d bytes in one message", peer, received - mark)
                self._marks[descriptor] = received
                connection.shutdown(socket.SHUT_RDWR)

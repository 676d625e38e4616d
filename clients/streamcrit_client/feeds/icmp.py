"""Ping many addresses at once, at a bounded rate, through unprivileged ICMP sockets.

The kernel fills in an echo's id and checksum, and gives a socket only its own replies.
"""

import errno
import secrets
import selectors
import socket
import struct
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress

from streamcrit.formats.monitoring.ping import IPAddress

TRIES = 3

# By IP version: the socket's family and protocol, and the type of an echo request.
_ICMP = {
    4: (socket.AF_INET, socket.IPPROTO_ICMP, 8),
    6: (socket.AF_INET6, socket.IPPROTO_ICMPV6, 128),
}
_HEADER = struct.Struct("!B5xH")
# An echo that waits for a dead neighbour's ARP reply takes up room in its socket's buffer. One
# socket for all would fill up, and the living could not be asked.
_ECHOES_PER_SOCKET = 100
# The target's fault and not ours. Linux gives EINVAL for a blackhole route, and EACCES for a
# prohibit route or a subnet's broadcast address.
_NO_ROUTE = (
    errno.EHOSTUNREACH,
    errno.ENETUNREACH,
    errno.EHOSTDOWN,
    errno.ENETDOWN,
    errno.EADDRNOTAVAIL,
    errno.EINVAL,
    errno.EACCES,
)
_NOT_ALLOWED = (
    "this user may not open ICMP sockets. As root, allow them with "
    "`sysctl -w net.ipv4.ping_group_range='0 2147483647'`, which also covers IPv6"
)


def open_socket(version: int) -> socket.socket:
    family, protocol, _ = _ICMP[version]
    try:
        return socket.socket(family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK, protocol)
    except PermissionError:
        raise OSError(_NOT_ALLOWED) from None
    except OSError as error:
        raise OSError(f"no ICMP socket for IPv{version}: {error.strerror}") from None


class Pinger:
    """Sends at most `rate` echoes a second, and waits `patience` seconds after each try."""

    def __init__(
        self, rate: float, patience: float, opener: Callable[[int], socket.socket] = open_socket
    ) -> None:
        self._gap, self._patience, self._opener = 1 / rate, patience, opener
        self._due = 0.0

    def longest_round(self, count: int) -> float:
        """The seconds that so many addresses take if none answers."""
        return TRIES * (count * self._gap + self._patience)

    def ping(self, addresses: Sequence[IPAddress]) -> set[IPAddress]:
        """Those that answer. Raises OSError if the fault is this machine's."""
        with ExitStack() as stack:
            echoes = _Round(addresses, self._opener, stack)
            for attempt in range(TRIES):
                for token in list(echoes.waiting):
                    echoes.receive(until=self._due)
                    if token in echoes.waiting:
                        # Time that was lost is not made up for by a burst.
                        self._due = max(self._due, time.monotonic() - self._gap) + self._gap
                        echoes.send(token, attempt)
                echoes.receive(until=time.monotonic() + self._patience)
            return set(addresses) - set(echoes.waiting.values())


class _Round:
    def __init__(
        self,
        addresses: Sequence[IPAddress],
        opener: Callable[[int], socket.socket],
        stack: ExitStack,
    ) -> None:
        # Each address that has not answered yet, by the random payload of its echoes.
        self.waiting = {secrets.token_bytes(16): address for address in addresses}
        self._opener, self._stack = opener, stack
        self._selector = stack.enter_context(selectors.DefaultSelector())
        self._sockets: dict[int, socket.socket] = {}
        self._sent = dict.fromkeys(_ICMP, 0)

    def send(self, token: bytes, sequence: int) -> None:
        address = self.waiting[token]
        sender = self._socket(address.version)
        try:
            # This keeps the interface of a link-local address, and asks no name server.
            place = socket.getaddrinfo(str(address), 0, flags=socket.AI_NUMERICHOST)[0][4]
            sender.sendto(_HEADER.pack(_ICMP[address.version][2], sequence) + token, place)
        except OSError as error:
            if error.errno not in _NO_ROUTE:
                raise OSError(f"this machine cannot send to {address}: {error.strerror}") from None

    def receive(self, until: float) -> None:
        """Take replies until that time, or until all have answered."""
        while self.waiting:
            for key, _ in self._selector.select(max(until - time.monotonic(), 0)):
                with suppress(BlockingIOError):
                    for _ in range(_ECHOES_PER_SOCKET):
                        self.waiting.pop(key.data.recv(64)[_HEADER.size :], None)
            if time.monotonic() >= until:
                return

    def _socket(self, version: int) -> socket.socket:
        if self._sent[version] % _ECHOES_PER_SOCKET == 0:
            opened = self._sockets[version] = self._stack.enter_context(self._opener(version))
            self._selector.register(opened, selectors.EVENT_READ, opened)
        self._sent[version] += 1
        return self._sockets[version]

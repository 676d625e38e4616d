"""Whom the ping feed asks, and how. No packet leaves the process; the lab sends real ones."""

import errno
import socket
import time
from collections import Counter
from ipaddress import ip_address

import pytest

from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.monitoring.ping import Scope, answers
from streamcrit_client.feeds.icmp import Pinger
from streamcrit_client.feeds.usage import make_job

A, B, C, D = map(ip_address, ("192.0.2.1", "192.0.2.2", "2001:db8::3", "198.51.100.4"))


class Wire(socket.socket):
    """Echoes what is sent, unless `lost(address)` is true or raises."""

    def __init__(self, lost):
        near, self._far = socket.socketpair(type=socket.SOCK_DGRAM)
        super().__init__(fileno=near.detach())
        self.setblocking(False)
        self._lost = lost

    def sendto(self, packet, place):
        if not self._lost(ip_address(place[0])):
            self._far.send(packet)

    def close(self):
        self._far.close()
        super().close()


def ping(addresses, lost, rate=1000):
    return Pinger(rate, 0.01, lambda _: Wire(lost)).ping(addresses)


def test_only_the_silent_are_asked_again():
    sent, losses = Counter(), {A: 0, B: 1, C: 2, D: 3}

    def lost(address):
        sent[address] += 1
        return sent[address] <= losses[address]

    assert ping([A, B, C, D], lost) == {A, B, C}
    assert sent == {A: 1, B: 2, C: 3, D: 3}


def test_the_rate_bounds_retries_too():
    began = time.monotonic()
    assert not ping([A + n for n in range(10)], lambda _: True, rate=100)
    assert time.monotonic() - began >= 28 / 100


def test_no_route_is_silence_but_a_local_fault_is_an_error():
    def lost(address):
        if code := {B: errno.EHOSTUNREACH, D: errno.ENOBUFS}.get(address):
            raise OSError(code, "refused")

    assert ping([A, B], lost) == {A}
    with pytest.raises(OSError, match=f"cannot send to {D}"):
        ping([A, D], lost)


def test_a_prefix_selects_known_addresses_and_is_not_scanned():
    assert Scope(["192.0.2.0/24", str(C)]).select([D, A, C, A]) == [C, A]
    odd = map(ip_address, ("0.0.0.0", "224.0.0.5", "255.255.255.255", "ff02::1", "fe80::1"))
    assert Scope(["0.0.0.0/0", "::/0"]).select(odd) == []


def test_a_node_answers_if_any_of_its_addresses_does():
    report = answers({A: "r1", B: "r1", C: "r2"}, {A}, Reading("ping", ReadOptions()))
    assert report["observations"] == [{"u": "r1", "state": "up"}, {"u": "r2", "state": "down"}]


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        (None, "needs addresses"),
        ("r1", "no IP address"),
        ("255.255.255.255", "broadcast"),
        ("224.0.0.0/24", "multicast"),
        ("ff02::1", "multicast"),
        ("0.0.0.0", "unspecified"),
        ("::", "unspecified"),
        ("::ffff:255.255.255.255", "spelling"),
        ("192.0.2.1/24", "host bits"),
    ],
)
def test_wrong_targets(path, cause):
    with pytest.raises(ValueError, match=cause):
        make_job(ReadOptions(format="ping"), path=path)


def test_other_formats_take_one_input():
    with pytest.raises(ValueError, match="one file"):
        make_job(ReadOptions(), path="a.csv", targets=["b.csv"])

"""More connections than the daemon has file descriptors for."""

import resource
import socket
import sys
from contextlib import ExitStack

import pytest

from tests.support.daemon import Daemon, until
from tests.support.peer import Peer, ups

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")


def connect(endpoint):
    """A connection that says nothing, and does not come back once it is closed."""
    scheme, _, address = endpoint.partition("://")
    if scheme == "tcp":
        return socket.create_connection(("127.0.0.1", int(address.rpartition(":")[2])), 120)
    stream = socket.socket(socket.AF_UNIX)
    stream.connect(address)
    stream.settimeout(120)
    return stream


def counts(peer, name):
    return peer.ask("status")["daemon"]["connections"][name]


@pytest.mark.parametrize("scheme", ["tcp", "ipc"])
def test_connections_leave_descriptors_for_the_store(tmp_path, scheme):
    bind = "tcp://127.0.0.1:0" if scheme == "tcp" else f"ipc://{tmp_path}/s"
    with Daemon("--data", tmp_path / "data", bind=bind) as daemon, Peer(daemon.endpoint) as peer:
        publish = peer.ask("status")["daemon"]["publish"]
        resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (160, 160))
        with ExitStack() as streams:
            for endpoint in (daemon.endpoint, publish):
                for _ in range(90):
                    stream = streams.enter_context(connect(endpoint))
                    stream.recv(1)  # ZeroMQ's greeting, or the end.
            assert peer.ask("ingest", events=ups(["ab"]))["ok"]
            assert peer.ask("snapshot")["ok"]
            for name, refused in (("request", 61), ("publish", 60)):
                until(lambda name=name, refused=refused: counts(peer, name)["refused"] == refused)
                found = counts(peer, name)
                assert found["open"] == found["limit"] == 30
                assert "only 160 file descriptors" in found["error"]
                assert daemon.log.count(found["error"]) == 1
        until(lambda: counts(peer, "request")["error"] is None)
        assert counts(peer, "request")["open"] == 1
        assert daemon.stop() == 0


def test_a_client_past_the_limit_learns_why_and_gets_in_later():
    def answer(op):
        """A new connection may be closed before its reply, if the machine is slow."""
        with Peer(daemon.endpoint) as late:
            late.send(op)
            return late.socket.poll(2000) and late.receive()

    with Daemon("--limit=connections=1") as daemon:
        with Peer(daemon.endpoint) as first:
            assert first.ask("changes")["ok"]
            error = until(lambda: answer("changes"))["error"]
            assert (error["code"], error["limit"]) == ("busy", "connections")
            status = until(lambda: answer("status"))
            assert status["daemon"]["connections"]["request"]["error"] == error["message"]
        until(lambda: (answer("changes") or {}).get("ok"))

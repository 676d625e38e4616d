import shutil
import socket

import pytest
import zmq
from zmq.auth import create_certificates

from streamcrit_daemon.transport.access import _is_local
from tests.support.daemon import Daemon, until
from tests.support.peer import Peer, run_daemon, ups


def test_keys(tmp_path):
    pairs = {name: create_certificates(tmp_path, name) for name in ("server", "w", "r", "stranger")}
    for name in "wr":
        (tmp_path / name).mkdir()
        shutil.copy(pairs[name][0], tmp_path / name)
    keys = {name: (pairs["server"][0], pair[1]) for name, pair in pairs.items()}
    options = [
        "--key",
        pairs["server"][1],
        "--clients",
        tmp_path / "w",
        "--readers",
        tmp_path / "r",
    ]
    with Daemon(*options, "--snapshot-dir", tmp_path) as daemon:
        with Peer(daemon.endpoint, keys=keys["w"]) as writer:
            publish = writer.ask("status")["daemon"]["publish"]
            assert writer.ask("ingest", events=ups(["ab"]))["ok"]
        with (
            Peer(daemon.endpoint, keys=keys["stranger"]) as stranger,
            Peer(daemon.endpoint) as keyless,
            Peer(publish, zmq.SUB, keys["stranger"], subscribe=b"") as eavesdropper,
            Peer(publish, zmq.SUB, keys["r"], subscribe=b"") as subscriber,
            Peer(daemon.endpoint, keys=keys["r"]) as reader,
        ):
            for peer in (stranger, keyless):
                if peer.socket.poll(100, zmq.POLLOUT):
                    peer.send("ingest", events=ups(["xy"]))
            until(lambda: daemon.log.count("key is not listed") >= 2)
            assert subscriber.receive()["kind"] == "heartbeat"
            for size in (1, 5000):
                assert reader.code("ingest", events=ups(["xy"]) * size) == "forbidden"
            assert reader.code("sync", source="s", links=[], allow_empty=True) == "forbidden"
            assert reader.code("snapshot") == "forbidden"
            assert reader.ask("lcc")["seq"] == 1
            assert not any(peer.socket.poll(100) for peer in (stranger, keyless, eavesdropper))
        assert daemon.stop() == 0


@pytest.mark.parametrize("option", ["--bind", "--publish"])
def test_an_open_address_needs_keys_or_a_word(option):
    ended = run_daemon(option, "tcp://*:0")
    assert ended.returncode == 1 and "--insecure" in ended.stderr


def test_what_counts_as_local():
    assert all(map(_is_local, ["tcp://127.0.0.2:1", "tcp://[::1]:1", "ipc:///run/x"]))
    assert not any(map(_is_local, ["tcp://0.0.0.0:1", "tcp://[::]:1", "tcp://eth0:1"]))


def test_a_key_without_a_list_of_clients_is_refused(tmp_path):
    ended = run_daemon("--key", create_certificates(tmp_path, "server")[1])
    assert ended.returncode == 1 and "at least one client key" in ended.stderr


def test_an_endpoint_in_use_is_not_taken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ipc")
    with Daemon(bind=f"ipc://{folder}/s") as daemon, Peer(daemon.endpoint) as peer:
        assert "another streamcritd" in run_daemon("--bind", daemon.endpoint).stderr
        assert peer.ask("status")["daemon"]["publish"] == f"ipc://{folder}/s.pub"
    (folder / "notes").write_text("mine")
    assert "not a socket" in run_daemon("--bind", f"ipc://{folder}/notes").stderr
    assert (folder / "notes").read_text() == "mine"
    assert "too long" in run_daemon("--bind", f"ipc://{folder}/{'s' * 120}").stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "in use" in run_daemon("--bind", f"tcp://127.0.0.1:{taken.getsockname()[1]}").stderr


def test_a_relative_path_is_published_in_full(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ipc")
    with Daemon(bind="ipc://s", cwd=folder), Peer(f"ipc://{folder}/s") as peer:
        assert peer.ask("status")["daemon"]["publish"] == f"ipc://{folder}/s.pub"

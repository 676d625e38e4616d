import math
import shutil
import subprocess
import sys

import pytest

from streamcrit_client import Client, IngestError, KeyRefused, RequestError
from streamcrit_client.subscription import Subscription
from tests.client.command import run
from tests.support.daemon import Daemon
from tests.support.peer import ring, ups


def test_a_feed_across_a_kill_applies_each_event_once(tmp_path):
    def events():
        for place, event in enumerate(ring(1000)):
            if place == 450:  # The batch before this one is under way.
                daemon.kill()
                daemon.start()
            yield event

    with (
        Daemon("--data", tmp_path) as daemon,
        Client(daemon.endpoint, batch_size=100, wait=300) as client,
        client.subscribe() as news,
    ):
        assert client.ingest(events())["accepted"] == 1000
        assert [client.status()[name] for name in ("seq", "links")] == [1000, 1000]
        assert "restart" in (message["kind"] for message in news)

        with pytest.raises(IngestError) as refused:
            client.ingest([*ring(250), {"op": "up"}])
        assert (refused.value.index, refused.value.applied) == (250, 200)


def test_a_subscriber_is_told_of_a_gap(monkeypatch):
    take = Subscription._take

    def lossy(self, frame, *, unbroken):
        if b'"number":2,' not in frame:
            take(self, frame, unbroken=unbroken)

    monkeypatch.setattr(Subscription, "_take", lossy)
    with Daemon() as daemon, Client(daemon.endpoint) as client, client.subscribe() as news:
        assert next(news)["kind"] == "heartbeat"
        gap = next(news)
    assert (gap["kind"], gap["missed"]) == ("gap", 1)


def test_keys_from_keygen(tmp_path):
    for name in ("server", "reader", "stranger"):
        assert run("keygen", tmp_path / name).returncode == 0
    assert run("keygen", tmp_path / "server").returncode == 1
    assert (tmp_path / "server.key_secret").stat().st_mode & 0o077 == 0
    (tmp_path / "readers").mkdir()
    shutil.copy(tmp_path / "reader.key", tmp_path / "readers")

    def client(name):
        keys = {"server_key": tmp_path / "server.key", "key": tmp_path / f"{name}.key_secret"}
        return Client(daemon.endpoint, wait=60, **keys)

    with Daemon(
        "--key", tmp_path / "server.key_secret", "--readers", tmp_path / "readers"
    ) as daemon:
        with client("reader") as reader:
            assert reader.status()["nodes"] == 0
            with pytest.raises(RequestError, match="read-only"):
                reader.ingest(ups(["ab"]))
        with client("stranger") as stranger, pytest.raises(KeyRefused, match="list"):
            stranger.status()


def test_the_source_and_the_progress_of_an_ingest_may_use_its_client():
    def events():
        for place, event in enumerate(ring(30)):
            assert client.status()["seq"] >= place - place % 10
            client.ingest(ups(["ab"]))
            yield event

    with Daemon() as daemon, Client(daemon.endpoint, batch_size=10) as client:
        client.ingest(ring(30), progress=lambda count: client.ingest(ups(["xy"])))
        assert client.status()["seq"] == 33
        assert client.ingest(events())["accepted"] == 30
        assert client.status()["seq"] == 93


def test_forked_processes_share_no_connection_or_batch_numbers():
    script = """if True:
        import multiprocessing, sys
        from streamcrit_client import Client

        def feed(name):
            client.ingest([{"op": "node_up", "u": name}])

        client = Client(sys.argv[1])
        feed("before")
        with multiprocessing.get_context("fork").Pool(2) as pool:
            pool.map(feed, "abcd")
        feed("after")
        print(client.status()["nodes"])
    """
    with Daemon() as daemon:
        command = [sys.executable, "-c", script, daemon.endpoint]
        assert subprocess.check_output(command, timeout=120) == b"6\n"


def test_a_timeout_may_be_very_long():
    with Daemon() as daemon, Client(daemon.endpoint, timeout=1e9, wait=math.inf) as client:
        assert client.status()["ok"]
        with client.subscribe() as news:
            assert [next(news)["number"] for _ in range(2)] == [1, 2]


def test_a_low_frame_limit_shrinks_batches_and_refuses_a_huge_request():
    with Daemon("--limit", "frame_bytes=20000") as daemon, Client(daemon.endpoint) as client:
        assert client.ingest(ring(6000))["seq"] == 6000
        with pytest.raises(RequestError, match=r"limits\.frame_bytes"):
            client.sync("scan", ring(100_000))

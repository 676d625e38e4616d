import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
import zmq

from tests.support.daemon import COMMAND, Daemon, free_endpoint, until
from tests.support.peer import Peer, ring, run_daemon, ups

UNITS = Path(__file__).parents[2] / "systemd"


def test_the_main_job(tmp_path):
    options = ["--snapshot-dir", tmp_path, "--snapshot-every", 0.05, "--snapshot-keep", 2]
    formats = [f"--snapshot-format={name}" for name in ("json", "csv", "graphml")]
    with Daemon("--clock", "event", *options, *formats) as daemon:
        with Peer(daemon.endpoint, zmq.REQ) as peer:
            request = {"op": "ingest", "events": ups(["ab", "bé", (7, "b")], t=5), "id": [1, "x"]}
            assert peer.raw(json.dumps(request).encode()) == {
                "ok": True,
                "id": [1, "x"],
                "seq": 3,
                "at": 5,
                "accepted": 3,
                "duplicate": False,
            }
            error = peer.ask("ingest", events=[*ups(["xy"]), {"op": "up", "u": "x"}], id=2)
            assert (error["id"], error["error"]["field"], error["error"]["index"]) == (2, "v", 1)
            assert peer.ask("critical", k=2)["nodes"] == [{"node": "b", "pairs_after": 0}]
            assert len(peer.ask("snapshot")["paths"]) == 4
            until(lambda: peer.ask("status")["daemon"]["snapshots"]["count"] > 4)
        assert daemon.stop(signal.SIGINT) == 0
        assert "Traceback" not in daemon.log
    snapshots = sorted(tmp_path.glob("snapshot-*.json"))
    assert len(snapshots) in (2, 3)  # It may have stopped between writing and pruning.
    graph = nx.node_link_graph(json.loads(snapshots[-1].read_text(encoding="utf-8")))
    assert sorted(graph["b"]) == ["7", "a", "é"]
    assert graph.graph["critical"]["nodes"][0]["node"] == "b"


def test_time_spent_stopped_counts_and_deadlines_pass_in_it(tmp_path):
    with Daemon("--data", tmp_path) as daemon:
        with Peer(daemon.endpoint) as peer:
            start = peer.ask("ingest", events=ups(["ab"], ttl=0.25))["at"]
        daemon.kill()
        with Peer(daemon.start().endpoint) as peer:
            status = until(lambda: (reply := peer.ask("status"))["links"] == 0 and reply)
    assert status["reach_integral"] == pytest.approx(4 * 0.25 + 2 * (status["at"] - start - 0.25))


def test_status_is_for_the_present_though_links_must_expire_first():
    with Daemon() as daemon, Peer(daemon.endpoint) as peer:
        asked = [
            (peer.ask("ingest", events=ups(["ab"], t=t, ttl=0.5)), peer.ask("status"))
            for t in range(200)
        ]
    # Only a stalled owner leaves the answer to `last_status`, which shows an earlier moment.
    assert sum(status["at"] >= ack["at"] and status["links"] == 0 for ack, status in asked) > 100


def test_the_log_says_whenever_the_clock_is_ahead(tmp_path):
    def set_machine_time(offset):
        (tmp_path / "new").write_text(str(offset))
        (tmp_path / "new").replace(tmp_path / "offset")

    script = f"""
import pathlib, time
real, offset = time.time, pathlib.Path({str(tmp_path / "offset")!r})
time.time = lambda: real() + float(offset.read_text())
import streamcrit_daemon.__main__
"""
    options = ["--bind", free_endpoint(), "--data", tmp_path / "data"]
    set_machine_time(3600)
    with Daemon(command=[sys.executable, "-c", script, *options]) as daemon:
        with Peer(daemon.endpoint) as peer:
            peer.ask("ingest", events=ring(3))
            assert "ahead" not in daemon.log
            set_machine_time(0)
            until(lambda: "streamcrit reset-clock" in daemon.log)
            daemon.kill()
            daemon.start()
            until(lambda: daemon.log.count("streamcrit reset-clock") == 2)
            assert peer.ask("reset_clock")["seconds"] > 3000
            until(lambda: "no longer ahead" in daemon.log)
        assert daemon.log.count("s ahead of") == 2


def test_systemd_is_told_of_readiness_and_life(tmp_path_factory):
    path = str(tmp_path_factory.mktemp("n") / "s")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(path)
        systemd.settimeout(120)
        env = os.environ | {"NOTIFY_SOCKET": path, "WATCHDOG_USEC": "200000"}
        example = (
            "--config",
            UNITS / "streamcritd.toml",
            "--data",
            tmp_path_factory.mktemp("data"),
        )
        with Daemon(*example, env=env) as daemon:
            told = []
            while told.count("WATCHDOG=1") < 3:
                told += systemd.recv(4096).decode().splitlines()
            assert told.index("READY=1") < told.index("WATCHDOG=1")
            assert daemon.stop() == 0


@pytest.mark.parametrize("journal", [True, False])
def test_priorities_are_written_only_to_the_journal_itself(journal, tmp_path):
    with (tmp_path / "log").open("w") as stderr:
        stat = os.fstat(stderr.fileno()) if journal else tmp_path.stat()
        env = os.environ | {"JOURNAL_STREAM": f"{stat.st_dev}:{stat.st_ino}"}
        subprocess.run([*COMMAND, "--bind", "nonsense"], env=env, stderr=stderr)
    line = (tmp_path / "log").read_text()
    assert (line.startswith("<3>"), " error: " in line) == (journal, not journal)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("clock = ", "cannot read"),
        ('clok = "wall"', "no setting 'clok'"),
        ('clock = "sun"', "--clock"),
        ("snapshot_keep = 1.5", "--snapshot-keep"),
        ("snapshot-every = 60", "--snapshot-dir or --data"),
        ("limits = 3", "table"),
        ("[limits]\nsample = 5", "no limit 'sample'"),
        ("[limits]\nk = -1", "limit k must be"),
    ],
)
def test_a_bad_configuration_is_one_line(settings, words, tmp_path):
    (tmp_path / "c.toml").write_text(settings)
    ended = run_daemon("--config", tmp_path / "c.toml")
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1)
    assert words in ended.stderr


def test_subscribers_are_told_of_changes():
    def next_of(kind):
        while (message := news.receive())["kind"] != kind:
            seen.append(message)
        seen.append(message)
        return message

    seen = []
    with Daemon() as daemon, Peer(daemon.endpoint) as peer:
        peer.ask("ingest", events=ring(4))
        with Peer(peer.ask("status")["daemon"]["publish"], zmq.SUB, subscribe=b"") as news:
            assert next_of("cuts")["nodes"] == []
            # Nobody asks anything: the daemon must notice the deadline by itself.
            peer.ask("ingest", events=ups([(0, 1)], ttl=0.1))
            assert next_of("cuts")["added"] == ["2", "3"]
            peer.ask("ingest", events=[{"op": op, "u": 2, "v": 3} for op in ("down", "up")] * 500)
            storm = next_of("changes")
            assert (storm["count"], len(storm["changes"])) == (1000, 20)
            assert storm["changes"][-1] | {"t": 0} == {
                "number": 1000,
                "kind": "merge",
                "t": 0,
                "u": "2",
                "v": "3",
                "parts": 2,
                "nodes": 2,
                "pairs": 4,
                "first": False,
            }
            peer.ask("ingest", events=ups(("hub", leaf) for leaf in "vwxyz"))
            until(lambda: "hub" in next_of("critical")["added"])
    assert [message["number"] for message in seen] == list(range(1, len(seen) + 1))


def test_a_slow_snapshot_does_not_replace_a_later_one(tmp_path):
    size = 30_000
    with (
        Daemon("--snapshot-dir", tmp_path, "--snapshot-keep", 1) as daemon,
        Peer(daemon.endpoint) as peer,
    ):
        peer.ask("ingest", events=ring(size))
        peer.send("snapshot", id=0)
        peer.send("ingest", events=[{"op": "remove", "u": node} for node in range(size)], id=1)
        peer.send("snapshot", id=2)
        slow, _, last = sorted((peer.receive() for _ in range(3)), key=lambda reply: reply["id"])
    (path,) = tmp_path.iterdir()
    assert last["paths"] == [str(path)]
    # The slow one was overtaken and answers with the later one, unless it was done before that.
    assert slow == last | {"id": 0} or (slow["seq"] == size and slow["paths"] != last["paths"])
    assert last["seq"] == json.loads(path.read_text())["graph"]["seq"] == 2 * size

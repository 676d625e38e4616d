import json
import random
import resource
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from streamcrit.compute.work import Work
from streamcrit_daemon.config import StartError
from tests.daemon import format_1, format_2
from tests.daemon.running import Running
from tests.live.streams import assert_same
from tests.support import power_cut
from tests.support.crashes import Trial
from tests.support.daemon import Daemon, until
from tests.support.peer import Peer, ring, run_daemon, ups

FORMAT_1 = Path(__file__).parent / "stores" / "format-1"
needs_power_cuts = pytest.mark.skipif(not power_cut.POSSIBLE, reason="needs gcc on Linux")


@pytest.fixture
def stored(tmp_path):
    """A store that was killed, with a checkpoint and a log tail in the write-ahead file."""
    return Path(shutil.copytree(FORMAT_1, tmp_path / "data"))


def recover(folder):
    return Running(folder).engine


def test_kills_lose_and_double_nothing(tmp_path):
    assert Trial(tmp_path, seed=1).run(kills=5)["batches"] > 0


@needs_power_cuts
def test_power_cuts_lose_and_double_nothing(tmp_path):
    assert Trial(tmp_path, seed=2, power_cuts=True).run(kills=3)["batches"] > 0


@needs_power_cuts
def test_without_fsync_a_power_cut_loses_the_last_batches_and_no_more(tmp_path):
    disk = power_cut.Disk(tmp_path)
    data = Path(shutil.copytree(FORMAT_1, disk.root / "data"))
    disk.sync()
    daemon = Daemon("--data", data, "--no-fsync", env=disk.environment)
    with daemon, Peer(daemon.endpoint) as peer:
        migrated = peer.ask("status")
        peer.ask("ingest", events=ring(10))
    disk.cut()
    engine = recover(data)
    assert (engine.seq, engine.history.since) == (migrated["seq"], migrated["history_since"])


def test_a_store_of_format_1_opens_whole(stored):
    engine, model = recover(stored), format_1.model()
    assert_same(engine, model)
    assert_same(engine, model, now=format_1.LATER)
    assert engine.answer({"op": "topology"})["nodes"][1]["label"] == "Zürich"
    for producer in ("early", "late"):
        request = {"op": "ingest", "events": [], "producer": producer, "batch": 7}
        assert engine.answer(request)["duplicate"]
        request = {"op": "sync", "source": producer, "links": [], "allow_empty": True}
        assert engine.answer(request)["down"] == 1
    links = list(engine.plan_snapshot(None).run(Work()).links())
    assert sorted(link["p"] for link in links if "p" in link) == [0.25, 0.5]


def test_a_store_of_format_2_opens_whole_with_its_history_and_reports(tmp_path):
    folder = Path(shutil.copytree(FORMAT_1.with_name("format-2"), tmp_path / "data"))
    recorded = json.loads((folder / "answers.json").read_text())
    (folder / "answers.json").unlink()
    running = Running(folder)
    for request, answer in recorded:
        assert format_2.essentials(running.engine.answer(request), answer) == answer, request
    running.stop()
    running = Running(folder)
    running.send({"op": "ingest", "events": [format_2.HEARTBEAT]}, None)
    running.stop()
    links = recover(folder).answer({"op": "topology"})["links"]
    down = [(link["u"], link["v"]) for link in links if not link["up"]]
    assert (down, len(links)) == ([("a", "b")], 5), "the new rules apply from the first report"


def test_a_store_of_format_1_says_that_it_is_format_3_once_opened(stored):
    """That number is what makes earlier versions ask for a newer version."""
    _running = Running(stored)
    with closing(sqlite3.connect(stored / "log.sqlite")) as database:
        assert database.execute("pragma user_version").fetchone() == (3,)


@pytest.mark.parametrize("name", ["head", "log.sqlite", "log.sqlite-wal", "checkpoint.sqlite"])
def test_damage_stops_the_start_or_does_no_harm(name, tmp_path):
    original, rng, refused = (FORMAT_1 / name).read_bytes(), random.Random(name), 0
    meaningful = [place for place, byte in enumerate(original) if byte]
    for attempt in range(40):
        folder = Path(shutil.copytree(FORMAT_1, tmp_path / str(attempt)))
        damaged = bytearray(original)
        if attempt % 4:
            damaged[rng.choice(meaningful)] ^= 1 << rng.randrange(8)
        else:
            del damaged[rng.randrange(len(original)) * bool(attempt) :]
        (folder / name).write_bytes(damaged)
        try:
            assert_same(recover(folder), format_1.model(), now=format_1.LATER)
        except StartError as error:
            assert "restore a backup" in str(error) or "newer" in str(error)
            refused += 1
    assert refused


@pytest.mark.parametrize("name", ["log.sqlite", "log.sqlite-wal", "checkpoint.sqlite"])
def test_a_missing_file_stops_the_start(stored, name):
    (stored / name).unlink()
    with pytest.raises(StartError, match="restore a backup"):
        recover(stored)


def test_a_newer_format_stops_the_start(stored):
    with closing(sqlite3.connect(stored / "log.sqlite")) as database:
        database.execute("pragma user_version = 99")
    ended = run_daemon("--data", stored)
    assert ended.returncode == 1
    assert "format 99" in ended.stderr and "install a newer" in ended.stderr


def test_backup_of_a_running_daemon_and_restore(tmp_path):
    data, copy = tmp_path / "data", tmp_path / "copy"
    options = ("--data", data, "--clock", "event", "--checkpoint-events", 1000)
    with Daemon(*options) as daemon, Peer(daemon.endpoint) as peer:
        peer.ask("ingest", events=ring(2000))
        until(lambda: peer.ask("status")["daemon"]["store"]["checkpoints"])
        peer.ask("ingest", events=ups(["ab"], t=5))
        assert "another streamcritd" in run_daemon("--data", data).stderr
        assert "seq 2001" in run_daemon("--data", data, "--backup", copy).stdout
        assert "in the way" in run_daemon("--data", data, "--backup", copy).stderr
        expected = peer.ask("integrals", top=None)
        peer.ask("ingest", events=ups(["bc"]))
        assert daemon.stop() == 0
    with Daemon("--data", copy, "--clock", "event") as daemon, Peer(daemon.endpoint) as peer:
        assert peer.ask("integrals", top=None) == expected
    assert recover(data).seq == 2002


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_full_disk_refuses_writes_until_there_is_room(tmp_path):
    def room(size):
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    with Daemon("--data", tmp_path) as daemon, Peer(daemon.endpoint) as peer:
        peer.ask("ingest", events=ring(500))
        room(4096)
        batch = {"events": ups(["ab"]), "producer": "p", "batch": 1}
        assert [peer.code("ingest", **batch) for _ in range(2)] == ["storage"] * 2
        assert peer.code("snapshot") == "storage"
        assert peer.ask("critical", k=1)["seq"] == 500
        counters = peer.ask("status")["daemon"]
        assert (counters["store"]["failures"], counters["snapshots"]["failures"]) == (2, 1)
        assert "cannot write the event log" in daemon.log and "cannot write a snap" in daemon.log
        assert not list((tmp_path / "snapshots").iterdir())
        room(resource.RLIM_INFINITY)
        assert peer.ask("ingest", **batch)["seq"] == 501
        assert peer.ask("status")["daemon"]["store"]["error"] is None
    assert recover(tmp_path).seq == 501


def test_the_log_is_trimmed(tmp_path):
    with (
        Daemon("--data", tmp_path, "--checkpoint-events", 1, "--history-days", 0) as d,
        Peer(d.endpoint) as peer,
    ):
        for _ in range(30):
            peer.ask("ingest", events=ring(5000))
        assert d.stop() == 0
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 1_000_000
    assert recover(tmp_path).seq == 150_000


def test_the_checkpoint_is_read_before_numba_is_loaded():
    check = "import sys, streamcrit_daemon.start; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0

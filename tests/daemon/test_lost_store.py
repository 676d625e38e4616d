"""Files that are deleted, replaced or mixed up by someone other than the daemon."""

import os
import resource
import shutil
import sys
from contextlib import closing

import pytest

from streamcrit import Limits
from streamcrit.protocol.errors import RequestError
from streamcrit_daemon.config import StartError
from streamcrit_daemon.store import database
from streamcrit_daemon.store.backup import back_up
from streamcrit_daemon.store.folder import Folder
from tests.daemon.running import Running
from tests.support.daemon import Daemon, until
from tests.support.peer import Peer, ring, ups

FILES = ["head", "log.sqlite", "log.sqlite-wal", "log.sqlite-shm", "checkpoint.sqlite"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit and /proc")


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def running(data):
    """One write is in its checkpoint, and one in its log."""
    Running(data).write().stop()
    return Running(data).write()


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize("name", FILES)
def test_a_deleted_file_refuses_the_very_next_write_and_is_rebuilt(running, data, name):
    (data / name).unlink()
    with pytest.raises(RequestError, match=f"{name} was deleted") as refused:
        running.write()
    assert refused.value.code == "storage"
    assert running.stop()
    assert Running(data).write().engine.seq == 3


def test_a_file_deleted_during_a_commit_refuses_that_write(running, data):
    def delete(statement):
        if statement == "commit":
            shutil.rmtree(data)

    running.folder.log._database.set_trace_callback(delete)
    with pytest.raises(RequestError, match="deleted"):
        running.write()


@pytest.mark.parametrize(
    ("name", "put"),
    [(name, shutil.move) for name in FILES]
    + [(name, shutil.copy2) for name in ("log.sqlite", "log.sqlite-wal", "checkpoint.sqlite")],
)
def test_a_replaced_file_is_noticed_unasked_and_left_alone(running, data, tmp_path, name, put):
    (other := tmp_path / "other").write_bytes(b"another's")
    assert running.error() is None
    put(other, data / name)
    before = contents(data)
    assert f"{name} was replaced" in running.error()
    with pytest.raises(RequestError):
        running.write()
    assert not running.stop()
    assert contents(data) == before


def test_a_daemon_rebuilds_a_deleted_folder_and_spares_a_restored_one(data, tmp_path):
    def error():
        return peer.ask("status")["daemon"]["store"]["error"]

    with Daemon("--data", data) as daemon, Peer(daemon.endpoint) as peer:
        peer.ask("ingest", events=ring(10))
        shutil.rmtree(data)
        until(lambda: "is rebuilt" in daemon.log and not error())
        assert "is lost" in daemon.log
        assert peer.ask("ingest", events=ups(["ab"]))["seq"] == 11
        daemon.kill()
        daemon.start()
        assert peer.ask("status")["links"] == 11
        back_up(data, tmp_path / "backup", Limits())
        assert peer.ask("ingest", events=ups(["bc"]))["seq"] == 12
        shutil.copytree(tmp_path / "backup", data, dirs_exist_ok=True)
        assert peer.code("ingest", events=ups(["cd"])) == "storage"
        assert "replaced" in error() and peer.ask("status")["links"] == 12
        assert daemon.stop() == 1
    assert contents(tmp_path / "backup").items() <= contents(data).items()


@pytest.mark.parametrize("kind", ["backup", "stopped store"])
def test_a_copy_over_a_killed_store_is_not_mixed_with_its_wal(running, data, tmp_path, kind):
    copy, killed = tmp_path / "copy", tmp_path / "killed"
    running.stop()
    back_up(data, copy, Limits()) if kind == "backup" else shutil.copytree(data, copy)
    _later = Running(data).write()
    shutil.copytree(data, killed)
    shutil.copytree(copy, killed, dirs_exist_ok=True)
    for use in (Running, lambda path: back_up(path, tmp_path / "second", Limits())):
        with pytest.raises(StartError, match="wal does not belong"):
            use(killed)


def test_a_backup_in_wal_mode_over_a_killed_store_is_warned_of(running, data, tmp_path, caplog):
    """Version 0.1.0 made such backups, and they cannot be told from a store after a power cut."""
    copy, killed = tmp_path / "copy", tmp_path / "killed"
    back_up(data, copy, Limits())
    database.connect(copy / "log.sqlite", "journal_mode = wal").close()
    running.write()
    Running(shutil.copytree(data, tmp_path / "only killed"))
    assert not caplog.text
    shutil.copytree(data, killed)
    Running(shutil.copytree(copy, killed, dirs_exist_ok=True))
    assert "the two are now mixed" in caplog.text


def test_an_early_backup_is_not_mixed_with_a_later_checkpoint(data, tmp_path):
    running = Running(data).write()
    back_up(data, tmp_path / "copy", Limits())
    running.write().stop()
    shutil.copytree(tmp_path / "copy", data, dirs_exist_ok=True)
    assert Running(data).engine.seq == 1


@on_linux
@pytest.mark.parametrize("kind", ["backup", "store"])
def test_new_folders_are_synced_into_their_parents(running, data, tmp_path, monkeypatch, kind):
    synced, new = set(), tmp_path / "a/b/c"
    monkeypatch.setattr(os, "fsync", lambda handle: synced.add(os.fstat(handle).st_ino))
    back_up(data, new, Limits()) if kind == "backup" else Folder(new).close()
    assert {path.stat().st_ino for path in (new, *new.parents[:3])} <= synced


@on_linux
@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [("RLIMIT_FSIZE", 4096, "disk"), ("RLIMIT_NOFILE", 8, "out of file descriptors")],
)
def test_a_failed_last_checkpoint_is_a_failed_exit_with_its_cause(data, limit, value, cause):
    with Daemon("--data", data) as daemon, Peer(daemon.endpoint) as peer:
        peer.ask("ingest", events=ring(10))
        resource.prlimit(daemon.process.pid, getattr(resource, limit), (value, value))
        assert daemon.stop() == 1
        assert cause in daemon.log and "without a last checkpoint" in daemon.log
    assert Running(data).engine.seq == 10


def test_the_wal_stays_small(data):
    with closing(Folder(data)) as folder:
        for _ in range(40):
            folder.log.append([bytes(1 << 20)])
        assert (data / "log.sqlite-wal").stat().st_size < 20 << 20

"""The history on disk: restarts, migration, retention, backups and lost files."""

import itertools
import os
import random
import shutil
import time
from contextlib import suppress
from pathlib import Path

import pytest

from streamcrit import Limits, RequestError
from streamcrit_daemon.store import database
from streamcrit_daemon.store.backup import back_up
from tests.daemon import format_1
from tests.daemon.running import Running
from tests.engine.history.writes import QUERIES, Diary, first_effect, random_writes, same
from tests.live.streams import assert_same
from tests.support.daemon import Daemon, until
from tests.support.peer import Peer, ring, run_daemon, ups

FORMAT_1 = Path(__file__).parent / "stores" / "format-1"


@pytest.fixture
def killed(tmp_path):
    """Makes a copy of a store as a kill would leave it."""
    numbers = itertools.count()
    return lambda folder: Path(shutil.copytree(folder, tmp_path / f"killed-{next(numbers)}"))


def grow(running, times):
    """A link at each time, with a checkpoint after it."""
    for t in times:
        running.send({"op": "ingest", "events": ups([("hub", str(t))], t=t)})
        running.checkpoint()
    return running


def links_at(running, at):
    return running.engine.answer({"op": "status", "at": at})["links"]


@pytest.mark.parametrize("seed", range(4))
def test_answers_with_at_outlast_stops_kills_and_backups(seed, tmp_path, killed):
    rng, wall = random.Random(seed), seed % 2
    running, diary, clock = Running(tmp_path / "data"), Diary(), 0
    queries = QUERIES if wall else [*QUERIES, {"op": "changes", "top": None}]
    for number, (write, now) in enumerate(random_writes(rng, wall)):
        diary.forget_from(first_effect(write, now, clock))
        running.send(write, now)
        clock = running.engine.answer({"op": "status"})["clock"]
        for query in rng.sample(queries, 2):
            with suppress(RequestError):
                diary.note(query, running.engine.answer(query, now and max(now, clock)))
        folder = running.folder.path
        match rng.randrange(14):
            case 0:
                assert running.stop()
                running = Running(folder)
            case 1:
                running = Running(killed(folder))
            case 2:
                back_up(folder, tmp_path / f"backup-{number}", Limits())
                running = Running(tmp_path / f"backup-{number}")
            case 3:
                running.checkpoint()
    assert len(diary.answers) > 15
    for request, given in rng.sample(diary.answers, len(diary.answers)):
        assert same(running.engine.answer(request, clock + 1), given), request


def test_a_kill_at_any_step_of_a_migration_or_a_checkpoint_is_safe(tmp_path, killed, monkeypatch):
    def flush(path):
        copies.append(killed(data))

    data, copies, model = killed(FORMAT_1), [], format_1.model()
    start = float(model.clock)
    with monkeypatch.context() as patch:
        patch.setattr(database, "flush", flush)
        running = Running(data)
        migration = len(copies)
        grow(running, [start + 10])
    assert 4 <= migration < len(copies)
    for number, copy in enumerate(copies):
        again = Running(copy)
        assert again.engine.answer({"op": "status"})["history_since"] == start
        assert again.engine.answer({"op": "status", "at": start})["seq"] == model.seq
        if number < migration:
            assert_same(again.engine, model, now=format_1.LATER)
        else:
            assert links_at(again, start + 10) == links_at(running, start + 10)
        assert not list(copy.rglob("*.tmp"))


@pytest.mark.parametrize("lost", ["2.events", "0.events", "3.checkpoint", "."])
@pytest.mark.parametrize("harm", ["deleted", "damaged"])
def test_a_lost_file_only_shortens_the_history(tmp_path, killed, lost, harm, caplog):
    running = grow(Running(tmp_path / "data"), range(1, 6))
    since = {"2.events": 3, "0.events": 1, "3.checkpoint": 1, ".": 5}[lost]
    folder = running.folder.path if harm == "deleted" else killed(running.folder.path)
    for path in (folder / "history").glob("*" if lost == "." else lost):
        if harm == "deleted":
            path.unlink()
        else:
            path.write_bytes(b"x" * 5000)
    if harm == "deleted":
        assert "was deleted" in running.error()
        running.checkpoint()
    else:
        running = Running(folder)
        assert "goes on without" in caplog.text
    assert running.engine.history.since == since
    assert [links_at(running, at) for at in range(since, 6)] == list(range(since, 6))


def test_a_deletion_within_the_tick_of_a_checkpoint_is_noticed(tmp_path):
    running, folder = grow(Running(tmp_path), range(1, 4)), tmp_path / "history"
    before = folder.stat()
    (folder / "1.events").unlink()
    os.utime(folder, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "1.events was deleted" in running.error()
    assert running.stop()


def test_a_damaged_block_is_an_error_and_no_wrong_answer(tmp_path, caplog):
    running = Running(tmp_path / "data")
    running.send({"op": "ingest", "events": ups([("needle", "b")], t=1)})
    grow(running, [2, 3])
    path = tmp_path / "data/history/0.events"
    path.write_bytes(path.read_bytes().replace(b"needle", b"noodle"))
    with pytest.raises(RequestError, match=r"0\.events.*checksum") as refused:
        links_at(running, 1)
    assert refused.value.code == "storage" and links_at(running, 2) == 2
    back_up(tmp_path / "data", tmp_path / "copy", Limits())
    assert "left out of the backup" in caplog.text
    assert Running(tmp_path / "copy").engine.history.since == 2


def test_the_files_keep_within_the_size_and_the_days(tmp_path):
    def size():
        return sum(path.stat().st_size for path in (tmp_path / "history").glob("*"))

    running = Running(tmp_path, "--history-size", "1MB")
    for t in range(1, 40):
        grow(running, [t])
        assert size() == running.engine.history.nbytes <= 10**6
    since = running.engine.history.since
    assert 1 < since < 35 and links_at(running, since) == since
    running.stop()
    running = Running(tmp_path, "--history-days", 2 / 86_400)
    assert running.engine.history.since in (35, 36) and size() == running.engine.history.nbytes
    running.stop()
    assert Running(tmp_path, "--history-days", 0).write().stop() and size() == 0
    assert Running(tmp_path).engine.history.since == 39


@pytest.mark.parametrize("stored", [True, False])
def test_a_daemon_answers_for_the_past(stored, tmp_path):
    options = ["--data", tmp_path] if stored else []
    with Daemon(*options) as daemon, Peer(daemon.endpoint) as peer:
        start = peer.ask("ingest", events=ring(4))["at"]
        peer.ask("ingest", events=ups([(0, 1)], ttl=0.05))
        until(lambda: peer.ask("status")["links"] == 3)
        given = {op: peer.ask(op) for op in ("status", "cuts", "changes")}
        peer.ask("ingest", events=[{"op": "node_down", "u": 2}])
        if stored:
            daemon.kill()
            daemon.start()
        for op, reply in given.items():
            assert same(peer.ask(op, at=reply["at"]), reply)
        status = peer.ask("status", at=start)
        assert (status["links"], status["history_since"]) == (4, start)
        assert status["daemon"]["history"]["max_bytes"] == (1 << 30 if stored else 64 << 20)
        assert status["daemon"]["analyses"]["ops"]["status"]["count"] == 2
        assert peer.ask("integrals", to=start)["from"] == start
        assert repr(start) in peer.ask("cuts", at=start - 1)["error"]["message"]
        assert "future" in peer.ask("status", at=time.time() + 60)["error"]["message"]
        assert peer.code("snapshot", at=start) == "bad_request"


def test_a_migrated_store_has_a_history_from_its_migration(killed):
    before = time.time()
    with Daemon("--data", killed(FORMAT_1)) as daemon, Peer(daemon.endpoint) as peer:
        given = peer.ask("status")
        assert before < given["history_since"] < given["at"]
        assert same(peer.ask("status", at=given["at"]), given)
        assert peer.code("status", at=before) == "bad_request"


@pytest.mark.parametrize("option", ["--history-days=-1", "--history-size=much"])
def test_a_bad_retention_is_refused(option):
    ended = run_daemon(option)
    assert ended.returncode == 2 and option.partition("=")[0] in ended.stderr

"""Following a log: across its rotations, and after the feed was stopped."""

import gzip
import os
import random
from collections import defaultdict
from datetime import UTC, datetime

import pytest

from streamcrit import Engine
from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.monitoring.syslog import translate
from streamcrit_client.feeds.catch_up import catch_up
from streamcrit_client.feeds.follow import GrowingFile
from tests.support.daemon import until

START = 1_700_000_000


def line(t, host, peer, is_up, process=1):
    stamp = datetime.fromtimestamp(t, UTC).isoformat()
    states = "Loading -> Full" if is_up else "Full -> Deleted"
    return f"{stamp} {host} ospfd[{process}]: AdjChg: Nbr {peer} on to-{peer}: {states}\n"


def test_a_file_is_followed_across_rotations(tmp_path):
    path = tmp_path / "log"
    path.write_text("one\ntw")
    with GrowingFile(path) as follower, path.open("a", buffering=1) as old:
        assert follower.lines() == [b"one"]
        path.rename(tmp_path / "log.1")
        path.touch()
        assert follower.lines() == []
        old.write("o\n")
        path.write_text("three\n")
        assert list(iter(follower.lines, [])) == [[b"two"], [b"three"]]
        path.write_text("truncated, and longer\n")
        assert follower.lines() == [b"truncated, and longer"]


def test_which_rotated_files_may_hold_news(tmp_path):
    for written, name in enumerate(
        ["log.3.gz", "log-20250101.xz", "log.1", "log.bak", "log2", "log"]
    ):
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (written, written))
    with GrowingFile(tmp_path / "log") as follower:
        assert [path.name for path in follower.rotated_since(0.5)] == ["log-20250101.xz", "log.1"]
        assert [path.name for path in follower.rotated_since(99)] == ["log.1"]


@pytest.mark.parametrize("names", ["log.10.gz log.2.bz2 log.1", "log-20250101.xz log-20250102"])
def test_rotated_files_of_one_time_are_ordered_by_their_names(tmp_path, names):
    for name in ["log", *names.split()]:
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (1, 1))
    with GrowingFile(tmp_path / "log") as follower:
        assert [path.name for path in follower.rotated_since(0)] == names.split()


@pytest.mark.parametrize("clock_error", [0, -7200, 7200])
def test_a_feed_that_was_stopped_ends_as_one_that_was_not(clock_error):
    """Before some changes, one end has restarted. Of some failures, only one end knows."""
    choose = random.Random(1)
    processes, stopped_at, live = defaultdict(int), 300, []
    for number in range(500):
        site = choose.randrange(40)
        u, v = (f"{name}{site}" for name in choose.sample("abc", 2))
        is_up, t = choose.random() < 0.5, START + 10 * number
        processes[u] += choose.random() < 0.2
        ends = [(u, v), (v, u)][: 2 if is_up or choose.random() < 0.7 else 1]
        lines = [line(t + clock_error, a, b, is_up, processes[a]) for a, b in ends]
        if choose.random() < 0.15:  # All that u says is that it has read its configuration.
            lines = [lines[0].partition("AdjChg")[0] + "Configuration Read in Took: 00:00:00"]
        live.append((t, translate(enumerate(lines), Reading("", ReadOptions()), START, None)))
    steady, stopped = Engine(), Engine()
    for engine, heard in ((steady, live), (stopped, live[:stopped_at])):
        engine.apply([report | {"t": t + 0.5} for t, reports in heard for report in reports])
    logged = [report for _, reports in live for report in reports]
    stopped.apply(catch_up(logged, START + 10 * stopped_at - 5, START + 5000))

    def working(engine):
        return {
            (row["u"], row["v"]) for row in engine.answer({"op": "topology"})["links"] if row["up"]
        }

    def splits(engine):
        changes = engine.answer({"op": "changes", "top": None})["changes"]
        return sum(change["kind"] == "split" for change in changes)

    assert working(stopped) == working(steady)
    if clock_error == 0:
        assert splits(stopped) == splits(steady)


def test_changes_that_were_rotated_away_while_the_feed_was_stopped(site, tmp_path):
    site.daemon.start()
    log = tmp_path / "log"
    log.write_text(line(START, "a", "b", True) + line(START, "b", "c", True))
    feed = site.feed(log, "--follow", "--root", "d")
    until(lambda: site.status("links") == (2,))
    with log.open("a") as file:
        file.write(line(START + 1, "c", "d", True))
    until(lambda: site.status("links") == (3,))
    assert site.status("served") == (4,)
    feed.terminate()
    assert feed.wait(60) == 0
    missed = log.read_text() + line(START + 2, "c", "d", False)
    (tmp_path / "log.2.gz").write_bytes(gzip.compress(missed.encode()))
    (tmp_path / "log.1").write_text(line(START + 3, "a", "b", False))
    log.write_text(line(START + 4, "x", "y", True))
    site.feed(log, "--follow")
    until(lambda: site.status("nodes") == (6,))
    assert site.working() == ["b c", "x y"]

"""`streamcrit maintenance` and the client's methods, against a real daemon."""

import time
from datetime import UTC, datetime

import pytest

from streamcrit_client import Client
from streamcrit_client.cli import main
from streamcrit_client.cli.options.moments import parse_moment
from tests.support.daemon import Daemon, until
from tests.support.peer import ups


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon("--data", tmp_path_factory.mktemp("data")) as running:
        with Client(running.endpoint, wait=60) as client:
            links = [("gw", "a"), ("gw", "b"), ("a", "site"), ("b", "site"), ("gw", "leaf")]
            client.ingest(ups(links, t=time.time() - 7200))
            client.ingest([{"op": "describe", "u": "gw", "root": True, "t": 0}])
        yield running


@pytest.fixture
def command(daemon, capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([*arguments, "--connect", daemon.endpoint])
        printed = capsys.readouterr()
        return ended.value.code, printed.out + printed.err

    return run


def test_a_past_window_excuses_an_incident_and_all_outlasts_a_kill(daemon, command):
    with Client(daemon.endpoint, wait=60) as client:
        link = {"u": "gw", "v": "leaf"}
        client.ingest(
            [
                link | {"op": op, "t": time.time() - ago}
                for op, ago in (("down", 3000), ("up", 2400))
            ]
        )
        assert client.availability(nodes=["leaf"])["nodes"][0]["downtime"] == pytest.approx(
            600, abs=1
        )
        _, text = command(
            "maintenance",
            "past",
            "--from",
            "1h ago",
            "--to",
            "30m ago",
            "--links",
            "leaf,gw",
            "--note",
            "\x1b[2J",
        )
        assert "1 node: leaf" in text and "ended 30m" in text and "\x1b" not in text
        night = "--from", "tomorrow 23:00", "--to", "02:00"
        assert "CLASH" not in command("maintenance", "one", *night, "--links", "a,site")[1]
        _, text = command("maintenance", "two", *night, "--nodes", "b")
        assert "CLASH: one, two" in text and "also cut off 1 node: site" in text
        assert "Window one" not in text

        before = client.maintenance()
        daemon.kill()
        daemon.start()
        assert client.maintenance() | {"at": 0} == before | {"at": 0}
        assert "went down (planned)" in command("incidents")[1]
        assert "in maintenance" in command("availability")[1]
        assert client.availability(nodes=["leaf"])["nodes"][0]["downtime"] == 0

        assert command("maintenance", "one", "--cancel") == (0, "Window one is cancelled.\n")
        client.cancel_maintenance("past")
        assert [each["id"] for each in client.maintenance()["windows"]] == ["two"]
        assert client.maintenance(at=before["at"]) == before
        assert "planned" not in client.incidents()["incidents"][0]


def test_subscribers_hear_when_an_outage_outlasts_its_window(daemon, command):
    with Client(daemon.endpoint, wait=60) as client, client.subscribe() as news:
        client.add_maintenance("short", time.time(), time.time() + 600, nodes={"leaf"})
        client.ingest([{"op": "node_down", "u": "leaf"}])
        outages = (each for each in news if each["kind"] == "outage")
        assert next(outages)["planned"] and "; planned" in command("outages")[1]
        start = client.maintenance(in_progress=True)["windows"][0]["from"]
        client.add_maintenance("short", start, time.time() + 1, nodes=["leaf"])
        overdue = next(outages)
        assert (overdue["state"], "planned" in overdue) == ("changed", False)
        until(lambda: not client.maintenance(in_progress=True)["windows"])


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("w --from now --to 2001-01-01 --nodes a", 1, "ends before it starts"),
        ("w --from now --to 23:00 --nodes typo", 1, ": there is no node 'typo'"),
        ("w --from 02:00 --to 04:00 --nodes a", 2, "--from needs a day"),
        ("w --from now --to 23:00", 2, "a window needs"),
        ("w --cancel", 1, "there is no window 'w'"),
        ("w --cancel --nodes a", 2, "only the ID"),
        ("w --cancel --at now", 2, "does not go with"),
        ("--nodes a", 2, "needs the window's ID"),
    ],
)
def test_mistakes_are_named(command, arguments, status, words):
    code, text = command("maintenance", *arguments.split())
    assert code == status and words in text


def test_times_ahead():
    start = datetime(2030, 5, 1, 23, tzinfo=UTC).timestamp()
    assert parse_moment("--to", "02:00", None, after=start) == start + 3 * 3600
    assert parse_moment("--to", "23:30", None, after=start) == start + 1800
    assert parse_moment("--to", "in 1h 30m", None) == pytest.approx(time.time() + 5400, abs=60)
    assert 0 < parse_moment("--to", "tomorrow", None) - time.time() <= 86_400

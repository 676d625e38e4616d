"""The commands that look back, and the times that they take."""

import csv
import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import click
import pytest

from streamcrit_client import Client
from streamcrit_client.cli import main
from streamcrit_client.cli.options import moments
from streamcrit_client.cli.output.terminal import duration
from tests.support.daemon import Daemon

NOVEMBER = ["--from", "2026-11-01", "--to", "2026-12-01"]


def seconds(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


def link(op, u, v, time):
    return {"op": op, "u": u, "v": v, "t": seconds(time)}


EVENTS = [
    *(link("up", *ends, "2026-10-30") for ends in [("gw", "a"), ("gw", "b"), ("b", "=1+1")]),
    {"op": "describe", "u": "gw", "root": True},
    link("down", "gw", "b", "2026-11-05T03:00"),
    link("up", "gw", "b", "2026-11-06T15:00"),
    {"op": "node_down", "u": "a", "t": seconds("2026-12-02")},
]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("events") / "events.jsonl"
    path.write_text("".join(json.dumps(event) + "\n" for event in EVENTS))
    return path


@pytest.fixture(scope="module")
def client():
    with Daemon("--clock", "event") as daemon, Client(daemon.endpoint) as client:
        client.ingest(EVENTS)
        yield client


@pytest.fixture(params=["file", "daemon"])
def ask(request, file, client, capsys):
    """A command's output, or with `status` its complaint."""
    where = ["--file", file] if request.param == "file" else ["--connect", client.endpoint]

    def output(*arguments, status=0):
        with pytest.raises(SystemExit) as ending:
            main(list(map(str, [*arguments, *where])))
        written = capsys.readouterr()
        assert ending.value.code == status, written.err
        return written.err if status else written.out

    return output


def test_what_happened_at_three(ask):
    assert ask("reachable", "--u", "gw", "--v", "b", "--at", "2026-11-05 02:59") == "reachable\n"
    berlin = ["--at", "2026-11-05 04:00", "--timezone", "Europe/Berlin"]
    assert "link gw -- b went down" in ask("changes", *berlin)
    _, row, _, total = ask("incidents", *NOVEMBER).splitlines()
    assert row == "2026-11-05T03:00:00Z  1d 12h  link b -- gw went down       2  =1+1, b"
    assert total.startswith("1 incident from 2026-11-01T00:00:00Z")
    assert "not over" in ask("incidents", *berlin)
    assert "the last 1 " in ask("incidents", "--top", 1)


def test_availability_last_month(ask, tmp_path):
    rows = [line.split() for line in ask("availability", *NOVEMBER).splitlines()]
    assert rows[2:4] == [["2", "b", "95.000%", "1d", "12h"], ["3", "a", "100%", "0s"]]
    assert rows[-1][-1] == "97.500%"
    planned = ["--exclude", "2026-11-05,2026-11-07", "--json"]
    assert json.loads(ask("availability", *NOVEMBER, *planned))["availability"] == 1

    assert not ask("availability", *NOVEMBER, "--csv", tmp_path / "month.csv")
    saved = list(csv.reader((tmp_path / "month.csv").read_text("utf-8-sig").splitlines()))
    assert saved == list(csv.reader(ask("availability", *NOVEMBER, "--csv", "-").splitlines()))
    assert len(saved) == 5 and saved[1][:3] == ["'=1+1", "0.95", "129600.0"]


def test_a_csv_keeps_names_that_look_like_numbers(tmp_path, capsys):
    names = ["001122334455", "007", "12e3", "70"]
    events = [EVENTS[3], *(link("up", "gw", name, "2026-11-01") for name in names)]
    (file := tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    with pytest.raises(SystemExit):
        main(["availability", "--file", str(file), "--csv", "-"])
    cells = [row[0] for row in csv.reader(capsys.readouterr().out.splitlines())]
    assert cells == ["node", "'001122334455", "'007", "'12e3", "70", "gw"]


def test_a_csv_comes_with_the_warning_of_a_time_without_roots(tmp_path, capsys):
    events = [link("up", "gw", "a", "2026-11-01"), EVENTS[3] | {"t": seconds("2026-11-02")}]
    (file := tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    with pytest.raises(SystemExit):
        main(["availability", "--file", str(file), *NOVEMBER, "--csv", "-"])
    written = capsys.readouterr()
    assert "no root was known" in written.err and "no root" not in written.out


@pytest.mark.parametrize(
    ("length", "text"),
    [(0.25, "0.25s"), (95, "1m 35s"), (3599.9, "1h"), (86_460, "1d"), (2e8, "2,314d 19h")],
)
def test_durations(length, text):
    assert duration(length) == text


def test_a_month_in_a_table_with_a_root_named_on_the_command_line(data, capsys):
    month = data.parent / "cases/files/month.csv"
    with pytest.raises(SystemExit):
        main(["availability", "--file", str(month), "--root", "gw", *NOVEMBER, "--json"])
    shares = {
        row["node"]: row["availability"] for row in json.loads(capsys.readouterr().out)["nodes"]
    }
    assert shares == dict.fromkeys("cdef", 0.9) | dict.fromkeys(["a", "b", "gw"], 1)


def test_integrals_over_a_period_or_up_to_a_time(ask):
    reply = json.loads(ask("integrals", *NOVEMBER, "--nodes", "b", "--json"))
    assert reply["nodes"][0]["mean"] == pytest.approx(0.95 * 4 + 0.05 * 2)
    reply = json.loads(ask("integrals", "--to", "2026-11-01", "--json"))
    assert (reply["at"], reply["nodes"][0]["mean"]) == (seconds("2026-11-01"), 4)


def test_bad_times(ask):
    assert "--at takes" in ask("status", "--at", "teatime", status=2)
    assert "--from is after --to" in ask("incidents", "--from", 2, "--to", 1, status=2)
    assert "two times" in ask("availability", "--exclude", "2026-11-05", status=2)


def test_the_client(client):
    period = {"start": seconds("2026-11-01"), "end": seconds("2026-12-01")}
    (incident,) = client.incidents(**period)["incidents"]
    assert client.status(at=incident["start"])["served"] == 2
    assert client.availability(**period, nodes=["b"])["nodes"][0]["availability"] == 0.95
    assert client.integrals(**period)["from"] == period["start"]


@pytest.mark.parametrize(
    ("text", "zone", "expected"),
    [
        ("2h ago", None, "2026-03-29T10:00"),
        ("1d12h ago", None, "2026-03-28T00:00"),
        ("1.5 Hours ago", None, "2026-03-29T10:30"),
        ("90 mins ago", None, "2026-03-29T10:30"),
        ("30s ago", None, "2026-03-29T11:59:30"),
        ("now", None, "2026-03-29T12:00"),
        ("03:00", None, "2026-03-29T03:00"),
        ("23:00", None, "2026-03-28T23:00"),
        ("yesterday", None, "2026-03-28T00:00"),
        ("yesterday 14:00", "Europe/Berlin", "2026-03-28T13:00"),  # Summer time began since.
        ("today 14:00", "Europe/Berlin", "2026-03-29T12:00"),
        ("2026-03-04 10:00+01:00", None, "2026-03-04T09:00"),
        ("2 months ago", None, None),
        ("5 ms ago", None, None),
        ("25:00", None, None),
        ("", None, None),
    ],
)
def test_times_as_typed(text, zone, expected, monkeypatch):
    monkeypatch.setattr(moments.time, "time", lambda: seconds("2026-03-29T12:00"))
    if expected:
        assert moments.parse_moment("--at", text, zone and ZoneInfo(zone)) == seconds(expected)
    else:
        with pytest.raises(click.UsageError, match="--at takes"):
            moments.parse_moment("--at", text, None)

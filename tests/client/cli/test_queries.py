"""Each query command, asked of a daemon and of a file."""

import json

import pytest

from streamcrit import Engine
from streamcrit_client import Client
from streamcrit_client.cli import QUERIES, main
from streamcrit_client.cli.commands.watch import Formatter
from streamcrit_client.cli.views import view
from tests.client.command import reply_to, run
from tests.client.stub import Stub, refusal
from tests.support.daemon import Daemon, until

ODD = ["\x1b[2Jwipe", "two\nlines", "a,b", "[bold]x", "東京", "\u202eflip"]
LINKS = ["ab", "bc", "ca", "de", "cd", *(("e", name) for name in ODD), "ax"]
EVENTS = [{"op": "up", "u": u, "v": v, "t": t} for t, (u, v) in enumerate(LINKS)]
EVENTS.append({"op": "down", "u": "a", "v": "x", "t": 20})
EVENTS.append({"op": "node_up", "u": "d", "label": "Depot\x07", "t": 20})
EVENTS.append({"op": "describe", "u": "a", "root": True, "t": 20})
OPTIONS = {
    "reachable": ["--u", "a", "--v", "x"],
    "critical": ["--k", "2"],
    "reinforce": ["--k", "2"],
    "group": ["--k", "2", "--members"],
    "centrality": ["--centrality", "degree"],
    "impact": ["--nodes", "e", "--links", "a,b"],
}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("events") / "events.jsonl"
    path.write_text("".join(json.dumps(event) + "\n" for event in EVENTS))
    return path


@pytest.fixture(scope="module")
def connect(file):
    with Daemon("--clock", "event", "--snapshot-dir", file.parent) as daemon:
        assert run("feed", file, "--connect", daemon.endpoint).returncode == 0
        with Client(daemon.endpoint) as client:  # Until then, its `status` has a line more.
            until(lambda: not client.status()["daemon"]["kernels"]["compiling"], 500)
        yield ["--connect", daemon.endpoint]


@pytest.fixture
def call(capsys):
    """A command in this process, which spares loading the kernels each time."""

    def output(*arguments):
        with pytest.raises(SystemExit) as ending:
            main(list(map(str, arguments)))
        written = capsys.readouterr()
        assert ending.value.code == 0, written.err
        return written.out

    return output


@pytest.mark.parametrize("op", [op for op in QUERIES if op != "snapshot"])
def test_a_daemon_and_a_file_give_the_same_safe_table(op, connect, file, call):
    table = call(op, *OPTIONS.get(op, []), *connect)
    table = table.replace("history          from 0\n", "")  # A file has no such limit.
    assert table == call(op, *OPTIONS.get(op, []), "--file", file)
    assert table.strip()
    assert table.replace("\n", "").isprintable()


@pytest.mark.parametrize(
    "query",
    [
        "cuts",
        "bridges",
        "lcc",
        "impact --nodes c --roots a",
        "exposed",
        "changes --first --top all",
        "group --k 1 --members",
        "critical --k 2 --objective service --protected c",
    ],
)
def test_tables_show_labels(query, connect, call):
    arguments = [*query.split(), *connect]
    assert r"d (Depot\x07)" in call(*arguments)
    assert "Depot" not in call(*arguments, "--json")


def test_links_a_list_of_nodes_and_a_root_are_asked_as_one(call, tmp_path):
    (links := tmp_path / "links").write_text("from,to,t,state\ngw,a,5,up\na,b,5,up\na,b,9,down\n")
    (nodes := tmp_path / "nodes").write_text("name,customers\na,10\nb,200\n")
    files = ["--file", links, "--file", nodes, "--root", "gw", "--json"]
    assert json.loads(call("status", *files, "--to", 8))["served_weight"] == 211
    assert json.loads(call("status", *files))["served_weight"] == 11


def test_odd_names_are_exact_for_programs(connect):
    assert reply_to("impact", "--nodes", "e", *connect)["cut_off"] == sorted(ODD)
    assert reply_to("integrals", "--nodes", r"a\,b", *connect)["nodes"][0]["node"] == "a,b"


def test_the_daemons_snapshot_can_be_asked(connect, call):
    path = call("snapshot", *connect).strip()
    assert call("cuts", "--file", path) == call("cuts", *connect)


def test_first_reports_are_left_out_of_the_table_but_not_of_json(connect, call):
    assert "merge" not in call("changes", *connect)
    assert "merge" in call("changes", "--first", *connect)
    rows = json.loads(call("changes", "--json", "--top", "all", *connect))["changes"]
    assert {(row["kind"], row["first"]) for row in rows} == {("split", False), ("merge", True)}
    assert len(json.loads(call("changes", "--json", "--no-first", *connect))["changes"]) == 1
    with Client(connect[1]) as client:
        assert client.changes(first=False)["changes"] == rows[:1]
    news = {"kind": "changes", "at": 0, "count": len(rows), "changes": rows}
    told = Formatter().lines(news | {"nodes": 1, "links": 1, "components": 1})
    assert [line.split()[1] for line in told] == ["split", "network"]


def test_the_table_of_changes_from_a_daemon_that_knows_no_first_reports(call):
    def answer(request):
        return refusal("bad_request", field="first") if "first" in request else {"changes": []}

    with Stub(answer) as stub:
        assert "No splits" in call("changes", "--top", 3, "--connect", stub.endpoint)
    assert [request["top"] for request in stub.requests] == [3, 3]


def test_status_warns_of_a_clock_that_is_ahead():
    engine, now = Engine(), 1_800_000_000
    engine.apply([{"op": "up", "u": "a", "v": "b", "t": now + 9}], now)
    well, ahead = (
        "\n".join(view("status", engine.answer({"op": "status"}, t))) for t in (now, now - 3600)
    )
    assert "1 future" in well and "Warning" not in well
    assert "3,600 s ahead" in ahead and "streamcrit reset-clock" in ahead


def test_reset_clock(call):
    with Stub(lambda request: {"seconds": 3600.0}) as stub:
        assert "set back by 3,600 s" in call("reset-clock", "--connect", stub.endpoint)
    with Daemon() as daemon:
        assert "not ahead" in call("reset-clock", "--connect", daemon.endpoint)
        assert (
            json.loads(call("reset-clock", "--json", "--connect", daemon.endpoint))["seconds"] == 0
        )

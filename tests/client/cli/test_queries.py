"""Each query command, asked of a daemon and of a file."""

import json

import pytest

from streamcrit_client.cli import QUERIES, main
from tests.client.command import reply_to, run
from tests.support.daemon import Daemon

ODD = ["\x1b[2Jwipe", "two\nlines", "a,b", "[bold]x", "東京", "\u202eflip"]
LINKS = ["ab", "bc", "ca", "cd", "de", *(("e", name) for name in ODD), "ax"]
EVENTS = [{"op": "up", "u": u, "v": v, "t": t} for t, (u, v) in enumerate(LINKS)]
EVENTS.append({"op": "down", "u": "a", "v": "x", "t": 20})
EVENTS.append({"op": "node_up", "u": "d", "label": "Depot\x07", "t": 20})
OPTIONS = {
    "reachable": ["--u", "a", "--v", "x"],
    "critical": ["--k", "2"],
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
    assert table == call(op, *OPTIONS.get(op, []), "--file", file)
    assert table.strip()
    assert table.replace("\n", "").isprintable()


@pytest.mark.parametrize("query", ["cuts", "bridges", "lcc", "impact --nodes c --roots a"])
def test_tables_show_labels(query, connect, call):
    arguments = [*query.split(), *connect]
    assert r"d (Depot\x07)" in call(*arguments)
    assert "Depot" not in call(*arguments, "--json")


def test_odd_names_are_exact_for_programs(connect):
    assert reply_to("impact", "--nodes", "e", *connect)["cut_off"] == sorted(ODD)
    assert reply_to("integrals", "--nodes", r"a\,b", *connect)["nodes"][0]["node"] == "a,b"


def test_the_daemons_snapshot_can_be_asked(connect, call):
    path = call("snapshot", *connect).strip()
    assert call("cuts", "--file", path) == call("cuts", *connect)

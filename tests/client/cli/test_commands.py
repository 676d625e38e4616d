import json
import os
import random
import re
import shlex
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from streamcrit_client import Client, cli
from tests.client.command import reply_to, run
from tests.live.streams import random_event, random_links
from tests.support.daemon import Daemon
from tests.support.model import Model
from tests.support.peer import ups

ODD = "\x1b[2J[bold]<b>\nx"


@pytest.fixture(scope="module")
def endpoint():
    with Daemon() as daemon, Client(daemon.endpoint) as client:
        client.ingest(ups((ODD, leaf) for leaf in "abcdef"))
        yield daemon.endpoint


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["critical", "--k", 0], 1, "k must be at least 1, got 0"),
        (["reachable", "--u", "a", "--v", "nobody"], 1, "no node 'nobody'"),
        (["snapshot"], 1, "--snapshot-dir"),
        (["critical"], 2, "--k"),
        (["lcc", "--samples", "many"], 2, "whole number"),
        (["lcc", "--file", "x"], 2, "does not go with --file"),
    ],
)
def test_an_error_is_one_line_and_a_status(endpoint, arguments, status, words):
    ended = run(*arguments, "--connect", endpoint)
    assert (ended.returncode, ended.stdout, ended.stderr.count("\n")) == (status, "", 1)
    assert words in ended.stderr


def test_no_daemon_is_status_3():
    with socket.socket() as held:  # So that no daemon of another test takes the port.
        held.bind(("127.0.0.1", 0))
        ended = run("status", "--connect", f"127.0.0.1:{held.getsockname()[1]}")
    assert ended.returncode == 3 and "no daemon answered" in ended.stderr


@pytest.mark.parametrize("op", ["lcc", "integrals", "bridges", "topology", "cuts"])
def test_an_odd_name_stays_text_in_a_table(endpoint, op):
    printed = run(op, "--connect", endpoint).stdout
    assert r"\x1b[2J[bold]<b>\nx" in printed and "\x1b" not in printed


def test_talking_to_a_daemon_loads_neither_numpy_nor_numba(endpoint):
    env = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    for arguments in (["status"], ["feed", "-"]):
        ended = run(*arguments, "--connect", endpoint, input="p q\n", env=env)
        assert ended.returncode == 0 and "zmq" in ended.stderr
        assert "numpy" not in ended.stderr and "numba" not in ended.stderr


def test_integrals_over_a_period_from_a_file_and_from_snapshots(tmp_path):
    rng = random.Random(5)
    links = random_links(rng) + random_links(rng)
    events = [random_event(rng, links, t) | {"t": t} for t in range(300)]
    file = tmp_path / "events.jsonl"
    file.write_text("".join(json.dumps(event) + "\n" for event in events))
    start, end = Model(), Model()
    for model, t in ((start, 100.5), (end, 250.5)):
        model.apply([*events[: int(t) + 1], {"op": "tick", "t": t}])
    earlier = start.integrals()
    expected = {}
    for name, row in end.integrals().items():
        before = earlier[name]["integral"] if row["since"] < 100.5 else 0
        expected[name] = (row["integral"] - before) / (250.5 - max(row["since"], 100.5))

    folder = ("--file", file, "--output", tmp_path)
    snapshots = [reply_to("snapshot", *folder, "--to", t)["paths"][0] for t in (100.5, 250.5)]
    for asked in (
        ["integrals", "--file", file, "--from", 100.5, "--to", 250.5],
        ["diff", *snapshots],
    ):
        reply = reply_to(*asked, "--top", "all")
        assert {row["node"]: row["mean"] for row in reply["nodes"]} == pytest.approx(expected)
        assert reply["reach_integral"] == pytest.approx(end.reach_integral - start.reach_integral)
    assert "earlier snapshot first" in run("diff", *snapshots[::-1]).stderr


def test_the_demo(tmp_path):
    ended = run("demo", env=os.environ | {"TMPDIR": str(tmp_path)})
    assert ended.returncode == 0, ended.stderr
    assert "faults are simulated" in ended.stdout
    present, _, past = ended.stdout.partition("7 hours ago")
    assert "node Edmonton is down" in present
    assert re.search("only since the fault: .*Grande Prairie", present)
    assert "node Fredericton is down" in past and "Halifax" in past
    (snapshot,) = tmp_path.glob("*/snapshot-*.json")
    advice = re.search(rf"streamcrit (.* {re.escape(str(snapshot))})", past)[1]
    assert reply_to(*shlex.split(advice))["links"]


def test_the_example_in_c(tmp_path):
    source = Path(__file__).parents[3] / "clients/examples/critical.c"
    if not (shutil.which("cc") and Path("/usr/include/zmq.h").exists()):
        pytest.skip("needs a C compiler and libzmq's headers")
    subprocess.run(["cc", "-Wall", "-Werror", source, "-o", tmp_path / "c", "-lzmq"], check=True)
    with Daemon() as daemon:
        printed = subprocess.check_output([tmp_path / "c", daemon.endpoint, 'a"é', "b", "c", 'a"é'])
        assert subprocess.run([tmp_path / "c", daemon.endpoint, "", "b"]).returncode == 1
    assert json.loads(printed.splitlines()[1])["nodes"] == [{"node": 'a"é', "pairs_after": 0}]


def test_no_command_needs_the_generic_types_of_a_new_click():
    script = """if True:
        import click
        from streamcrit_client.cli import main

        def refuse(cls, item):
            raise TypeError(f"type {cls.__name__!r} is not subscriptable")

        for kind in (click.ParamType, click.Path, click.Option, click.Command):
            kind.__class_getitem__ = classmethod(refuse)
        main(["--help"])
    """
    assert "critical" in subprocess.check_output([sys.executable, "-c", script], text=True)


def test_help_lists_each_command_once_under_a_task():
    printed = run("--help").stdout.partition("Options:")[2]
    listed = re.findall(r"^  ([a-z][\w-]+) {2,}\S", printed, re.MULTILINE)
    assert sorted(listed) == sorted({*cli.QUERIES, *cli.COMMANDS})
    assert "Find the weak points:\n  critical " in printed
    assert "...\n" not in printed


def test_a_command_under_no_task_is_listed_last(monkeypatch):
    monkeypatch.delitem(cli._TASKS, "Look after the daemon")
    printed = CliRunner().invoke(cli.streamcrit, ["--help"]).output
    assert "\n  keygen " in printed.partition("Other commands:")[2]

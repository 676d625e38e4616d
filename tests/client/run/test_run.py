"""`streamcrit run` as a process."""

import json
import os
import signal
import socket
import sys

import pytest
import urllib3
from click.testing import CliRunner

from streamcrit_client import Client
from streamcrit_client.cli.commands.keygen import keygen
from streamcrit_client.errors import ClientError
from streamcrit_client.run import child
from tests.client.command import run
from tests.client.run.instance import BASE, Instance, is_alive
from tests.support.daemon import Daemon, free_endpoint, until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")

LINE = "Mar  4 10:00:00 {} 9: %OSPF-5-ADJCHG: Process 1, Nbr {} on Gi0 from LOADING to FULL\n"
# A command that never answers, and has a child of its own.
STUCK = """
[[feed]]
format = "netjson"
command = "sh -c 'sleep 987 & wait'"
every = 5
"""


def draw(folder, *links):
    """A map for the feed of `MAP`."""
    graph = {
        "type": "NetworkGraph",
        "nodes": [{"id": name} for name in sorted({*"".join(links)})],
        "links": [{"source": u, "target": v, "cost": 1} for u, v in links],
    }
    folder.mkdir(exist_ok=True)
    (folder / "draft").write_text(json.dumps(graph))
    (folder / "draft").replace(folder / "map.json")


MAP = '[[feed]]\nfrom = "map.json"\nevery = 0.2\n'


def roots(instance):
    return {name for name, row in instance.nodes().items() if row.get("root")}


def sleepers(instance):
    return [pid for pid, line in instance.descendants().items() if line.startswith("sleep 987")]


def test_what_fails_is_started_again_and_harms_nothing_else(tmp_path):
    draw(tmp_path, "ab")
    late_log = '[[feed]]\nfrom = ["routers.log"]\nfollow = true\n'
    with Instance(tmp_path, f'roots = ["a", "late"]{BASE}{late_log}{MAP}{STUCK}') as one:
        until(lambda: roots(one) == {"a"} and "feed 1 (syslog)" in one.errors())
        assert "routers.log: No such file" in one.errors()["feed 1 (syslog)"]
        assert "feed 1 (syslog): it failed" in one.log
        assert set(one.nodes()) == {"a", "b"}
        (tmp_path / "routers.log").write_text(LINE.format("b", "late"))
        until(lambda: roots(one) == {"a", "late"})

        # The daemon comes back as it was set up, whatever the file has become.
        one.file.write_text("nonsense")
        os.kill(one.daemon(), signal.SIGKILL)
        draw(tmp_path, "ab", "bc")
        until(lambda: "c" in one.nodes())
        assert "it was ended by signal 9" in one.log
        until(lambda: urllib3.request("GET", f"{one.url}healthz").status == 200)

        left = one.descendants()
        assert sleepers(one)
        assert one.stop() == 0
        assert one.log.rstrip().endswith("stopped")
        until(lambda: not any(map(is_alive, left)), 10)


def test_a_reload_keeps_the_daemon_and_a_bad_file_changes_nothing(tmp_path):
    draw(tmp_path, "ab")
    (tmp_path / "cables.csv").write_text("u,v\nb,c\n")
    with (
        Instance(tmp_path, f'roots = ["a"]{BASE}{MAP}{STUCK}') as one,
        socket.create_server(("127.0.0.1", 0)) as taken,
    ):
        until(lambda: roots(one) and sleepers(one))
        daemon, [sleeper], port = one.daemon(), sleepers(one), taken.getsockname()[1]
        assert not one.reload(f"{BASE}{MAP}evry = 3")
        assert "[[feed]] 1: there is no key 'evry'; did you mean every?" in one.log
        assert not one.reload(BASE.replace(":0", f":{port}"))
        assert (one.daemon(), sleepers(one), roots(one)) == (daemon, [sleeper], {"a"})

        good = f'roots = ["c"]{BASE}[[feed]]\nfrom = "cables.csv"\n'
        assert one.reload(good)
        until(lambda: roots(one) == {"c"})
        assert one.daemon() == daemon and not is_alive(sleeper)
        assert "" not in one.descendants().values(), "a zombie is left"

        assert not one.reload(good.replace("ipc://daemon.sock", f"tcp://127.0.0.1:{port}"))
        assert roots(one) == {"c"}
        assert one.reload(good.replace("fsync = false", "limits.samples = 7"))
        assert one.client.status()["daemon"]["limits"]["samples"] == 7


def test_a_spare_answers_the_same_and_no_child_outlives_a_kill(tmp_path_factory):
    shared = tmp_path_factory.mktemp("network")
    draw(shared, "ab", "bc")
    text = f'roots = ["a"]{BASE}{MAP}{STUCK}'.replace("map.json", str(shared / "map.json"))
    with Instance(shared / "one", text) as one, Instance(shared / "two", text) as spare:
        until(lambda: roots(one) and roots(spare) and sleepers(one))
        assert one.client.exposed()["nodes"] == spare.client.exposed()["nodes"] != []
        again = run("run", one.file)
        assert again.returncode == 1 and "another streamcritd is using" in again.stderr

        left = one.descendants()
        one.process.kill()
        until(lambda: not any(map(is_alive, left)), 30)
        draw(shared, "ab")
        assert until(lambda: spare.client.outages()["outages"])[0]["nodes"] == ["c"]


def test_many_feeds_share_the_process_and_a_daemon_that_runs_already(tmp_path):
    draw(tmp_path, "ab")
    feeds = "".join(f'[[feed]]\nfrom = "map.json"\nevery = 9\nsource = "{n}"\n' for n in range(60))
    with Daemon() as daemon:
        text = f'[daemon]\nconnect = "{daemon.endpoint}"\n[web]\nlisten = 0\n{feeds}'
        with Instance(tmp_path, text) as one:
            until(lambda: len(one.errors()) == 60)
            assert not any(one.errors().values()) and one.daemon() is None
            assert one.stop() == 0
        assert daemon.process.poll() is None


def test_a_daemon_that_hangs_is_killed(tmp_path, monkeypatch):
    monkeypatch.setattr(child, "HUNG_SECONDS", 2)
    daemon = child.Child.start({"bind": free_endpoint()}, lambda: False)
    try:
        first = daemon.heard
        until(lambda: daemon.failure() or daemon.heard > first + 0.5)
        os.kill(daemon.pid, signal.SIGSTOP)
        assert daemon.heard > first
        assert "no sign of life" in until(daemon.failure)
        assert not is_alive(daemon.pid)
    finally:
        daemon.stop(signal.SIGKILL)


def test_a_daemon_with_keys_admits_its_own_feeds(tmp_path):
    draw(tmp_path, "ab")
    for name in ("server", "clients/run"):
        assert CliRunner().invoke(keygen, [str(tmp_path / name)]).exit_code == 0
    keys = 'key = "server.key_secret"\nclients = "clients"\nclient_key = "clients/run.key_secret"'
    text = BASE.replace("fsync = false", keys).replace("ipc://daemon.sock", "tcp://127.0.0.1:0")
    with Instance(tmp_path, f'roots = ["a"]{text}{MAP}') as one:
        until(lambda: "'a' is now a root" in one.log)
        with pytest.raises(ClientError, match="key"):
            Client(one.client.endpoint).status()

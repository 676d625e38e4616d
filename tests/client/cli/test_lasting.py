"""The commands that run until they are stopped."""

import json
import re
import subprocess
import urllib.request
from contextlib import contextmanager

import pytest

from streamcrit_client import Client, NoDaemon
from streamcrit_client.subscription import reachable_endpoint
from tests.client.command import COMMAND
from tests.support.daemon import Daemon
from tests.support.peer import ups


@contextmanager
def running(*arguments):
    """Yield its lines, and expect SIGTERM to end it well."""
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout
        finally:
            process.terminate()
            process.communicate()
    assert process.returncode == 0


def first(pattern, lines):
    return next(found[0] for line in lines if (found := re.search(pattern, line)))


def test_watch_tells_of_a_split():
    odd = "\x1b[2Jwipe"
    with Daemon() as daemon, Client(daemon.endpoint) as client:
        client.ingest(ups((odd, leaf) for leaf in "abc"))
        with running("watch", "--connect", daemon.endpoint) as lines:
            assert first("network .*", lines).endswith("4 nodes, 3 links, 1 component")
            client.ingest([{"op": "down", "u": odd, "v": "c"}])
            told = first(" split .*", lines)
    assert "1 node cut off" in told and r"\x1b[2Jwipe" in told


def test_watch_waits_out_a_restart_and_tells_of_it():
    with (
        Daemon() as daemon,
        Client(daemon.endpoint) as client,
        running("watch", "--connect", daemon.endpoint) as text,
        running("watch", "--json", "--connect", daemon.endpoint) as lines,
    ):
        assert first("failure: .*", text) == "failure: none"
        stream = json.loads(next(lines))["stream"]
        daemon.kill()
        daemon.start()
        client.ingest(ups(["ab", "bc"]))
        assert first("the daemon has restarted", text)
        assert first("failure: b", text)
        later = next(each for each in map(json.loads, lines) if each["stream"] != stream)
        assert later["kind"] == "restart"


def test_the_demo_serves_its_page_and_takes_its_daemon_with_it():
    with running("demo", "--web") as lines:
        client = Client(first(r"tcp://[\d.]+:\d+", lines), wait=0)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(first(r"http://\S+", lines)) as page:
            assert b"streamcrit" in page.read()
        assert client.status()["nodes"] > 0
    with client, pytest.raises(NoDaemon):
        client.status()


@pytest.mark.parametrize(
    ("published", "asked", "expected"),
    [
        ("tcp://0.0.0.0:2", "tcp://localhost:1", "tcp://localhost:2"),
        ("tcp://[::]:2", "tcp://[::1]:1", "tcp://[::1]:2"),
        ("tcp://0.0.0.0:2", "ipc://socket", "tcp://127.0.0.1:2"),
        ("ipc://news", "tcp://localhost:1", "ipc://news"),
    ],
)
def test_a_wildcard_host_means_the_daemons_own(published, asked, expected):
    assert reachable_endpoint(published, asked) == expected

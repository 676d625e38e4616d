import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from streamcrit_client import Client
from streamcrit_client.cli import main

COMMANDS = Path(sys.executable).parent


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.05)
    return found


@pytest.fixture
def start(tmp_path):
    """Start a program, which is killed after the test. Its `log()` is all that it has written."""
    started = []

    def start(*arguments):
        path = tmp_path / f"process-{len(started)}.log"
        with path.open("w") as log:
            words = list(map(str, arguments))
            process = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=log, stderr=log)
        process.log = path.read_text
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.communicate()


class Site:
    """A daemon that is not yet running, and feeds to it."""

    def __init__(self, start, data):
        self._start, self._data = start, data
        self.endpoint = f"tcp://127.0.0.1:{free_port()}"

    def start_daemon(self):
        daemon = self._start(
            COMMANDS / "streamcritd", "--bind", self.endpoint, "--data", self._data
        )
        until(lambda: "ready on" in daemon.log() or daemon.poll() is not None, 500)
        assert daemon.poll() is None, daemon.log()
        return daemon

    def feed(self, *arguments):
        return self._start(COMMANDS / "streamcrit", "feed", "--connect", self.endpoint, *arguments)

    def listen(self, kind, *arguments):
        feed = self.feed("--format", kind, "--listen", "127.0.0.1:0", *arguments)
        until(lambda: "listening on" in feed.log() and feed.log().endswith("\n"))
        return feed, int(feed.log().rpartition(":")[2])

    def status(self, *names):
        with Client(self.endpoint, wait=60) as client:
            status = client.status()
        return tuple(status[name] for name in names)


@pytest.fixture
def site(start, tmp_path):
    return Site(start, tmp_path / "store")


@pytest.fixture
def dry_run(tmp_path, capsys):
    """The events that `feed --dry-run` shows for this content, and what it says besides."""

    def dry_run(content, *arguments, status=0):
        (tmp_path / "input").write_text(content)
        with pytest.raises(SystemExit) as ended:
            main(["feed", "--dry-run", str(tmp_path / "input"), *map(str, arguments)])
        out, said = capsys.readouterr()
        assert ended.value.code == status, said
        return [json.loads(line) for line in out.splitlines()], said

    return dry_run

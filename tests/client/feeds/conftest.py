import json
import re
import subprocess
import sys

import pytest

from streamcrit_client import Client
from streamcrit_client.cli import main
from tests.support.daemon import Daemon, free_endpoint, until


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
        process.wait()
        process.stdin.close()


class Site:
    """A daemon that is not yet running, and feeds to it."""

    def __init__(self, start, data):
        self._start, self.data = start, data
        self.daemon = Daemon("--data", data, bind=free_endpoint())

    def feed(self, *arguments):
        command = sys.executable, "-m", "streamcrit_client.cli", "feed"
        return self._start(*command, "--connect", self.daemon.endpoint, *arguments)

    def listen(self, kind, *arguments):
        feed = self.feed("--format", kind, "--listen", "127.0.0.1:0", *arguments)
        return feed, int(until(lambda: re.search(r"listening on \S+:(\d+)\n", feed.log()))[1])

    def ask(self, op, **fields):
        with Client(self.daemon.endpoint, wait=60) as client:
            return client.request(op, **fields)

    def status(self, *names):
        status = self.ask("status")
        return tuple(status[name] for name in names)

    def working(self):
        return sorted(
            f"{row['u']} {row['v']}" for row in self.ask("topology")["links"] if row["up"]
        )

    def quiet(self):
        return {row["source"]: row["quiet"] for row in self.ask("sources")["sources"]}


@pytest.fixture
def site(start, tmp_path):
    site = Site(start, tmp_path / "store")
    yield site
    site.daemon.__exit__()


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

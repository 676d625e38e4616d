"""A real `streamcrit run`, on an ipc socket in its folder and a free port."""

import re
import signal
import subprocess
from pathlib import Path

from streamcrit_client import Client
from tests.client.command import COMMAND
from tests.support.daemon import until

BASE = """
[daemon]
data = "state"
bind = "ipc://daemon.sock"
fsync = false

[web]
listen = "127.0.0.1:0"
"""


class Instance:
    def __init__(self, folder, text=None, command=None):
        self.folder, self.file = folder, folder / "streamcrit.toml"
        self._command = command or [*COMMAND, "run", self.file]
        self._log = folder / "run.log"
        folder.mkdir(exist_ok=True)
        self._log.touch()
        if text:
            self.file.write_text(text)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        left = self.descendants()
        self.process.kill()
        self.process.wait()
        self.client.close()
        until(lambda: not any(map(is_alive, left)))

    @property
    def log(self):
        return self._log.read_text()

    @property
    def url(self):
        return re.findall(r"serving on (\S+)", self.log)[-1]

    def start(self):
        served = self.log.count("serving on")
        with self._log.open("a") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log)
        until(lambda: self.log.count("serving on") > served or self.process.poll(), 500)
        assert self.process.poll() is None, self.log
        endpoint = re.findall(r"ready on (\S+)", self.log)[-1]
        self.client = Client(endpoint, wait=60)
        return self

    def stop(self):
        self.process.terminate()
        return self.process.wait(120)

    def reload(self, text):
        """Whether it took the new text."""
        before = self.log
        self.file.write_text(text)
        self.process.send_signal(signal.SIGHUP)
        ending = until(lambda: re.search("serving on|nothing was rel", self.log[len(before) :]))
        return ending[0] == "serving on"

    def descendants(self):
        """The command line of each, by its process id."""
        parents, commands = {}, {}
        for folder in Path("/proc").glob("[0-9]*"):
            try:
                parents[int(folder.name)] = int(_stat(folder.name)[1])
                commands[int(folder.name)] = (folder / "cmdline").read_text().replace("\0", " ")
            except OSError:
                parents.pop(int(folder.name), None)
        found = [self.process.pid]
        for pid in found:
            found += [child for child, parent in parents.items() if parent == pid]
        return {pid: commands[pid] for pid in found[1:]}

    def daemon(self):
        return next((pid for pid, line in self.descendants().items() if "--parent" in line), None)

    def nodes(self):
        return {row["node"]: row for row in self.client.topology()["nodes"]}

    def errors(self):
        return {row["source"]: row["error"] for row in self.client.sources()["sources"]}


def is_alive(pid):
    try:
        return _stat(pid)[0] != "Z"
    except OSError:
        return False


def _stat(pid):
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()

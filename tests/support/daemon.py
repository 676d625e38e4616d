"""A real `streamcritd` process on a free loopback port."""

import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMMAND = [sys.executable, "-m", "streamcrit_daemon"]
# Enough to compile every kernel on a loaded machine.
_START_SECONDS = 500


class Daemon:
    """`with Daemon("--clock", "event") as daemon:` gives `daemon.endpoint`.

    After `stop` or `kill`, `start` brings it back on the same endpoint. `launch` goes to `Popen`.
    A `command` takes the place of the whole command line.
    """

    def __init__(self, *options, bind="tcp://127.0.0.1:0", command=None, **launch):
        self.endpoint = bind
        self.options = [str(option) for option in options]
        self.process = None
        self._command = command
        self._launch = launch
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
        self._log.close()

    @property
    def log(self):
        """What it has written to standard error."""
        return os.pread(self._log.fileno(), 1 << 24, 0).decode()

    def start(self):
        command = self._command or [*COMMAND, "--bind", self.endpoint, *self.options]
        launch = {"stdout": subprocess.PIPE, "stderr": self._log, "text": True} | self._launch
        self.process = subprocess.Popen(command, **launch)
        with self.process.stdout as output:
            line = output.readline() if select.select([output], [], [], _START_SECONDS)[0] else ""
        if not line.startswith("ready on "):
            self.kill()
            raise RuntimeError(f"the daemon did not start:\n{self.log}")
        self.endpoint = line.removeprefix("ready on ").strip()
        return self

    def stop(self, number=signal.SIGTERM):
        """Signal it, and return its exit status."""
        self.process.send_signal(number)
        return self.process.wait(120)

    def kill(self):
        if self.process:
            self.stop(signal.SIGKILL)

    def memory(self, field="VmRSS"):
        """Its resident bytes, or with "VmHWM" their peak. Linux only."""
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(field))


def cold_environment(cache):
    """The environment of a process whose compiled kernels are those in the folder `cache`."""
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    env.pop("NUMBA_CACHE_LOCATOR_CLASSES", None)  # It would take precedence.
    return env


def free_endpoint():
    """An endpoint on which nothing listens, for a daemon that is to start later."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def until(condition, seconds=120):
    """Wait for `condition()` to be true, and return its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value

"""The daemon as a child process. It is only ever run, never imported.

It gets its settings by value, so a restart does not read a file that has changed since. It stops by
itself when its parent is gone, and shows that it lives as it would to systemd's watchdog.
"""

import json
import os
import re
import select
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from streamcrit_client.errors import ClientError
from streamcrit_client.run.keys import Mistake, Table, in_keys

HUNG_SECONDS = 120
_READY = "ready on "


def check(settings: Table) -> None:
    """Raises `Mistake` for what the daemon would refuse."""
    ended = subprocess.run([*_command(settings), "--check"], capture_output=True, text=True)
    if ended.returncode:
        said = ended.stderr.strip().removeprefix("streamcritd: ")
        raise Mistake(in_keys(said) or f"its check ended with status {ended.returncode}")


@dataclass
class Child:
    """All of it is plain numbers and text, which can be handed to the next image of this process.

    `bound` is where it listens, and `watchdog` the descriptor of the socket for its signs of life.
    """

    pid: int
    watchdog: int
    bound: str = ""
    heard: float = 0.0
    status: int | None = None

    @classmethod
    def start(cls, settings: Table, give_up: Callable[[], bool]) -> "Child":
        """Return once it takes requests. Raises `ClientError`; the daemon logs its own reason."""
        watchdog = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        watchdog.bind("")
        watchdog.setblocking(False)
        environment = os.environ | {
            "NOTIFY_SOCKET": f"@{watchdog.getsockname()[1:].decode()}",
            "WATCHDOG_USEC": str(HUNG_SECONDS * 10**6),
        }
        environment.pop("WATCHDOG_PID", None)
        ours, its = os.pipe()
        with os.fdopen(ours, "rb", buffering=0) as output:
            try:
                pid = os.posix_spawn(
                    sys.executable,
                    [*_command(settings), "--parent", str(os.getpid())],
                    environment,
                    file_actions=[(os.POSIX_SPAWN_DUP2, its, 1)],
                    # Ctrl-C is for us. A second signal would cut its last checkpoint short.
                    setsid=True,
                )
            finally:
                os.close(its)
            self = cls(pid, watchdog.detach())
            while not (give_up() or select.select([output], [], [], 0.1)[0]):
                pass
            line = "" if give_up() else output.readline().decode()
        if not line.startswith(_READY):
            self.stop()
            raise ClientError("the daemon did not start")
        self.bound, self.heard = line.removeprefix(_READY).strip(), time.monotonic()
        return self

    @property
    def endpoint(self) -> str:
        """Where this machine reaches it."""
        return re.sub(r"//0\.0\.0\.0:", "//127.0.0.1:", self.bound).replace("//[::]:", "//[::1]:")

    def failure(self) -> str | None:
        """Why it no longer runs, if it does not. One that hangs is killed."""
        with suppress(BlockingIOError):
            while self.status is None and os.read(self.watchdog, 4096):
                self.heard = time.monotonic()
        if self.runs() and time.monotonic() - self.heard > HUNG_SECONDS:
            self.stop(signal.SIGKILL)
            return f"it gave no sign of life for {HUNG_SECONDS} s, and was killed"
        if self.status is None:
            return None
        if self.status < 0:
            return f"it was ended by signal {-self.status}"
        return f"it ended with status {self.status}"

    def runs(self) -> bool:
        """Only the main thread may ask, as it alone waits for the daemon."""
        if self.status is None and (ended := os.waitpid(self.pid, os.WNOHANG))[0]:
            self.status = os.waitstatus_to_exitcode(ended[1])
            os.close(self.watchdog)
        return self.status is None

    def stop(self, number: int = signal.SIGTERM) -> None:
        if self.runs():
            os.kill(self.pid, number)
        while self.runs():
            time.sleep(0.02)


def _command(settings: Table) -> list[str]:
    table = json.dumps(settings, default=str)
    return [sys.executable, "-P", "-m", "streamcrit_daemon", "--settings", table]

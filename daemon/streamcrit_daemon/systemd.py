"""Messages to systemd (see sd_notify), and log lines that suit its journal."""

import logging
import os
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_EXTEND_SECONDS = 10
_PRIORITIES = {logging.INFO: 6, logging.WARNING: 4}


def notify(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            channel.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


def watchdog_seconds() -> float | None:
    """How often to tell systemd that the daemon lives, if it asked."""
    period = os.environ.get("WATCHDOG_USEC", "")
    ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
    return int(period) / 4e6 if ours and period.isdigit() else None


@contextmanager
def taking_long(status: str) -> Iterator[None]:
    """Keep systemd from timing out a start or stop."""
    done = threading.Event()

    def extend() -> None:
        while not done.wait(_EXTEND_SECONDS):
            notify(f"EXTEND_TIMEOUT_USEC={3 * _EXTEND_SECONDS * 10**6}")

    notify(f"STATUS={status}")
    threading.Thread(target=extend, name="extend", daemon=True).start()
    try:
        yield
    finally:
        done.set()


def start_logging() -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Lines())
    logging.getLogger().addHandler(handler)
    logging.getLogger().setLevel(logging.WARNING)
    logging.getLogger("streamcrit_daemon").setLevel(logging.INFO)


class _Lines(logging.Formatter):
    """A message is one line whatever it holds. The journal adds the time, and reads a priority."""

    def format(self, record: logging.LogRecord) -> str:
        if _stderr_is_journal():
            prefix = f"<{_PRIORITIES.get(record.levelno, 3)}>"
        else:
            prefix = f"{self.formatTime(record, '%Y-%m-%d %H:%M:%S')} {record.levelname.lower()}: "
        lines = [record.getMessage()]
        if record.exc_info:
            lines += self.formatException(record.exc_info).splitlines()
        return "\n".join(prefix + "".join(map(_printable, line)) for line in lines)


def _stderr_is_journal() -> bool:
    """A child inherits the variable even if its output goes elsewhere; see systemd.exec(5)."""
    stat = os.fstat(sys.stderr.fileno())
    return os.environ.get("JOURNAL_STREAM") == f"{stat.st_dev}:{stat.st_ino}"


def _printable(letter: str) -> str:
    return letter if letter.isprintable() else ascii(letter)[1:-1]

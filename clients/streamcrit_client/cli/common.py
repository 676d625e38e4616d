"""What the subcommands share: the connection options, progress bars and safe terminal text.

Results go to standard output, and everything else to standard error. Text from users, files or the
daemon passes through `safe` before a terminal sees it.
"""

import functools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import click

from streamcrit.protocol.ops import DEFAULT_ENDPOINT
from streamcrit_client.client import Client

# Work that ends sooner than this many seconds shows no progress bar.
_BAR_DELAY = 0.7
_BAR_REFRESH = 0.125
# Part of the spelling of Persian and Indic words, and of emoji.
_JOINERS = "\u200c\u200d"


@dataclass(frozen=True)
class Connection:
    """Where the daemon is, and the keys to it."""

    endpoint: str
    server_key: str | None = None
    key: str | None = None

    def client(self, **options: Any) -> Client:
        """A `Client` with these further options."""
        return Client(self.endpoint, server_key=self.server_key, key=self.key, **options)


def connection_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command --connect, --server-key and --key, as one argument `connection`."""

    @click.option(
        "--connect",
        metavar="ENDPOINT",
        default=DEFAULT_ENDPOINT,
        envvar="STREAMCRIT_CONNECT",
        show_default=True,
        help="The daemon's address.",
    )
    @click.option(
        "--server-key",
        metavar="FILE",
        envvar="STREAMCRIT_SERVER_KEY",
        help="The daemon's public key.",
    )
    @click.option("--key", metavar="FILE", envvar="STREAMCRIT_KEY", help="Your secret key.")
    @functools.wraps(command)
    def connected(*args: Any, connect: str, server_key: str, key: str, **options: Any) -> Any:
        if (server_key is None) != (key is None):
            raise click.UsageError("--server-key and --key go together")
        endpoint = connect if "://" in connect else f"tcp://{connect}"
        return command(*args, connection=Connection(endpoint, server_key, key), **options)

    return connected


def safe(text: object) -> str:
    """`text` on one line, with whatever a terminal would act on or hide written as an escape."""
    plain = str(text)
    if plain.isprintable():
        return plain
    return "".join(
        each if each.isprintable() or each in _JOINERS else each.encode("unicode_escape").decode()
        for each in plain
    )


def warn(message: object) -> None:
    """Write one line to standard error."""
    print(f"streamcrit: {safe(message)}", file=sys.stderr, flush=True)


class Bar:
    """How far some work is. Any thread may set it, as often as it likes."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.done = 0.0
        self.total: float | None = None

    def __call__(self, done: float, total: float | None = None) -> None:
        self.done, self.total = done, total

    def begin(self, label: str) -> None:
        """Go on to other work, of a length not yet known."""
        self.label, self.done, self.total = label, 0.0, None


@contextmanager
def progress_bar(label: str) -> Iterator[Bar]:
    """Show a bar on a terminal once the work has taken a while, and clear it at the end.

    Call what this yields with the work done and the total, in any unit.
    """
    bar, finished = Bar(label), threading.Event()
    if not (sys.stderr and sys.stderr.isatty()):
        yield bar
        return
    painter = threading.Thread(target=_paint, args=(bar, finished), daemon=True)
    painter.start()
    try:
        yield bar
    finally:
        finished.set()
        painter.join()


def _paint(bar: Bar, finished: threading.Event) -> None:
    started = time.monotonic()
    if finished.wait(_BAR_DELAY):
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    console = Console(stderr=True)
    options: dict[str, Any] = {"auto_refresh": False, "transient": True, "redirect_stdout": False}
    with progress.Progress(*columns, console=console, get_time=time.monotonic, **options) as shown:
        shown.add_task("", total=None)
        task = shown.tasks[0]
        task.start_time = started
        while not finished.wait(_BAR_REFRESH):
            task.description, task.completed, task.total = safe(bar.label), bar.done, bar.total
            shown.refresh()

"""Progress bars, which appear on standard error if that is a terminal."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from streamcrit_client.cli.output.terminal import safe

# Work that ends sooner than this many seconds shows no progress bar.
_BAR_DELAY = 0.7
_BAR_REFRESH = 0.125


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

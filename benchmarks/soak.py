"""20 million events in which nodes come and go, with queries beside them: is anything leaking?"""

import random
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count, islice
from pathlib import Path
from typing import Any

from benchmarks.harness import Row, show
from streamcrit_client import Client
from tests.support.daemon import Daemon

_EVENTS, _STEPS, _NODES = 20_000_000, 200, 50_000
# Less than the default, so that the history is full for most of the run.
_HISTORY_BYTES = 256 << 20


def run() -> list[Row]:
    events, done = _events(), threading.Event()
    memory, disk, history = [], [], []
    with (
        tempfile.TemporaryDirectory() as folder,
        Daemon("--data", folder, "--clock", "event", "--history-size", _HISTORY_BYTES) as daemon,
        Client(daemon.endpoint) as client,
        ThreadPoolExecutor(1) as beside,
    ):
        asking = beside.submit(_ask, daemon.endpoint, done)
        try:
            for _ in range(_STEPS):
                client.ingest(islice(events, _EVENTS // _STEPS))
                memory.append(daemon.memory())
                disk.append(client.status()["daemon"]["store"]["bytes"])
                history.append(_size(Path(folder) / "history"))
        finally:
            done.set()
        queries = asking.result()
    work = f"Soak of {_EVENTS:,} events and {queries:,} analyses"
    sizes = f"{max(history) >> 20} MiB at most", "`--history-size`", f"{_HISTORY_BYTES >> 20} MiB"
    return [
        _drift(f"{work}: memory", memory),
        _drift(f"{work}: log and checkpoint", disk),
        Row(f"{work}: history", *sizes, f"{max(history) / _HISTORY_BYTES:.2f}", "at most 1"),
    ]


def _size(folder: Path) -> int:
    total = 0
    for path in folder.glob("*"):
        with suppress(FileNotFoundError):
            total += path.stat().st_size
    return total


def _events() -> Iterator[dict[str, Any]]:
    """Each new node takes the place of the oldest, and links to a few recent ones."""
    rng = random.Random(0)
    for node in count(_NODES):
        name, t = f"n{node}", 1.7e9 + node / 100
        yield {"op": "remove", "u": f"n{node - _NODES}", "t": t}
        for op, extra in (("up", {}), ("up", {"ttl": 300}), ("down", {"key": name})):
            yield {"op": op, "u": name, "v": f"n{node - rng.randint(1, 200)}", "t": t, **extra}


def _ask(endpoint: str, done: threading.Event) -> int:
    requests = [("lcc", {"samples": 4}), ("critical", {"k": 3}), ("integrals", {}), ("bridges", {})]
    asked = 0
    with Client(endpoint) as client:
        while not done.wait(0.2):
            op, fields = requests[asked % len(requests)]
            client.request(op, **fields)
            asked += 1
    return asked


def _drift(work: str, sizes: list[int]) -> Row:
    quarter = len(sizes) // 4
    second, last = max(sizes[quarter : 2 * quarter]), max(sizes[-quarter:])
    figures = (
        f"{last >> 20} MiB at most in the last quarter",
        "The second quarter",
        f"{second >> 20} MiB",
    )
    return Row(work, *figures, f"{last / second:.2f}", "flat")


if __name__ == "__main__":
    show(run())

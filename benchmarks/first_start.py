"""The first start after an install, when no kernel is compiled, beside compiling them all."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness import COMPILE_KERNELS, Row, show, timed, up_events
from streamcrit_client import Client
from tests.support.daemon import Daemon, cold_environment

_LARGE, _BATCH = 100_000, 10_000


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        everything = _cold_run(folder / "all", *COMPILE_KERNELS)
        (links := folder / "links.txt").write_text("a b\nb c\n")
        command = Path(sys.executable).with_name("streamcrit")
        query = _cold_run(folder / "query", command, "cuts", "--file", links)
        new = _first_events(folder / "new", folder / "new-store")
        batch = _first_events(folder / "batch", folder / "batch-store", _BATCH)
        with Daemon("--data", folder / "store") as daemon, Client(daemon.endpoint) as client:
            client.ingest(up_events((node, node + 1) for node in range(_LARGE)))
            daemon.stop()
        upgraded = _first_events(folder / "upgraded", folder / "store")
    return [
        Row(
            f"First start: {work}",
            f"{seconds:.1f} s",
            "Compiling every kernel",
            f"{everything:.0f} s",
            f"{everything / seconds:.1f}",
            target,
        )
        for work, seconds, target in (
            ("a new daemon's first event is acknowledged", new, "3"),
            (f"the same with a store of {_LARGE:,} links", upgraded, "3"),
            (f"a new daemon's first batch, of {_BATCH:,} events", batch, "3"),
            ("`cuts --file` on three nodes", query, "5"),
        )
    ]


def _cold_run(cache: Path, *command: str | Path) -> float:
    env = cold_environment(cache)
    return timed(lambda: subprocess.run(command, env=env, check=True, capture_output=True))


def _first_events(cache: Path, store: Path, count: int = 1) -> float:
    events = up_events((node, node + 1) for node in range(count))
    started = time.perf_counter()
    with (
        Daemon("--data", store, env=cold_environment(cache)) as daemon,
        Client(daemon.endpoint, batch_size=_BATCH) as client,
    ):
        client.ingest(events)
        return time.perf_counter() - started


if __name__ == "__main__":
    show(run())

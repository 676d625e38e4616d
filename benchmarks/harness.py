"""What the benchmarks share: the data sets, a fed daemon, a timer and the table of results."""

import lzma
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from streamcrit_client import Client
from tests.support.daemon import Daemon

DATA = Path(os.environ.get("STREAMCRIT_DATA", Path(__file__).parents[2] / "shared" / "data"))
COMPILE_KERNELS = (sys.executable, "-c", "from streamcrit.warmup import warm_up; warm_up()")


class Row(NamedTuple):
    """One line of the table. `ours` and `peer` are measured figures with their units."""

    work: str
    ours: str
    beside: str
    peer: str
    ratio: str
    target: str = ""


def show(rows: Iterable[Row]) -> None:
    print("| Work | streamcrit | Beside | Its figure | Ratio | Target |\n|---|---|---|---|---|---|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


def timed(action: Callable[[], object], repeats: int = 1) -> float:
    """The median seconds that `action` takes."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        action()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


@contextmanager
def serving(links: Iterable[Sequence[int]]) -> Iterator[Client]:
    """A client of a durable daemon that has these links."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Daemon("--data", folder) as daemon,
        Client(daemon.endpoint, timeout=900) as client,
    ):
        client.ingest({"op": "up", "u": str(u), "v": str(v)} for u, v in links)
        yield client


def run_command(*arguments: str) -> None:
    command = Path(sys.executable).with_name("streamcrit")
    subprocess.run([command, *arguments], check=True, capture_output=True)


def data_file(name: str) -> Path:
    if not (DATA / name).exists():
        raise SystemExit(f"{DATA / name} is absent; set STREAMCRIT_DATA to the data sets' folder")
    return DATA / name


def cnp_graph(name: str) -> tuple[int, list[tuple[int, int]]]:
    """The node count and links of a critical-node benchmark graph."""
    first, *lines = data_file(f"cnp/{name}.txt").read_text().splitlines()
    links = set()
    for line in filter(str.strip, lines):
        node, *neighbours = map(int, line.replace(":", " ").split())
        links.update((min(node, other), max(node, other)) for other in neighbours if other != node)
    return int(first), sorted(links)


def ny_roads() -> tuple[int, list[tuple[int, int]]]:
    """The node count and links of the New York roads, numbered from 0."""
    with lzma.open(data_file("roads/NY.gr.xz"), "rt") as lines:
        size = int(next(lines).split()[2])
        return size, [(int(u) - 1, int(v) - 1) for u, v in map(str.split, lines)]


def up_events(links: Iterable[tuple[int, int]]) -> list[dict[str, str]]:
    return [{"op": "up", "u": str(u), "v": str(v)} for u, v in links]

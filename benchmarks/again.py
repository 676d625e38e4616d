"""Asking again after one event, through the socket, when only one of many components changed."""

import statistics
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Row, show, timed
from benchmarks.sampled import serving
from streamcrit_client import Client

COMPONENTS = 1000
NODES = 1000


def _links() -> Iterator[tuple[int, int]]:
    """Random trees, each with 40% more links thrown in."""
    rng = np.random.default_rng(0)
    for first in range(0, COMPONENTS * NODES, NODES):
        later = np.arange(1, NODES)
        tree = np.stack((later, rng.integers(0, later)), axis=1)
        extra = rng.integers(0, NODES, (NODES * 2 // 5, 2))
        yield from (np.concatenate((tree, extra)) + first).tolist()


def _ask(client: Client) -> None:
    client.request("lcc")
    client.request("critical", k=10)


def run() -> list[Row]:
    with serving(_links()) as client:
        first, later = timed(partial(_ask, client)), []
        for node in range(0, 9 * NODES, NODES):
            client.ingest([{"op": "up", "u": str(node), "v": str(node + 500), "key": "new"}])
            later.append(timed(partial(_ask, client)))
    again = statistics.median(later)
    work = f"LCC and greedy again after one event, on {COMPONENTS:,} components of {NODES:,} nodes"
    figures = f"{again * 1e3:.1f} ms", "the first answer", f"{first * 1e3:.0f} ms"
    return [Row(work, *figures, f"{first / again:.0f}", "at least 100")]


if __name__ == "__main__":
    show(run())

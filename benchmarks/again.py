"""Asking again after one event, through the socket, when only one of many components changed."""

import statistics
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Row, serving, show, timed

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


def run() -> list[Row]:
    return [_again("LCC", "lcc"), _again("Greedy", "critical", k=10)]


def _again(title: str, op: str, **fields: int) -> Row:
    with serving(_links()) as client:
        ask = partial(client.request, op, **fields)
        first, later = timed(ask), []
        for node in range(0, 21 * NODES, NODES):
            client.ingest([{"op": "up", "u": str(node), "v": f"new-{node}"}])
            later.append(timed(ask))
    again = statistics.median(later)
    work = f"{title} again after one event, on {COMPONENTS:,} components of {NODES:,} nodes"
    figures = f"{again * 1e3:.1f} ms", "The first answer", f"{first * 1e3:,.0f} ms"
    return Row(work, *figures, f"{first / again:.0f}", "at least 100")


if __name__ == "__main__":
    show(run())

"""Greedy critical sets through a real daemon: beside igraph, and again after one event."""

import statistics

import igraph
import numpy as np

from benchmarks.harness import Row, cnp_graph, show, timed, up_events
from streamcrit_client import Client
from tests.support.daemon import Daemon

_K = 2313
_REPEATS = 3
_COMPONENTS = _SIZE = 1000
_EVENTS = 21


def run() -> list[Row]:
    return [_beside_igraph(), _after_one_event()]


def _beside_igraph() -> Row:
    size, links = cnp_graph("condmat")
    graph = igraph.Graph(size, links)
    rounds = [(_first_answer(size, links), timed(lambda: _passes(graph))) for _ in range(_REPEATS)]
    ours, peer = map(statistics.median, zip(*rounds, strict=True))
    return Row(
        f"Greedy on condmat, k = {_K}",
        f"{ours:.2f} s",
        "as many igraph articulation-point passes",
        f"{peer:.2f} s",
        f"{peer / ours:.1f} times",
        "10 times",
    )


def _passes(graph: igraph.Graph) -> None:
    for _ in range(_K):
        graph.articulation_points()


def _first_answer(size: int, links: list[tuple[int, int]]) -> float:
    """The seconds that a new daemon takes, which has nothing cached."""
    with Daemon() as daemon, Client(daemon.endpoint) as client:
        client.ingest(up_events(links))
        return _seconds_to_answer(client, _K, recomputing=size)


def _after_one_event() -> Row:
    rng = np.random.default_rng(0)
    with Daemon() as daemon, Client(daemon.endpoint) as client:
        for first in range(0, _COMPONENTS * _SIZE, _SIZE):
            client.ingest(up_events((first + _connected_links(rng)).tolist()))
        whole = _seconds_to_answer(client, 10, recomputing=_COMPONENTS * _SIZE)
        times = []
        for changed in rng.choice(_COMPONENTS, _EVENTS, replace=False).tolist():
            client.ingest([{"op": "up", "u": changed * _SIZE, "v": f"new{changed}"}])
            times.append(_seconds_to_answer(client, 10, recomputing=_SIZE + 1))
    again = statistics.median(times)
    return Row(
        f"Greedy again after one event, k = 10, on {_COMPONENTS:,} components of {_SIZE:,} nodes",
        f"{again * 1000:.1f} ms",
        "the first answer",
        f"{whole * 1000:.0f} ms",
        f"{whole / again:.0f} times",
        "100 times",
    )


def _connected_links(rng: np.random.Generator) -> np.ndarray:
    """A random tree, and half as many random links again."""
    later = np.arange(1, _SIZE)
    tree = np.stack((later, rng.integers(0, later)), axis=1)
    return np.concatenate((tree, rng.integers(0, _SIZE, (_SIZE // 2, 2))))


def _seconds_to_answer(client: Client, k: int, recomputing: int) -> float:
    replies = []
    seconds = timed(lambda: replies.append(client.critical(k)))
    if (nodes := replies[0]["recomputed"]["nodes"]) < recomputing:
        raise SystemExit(f"the daemon recomputed {nodes} nodes, and {recomputing} had changed")
    return seconds


if __name__ == "__main__":
    show(run())

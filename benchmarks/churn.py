"""Link churn on condmat through the socket with fsync, beside NetworKit in this process."""

import tempfile

import msgpack
import networkit
import numpy as np

from benchmarks import synthetic
from benchmarks.harness import Row, cnp_graph, show, timed, up_events
from streamcrit_client import Client
from tests.support.daemon import Daemon

_BATCH = 5000
_EVENTS, _PEER_EVENTS = 1_000_000, 100_000


def run() -> list[Row]:
    size, links = cnp_graph("condmat")
    stream = list(synthetic.churn(np.array(links), _EVENTS))
    events = [{"op": op, "u": str(u), "v": str(v)} for op, u, v in stream]
    peer, components = _networkit(size, links, stream[:_PEER_EVENTS])
    with (
        tempfile.TemporaryDirectory() as folder,
        Daemon("--data", folder) as daemon,
        Client(daemon.endpoint, batch_size=_BATCH) as client,
    ):
        client.ingest({"op": "node_up", "u": str(node)} for node in range(size))
        client.ingest(up_events(links))
        seconds = timed(lambda: client.ingest(events[:_PEER_EVENTS]))
        if client.status()["components"] != components:
            raise SystemExit("streamcrit and NetworKit disagree on the components")
        rest = events[_PEER_EVENTS:]
        ours = len(events) / (seconds + timed(lambda: client.ingest(rest)))
    frames = [msgpack.packb(events[at : at + _BATCH]) for at in range(0, len(events), _BATCH)]
    bare = len(events) / timed(lambda: all(map(msgpack.unpackb, frames)), repeats=3)
    work, rate = "Churn on condmat", "{:,.0f} events/s".format
    peer_name, bare_name = "NetworKit `DynConnectedComponents`", "Bare `msgpack.unpackb`"
    return [
        Row(work, rate(ours), peer_name, rate(peer), f"{ours / peer:.1f}", "at least 15"),
        Row(work, rate(ours), bare_name, rate(bare), f"{ours / bare:.2f}"),
    ]


def _networkit(
    size: int, links: list[tuple[int, int]], stream: list[tuple[str, int, int]]
) -> tuple[float, int]:
    """Its events a second, and the components at the end."""
    graph = networkit.Graph(size)
    for u, v in links:
        graph.addEdge(u, v)
    components = networkit.components.DynConnectedComponents(graph)
    components.run()
    event = networkit.dynamics.GraphEvent
    ways = {
        "up": (graph.addEdge, event.EDGE_ADDITION),
        "down": (graph.removeEdge, event.EDGE_REMOVAL),
    }

    def follow() -> None:
        for op, u, v in stream:
            change, kind = ways[op]
            change(u, v)
            components.update(event(kind, u, v, 1.0))

    return len(stream) / timed(follow), components.numberOfComponents()


if __name__ == "__main__":
    show(run())

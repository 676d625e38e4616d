"""`outages` and `exposed` on the NY roads through the socket, beside networkx's dominators."""

import random
import statistics

import networkx as nx

from benchmarks.harness import Row, ny_roads, serving, show, timed

_ROOTS, _FAILURES, _REPEATS = 20, 5000, 3


def run() -> list[Row]:
    size, links = ny_roads()
    return compare(size, sorted({(min(link), max(link)) for link in links if link[0] != link[1]}))


def compare(size: int, links: list[tuple[int, int]]) -> list[Row]:
    """Each answer is the first after a link has failed, so the large component is not cached."""
    draw = random.Random(1)
    roots = draw.sample(range(size), _ROOTS)
    failing = draw.sample(links, min(_FAILURES, len(links) // 20))
    events = [{"op": "down", "u": str(u), "v": str(v)} for u, v in failing]
    seconds: dict[str, list[float]] = {"outages": [], "exposed": []}
    with serving(links) as client:
        client.ingest({"op": "describe", "u": str(root), "root": True} for root in roots)
        client.ingest(events[_REPEATS:])
        for event in events[:_REPEATS]:
            client.ingest([event])
            seconds["outages"].append(timed(client.outages))
            seconds["exposed"].append(timed(client.exposed))
        found = client.status()["served"], client.exposed()["count"]

    graph = nx.Graph(list(set(links) - set(failing))).to_directed()
    graph.add_edges_from((-1, root) for root in roots)
    dominators: dict[int, int] = {}
    peer = timed(lambda: dominators.update(nx.immediate_dominators(graph, -1)), _REPEATS)
    dominators.pop(-1, None)
    if found != (len(dominators), sum(above != -1 for above in dominators.values())):
        raise SystemExit("streamcrit and networkx disagree on who is served or exposed")
    beside = "networkx `immediate_dominators`", f"{peer:.2f} s"
    medians = {op: statistics.median(times) for op, times in seconds.items()}
    return [
        Row(
            f"`{op}` on NY, after a failure",
            f"{ours:.3f} s",
            *beside,
            f"{peer / ours:.1f}",
            "at least 10",
        )
        for op, ours in medians.items()
    ]


if __name__ == "__main__":
    show(run())

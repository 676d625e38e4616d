"""Double failures and new links, beside igraph trying a sample of them one by one. CPU time."""

import json
import math
import random
import time
from collections.abc import Callable
from itertools import combinations

import igraph
import networkx as nx

from benchmarks.harness import Row, cnp_graph, data_file, show
from tests.measures.asking import ask, engine_of_pairs


def _cpu_seconds(action: Callable[[], object]) -> float:
    started = time.process_time()
    action()
    return time.process_time() - started


def _pairs(graph: igraph.Graph) -> int:
    return sum(size * (size - 1) // 2 for size in graph.connected_components().sizes())


def _row(work: str, ours: float, beside: str, peer: float) -> Row:
    return Row(
        work, f"{ours:.3g} s", beside, f"{peer:,.0f} s", f"{peer / ours:,.0f}", "at least 1,000"
    )


def double_failures(sample: int = 2000) -> Row:
    size, links = cnp_graph("powergrid")
    ask(engine_of_pairs(["ab"]), "contingencies", depth=2)
    engine, graph = engine_of_pairs(links), igraph.Graph(size, links)
    ours = _cpu_seconds(lambda: ask(engine, "contingencies", depth=2))
    elements, rng = size + len(links), random.Random(0)

    def one_by_one() -> None:
        for _ in range(sample):
            left, gone = graph.copy(), []
            for each in rng.sample(range(elements), 2):
                gone += graph.incident(each) if each < size else [each - size]
            left.delete_edges(gone)
            _pairs(left)

    count = math.comb(elements, 2)
    peer = _cpu_seconds(one_by_one) * count / sample
    beside = f"igraph, pair by pair, from {sample:,} of them"
    return _row(f"All {count:,} double failures of powergrid", ours, beside, peer)


def _exposure(graph: igraph.Graph, u: str, v: str) -> int:
    """With one more link, the sum of the rows of `cuts` and `bridges`."""
    graph = graph.copy()
    graph.add_edge(u, v)
    components, total = graph.connected_components(), 0
    before = _pairs(graph)
    for node in graph.articulation_points():
        left = graph.copy()
        left.delete_vertices(node)
        total += before - _pairs(left) - (components.size(components.membership[node]) - 1)
    for link in graph.bridges():
        left = graph.copy()
        left.delete_edges(link)
        total += before - _pairs(left)
    return total


def one_pick(sample: int = 20) -> Row:
    mesh = json.loads(data_file("feeds/meshviewer-bremen.json").read_text())
    offline = {node["node_id"] for node in mesh["nodes"] if not node["is_online"]}
    ends = [(link["source"], link["target"]) for link in mesh["links"]]
    ends = [(u, v) for u, v in ends if u != v and offline.isdisjoint((u, v))]
    ask(engine_of_pairs(["ab"]), "reinforce", k=1)
    engine, graph = engine_of_pairs([]), igraph.Graph.TupleList(ends)
    engine.apply({"op": "up", "u": u, "v": v, "key": key} for key, (u, v) in enumerate(ends))
    reply = {}
    ours = _cpu_seconds(lambda: reply.update(ask(engine, "reinforce", k=1)))
    (pick,) = reply["links"]
    if _exposure(graph, pick["u"], pick["v"]) != pick["exposure_after"]:
        raise SystemExit("igraph finds another exposure after the pick")
    pieces = nx.connected_components(nx.Graph(ends))
    candidates = [pair for piece in pieces for pair in combinations(sorted(piece), 2)]
    tried = random.Random(0).sample(candidates, sample)
    peer = _cpu_seconds(lambda: [_exposure(graph, *pair) for pair in tried])
    return _row(
        f"One pick among {len(candidates):,} links for the Bremen mesh",
        ours,
        f"igraph, link by link, from {sample} of them",
        peer * len(candidates) / sample,
    )


def run() -> list[Row]:
    return [double_failures(), one_pick()]


if __name__ == "__main__":
    show(run())

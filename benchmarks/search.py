"""`search` beside CNDetector: 10 s each on the same cores, with every objective recounted."""

import sys
from collections.abc import Collection, Iterable
from statistics import geometric_mean

import cndetector
import networkx as nx

from benchmarks.harness import Row, cnp_graph, data_file, serving, show
from benchmarks.papers import GREEDY_TABLE
from streamcrit.compute.work import core_count

_SECONDS = 10


def run(names: Iterable[str] = GREEDY_TABLE) -> list[Row]:
    """Each graph's figures go to standard error, as rows of a table."""
    ratios = []
    for name in names:
        k, (_, links) = GREEDY_TABLE[name][0], cnp_graph(name)
        ours, theirs = (_pairs_left(links, k, each) for each in (_ours(links, k), _theirs(name, k)))
        ratios.append(ours / theirs)
        print(f"| {name} | {k} | {ours:,} | {theirs:,} | {ratios[-1]:.3f} |", file=sys.stderr)
    work, peer = f"Pairs left by `search` on {len(ratios)} graphs", f"CNDetector, {_SECONDS} s each"
    summary = (
        ("geometric mean", f"{geometric_mean(ratios):.3f}", "at most 0.93"),
        ("worst", f"{max(ratios):.3f}", "at most 1.02"),
        ("equal or better", f"{sum(each <= 1 for each in ratios)} graphs", "at least 15"),
    )
    return [Row(f"{work}, {what}", "", peer, "", *figures) for what, *figures in summary]


def _ours(links: list[tuple[int, int]], k: int) -> list[int]:
    with serving(links) as client:
        reply = client.critical(k, method="search", seconds=_SECONDS)
    return [int(row["node"]) for row in reply["nodes"]]


def _theirs(name: str, k: int) -> list[int]:
    model = cndetector.Model.from_data(cndetector.read(str(data_file(f"cnp/{name}.txt"))))
    limit = cndetector.MaxRuntime(_SECONDS)
    return list(model.solve(k, limit, thread_count=core_count(), display=False).best_solution)


def _pairs_left(links: list[tuple[int, int]], k: int, lost: Collection[int]) -> int:
    if len(lost) > k:
        raise SystemExit(f"a solver took {len(lost)} nodes, and {k} were allowed")
    graph = nx.Graph(links)
    graph.remove_nodes_from(lost)
    return sum(len(each) * (len(each) - 1) // 2 for each in nx.connected_components(graph))


if __name__ == "__main__":
    show(run(sys.argv[1:] or GREEDY_TABLE))

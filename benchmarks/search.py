"""`search` beside CNDetector and the best published values, with every objective recounted."""

import sys
from collections.abc import Collection, Iterable
from statistics import geometric_mean

import cndetector
import networkx as nx

from benchmarks.harness import Row, cnp_graph, data_file, serving, show
from benchmarks.papers import GREEDY_TABLE
from streamcrit.compute.work import core_count

_SECONDS = 10
# Pairs left, from Table 1 of the online supplement to Zhou et al. (INFORMSJoC/2022.0130): the
# better of the literature's record and their best of 30 runs of two hours.
_PUBLISHED = {
    "BarabasiAlbert_n1000m1": 558,
    "BarabasiAlbert_n2500m1": 3_704,
    "BarabasiAlbert_n5000m1": 10_196,
    "BarabasiAlbert_n500m1": 195,
    "ErdosRenyi_n2344": 902_498,
    "ErdosRenyi_n235": 295,
    "ErdosRenyi_n466": 1_524,
    "ErdosRenyi_n941": 5_012,
    "ForestFire_n1000": 1_260,
    "ForestFire_n2000": 4_545,
    "ForestFire_n250": 194,
    "ForestFire_n500": 257,
    "OClinks": 611_253,
    "WattsStrogatz_n1000": 109_677,
    "WattsStrogatz_n1500": 13_098,
    "WattsStrogatz_n250": 3_083,
    "WattsStrogatz_n500": 2_072,
    "condmat": 2_298_596,
    "facebook": 420_334,
    "grqc": 13_590,
    "powergrid": 15_862,
}


def run(names: Iterable[str] = GREEDY_TABLE) -> list[Row]:
    """Each graph's figures go to standard error, as rows of a table."""
    ratios, of_best = [], []
    for name in names:
        k, (_, links) = GREEDY_TABLE[name][0], cnp_graph(name)
        ours, theirs = (_pairs_left(links, k, each) for each in (_ours(links, k), _theirs(name, k)))
        ratios.append(ours / theirs)
        of_best.append(ours / _PUBLISHED[name])
        beside = f"{theirs:,} | {ratios[-1]:.3f} | {_PUBLISHED[name]:,} | {of_best[-1]:.3f}"
        print(f"| {name} | {k} | {ours:,} | {beside} |", file=sys.stderr)
    return [
        *_summary(
            f"CNDetector, {_SECONDS} s each", ratios, "at most 0.93", "at most 1.02", "at least 15"
        ),
        *_summary("The best published", of_best, "", "", ""),
    ]


def _summary(peer: str, ratios: list[float], *targets: str) -> list[Row]:
    figures = {
        "geometric mean": f"{geometric_mean(ratios):.3f}",
        "worst": f"{max(ratios):.3f}",
        "equal or better": f"{sum(each <= 1 for each in ratios)} graphs",
    }
    return [
        Row(f"Pairs left by `search` on {len(ratios)} graphs, {what}", "", peer, "", figure, target)
        for (what, figure), target in zip(figures.items(), targets, strict=True)
    ]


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

"""A greedy critical set on condmat through the socket, beside igraph."""

import statistics

import igraph

from benchmarks.harness import Row, cnp_graph, serving, show, timed

_K = 2313
_REPEATS = 3


def run() -> list[Row]:
    size, links = cnp_graph("condmat")
    graph = igraph.Graph(size, links)
    rounds = [(_first_answer(links), timed(lambda: _passes(graph))) for _ in range(_REPEATS)]
    ours, peer = map(statistics.median, zip(*rounds, strict=True))
    figures = f"{ours:.2f} s", "As many igraph articulation-point passes", f"{peer:.2f} s"
    return [Row(f"Greedy on condmat, k = {_K}", *figures, f"{peer / ours:.1f}", "at least 10")]


def _passes(graph: igraph.Graph) -> None:
    for _ in range(_K):
        graph.articulation_points()


def _first_answer(links: list[tuple[int, int]]) -> float:
    """The seconds that a new daemon takes, which has nothing cached."""
    with serving(links) as client:
        return timed(lambda: client.critical(_K))


if __name__ == "__main__":
    show(run())

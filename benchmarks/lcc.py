"""LCC through the socket: beside igraph on the New York roads, and on ever larger graphs."""

import igraph
import numpy as np

from benchmarks.harness import Row, ny_roads, serving, show, timed
from benchmarks.sampled import growth, seconds_per_sample


def beside_igraph(samples: int = 400) -> Row:
    size, links = ny_roads()
    with serving(links) as client:
        ours = seconds_per_sample(client, "lcc", samples, repeats=3)
    graph, rng = igraph.Graph(size, links), np.random.default_rng(0)

    def sample() -> None:
        left = graph.copy()
        left.delete_edges(np.flatnonzero(rng.random(len(links)) < 1 / 16).tolist())
        left.articulation_points()

    peer = timed(sample, repeats=9)
    return Row(
        "LCC on NY, p = 1/16, per sample",
        f"{ours * 1e3:.1f} ms",
        "igraph sampling plus articulation points",
        f"{peer * 1e3:.1f} ms",
        f"{peer / ours:.1f}",
        "at least 12",
    )


def run() -> list[Row]:
    return [beside_igraph(), *growth("lcc", "LCC", samples=200)]


if __name__ == "__main__":
    show(run())

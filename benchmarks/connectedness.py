"""Connectedness through the socket: beside cpyrcolate on the New York roads, and at scale."""

import cpyrcolate
import numpy as np

from benchmarks.harness import Row, ny_roads, serving, show, timed
from benchmarks.sampled import growth, seconds_per_sample


def beside_cpyrcolate(samples: int = 400) -> Row:
    _, links = ny_roads()
    with serving(links) as client:
        ours = seconds_per_sample(client, "connectedness", samples, repeats=3)
    edges = np.array(links, np.int32)
    peer = timed(lambda: cpyrcolate.compute_percolation_single(edges), repeats=25)
    return Row(
        "Connectedness on NY, per sample",
        f"{ours * 1e3:.1f} ms",
        "cpyrcolate's single run",
        f"{peer * 1e3:.1f} ms",
        f"{peer / ours:.1f}",
        "at least 2.5",
    )


def run() -> list[Row]:
    return [beside_cpyrcolate(), *growth("connectedness", "Connectedness", samples=48)]


if __name__ == "__main__":
    show(run())

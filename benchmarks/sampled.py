"""What the benchmarks of the sampled measures share: the time of a sample."""

import itertools
from collections.abc import Iterator

from benchmarks import synthetic
from benchmarks.harness import Row, serving, timed
from streamcrit_client import Client


def seconds_per_sample(client: Client, op: str, samples: int, repeats: int = 1) -> float:
    """Whole requests on a graph that is frozen already, each with a seed that is not cached."""
    client.request(op, samples=1)
    seeds = itertools.count(1)
    return timed(lambda: client.request(op, samples=samples, seed=next(seeds)), repeats) / samples


def growth(
    op: str, title: str, samples: int, small: int = 1_000_000, large: int = 10_000_000
) -> Iterator[Row]:
    for shape, make in (("road-like", synthetic.road_like), ("scale-free", synthetic.scale_free)):
        costs = []
        for links in map(make, (small, large)):
            with serving(links) as client:
                costs.append(seconds_per_sample(client, op, samples) / len(links) * 1e9)
        yield Row(
            f"{title}, {large:,} {shape} links, per sample and link",
            f"{costs[1]:.1f} ns",
            f"{small:,} links",
            f"{costs[0]:.1f} ns",
            f"{costs[1] / costs[0]:.2f}",
            "at most 2.5",
        )

"""What the benchmarks of the sampled measures share: a fed daemon, and time per sample."""

import itertools
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from benchmarks import synthetic
from benchmarks.harness import Row, timed
from streamcrit_client import Client
from tests.support.daemon import Daemon


@contextmanager
def serving(links: Iterable[Sequence[int]]) -> Iterator[Client]:
    """A client of a durable daemon that has these links."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Daemon("--data", folder) as daemon,
        Client(daemon.endpoint, timeout=900) as client,
    ):
        client.ingest({"op": "up", "u": str(u), "v": str(v)} for u, v in links)
        yield client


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

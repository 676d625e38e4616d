"""LCC at p = 0.001 beside the plain estimator: the time that each takes to reach the same error.

An error is the sum of the nodes' variances, and falls as one over the time. So the ratio is that of
time times variance, with the default samples. The variance is taken between seeds, and not from
what the replies claim.
"""

import time
from collections.abc import Iterable
from unittest.mock import patch

import numpy as np

from benchmarks.harness import Row, cnp_graph, show
from benchmarks.lcc_accuracy import zoo_names
from streamcrit.measures import lcc
from tests.measures.asking import ask, by_node, engine_of_pairs
from tests.measures.rare_outages import zoo


def _time_and_variance(links: Iterable[tuple[int, int]], seeds: int) -> tuple[float, float]:
    engine = engine_of_pairs(links)
    names = list(by_node(ask(engine, "lcc", p=0.001, samples=1, top=None)))
    started = time.process_time()
    replies = [by_node(ask(engine, "lcc", p=0.001, seed=seed, top=None)) for seed in range(seeds)]
    seconds = (time.process_time() - started) / seeds
    scores = [[rows[name]["score"] for name in names] for rows in replies]
    return seconds, float(np.var(scores, axis=0, ddof=1).sum())


def _to_equal_error(links: list[tuple[int, int]], seeds: int) -> tuple[float, float]:
    """The CPU seconds of one request, and those that the plain estimator needs for its error."""
    ours, variance = _time_and_variance(links, seeds)
    with patch.object(lcc, "RARE_BELOW", 0):
        plain, plain_variance = _time_and_variance(links, 4 * seeds)
    return ours, plain * plain_variance / variance if variance else np.inf


def _row(network: str, ours: float, plain: float) -> Row:
    return Row(
        f"LCC on {network}, p = 0.001, CPU time",
        f"{ours * 1e3:,.1f} ms",
        "the plain estimator, to the same error",
        f"{plain:,.1f} s",
        f"{plain / ours:,.0f}",
        "at least 30",
    )


def run() -> list[Row]:
    found = [_to_equal_error(list(zoo(name).edges), seeds=5) for name in zoo_names()]
    found.sort(key=lambda times: times[1] / times[0])
    return [
        _row("the Topology Zoo's worst case", *found[0]),
        _row("the Topology Zoo's median case", *found[len(found) // 2]),
        _row("powergrid", *_to_equal_error(cnp_graph("powergrid")[1], seeds=12)),
    ]


if __name__ == "__main__":
    show(run())

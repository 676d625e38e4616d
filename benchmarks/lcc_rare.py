"""LCC at p = 0.001 beside the plain estimator: the time that each takes to reach the same error.

An error is the sum of the nodes' variances, and falls as one over the time. So the ratio is that of
time times variance, with the default samples, over several seeds. `lcc_accuracy` checks that the
replies' variances are true. Where plain samples never vary, they get the least variance that a
whole, even score with that mean can have. A network in which no node scores is left out.
"""

import time
from unittest.mock import patch

import numpy as np

from benchmarks.harness import Row, cnp_graph, show
from benchmarks.lcc_accuracy import zoo_names
from streamcrit.kernels.jit import Floats
from streamcrit.measures import lcc
from streamcrit.protocol.ops import OPS
from tests.measures.asking import ask, by_node, engine_of_pairs
from tests.measures.rare_outages import zoo


def _measure(links: list[tuple[int, int]], seeds: int) -> tuple[float, Floats, Floats]:
    """The mean CPU seconds of a request, and each node's mean score and variance."""
    engine = engine_of_pairs(links)
    names = sorted(by_node(ask(engine, "lcc", p=0, top=None)))
    started = time.process_time()
    replies = [by_node(ask(engine, "lcc", p=0.001, seed=seed, top=None)) for seed in range(seeds)]
    seconds = (time.process_time() - started) / seeds
    found = [[(rows[n]["score"], rows[n]["stderr"] ** 2) for n in names] for rows in replies]
    return seconds, *np.mean(found, axis=0).T


def _to_equal_error(links: list[tuple[int, int]], seeds: int) -> tuple[float, float]:
    """The CPU seconds of one request, and those that the plain estimator needs for its error."""
    ours, score, variance = _measure(links, seeds)
    with patch.object(lcc, "RARE_BELOW", 0):
        plain, _, plain_variance = _measure(links, 4 * seeds)
    least = np.maximum(score * (2 - score), 0) / OPS["lcc"].fields["samples"].default
    error = np.where(plain_variance > 0, plain_variance, least).sum()
    return ours, plain * error / variance.sum() if variance.any() else np.inf


def _row(network: str, ours: float, plain: float) -> Row:
    return Row(
        f"LCC on {network}, p = 0.001, CPU time",
        f"{ours * 1e3:,.1f} ms",
        "the plain estimator, to the same error",
        f"{plain:,.2f} s",
        f"{plain / ours:,.0f}",
        "at least 30",
    )


def run() -> list[Row]:
    found = [_to_equal_error(list(zoo(name).edges), seeds=2) for name in zoo_names()]
    found = sorted((each for each in found if each[1]), key=lambda each: each[1] / each[0])
    return [
        _row("the Topology Zoo's worst case", *found[0]),
        _row("the Topology Zoo's median case", *found[len(found) // 2]),
        _row("powergrid", *_to_equal_error(cnp_graph("powergrid")[1], seeds=12)),
    ]


if __name__ == "__main__":
    show(run())

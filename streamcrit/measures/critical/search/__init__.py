"""Critical sets by local search: the k nodes whose loss leaves the fewest connected pairs."""

from collections.abc import Sequence

import numpy as np

from streamcrit.compute.disjoint_union import DisjointUnion
from streamcrit.compute.frozen_graph import FrozenGraph, Location
from streamcrit.compute.work import Work
from streamcrit.kernels.texts import Texts
from streamcrit.measures.critical.search.construction import construct, finish
from streamcrit.measures.critical.search.portfolio import Portfolio
from streamcrit.measures.critical.search.problem import Problem
from streamcrit.measures.critical.search.solution import Solution

__all__ = ["improve"]


def improve(
    graph: FrozenGraph,
    k: int,
    greedy: Sequence[Location],
    seconds: float,
    seed: int,
    work: Work,
    started: float,
    protected: Sequence[Location] = (),
) -> list[Location]:
    """At most `k` nodes that leave no more pairs than `greedy`, those that save most first.

    The search ends `seconds` after `started`, a reading of `time.monotonic`, but not before the
    quick construction is done. With `seconds` = 0 there is only that, and the previous answer is
    neither used nor replaced.
    """
    if k == 1 or len(protected) == sum(each.size for each in graph.components):
        return list(greedy)
    union, seed = DisjointUnion(graph.components), seed % 2**64
    problem = Problem.of(union, k, protected)
    starts = [Solution.of_nodes(problem.graph, union.numbers(greedy))]
    key = (0, ("search", k))
    if seconds:
        names = Texts.concatenate([each.names for each in graph.components]).hashes()
        if (previous := graph.cache.get(key)) is not None:
            # First, so that it wins a tie. Two names may share a hash, hence the cut.
            kept = np.flatnonzero(np.isin(names, previous) & ~problem.graph.protected)[:k]
            starts.insert(0, Solution.of_nodes(problem.graph, kept))
    built, price = construct(problem, seed, work.check)
    starts = [each for each in (*starts, built) if each.count]
    portfolio = Portfolio(problem, starts, price, seed)
    portfolio.search(started + seconds, work)
    nodes = finish(problem, portfolio.best, work.check)
    if seconds:
        graph.cache.put(key, names[nodes], 8 * len(nodes))
    return list(map(union.locate, nodes.tolist()))

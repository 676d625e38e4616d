"""Making a set from nothing, and the last touches to any set. Neither depends on the clock."""

from collections.abc import Callable

import numpy as np

from streamcrit.measures.critical.search.anneal import anneal, new_chain
from streamcrit.measures.critical.search.coalesce import coalesce, savings
from streamcrit.measures.critical.search.parts import REMOVED, Indices, Parts, label
from streamcrit.measures.critical.search.problem import Problem
from streamcrit.measures.critical.search.solution import Solution

# Below the least that a node can save, if it saves anything.
FIRST_PRICE = 0.5
# The factor by which the price rises from one pass to the next.
_RISE = 1.4
# From here on it rises twice as fast.
_MANY_LINKS = 1_000_000
_SETTLING_HEAT = 0.03
_MOST_SETTLING_STEPS = 1_000_000


def construct(problem: Problem, seed: int, check: Callable[[], None]) -> tuple[Solution, float]:
    """Remove every node, then put back the cheapest until k are left. Also gives the last price."""
    graph, k, nodes = problem
    parts = Parts.around(label(graph, ~graph.protected))
    rise = _RISE if len(graph.neighbours) < 2 * _MANY_LINKS else _RISE**2
    price = FIRST_PRICE
    # What a node saves seldom falls, so it is not looked at before the price has caught up.
    saved = np.zeros(len(nodes))
    while True:
        check()
        due = saved <= price
        saved[due] = coalesce(graph, parts, nodes[due], price, len(nodes) - k)
        if parts.removed_count <= k:
            break
        still_removed = parts.part[nodes] == REMOVED
        nodes, saved = nodes[still_removed], saved[still_removed]
        price = max(price * rise, float(saved.min()))
    # The last merger leaves a border that parts nothing. A few moves find its nodes a better use.
    chain, best = new_chain(seed, price, _SETTLING_HEAT), parts.removed[:k].copy()
    chain["best_pairs"], chain["best_count"] = parts.tally["pairs"], k
    anneal(graph, parts, chain, k, True, min(200 * graph.size, _MOST_SETTLING_STEPS), best)
    return Solution.of_nodes(graph, best[: chain["best_count"][0]]), price


def finish(problem: Problem, solution: Solution, check: Callable[[], None]) -> Indices:
    """The set's nodes, those that save most first. Fewer than k save all that can be saved."""
    graph, k, _ = problem
    removed = solution.removed
    while True:
        check()
        parts = Parts.around(label(graph, removed))
        coalesce(graph, parts, problem.removed_by_degree(parts), 0.0, k)
        # Spend the nodes left over on the hubs of the largest parts.
        worth = (parts.size[parts.part] - 1) * np.diff(graph.starts) * ~graph.protected
        spare: int = min(k - parts.removed_count, int(np.count_nonzero(worth > 0)))
        if not spare:
            nodes = problem.removed_by_degree(parts)[::-1].copy()
            return nodes[np.argsort(-savings(graph, parts, nodes), kind="stable")]
        removed = parts.part == REMOVED
        removed[np.argpartition(worth, -spare)[-spare:]] = True

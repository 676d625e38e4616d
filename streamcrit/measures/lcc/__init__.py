"""Latent criticalness centrality (Ohara, Saito, Kimura and Motoda).

In a sample, each link fails with its own `p` if it has one, and else with the request's. A node
then scores the ordered pairs of other nodes that are joined through it alone: (|C| - 1)² less the
squared sizes of the pieces that its component C falls into without it. Under the service objective
it scores the weight of other nodes that is served through it alone. Its LCC is the mean.

Where every link's `p` is 0 or 1 the scores are exact, and one sample is drawn. Otherwise a
component's mean chance chooses its estimator: `rare` below `RARE_BELOW`, and else `plain`.

With `p` = "observed", a link that was first reported `age` seconds ago and has been down for
`downtime` of them fails with

    (downtime + PRIOR_P * PRIOR_SECONDS) / (age + PRIOR_SECONDS)

as if it had been watched for an hour before that, and been down for a sixteenth of the hour.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any, Literal

import numpy as np

from streamcrit.compute import ranking
from streamcrit.compute.component import Component
from streamcrit.compute.disjoint_union import DisjointUnion
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.sampling import Estimate, Sampler, cost_of, in_bundles
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Floats
from streamcrit.measures.lcc import plain, rare
from streamcrit.measures.lcc.bounds import unit_score
from streamcrit.protocol.ops import Reply, Request

PRIOR_P = 0.0625
PRIOR_SECONDS = 3600.0

RARE_BELOW = 0.02

# Sums of whole numbers are exact or nearly, and true scores can be close: on a long path, say.
TOLERANCE = 1e-14

# `rough` is the plain estimator, where failures are rare but the links too many.
_Method = Literal["plain", "rough"] | rare.Effort


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    estimates, recomputed = scores(request, graph, work)
    lone = {"score": 0.0, "stderr": 0.0}
    nodes = ranking.rows(graph, estimates, request["top"], lone, TOLERANCE)
    return {"nodes": nodes, "recomputed": recomputed, **caveat(request, graph)}


def scores(
    request: Request, graph: FrozenGraph, work: Work
) -> tuple[list[Estimate], dict[str, int]]:
    """An estimate for each component, and the reply's `recomputed`."""
    p, samples, seed = request["p"], request["samples"], request["seed"]
    at, objective = graph.at if p == "observed" else None, request.get("objective", "pairs")

    def estimate(method: _Method, sampler: Sampler, bundle: list[Component]) -> Estimate:
        estimator = rare.estimate if isinstance(method, rare.Effort) else plain.estimate
        found = estimator(bundle, _chances(bundle, p, graph.at), objective, sampler)
        # One more sample stands for the outages that were not drawn. It cuts off one node.
        unseen = unit_score(bundle, objective) / samples if method == "rough" else 0.0
        return replace(found, stderr=np.hypot(found.stderr, unseen), at=at)

    def compute(components: Sequence[Component]) -> list[Estimate]:
        scoring = _scoring(components, request)
        groups = _by_method(scoring, p, graph.at)
        beside = sum(
            rare.extra_cost(each, samples)
            for method, group in groups.items()
            if isinstance(method, rare.Effort)
            for each in group
        )
        sampler = Sampler(samples, seed, work, cost_of(scoring), beside)
        found: dict[Component, Estimate] = {}
        for method, group in groups.items():
            estimates = in_bundles(group, work, partial(estimate, method, sampler))
            found.update(zip(group, estimates, strict=True))
        return [
            found.get(each) or Estimate(np.zeros(each.size), np.zeros(each.size), at)
            for each in components
        ]

    key = ("lcc", objective, p, samples, seed)
    uses = attrgetter("service_key") if objective == "service" else None
    return graph.per_component(key, compute, lambda kept: kept.at != at, uses)


def caveat(request: Request, graph: FrozenGraph) -> Reply:
    """The `warning` of a reply that rests on LCC, if a component is too large for its chances."""
    if request.get("centrality", "lcc") != "lcc":
        return {}
    large = [each for each in graph.components if len(each.u) > rare.MOST_LINKS]
    rough = _by_method(_scoring(large, request), request["p"], graph.at).get("rough")
    if not rough:
        return {}
    return {
        "warning": f"LCC is rough for {sum(each.size for each in rough):,} nodes: a component of "
        f"over {rare.MOST_LINKS:,} links is too large for the estimator of rare failures, so "
        "scores miss the outages that were not drawn; take many more samples than 1/p"
    }


def _scoring(components: Sequence[Component], request: Request) -> list[Component]:
    """Under the service objective, no node scores in a component without a root."""
    return [each for each in components if each.served or request.get("objective") != "service"]


def _by_method(
    components: Sequence[Component], p: float | str, at: float
) -> dict[_Method, list[Component]]:
    if not components:
        return {}
    chances, bounds = _chances(components, p, at), DisjointUnion(components).link_starts
    starts, links = bounds[:-1], np.diff(bounds)
    # A sum of chances that are all at the threshold may round to just below it.
    seldom = np.add.reduceat(chances, starts) < links * RARE_BELOW * (1 - 1e-9)
    seldom &= np.logical_or.reduceat((chances > 0) & (chances < 1), starts)
    groups: dict[_Method, list[Component]] = {}
    for each, is_rare in zip(components, seldom.tolist(), strict=True):
        method: _Method = "plain"
        if is_rare:
            method = rare.Effort.of(each) if len(each.u) <= rare.MOST_LINKS else "rough"
        groups.setdefault(method, []).append(each)
    return groups


def _chances(bundle: Sequence[Component], p: float | str, at: float) -> Floats:
    usual: Any = p
    if p == "observed":
        age = np.maximum(at - np.concatenate([each.first_seen for each in bundle]), 0)
        downtime = np.minimum(np.concatenate([each.downtime for each in bundle]), age)
        usual = (downtime + PRIOR_P * PRIOR_SECONDS) / (age + PRIOR_SECONDS)
    own = np.concatenate([each.own_p for each in bundle])
    return np.where(np.isnan(own), usual, own)

"""The links whose loss alone splits their component. A link with a parallel twin is none."""

import heapq
from collections.abc import Iterator
from itertools import islice

from streamcrit.compute.articulation import Articulations, articulations
from streamcrit.compute.component import Component
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.work import Work
from streamcrit.protocol.ops import Reply, Request


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    worst_first = heapq.merge(*map(_listed, graph.components, articulations(graph, work)))
    return {
        "links": [
            {"u": u, "v": v, "key": key, "pairs_lost": -pairs}
            for pairs, u, v, key in islice(worst_first, request["top"])
        ]
    }


def _listed(component: Component, found: Articulations) -> Iterator[tuple[int, str, str, str]]:
    names = component.names
    for link, pairs in zip(found.bridges, found.pairs, strict=True):
        yield -int(pairs), names[component.u[link]], names[component.v[link]], component.keys[link]

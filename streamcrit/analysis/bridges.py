"""The links whose loss alone splits their component. A link with a parallel twin is none."""

import heapq
from collections.abc import Iterator
from itertools import islice

from streamcrit.analysis.component import Component
from streamcrit.analysis.frozen import FrozenGraph
from streamcrit.analysis.weak_points import WeakPoints, weak_points
from streamcrit.analysis.work import Work
from streamcrit.protocol import Reply, Request


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    worst_first = heapq.merge(*map(_listed, graph.components, weak_points(graph, work)))
    return {
        "links": [
            {"u": u, "v": v, "key": key, "pairs_lost": -pairs}
            for pairs, u, v, key in islice(worst_first, request["top"])
        ]
    }


def _listed(component: Component, found: WeakPoints) -> Iterator[tuple[int, str, str, str]]:
    names = component.names
    for link, pairs in zip(found.bridges, found.pairs, strict=True):
        yield -int(pairs), names[component.u[link]], names[component.v[link]], component.keys[link]

"""The links whose loss alone splits their component. A link with a parallel twin is none.

Under the objective `service`, those whose loss alone cuts some weight off from the roots.
"""

import heapq
from collections.abc import Iterator
from itertools import islice

from streamcrit.compute.component import Component
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.single_failures import SingleFailures, single_failures
from streamcrit.compute.work import Work
from streamcrit.protocol.ops import Reply, Request


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    service = request["objective"] == "service"
    graph = graph.only_served() if service else graph
    field, kind = ("weight_lost", float) if service else ("pairs_lost", int)
    found = single_failures(graph, request["objective"], work)
    worst_first = heapq.merge(*map(_listed, graph.components, found))
    return {
        "links": [
            {"u": u, "v": v, "key": key, field: kind(-loss)}
            for loss, u, v, key in islice(worst_first, request["top"])
        ]
    }


def _listed(component: Component, found: SingleFailures) -> Iterator[tuple[float, str, str, str]]:
    for place, link in enumerate(found.bridges):
        yield -found.bridge_losses.item(place), *component.link_name(link)

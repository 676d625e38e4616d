"""The links whose loss alone splits their component. A link with a parallel twin is none.

Under the objective `service`, those whose loss alone cuts some weight off from the roots.
"""

import heapq
from collections.abc import Iterator
from itertools import islice

from streamcrit.compute.articulation import articulations
from streamcrit.compute.component import Component
from streamcrit.compute.dominators import single_failures
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Floats, Longs
from streamcrit.protocol.ops import Reply, Request

# Those of one component, worst first, and what each loses.
_Bridges = tuple[Longs, Longs | Floats]


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    found: list[_Bridges]
    if request["objective"] == "service":
        graph, field = graph.only_served(), "weight_lost"
        found = [(each.bridges, each.bridge_losses) for each in single_failures(graph, work)]
    else:
        field = "pairs_lost"
        found = [(each.bridges, each.pairs) for each in articulations(graph, work)]
    worst_first = heapq.merge(*map(_listed, graph.components, found))
    return {
        "links": [
            {"u": u, "v": v, "key": key, field: -loss}
            for loss, u, v, key in islice(worst_first, request["top"])
        ]
    }


def _listed(component: Component, found: _Bridges) -> Iterator[tuple[float, str, str, str]]:
    links, losses = found
    for place, link in enumerate(links):
        yield -losses.item(place), *component.link_name(link)

"""The served nodes that one failure elsewhere would cut off: of a node, a link or a shared risk.

A node depends on the nearest such node or link. If there is none, it depends on a risk. Of several
risks that would cut it off, the nearest is the one that cuts off fewest nodes of its component.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamcrit.compute import ranking
from streamcrit.compute.component import Component
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.lowpoints import NONE
from streamcrit.compute.served_tree import ServedTree
from streamcrit.compute.single_failures import SingleFailures, single_failures
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Ints
from streamcrit.protocol.ops import Reply, Request
from streamcrit.protocol.values import link_fields


@dataclass(frozen=True)
class _Exposure:
    # The weight of each exposed node, and -1 for the others.
    weights: ranking.Scores
    count: int
    # The place of each node's nearest risk among `risks`, or NONE.
    nearest_risk: Ints
    risks: Sequence[str]

    @property
    def nbytes(self) -> int:
        return self.weights.nbytes + self.nearest_risk.nbytes + 8 * len(self.risks)


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    graph = graph.only_served()
    singles = dict(zip(graph.components, single_failures(graph, "service", work), strict=True))
    found, _ = graph.per_component(
        "exposed",
        lambda components: [_exposure(each, singles[each], work) for each in components],
        uses=lambda given: (given.service_key, given.risk_key),
    )
    count = sum(each.count for each in found)
    top = count if request["top"] is None else min(request["top"], count)
    rows = []
    for name, place, node in ranking.ranked(graph, [each.weights for each in found], top, 0.0, 0):
        assert place is not None
        component, exposure = graph.components[place], found[place]
        risk = exposure.nearest_risk[node]
        shared = {} if risk == NONE else {"risk": exposure.risks[risk]}
        row = {"node": name, "weight": exposure.weights.score.item(node)}
        nearest = _nearest(component, singles[component], node)
        rows.append(row | {"depends_on": nearest or shared} | shared)
    return {"count": count, "nodes": rows}


def _exposure(component: Component, singles: SingleFailures, work: Work) -> _Exposure:
    given = component.attributes
    risks = _dangerous_risks(component, singles)
    nearest_risk = np.full(component.size, NONE, np.int32)
    if risks:
        tree = ServedTree(component.adjacency(), component.u, component.v, given.root)
        fewest = np.full(component.size, component.size)
        for place, risk in enumerate(risks):
            work.check()
            lost = tree.cut_off(*given.risks[risk])
            nearer = lost[fewest[lost] > len(lost)]
            fewest[nearer], nearest_risk[nearer] = len(lost), place
    exposed = (singles.nearest_node != NONE) | (nearest_risk != NONE)
    weights = ranking.Scores(np.where(exposed, given.weight, -1.0))
    return _Exposure(weights, int(np.count_nonzero(exposed)), nearest_risk, risks)


def _dangerous_risks(component: Component, singles: SingleFailures) -> list[str]:
    """All but the risks of one member, if that node or link alone cuts nobody off."""
    risks = component.attributes.risks
    if not risks:
        return []
    cut_node = np.isin(np.arange(component.size), singles.nearest_node)
    bridge = np.isin(np.arange(len(component.u)), singles.nearest_link)
    return [
        name
        for name, (nodes, links) in risks.items()
        if len(nodes) + len(links) > 1 or cut_node[nodes].any() or bridge[links].any()
    ]


def _nearest(component: Component, singles: SingleFailures, node: int) -> dict[str, str]:
    if (link := singles.nearest_link[node]) != NONE:
        return link_fields(component.link_name(link))
    if (above := singles.nearest_node[node]) != NONE:
        return {"node": component.names[above]}
    return {}

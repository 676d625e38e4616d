"""The sets of nodes that have lost service, each with the failures that cause it.

An outage is a largest set of unserved nodes that known links join, be they up or down. Its causes
are the failures on its border. What is down behind them is a symptom: from the roots, a node that
has failed cannot be told from one that is out of reach.

Frozen components hold only what works, so this measure takes its own excerpt of the live graph.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from streamcrit.kernels.jit import Bools, Floats, Longs
from streamcrit.live.excerpt import Excerpt, around_unserved
from streamcrit.live.former_names import earlier_names
from streamcrit.live.graph import LiveGraph
from streamcrit.observations import Observations
from streamcrit.protocol.ops import Reply, Request

Cause = dict[str, Any]


def answer(request: Request, graph: LiveGraph, _: Observations) -> Callable[[], Reply]:
    excerpt, attributes = graph.excerpt(*around_unserved(graph.tables)), dict(graph.node_attributes)
    renames = tuple(graph.former.renames) if len(excerpt.nodes.record) else ()

    def finish() -> Reply:
        reply = _answer(_Region(excerpt), request["top"], attributes)
        for outage in reply["outages"] if renames else ():
            during = [each for each in renames if each.t >= outage["since"]]
            names = earlier_names(during, outage["nodes"]) if during else {}
            if renamed := {old: node for node, own in names.items() for old in own if old != node}:
                outage["renamed"] = renamed
        return reply

    return finish


class _Region:
    """The unserved nodes with their links and their served neighbours, all in name order."""

    def __init__(self, excerpt: Excerpt) -> None:
        order = excerpt.names.argsort()
        links, self.u, self.v = excerpt.sorted_links(order)
        self.names, self.keys = excerpt.names.take(order), excerpt.keys.take(links)
        self.link_up = excerpt.links.up[links]
        self.weight, self.since = excerpt.weights[order], excerpt.unserved_since[order]
        self.served, self.root = excerpt.nodes.served[order], excerpt.nodes.root[order]
        self.down = excerpt.nodes.size[order] == 0
        self.border = self.served[self.u] | self.served[self.v]
        # Each node's component, and the weight of each component. Down nodes are in an empty one.
        self.component = np.unique(excerpt.nodes.component[order], return_inverse=True)[1]
        self.weight_of = np.bincount(self.component, self.weight * ~self.down)

    def outages(self) -> Longs:
        """A number for each node's outage. A served node has one to itself."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        inner = ~self.border
        entries = np.ones(inner.sum()), (self.u[inner], self.v[inner])
        matrix = coo_array(entries, (len(self.names),) * 2)
        numbers: Longs = connected_components(matrix, directed=False)[1]
        return numbers

    def causes(self, wanted: Bools) -> Iterator[tuple[int, Cause]]:
        """Those of the outages whose nodes are `wanted`, each with a node of its outage."""
        inside = np.where(self.served[self.u], self.v, self.u)
        on_border, fed = self.root.copy(), self.root.copy()
        on_border[inside[self.border]] = True
        fed[inside[self.border & self.link_up]] = True
        restored = fed * (self.weight + self._weight_beside())
        for node in np.flatnonzero(wanted & self.down & on_border).tolist():
            yield node, {"node": self.names[node], "restores": restored.item(node)}
        for link in np.flatnonzero(wanted[inside] & self.border & ~self.link_up).tolist():
            ends = {"u": self.names[self.u[link]], "v": self.names[self.v[link]]}
            restores = self.weight_of.item(self.component[inside[link]])
            yield inside[link], ends | {"key": self.keys[link], "restores": restores}

    def _weight_beside(self) -> Floats:
        """For each down node, the weight of the unserved components that it would join."""
        kept = self.link_up & ~self.border
        near, far = np.append(self.u[kept], self.v[kept]), np.append(self.v[kept], self.u[kept])
        size = len(self.names)
        down = self.down[near]
        pairs = np.unique(near[down].astype(np.int64) * size + self.component[far[down]])
        return np.bincount(pairs // size, self.weight_of[pairs % size], size).astype(np.float64)


def _answer(region: _Region, top: int | None, attributes: Mapping[str, Mapping[str, Any]]) -> Reply:
    if not len(region.names):
        return {"count": 0, "outages": [], "labels": {}}
    outage = region.outages()
    unserved = np.flatnonzero(~region.served)
    numbers, firsts = np.unique(outage[unserved], return_index=True)
    weights = np.bincount(outage, region.weight)
    listed = numbers[np.lexsort((firsts, -weights[numbers]))][:top].tolist()
    wanted = np.isin(outage, listed)

    causes: defaultdict[int, list[Cause]] = defaultdict(list)
    for node, cause in region.causes(wanted):
        causes[outage.item(node)].append(cause)
    members = np.flatnonzero(wanted)
    members = members[np.argsort(outage[members], kind="stable")]
    bounds = np.searchsorted(outage[members], np.arange(len(weights) + 1))
    names, since = region.names.take(members).tolist(), region.since[members].tolist()
    rows = [
        {
            "nodes": names[bounds[number] : bounds[number + 1]],
            "weight": weights.item(number),
            "since": min(since[bounds[number] : bounds[number + 1]]),
            "causes": sorted(causes[number], key=lambda cause: -cause["restores"]),
        }
        for number in listed
    ]
    named = {
        each.get(end) for found in causes.values() for each in found for end in ("node", "u", "v")
    }
    labels = {
        name: attributes[name]["label"]
        for name in named
        if name and "label" in attributes.get(name, ())
    }
    return {"count": len(numbers), "outages": rows, "labels": dict(sorted(labels.items()))}

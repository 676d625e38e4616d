"""What failing some nodes and links would do.

A node is cut off if it reaches one of `roots` now and would reach none. Without `roots`, it is cut
off if it would be outside the largest piece of its component; of equal pieces, the one with the
first name counts as the largest. The nodes that fail are not listed. Failing what is down already
changes nothing.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from streamcrit.compute.component import Component
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Longs
from streamcrit.protocol.ops import Reply, Request


@dataclass
class _Failure:
    """Within one component, by number."""

    nodes: list[int] = field(default_factory=list)
    links: list[int] = field(default_factory=list)
    roots: list[int] = field(default_factory=list)


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    before = after = sum(each.size * (each.size - 1) // 2 for each in graph.components)
    lone_lost = sum(graph.homes.get(name, 0) is None for name in set(request["nodes"]))
    components = len(graph.components) + len(graph.lone) - lone_lost
    cut_off: list[str] = []
    for place, failure in _failures(request, graph).items():
        work.check()
        component = graph.components[place]
        piece = _pieces(component, failure)
        sizes = np.bincount(piece[piece >= 0], minlength=1)
        after -= (component.size * (component.size - 1) - int(sizes @ (sizes - 1))) // 2
        components += int(np.count_nonzero(sizes)) - 1
        if not request["roots"]:
            safe = piece[(piece >= 0) & (sizes[piece] == sizes.max())][:1]
        else:
            safe = piece[failure.roots] if failure.roots else piece
        cut_off += component.names.take(
            np.flatnonzero((piece >= 0) & ~np.isin(piece, safe))
        ).tolist()
    return {
        "pairs_before": before,
        "pairs_after": after,
        "components": components,
        "cut_off": sorted(cut_off),
    }


def _failures(request: Request, graph: FrozenGraph) -> dict[int, _Failure]:
    """What fails in each component that loses something."""
    failures: defaultdict[int, _Failure] = defaultdict(_Failure)
    for place, node in filter(None, map(graph.locate, request["nodes"])):
        failures[place].nodes.append(node)
    for *names, key in request["links"]:
        one, other = map(graph.locate, names)
        if one and other and one[0] == other[0]:
            component, (u, v) = graph.components[one[0]], sorted((one[1], other[1]))
            start, end = np.searchsorted(component.u, np.array([u, u + 1], np.int32))
            twins = start + np.flatnonzero(component.v[start:end] == v)
            failures[one[0]].links += [link for link in twins if component.keys[link] == key]
    for place, node in filter(None, map(graph.locate, request["roots"] or ())):
        if place in failures:
            failures[place].roots.append(node)
    return failures


def _pieces(component: Component, failure: _Failure) -> Longs:
    """A number for each node's piece, or -1 for a node that fails."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    alive = np.ones(component.size, np.bool_)
    alive[failure.nodes] = False
    kept = alive[component.u] & alive[component.v]
    kept[failure.links] = False
    entries = np.ones(kept.sum()), (component.u[kept], component.v[kept])
    _, piece = connected_components(coo_array(entries, (component.size,) * 2), directed=False)
    return np.where(alive, piece, -1)

"""What failing some nodes and links would do.

A node is cut off if it reaches one of `roots` now and would reach none. Without `roots`, it is cut
off if it would be outside the largest piece of its component; of equal pieces, the one with the
first name counts as the largest. The nodes that fail are not listed. Failing what is down already
changes nothing.

`pieces` are what is left of the components in which something fails. `service` goes by the roots
that the graph knows, whatever `roots` says.
"""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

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
    pieces: list[list[str]] = []
    unserved: list[str] = []
    weight_lost = _lone_roots_lost(request, graph)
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
        if failure.nodes or failure.links:
            pieces += _names_by_piece(component, piece, sizes)
        if component.served:
            given = component.attributes
            lost = (piece < 0) | ~np.isin(piece, piece[given.root])
            weight_lost += float(given.weight[lost].sum())
            unserved += component.names.take(np.flatnonzero(lost & (piece >= 0))).tolist()
    reply: Reply = {
        "pairs_before": before,
        "pairs_after": after,
        "components": components,
        "cut_off": sorted(cut_off),
        "pieces": sorted(pieces, key=lambda names: (-len(names), names[0])),
    }
    if graph.roots:
        reply["service"] = {"weight_lost": weight_lost, "cut_off": sorted(unserved)}
    return reply


def _lone_roots_lost(request: Request, graph: FrozenGraph) -> float:
    """The weight of the failing roots that have no working link, and so serve only themselves."""
    names = sorted({name for name in request["nodes"] if graph.homes.get(name, 0) is None})
    if graph.lone_given is None:
        return 0.0
    nodes = [bisect_left(graph.lone, name) for name in names]
    return float(graph.lone_given.weight[nodes] @ graph.lone_given.root[nodes])


def _names_by_piece(component: Component, piece: Longs, sizes: Longs) -> list[list[str]]:
    left = np.flatnonzero(piece >= 0)
    names = component.names.take(left[np.argsort(piece[left], kind="stable")]).tolist()
    return [names[start:end] for start, end in pairwise([0, *sizes[sizes > 0].cumsum().tolist()])]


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

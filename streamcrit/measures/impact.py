"""What failing some nodes, links and risks would do, with the links of `add` in place.

A node is cut off if it reaches one of `roots` now and would reach none. Without `roots`, it is cut
off if it would be outside the piece that has most of its component; of equal pieces, the one with
the first name counts. The nodes that fail are not listed. Failing what is down already changes
nothing, and neither does a new link to a node that is down.

`pieces` are what is left of the components in which something fails or is added. One of over
`MOST_LISTED` nodes has only its size given. `service` goes by the roots that the graph knows,
whatever `roots` says. The `check` goes by `roots` if given.
"""

from bisect import bisect_left
from dataclasses import replace
from itertools import pairwise

import numpy as np

from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.lowpoints import NO_ELEMENTS, Search
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Bools, Longs
from streamcrit.measures.planning.network import Numbering, WholeGraph
from streamcrit.measures.planning.new_exposure import newly_exposed
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import Reply, Request

MOST_LISTED = 10_000


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    if request["allow_exposed"] and not request["check"]:
        raise RequestError("bad_request", "allow_exposed goes with check", "allow_exposed")
    part = _concerned(request, graph)
    numbering = Numbering(part)
    now = numbering.network("service")
    ends = ((numbering.node(u), numbering.node(v), risks) for u, v, _, risks in request["add"])
    then = now.with_links(
        [(u, v, risks) for u, v, risks in ends if u is not None and v is not None]
    )
    failed = _failed(request, numbering, then)
    work.check()
    search = Search(then.layout())
    weight_lost = search.run(failed)
    work.check()
    # A number for each node's component now, and for its piece then, which is -1 if it fails.
    component, piece = numbering.components(), search.forest.origin.astype(np.int64)

    roots = numbering.nodes(request["roots"] or ())
    cut_off = (
        _cut_off(component, piece, roots)
        if request["roots"]
        else _outside_largest(component, piece)
    )
    sizes = np.bincount(piece[piece >= 0])
    before = sum(each.size * (each.size - 1) // 2 for each in graph.components)
    added = np.arange(now.elements, then.elements)
    changed = np.isin(component, component[_nodes_of(np.append(failed, added), then)])
    reply: Reply = {
        "pairs_before": before,
        "pairs_after": before - _pairs(np.bincount(component)) + _pairs(sizes),
        "components": len(graph.components) - len(part.components) + int(np.count_nonzero(sizes)),
        "cut_off": sorted(numbering.names(cut_off)),
        **_pieces(numbering, piece, changed),
    }
    if graph.roots:
        lost = _cut_off(component, piece, np.flatnonzero(now.root))
        reply["service"] = {"weight_lost": weight_lost, "cut_off": sorted(numbering.names(lost))}
    if request["check"]:
        root = np.isin(np.arange(now.size), roots) if request["roots"] else now.root
        newly = newly_exposed(replace(now, root=root), replace(then, root=root), failed, work)
        reply["newly_exposed"] = sorted(numbering.names(newly))
        unserved = _cut_off(component, piece, np.flatnonzero(root))
        reply["safe"] = not unserved.any() and (request["allow_exposed"] or not newly.any())
    return reply


def _concerned(request: Request, graph: FrozenGraph) -> FrozenGraph:
    """The components that the request names or that share one of its risks, and the lone nodes."""
    named, risks = set(graph.places.values()), set(request["risks"])
    kept = [
        place
        for place, each in enumerate(graph.components)
        if place in named or (each.given and not risks.isdisjoint(each.given.risks.keys()))
    ]
    places = {
        name: None if place is None else bisect_left(kept, place)
        for name, place in graph.places.items()
    }
    return replace(graph, components=[graph.components[place] for place in kept], places=places)


def _failed(request: Request, numbering: Numbering, network: WholeGraph) -> Longs:
    links = [numbering.link(*each) for each in request["links"]]
    working = np.array([link for link in links if link is not None], np.int64)
    shared = [network.risks.get(name, NO_ELEMENTS) for name in request["risks"]]
    return np.concatenate([numbering.nodes(request["nodes"]), working, *shared])


def _nodes_of(elements: Longs, network: WholeGraph) -> Longs:
    """The nodes among these elements, and the ends of the links."""
    links = elements[elements >= network.size] - network.size
    return np.concatenate([elements[elements < network.size], network.u[links], network.v[links]])


def _pairs(sizes: Longs) -> int:
    return int(sizes @ (sizes - 1)) // 2


def _cut_off(component: Longs, piece: Longs, roots: Longs) -> Bools:
    return (piece >= 0) & np.isin(component, component[roots]) & ~np.isin(piece, piece[roots])


def _outside_largest(component: Longs, piece: Longs) -> Bools:
    left = np.flatnonzero(piece >= 0)
    shares = component[left] * len(piece) + piece[left]
    _, firsts, counts = np.unique(shares, return_index=True, return_counts=True)
    # The first node of each piece's share of each component, with the largest share first.
    firsts = left[firsts[np.lexsort((firsts, -counts))]]
    largest = firsts[np.unique(component[firsts], return_index=True)[1]]
    safe = np.full(len(component), -1)
    safe[component[largest]] = piece[largest]
    return np.where(piece >= 0, piece != safe[component], False)


def _pieces(numbering: Numbering, piece: Longs, changed: Bools) -> Reply:
    listed = changed & (piece >= 0)
    sizes = np.bincount(piece[listed], minlength=len(piece))
    listed &= sizes[piece] <= MOST_LISTED
    names, order = numbering.names(listed), np.argsort(piece[listed], kind="stable").tolist()
    ends = np.unique(piece[listed], return_counts=True)[1].cumsum().tolist()
    pieces = [sorted(names[at] for at in order[start:end]) for start, end in pairwise([0, *ends])]
    pieces.sort(key=lambda names: (-len(names), names[0]))
    return {
        "pieces": [[] for _ in sizes[sizes > MOST_LISTED]] + pieces,
        "piece_sizes": sorted(sizes[sizes > 0].tolist(), reverse=True),
    }

"""The `impact` of one node, from a search around it. It is quick enough for the graph's thread."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from streamcrit.incremental.searches import Scratch, list_pieces
from streamcrit.incremental.topology import Topology
from streamcrit.incremental.tracker import undrawn
from streamcrit.kernels.jit import Bools, Longs
from streamcrit.live.graph import LiveGraph
from streamcrit.measures import impact
from streamcrit.protocol.ops import Reply, Request

_OTHER_FIELDS = ("links", "roots", "risks", "add", "check", "allow_exposed")


def of_one_node(
    request: Request, graph: LiveGraph, prepare: Callable[[], tuple[Topology, Bools, Scratch]]
) -> Reply | None:
    """None unless one node fails and nothing else, and its component is large."""
    if len(request["nodes"]) != 1 or any(map(request.get, _OTHER_FIELDS)):
        return None
    nodes = graph.known_nodes(request["nodes"], "nodes")
    large = graph.components_of(nodes)[0] and _size(graph, nodes.item()) > impact.MOST_LISTED
    return answer(nodes.item(), graph, *prepare()) if large else None


def answer(
    node: int, graph: LiveGraph, topology: Topology, working: Bools, scratch: Scratch
) -> Reply | None:
    """None if the reply has to name the rest, the piece that the search leaves unexplored."""
    count = list_pieces(undrawn(topology, working), scratch, node)
    order = np.argsort(scratch.path[:count], kind="stable")
    nodes = scratch.found[order].astype(np.int64)
    _, piece, sizes = np.unique(scratch.path[order], return_inverse=True, return_counts=True)
    size, state = _size(graph, node), graph.state
    rest = size - 1 - count
    if rest <= impact.MOST_LISTED or sizes.max(initial=0) > impact.MOST_LISTED:
        return None
    names, ends = topology.names.take(nodes).tolist(), sizes.cumsum().tolist()
    pieces = [sorted(names[start:end]) for start, end in pairwise([0, *ends])]
    pieces.sort(key=lambda each: (-len(each), each[0]))
    before = int(state.squares - state.up_nodes) // 2
    kept = int(sizes @ (sizes - 1)) + rest * (rest - 1)
    reply: Reply = {
        "pairs_before": before,
        "pairs_after": before - (size * (size - 1) - kept) // 2,
        "components": int(state.components) + len(pieces),
        "cut_off": sorted(names),
        "pieces": [[], *pieces],
        "piece_sizes": [rest, *map(len, pieces)],
    }
    if not state.roots:
        return reply
    roots, given = _roots_with(graph, node), graph.tables.node_service[np.append(nodes, node)]
    if not roots:
        return reply | {"service": {"weight_lost": 0.0, "cut_off": []}}
    if given["root"].sum() == roots:
        return None
    lost = ~np.isin(piece, piece[given["root"][:-1]])
    weights = np.where(given["weighted"], given["weight"], 1.0)[np.append(lost, True)]
    cut_off = sorted(topology.names.take(nodes[lost]).tolist())
    return reply | {"service": {"weight_lost": float(weights.sum()), "cut_off": cut_off}}


def _size(graph: LiveGraph, node: int) -> int:
    return int(graph.tables.fragments["reach"][graph.tables.nodes["fragment"][node]])


def _roots_with(graph: LiveGraph, node: int) -> int:
    """How many roots the node's component has."""
    fragments = graph.tables.fragments[: graph.state.fragment_end]
    leader = fragments["leader"][graph.tables.nodes["fragment"][node]]
    own: Longs = np.flatnonzero((fragments["leader"] == leader) & (fragments["members"] > 0))
    return int(graph.tables.fragment_service["roots"][own].sum())

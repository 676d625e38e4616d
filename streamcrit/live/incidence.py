"""Finding links whose keys are not known: all those of a pair of nodes, or of one node."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamcrit.kernels.jit import Ints, Longs, Records, kernel
from streamcrit.live.arrays import NONE, UP, texts_at
from streamcrit.live.graph import LiveGraph


class FoundLink(NamedTuple):
    """`u` is the lesser name."""

    u: str
    v: str
    key: str
    up: bool


def links_between(graph: LiveGraph, pairs: Sequence[tuple[str, str]]) -> list[FoundLink]:
    ends = graph.find([(u, v, "") for u, v in pairs])[:2]
    return _found(graph, *ends[:, (ends != NONE).all(axis=0)])


def links_at(graph: LiveGraph, names: Sequence[str]) -> list[FoundLink]:
    nodes = graph.find_nodes(names).astype(np.int64)
    nodes = nodes[nodes != NONE]
    return _found(graph, nodes, np.full(len(nodes), NONE))


def _found(graph: LiveGraph, us: Longs, vs: Longs) -> list[FoundLink]:
    """In the order of names and keys, which unlike that of the records outlasts a restart."""
    tables, links = graph.tables, np.empty(2 * len(us) + 64, np.int32)
    us, vs = np.ascontiguousarray(us), np.ascontiguousarray(vs)
    while (count := _collect(tables.nodes, tables.halves, us, vs, links)) > len(links):
        links = np.empty(count, np.int32)
    links = np.unique(links[:count])
    spans = [tables.nodes["name"][tables.halves["far"][2 * links + side]] for side in (0, 1)]
    names = (texts_at(tables.text, each).tolist() for each in (*spans, tables.links["key"][links]))
    rows = zip(*names, (tables.links["state"][links] == UP).tolist(), strict=True)
    return sorted(FoundLink(min(u, v), max(u, v), key, up) for u, v, key, up in rows)


@kernel
def _collect(nodes: Records, halves: Records, us: Longs, vs: Longs, links: Ints) -> int:
    """Count the links between each u and its v, or all of u's, and list as many as fit."""
    count = 0
    for place in range(len(us)):
        near, far = us[place], vs[place]
        if far != NONE:  # Either end lists them all, so take the one with fewer links.
            own, other = nodes[near].first_half, nodes[far].first_half
            while own != NONE and other != NONE:
                own, other = halves[own].next, halves[other].next
            if own != NONE:
                near, far = far, near
        half = nodes[near].first_half
        while half != NONE:
            if far == NONE or halves[half].far == far:
                if count < len(links):
                    links[count] = half >> 1
                count += 1
            half = halves[half].next
    return count

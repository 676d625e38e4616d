"""Putting back the removed nodes that save few pairs.

Removed nodes that lie between the same parts are twins: once one is back, the others save next to
nothing. They share the cost of the merger, so wide borders fall before narrow ones.
"""

import numpy as np

from streamcrit.kernels.hashing import mix
from streamcrit.kernels.jit import Floats, Hashes, Ints, inner, kernel
from streamcrit.measures.critical.search.parts import (
    Graph,
    Indices,
    Parts,
    pairs_of,
    put_back,
    survey,
)


def coalesce(graph: Graph, parts: Parts, nodes: Indices, price: float, spare: int) -> Floats:
    """Put back, in order, up to `spare` of the removed `nodes` that save at most `price` pairs.

    Returns what each of `nodes` saved when its turn came.
    """
    slots = 2 << len(nodes).bit_length()
    borders, widths = np.zeros(slots, np.uint64), np.zeros(slots, np.int32)
    saved = np.empty(len(nodes))
    _coalesce(graph, parts, nodes, price, spare, borders, widths, saved)
    return saved


def savings(graph: Graph, parts: Parts, nodes: Indices) -> Floats:
    """What each of the removed `nodes` saves."""
    return coalesce(graph, parts, nodes, 0.0, 0)


@kernel
def _coalesce(
    graph: Graph,
    parts: Parts,
    nodes: Indices,
    price: float,
    spare: int,
    borders: Hashes,
    widths: Ints,
    saved: Floats,
) -> None:
    for node in nodes:
        count = survey(graph, parts, node)
        if count > 1:
            border = _border(parts, count)
            place = _find(borders, border)
            borders[place] = border
            widths[place] += 1
    for turn in range(len(nodes)):
        node = nodes[turn]
        count = survey(graph, parts, node)
        reached = within = 0
        for place in range(count):
            reached += parts.size[parts.touched[place]]
            within += pairs_of(parts.size[parts.touched[place]])
        saving = float(reached)
        if count > 1:
            twins = max(widths[_find(borders, _border(parts, count))], 1)
            saving += (pairs_of(reached) - within) / twins
        if saving <= price and spare > 0:
            put_back(graph, parts, node)
            spare -= 1
        saved[turn] = saving


@inner
def _border(parts: Parts, count: int) -> np.uint64:
    """A hash of the set of parts just surveyed."""
    border = np.uint64(0)
    for place in range(count):
        border += mix(np.uint64(parts.touched[place]))
    return border


@inner
def _find(borders: Hashes, border: np.uint64) -> int:
    """The place of `border` in a hash table, or the free place where it belongs."""
    mask = len(borders) - 1
    place = int(np.int64(border)) & mask
    while borders[place] != border and borders[place] != 0:
        place = (place + 1) & mask
    return place

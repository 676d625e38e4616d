"""What losing nodes one after another does to a graph.

The count runs backwards: it joins what is left in a union-find, then puts the nodes back, the last
first. So any number of losses costs one pass over the components that they touch.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamcrit.compute.component import Adjacency
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.ranking import Ranked
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Ints, Longs, inner, kernel


class Loss(NamedTuple):
    """A node as in `Ranked`, and the pairs that go with it once the earlier losses are gone."""

    name: str
    place: int | None
    node: int
    pairs: int


class Remains(NamedTuple):
    """The pieces that are left of one component, and the size of the largest."""

    pieces: int
    largest: int


class Damage(NamedTuple):
    """`remains` has the components that lost a node, by their place."""

    losses: list[Loss]
    remains: dict[int, Remains]


def recount(graph: FrozenGraph, nodes: Sequence[Ranked], work: Work) -> Damage:
    """The damage of losing `nodes`, which are distinct, in that order."""
    turns: defaultdict[int, list[int]] = defaultdict(list)
    for turn, each in enumerate(nodes):
        if each.place is not None:
            turns[each.place].append(turn)
    pairs = np.zeros(len(nodes), np.int64)
    remains = {}
    for place, own in turns.items():
        work.check()
        gone = np.array([nodes[turn].node for turn in own], np.int32)
        pairs[own], pieces, largest = _put_back(graph.components[place].adjacency(), gone)
        remains[place] = Remains(pieces, largest)
    losses = [Loss(*each, lost) for each, lost in zip(nodes, pairs.tolist(), strict=True)]
    return Damage(losses, remains)


@kernel
def _put_back(adjacency: Adjacency, gone: Ints) -> tuple[Longs, int, int]:
    size = len(adjacency.starts) - 1
    # A node's parent, or the negated size of the piece that it leads. `size` marks an absent node.
    parent = np.empty(size, np.int32)
    for node in range(size):
        parent[node] = -1
    for node in gone:
        parent[node] = size
    for node in range(size):
        if parent[node] != size:
            _join_neighbours(adjacency, parent, node)
    pieces, largest = 0, 0
    for node in range(size):
        if parent[node] < 0:
            pieces, largest = pieces + 1, max(largest, -parent[node])
    pairs = np.empty(len(gone), np.int64)
    for turn in range(len(gone) - 1, -1, -1):
        parent[gone[turn]] = -1
        pairs[turn] = _join_neighbours(adjacency, parent, gone[turn])
    return pairs, pieces, largest


@inner
def _join_neighbours(adjacency: Adjacency, parent: Ints, node: int) -> int:
    """Join `node` to the neighbours that are present, and return the pairs that this connects."""
    pairs, leader = 0, _leader(parent, node)
    for at in range(adjacency.starts[node], adjacency.starts[node + 1]):
        if parent[adjacency.neighbours[at]] == len(parent):
            continue
        other = _leader(parent, adjacency.neighbours[at])
        if other != leader:
            pairs += int(np.int64(parent[leader]) * parent[other])
            if parent[other] < parent[leader]:
                leader, other = other, leader
            parent[leader] += parent[other]
            parent[other] = leader
    return pairs


@inner
def _leader(parent: Ints, node: int) -> int:
    while parent[node] >= 0:
        if parent[parent[node]] >= 0:
            parent[node] = parent[parent[node]]
        node = parent[node]
    return node

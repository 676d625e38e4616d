"""The nodes to which some work gives a single point of failure that they do not have now.

The nodes and links that each alone would cut a node off are its dominators. In a preorder of
today's dominator tree, the nodes that one of them dominates are a range. So a node gains none if it
lies in today's range of each dominator that it has afterwards, and those ranges are intersected
on the way down the new tree. A risk costs time for the nodes that are served through its members.
"""

import numpy as np

from streamcrit.compute.component import Adjacency, adjacency_of
from streamcrit.compute.lowpoints import NONE, Forest, Search
from streamcrit.compute.served_tree import ServedTree
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Bools, Ints, Longs, kernel
from streamcrit.measures.planning.network import WholeGraph


def newly_exposed(now: WholeGraph, then: WholeGraph, failed: Longs, work: Work) -> Bools:
    """Of the nodes that are served both `now` and in `then` without its `failed` elements.

    `then` has the elements of `now`, and perhaps more links.
    """
    working = np.ones(then.elements, np.bool_)
    working[failed] = False
    working[then.size :] &= working[then.u] & working[then.v]
    search_now, search_then = Search(now.layout()), Search(then.layout())
    search_now.run()
    search_then.run(failed)
    work.check()
    gains = _gain_a_dominator(search_now.forest, search_then.forest)
    tree_now = _served_tree(now, np.ones(now.elements, np.bool_))
    tree_then = _served_tree(then, working)
    for members in then.risks.values():
        # With one working member, a risk cuts off the nodes which that member does.
        if np.count_nonzero(working[members]) < 2:
            continue
        work.check()
        lost = _cut_off(tree_then, members, then.size)
        if not gains[lost].all():
            lost_now = _cut_off(tree_now, members[members < now.elements], now.size)
            gains[np.setdiff1d(lost, lost_now, assume_unique=True)] = True
    return gains & search_now.served() & search_then.served()


def _served_tree(network: WholeGraph, working: Bools) -> ServedTree:
    links = np.flatnonzero(working[network.size :]).astype(np.int32)
    starts, neighbours, kept = adjacency_of(network.size, network.u[links], network.v[links], True)
    adjacency = Adjacency(starts, neighbours, links[kept])
    return ServedTree(adjacency, network.u, network.v, network.root & working[: network.size])


def _cut_off(tree: ServedTree, elements: Longs, size: int) -> Ints:
    nodes, links = elements[elements < size], elements[elements >= size] - size
    return tree.cut_off(nodes.astype(np.int32), links.astype(np.int32))


@kernel
def _gain_a_dominator(now: Forest, then: Forest) -> Bools:
    """Holds for the nodes that are served in both. No node has failed `now`."""
    size = len(now.order)
    # By node: how many it dominates now, itself included, and where they start in the preorder.
    count, place, next_place, start, end = np.zeros((5, size), np.int32)
    for node in now.order[::-1]:
        count[node] += 1
        if now.dominator[node] != NONE:
            count[now.dominator[node]] += count[node]
    # By link: the nearest node that it alone cuts off now.
    behind, placed = np.full(len(then.loss) - size, NONE, np.int32), 0
    for node in now.order:
        above = now.dominator[node]
        if above == NONE:
            place[node] = placed
            placed += count[node]
        else:
            place[node] = next_place[above]
            next_place[above] += count[node]
            if now.low[node] == now.turn[node]:
                behind[now.link[node]] = node
        next_place[node] = place[node] + 1

    gains = np.zeros(size, np.bool_)
    for node in then.order[: np.count_nonzero(then.turn)]:
        above, end[node] = then.dominator[node], size
        if above == NONE:
            continue
        start[node] = max(start[above], place[above] + 1)
        end[node] = min(end[above], place[above] + count[above])
        if then.low[node] == then.turn[node]:
            far = behind[then.link[node]]
            start[node] = size if far == NONE else max(start[node], place[far])
            end[node] = min(end[node], place[far] + count[far])
        gains[node] = not start[node] <= place[node] < end[node]
    return gains

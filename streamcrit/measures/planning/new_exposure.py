"""The nodes to which some work gives a single point of failure that they do not have now.

The nodes and links that each alone would cut a node off are its dominators. In a preorder of
today's dominator tree, the nodes that one of them dominates are a range. So a node gains none if it
lies in today's range of each dominator that it has afterwards, and those ranges are intersected
on the way down the new tree. A risk costs time for the nodes that are served through its members.
"""

import numpy as np

from streamcrit.compute.component import Adjacency, adjacency_of
from streamcrit.compute.dominators import NOTHING, Dominators, dominators
from streamcrit.compute.served_tree import ServedTree
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Bools, Ints, Longs, kernel
from streamcrit.measures.planning.network import Network


def newly_exposed(now: Network, then: Network, failed: Longs, work: Work) -> Bools:
    """Of the nodes that are served both `now` and in `then` without its `failed` elements.

    `then` has the elements of `now`, and perhaps more links.
    """
    working = np.ones(then.elements, np.bool_)
    working[failed] = False
    working[then.size :] &= working[then.u] & working[then.v]
    tree_now, found_now = _served(now, np.ones(now.elements, np.bool_))
    work.check()
    tree_then, found_then = _served(then, working)
    gains = _gain_a_dominator(found_now, tree_now.order, found_then, tree_then.order, len(then.u))
    for members in then.risks.values():
        # With one working member, a risk cuts off the nodes which that member does.
        if np.count_nonzero(working[members]) < 2:
            continue
        work.check()
        lost = _cut_off(tree_then, members, then.size)
        if not gains[lost].all():
            lost_now = _cut_off(tree_now, members[members < now.elements], now.size)
            gains[np.setdiff1d(lost, lost_now, assume_unique=True)] = True
    return gains & found_now.served


def _served(network: Network, working: Bools) -> tuple[ServedTree, Dominators]:
    links = np.flatnonzero(working[network.size :]).astype(np.int32)
    starts, neighbours, kept = adjacency_of(network.size, network.u[links], network.v[links], True)
    adjacency = Adjacency(starts, neighbours, links[kept])
    root = network.root & working[: network.size]
    tree = ServedTree(adjacency, network.u, network.v, root)
    return tree, dominators(adjacency, root, network.weight)


def _cut_off(tree: ServedTree, elements: Longs, size: int) -> Ints:
    nodes, links = elements[elements < size], elements[elements >= size] - size
    return tree.cut_off(nodes.astype(np.int32), links.astype(np.int32))


@kernel
def _gain_a_dominator(
    now: Dominators, order_now: Ints, then: Dominators, order_then: Ints, links: int
) -> Bools:
    """Each order has the served nodes, and a node's dominators before it."""
    size = len(now.served)
    count, place, next_place, start, end = np.zeros((5, size), np.int32)
    for node in order_now[::-1]:
        count[node] += 1
        if now.nearest_node[node] != NOTHING:
            count[now.nearest_node[node]] += count[node]
    behind, placed = np.full(links, NOTHING, np.int32), 0
    for node in order_now:
        above = now.nearest_node[node]
        if above == NOTHING:
            place[node] = placed
            placed += count[node]
        else:
            place[node] = next_place[above]
            next_place[above] += count[node]
        next_place[node] = place[node] + 1
        if now.nearest_link[node] != NOTHING:
            behind[now.nearest_link[node]] = node

    gains = np.zeros(size, np.bool_)
    for node in order_then:
        above, link = then.nearest_node[node], then.nearest_link[node]
        end[node] = size
        if above != NOTHING:
            start[node] = max(start[above], place[above] + 1)
            end[node] = min(end[above], place[above] + count[above])
        if link != NOTHING and behind[link] == NOTHING:
            end[node] = 0
        elif link != NOTHING:
            start[node] = max(start[node], place[behind[link]])
            end[node] = min(end[node], place[behind[link]] + count[behind[link]])
        gains[node] = not start[node] <= place[node] < end[node]
    return gains

"""A small set of nodes that parts some targets from the roots.

It is a minimum cut, by augmenting paths. Each node is an entrance and an exit, with room for one
path between them if it may be picked and for any number if not. Of all minimum cuts this is the
nearest to the roots, which cuts off most.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streamcrit.compute.component import Adjacency
from streamcrit.kernels.jit import Bools, Ints, inner, kernel

_UNREACHED, _SOURCE, _WITHIN = -2, -1, -1
# How many targets may turn out to need too many nodes, before no more are tried.
_MOST_MISSES = 4


class _Flow(NamedTuple):
    # The paths through each node, and along each link: from its lower end, then from its higher.
    through: Ints
    along: Ints
    # For entrance 2v and exit 2v + 1: where the latest search came from, and by which of `along`.
    came_from: Ints
    came_by: Ints


def separator(
    adjacency: Adjacency,
    root: Bools,
    pickable: Bools,
    gone: Bools,
    targets: Ints,
    most: int,
    go_on: Callable[[], bool],
) -> Ints:
    """At most `most` nodes that cut off, or are, the first `targets`, skipping the too costly."""
    size = len(root)
    counts = (size, 2 * (int(adjacency.links.max()) + 1), 2 * size, 2 * size)
    flow = _Flow._make(np.zeros(count, np.int32) for count in counts)
    paths = misses = 0
    cut = np.zeros(0, np.int32)
    while paths < most and misses < _MOST_MISSES and len(targets) and go_on():
        before, added = (flow.through.copy(), flow.along.copy()), 0
        while paths + added <= most and _augment(adjacency, root, pickable, gone, targets[0], flow):
            added += 1
        targets = targets[1:]
        if paths + added > most:
            flow.through[:], flow.along[:] = before
            misses += 1
            continue
        paths += added
        entered, left = (flow.came_from[side::2] != _UNREACHED for side in range(2))
        cut = np.flatnonzero(entered & ~left).astype(np.int32)
        targets = targets[left[targets]]
    return cut


@kernel
def _augment(
    adjacency: Adjacency, root: Bools, pickable: Bools, gone: Bools, target: int, flow: _Flow
) -> bool:
    """Add a path from the roots to the exit of `target`. If none fits, all in reach is marked."""
    queue, done, count = np.empty(2 * len(root), np.int32), 0, 0
    flow.came_from[:] = _UNREACHED
    for node in range(len(root)):
        if root[node]:
            count = _reach(flow, queue, count, 2 * node + 1, _SOURCE, _WITHIN)
            count = _reach(flow, queue, count, 2 * node, _SOURCE, _WITHIN)
    goal = 2 * target + 1
    while done < count and flow.came_from[goal] == _UNREACHED:
        here = queue[done]
        done += 1
        node, at_exit = here >> 1, here & 1
        if flow.through[node] > 0 if at_exit else not (pickable[node] and flow.through[node]):
            count = _reach(flow, queue, count, here ^ 1, here, _WITHIN)
        for at in range(adjacency.starts[node], adjacency.starts[node + 1]):
            far = adjacency.neighbours[at]
            outward = 2 * adjacency.links[at] + (node > far)
            if at_exit and not gone[far]:
                count = _reach(flow, queue, count, 2 * far, here, outward)
            elif not at_exit and flow.along[outward ^ 1]:
                count = _reach(flow, queue, count, 2 * far + 1, here, outward ^ 1)
    if flow.came_from[goal] == _UNREACHED:
        return False
    while flow.came_from[goal] != _SOURCE:
        step = 1 if goal & 1 else -1
        if flow.came_by[goal] == _WITHIN:
            flow.through[goal >> 1] += step
        else:
            flow.along[flow.came_by[goal]] -= step
        goal = flow.came_from[goal]
    return True


@inner
def _reach(flow: _Flow, queue: Ints, count: int, place: int, came_from: int, came_by: int) -> int:
    if flow.came_from[place] != _UNREACHED:
        return count
    flow.came_from[place], flow.came_by[place], queue[count] = came_from, came_by, place
    return count + 1

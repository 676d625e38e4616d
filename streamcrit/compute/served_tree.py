"""Who loses service when some nodes and links fail together, for many such questions in a row.

Only the nodes below a failure in a breadth-first tree from the roots can lose service, so a
question costs time for those alone.
"""

import numpy as np

from streamcrit.compute.component import Adjacency
from streamcrit.kernels.jit import Bools, Bytes, Ints, kernel

_SAFE, _SUSPECT, _FAILED = range(3)


class ServedTree:
    """One thread at a time may ask it."""

    def __init__(self, adjacency: Adjacency, u: Ints, v: Ints, root: Bools) -> None:
        roots, size = np.flatnonzero(root).astype(np.int32), len(root)
        _, came_by = breadth_first(adjacency, roots, np.zeros(size, np.bool_))
        self._tree = adjacency, u, v, came_by
        self._marks = np.zeros(size, np.uint8)
        self._failed_links = np.zeros(len(u), np.bool_)
        self._queues = np.empty((2, size), np.int32)

    def cut_off(self, nodes: Ints, links: Ints) -> Ints:
        """The other nodes that lose service, in no order."""
        count = _cut_off(*self._tree, nodes, links, self._marks, self._failed_links, self._queues)
        return self._queues[0, :count].copy()


@kernel
def breadth_first(adjacency: Adjacency, seeds: Ints, gone: Bools) -> tuple[Ints, Ints]:
    """The nodes that distinct `seeds` reach, nearest first, and the link that led to each node."""
    order, came_by = np.empty(len(gone), np.int32), np.full(len(gone), -1, np.int32)
    seen, done, count = gone.copy(), 0, 0
    for seed in seeds:
        seen[seed], order[count] = True, seed
        count += 1
    while done < count:
        for at in range(adjacency.starts[order[done]], adjacency.starts[order[done] + 1]):
            far = adjacency.neighbours[at]
            if not seen[far]:
                seen[far], order[count], came_by[far] = True, far, adjacency.links[at]
                count += 1
        done += 1
    return order[:count], came_by


@kernel
def _cut_off(
    adjacency: Adjacency,
    u: Ints,
    v: Ints,
    came_by: Ints,
    nodes: Ints,
    links: Ints,
    marks: Bytes,
    failed_links: Bools,
    queues: Ints,
) -> int:
    starts, neighbours, over = adjacency
    suspects, rescued = queues[0], queues[1]
    count = done = 0
    for node in nodes:
        if marks[node] == _SAFE:
            marks[node], suspects[count] = _FAILED, node
            count += 1
    for link in links:
        failed_links[link] = True
        for node in (u[link], v[link]):
            if came_by[node] == link and marks[node] == _SAFE:
                marks[node], suspects[count] = _SUSPECT, node
                count += 1
    while done < count:
        for at in range(starts[suspects[done]], starts[suspects[done] + 1]):
            far = neighbours[at]
            if came_by[far] == over[at] and marks[far] == _SAFE:
                marks[far], suspects[count] = _SUSPECT, far
                count += 1
        done += 1

    # A suspect with a link to a safe node is safe, and so is every suspect that it reaches.
    waiting = 0
    for node in suspects[:count]:
        for at in range(starts[node], starts[node + 1]):
            safe_link = marks[neighbours[at]] == _SAFE and not failed_links[over[at]]
            if safe_link and marks[node] == _SUSPECT:
                marks[node], rescued[waiting] = _SAFE, node
                waiting += 1
    while waiting:
        waiting -= 1
        node = rescued[waiting]
        for at in range(starts[node], starts[node + 1]):
            if marks[neighbours[at]] == _SUSPECT and not failed_links[over[at]]:
                marks[neighbours[at]], rescued[waiting] = _SAFE, neighbours[at]
                waiting += 1

    lost = 0
    for node in suspects[:count]:
        suspects[lost] = node
        lost += marks[node] == _SUSPECT
        marks[node] = _SAFE
    for link in links:
        failed_links[link] = False
    return lost

"""A graph with some nodes removed and the rest in numbered parts, changed one node at a time.

No link joins two parts, but a part may have fallen into pieces unnoticed. So `pairs`, the pairs of
nodes that share a part, is never below the number of connected pairs, and equals it after `label`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamcrit.kernels.jit import Bools, Ints, Records, inner, kernel

# Unsigned, because numba tests every signed index for counting from the end.
Indices = NDArray[np.uint32]

# The part of a removed node.
REMOVED = 0

_TALLY = np.dtype(
    [
        ("pairs", np.int64),
        # How much of `Parts.removed` and of `Parts.unused` is filled.
        ("removed", np.int64),
        ("unused", np.int64),
        # The latest value in `Parts.seen`.
        ("stamp", np.int64),
        # Links looked at so far: the measure of work.
        ("steps", np.int64),
    ],
    align=True,
)


class Graph(NamedTuple):
    """Node `v` has `neighbours[starts[v]:starts[v + 1]]`, each once."""

    starts: Indices
    neighbours: Indices
    # By node: whether it must not be removed.
    protected: Bools

    @property
    def size(self) -> int:
        return len(self.starts) - 1


class Parts(NamedTuple):
    # By node: its part, and its place in `removed` if it is there.
    part: Indices
    slot: Indices
    removed: Indices
    # By part: its nodes. The numbers of the empty parts are in `unused`.
    size: Ints
    unused: Indices
    tally: Records
    # Scratch space, for `survey` and for finding pieces.
    met: Ints
    touched: Indices
    evicted: Indices
    seen: Ints
    queue: Indices
    ends: Ints

    @classmethod
    def around(cls, part: Indices) -> "Parts":
        """Count the parts that `part` gives. Later changes are written to that array."""
        length = len(part) + 2
        size = np.bincount(part, minlength=length)
        size[REMOVED] = 0
        gone = np.flatnonzero(part == REMOVED)
        empty = np.flatnonzero(size == 0)[:0:-1]
        slot, removed, unused, touched, evicted, queue = np.empty((6, length), np.uint32)
        slot[gone] = np.arange(len(gone))
        removed[: len(gone)] = gone
        unused[: len(empty)] = empty
        tally = np.array([((size * (size - 1)).sum() // 2, len(gone), len(empty), 0, 0)], _TALLY)
        met, seen, ends = np.zeros((3, length), np.int32)
        scratch = met, touched, evicted, seen, queue, ends
        return cls(part, slot, removed, size.astype(np.int32), unused, tally, *scratch)

    @property
    def removed_count(self) -> int:
        return int(self.tally["removed"][0])


def label(graph: Graph, removed: Bools) -> Indices:
    """Number the components that are left without the `removed` nodes, from 1."""
    part = np.zeros(graph.size, np.uint32)
    _label(graph, removed, part, np.empty(graph.size, np.uint32))
    return part


@kernel
def _label(graph: Graph, removed: Bools, part: Indices, queue: Indices) -> None:
    number = 0
    for origin in range(len(part)):
        if removed[origin] or part[origin]:
            continue
        number += 1
        part[origin] = number
        queue[0] = origin
        head, tail = 0, 1
        while head < tail:
            node = queue[head]
            head += 1
            for at in range(graph.starts[node], graph.starts[node + 1]):
                other = graph.neighbours[at]
                if not (part[other] or removed[other]):
                    part[other] = number
                    queue[tail] = other
                    tail += 1


@inner
def pairs_of(size: int) -> int:
    return size * (size - 1) >> 1


@inner
def new_part(parts: Parts) -> int:
    parts.tally[0].unused -= 1
    return int(np.int64(parts.unused[parts.tally[0].unused]))


@inner
def resize(parts: Parts, number: int, change: int) -> None:
    tally = parts.tally[0]
    size = parts.size[number]
    tally.pairs += pairs_of(size + change) - pairs_of(size)
    parts.size[number] = size + change
    if size + change == 0:
        parts.unused[tally.unused] = number
        tally.unused += 1


@inner
def survey(graph: Graph, parts: Parts, node: int) -> int:
    """List the parts next to `node` in `parts.touched`, and return how many they are."""
    count = 0
    for at in range(graph.starts[node], graph.starts[node + 1]):
        number = parts.part[graph.neighbours[at]]
        parts.touched[count] = number
        count += (number != REMOVED) & (parts.met[number] == 0)
        parts.met[number] = 1
    for place in range(count):
        parts.met[parts.touched[place]] = 0
    parts.tally[0].steps += graph.starts[node + 1] - graph.starts[node]
    return count


@inner
def remove(parts: Parts, node: int, number: int) -> None:
    """Take `node` out of part `number`."""
    tally = parts.tally[0]
    resize(parts, number, -1)
    parts.part[node] = REMOVED
    parts.slot[node] = tally.removed
    parts.removed[tally.removed] = node
    tally.removed += 1


@inner
def put_back(graph: Graph, parts: Parts, node: int) -> None:
    """Return a removed node to the largest part next to it, with all that it joins to that."""
    tally = parts.tally[0]
    tally.removed -= 1
    last = parts.removed[tally.removed]
    parts.removed[parts.slot[node]] = last
    parts.slot[last] = parts.slot[node]

    largest = REMOVED
    for at in range(graph.starts[node], graph.starts[node + 1]):
        number = int(np.int64(parts.part[graph.neighbours[at]]))
        if parts.size[number] > parts.size[largest]:
            largest = number
    if largest == REMOVED:
        largest = new_part(parts)
    parts.part[node] = largest
    parts.queue[0] = node
    head, tail = 0, 1
    while head < tail:
        near = parts.queue[head]
        head += 1
        tally.steps += graph.starts[near + 1] - graph.starts[near]
        for at in range(graph.starts[near], graph.starts[near + 1]):
            other = graph.neighbours[at]
            number = int(np.int64(parts.part[other]))
            if number != REMOVED and number != largest:
                resize(parts, number, -1)
                parts.part[other] = largest
                parts.queue[tail] = other
                tail += 1
    resize(parts, largest, tail)

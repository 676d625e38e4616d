"""A set of nodes that is known to stay connected without any one of them, as nodes are cut.

The proof is an st-order: the first and the last node are neighbours, and every other has one of
lower and one of higher rank. A node that loses its last on either side leaves the core; nothing is
repaired. So a core wears away, and is built anew once that would have been cheaper.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamcrit.kernels.jit import Longs, Records, inner, subroutine

# Unsigned, which spares each use as an index a test for a negative one.
Indices = NDArray[np.uint32]

# A smaller piece is searched whole.
LEAST_PIECE = 256
# A core that is gone after fewer cuts has not repaid its building.
_FEW_CUTS = 6

_FIELDS = ("least", "count", "built", "outside", "waste", "cuts", "wait", "patience", "best")
_TALLY = np.dtype((np.record, [(name, "i8") for name in _FIELDS]))


class Lists(NamedTuple):
    """Node `v` has the first `degree[v]` of the `neighbours` from `starts[v]` left."""

    starts: Indices
    degree: Indices
    neighbours: Indices


class Core(NamedTuple):
    # `count` nodes are in it, of the `built` in `members`; `outside` is the rest of its piece.
    tally: Records
    members: Indices
    outside: Indices
    # By node: its rank, or 0 outside. Its neighbours in the core: the lower, the higher, how many
    # in all, and the exclusive or of their numbers, which names the one if there is only one.
    rank: Indices
    lower: Indices
    higher: Indices
    touching: Indices
    touched: Indices
    # By place in a search, while building.
    block: Indices
    before: Indices
    after: Indices
    goes_after: Indices
    # By node, zero between surveys: the nodes that hang on it alone, and the pairs among them.
    hanging: Longs
    lasting: Longs

    @classmethod
    def of(cls, size: int) -> "Core":
        tally = np.zeros(1, _TALLY)
        tally["least"], tally["patience"] = LEAST_PIECE, 1
        rows = np.zeros((11, size + 2), np.uint32), np.zeros((2, size), np.int64)
        return cls._make((tally, *rows[0], *rows[1]))


@subroutine
def build(
    core: Core, lists: Lists, visited: Indices, parent: Indices, low: Indices, first: int, last: int
) -> None:
    """Make a core of the largest block of a piece just searched, if there is none and it pays."""
    tally = core.tally[0]
    if tally.count or last - first + 1 < tally.least:
        return
    tally.wait -= 1
    if tally.wait > 0:
        return
    sizes, top = core.before, first + 1
    for place in range(first + 1, last + 1):
        sizes[place] = 0
        core.block[place] = place if low[place] >= parent[place] else core.block[parent[place]]
        sizes[core.block[place]] += 1
        if sizes[core.block[place]] > sizes[top]:
            top = core.block[place]
    tally.waste = tally.cuts = tally.outside = 0
    if 2 * sizes[top] < last - first:
        _pause(tally)
        return
    _rank(core, visited, parent, low, top, last)
    for place in range(first, last + 1):
        _count_neighbours(core, lists, visited[place])
        if not core.rank[visited[place]]:
            core.outside[tally.outside] = visited[place]
            tally.outside += 1
    # The two ends need only each other.
    core.lower[core.members[0]] = core.higher[core.members[tally.count - 1]] = 1


@inner
def survives(core: Core, lists: Lists, node: int) -> bool:
    """Take in the cut of a node of its piece, and tell if the core is still worth using."""
    tally = core.tally[0]
    tally.cuts += 1
    tally.waste += tally.built - tally.count
    if node in (core.members[0], core.members[tally.built - 1]) or tally.waste > 2 * tally.built:
        return False
    done = tally.outside
    if core.rank[node]:
        _leave(core, lists, node)
    while done < tally.outside:
        _leave(core, lists, core.outside[done])
        done += 1
    core.touching[node] = 0
    return True


@inner
def dissolve(core: Core, order: Indices) -> None:
    tally = core.tally[0]
    for node in core.members[: tally.built]:
        core.rank[node] = order[node] = 0
    tally.count = 0
    _pause(tally)


@inner
def _pause(tally: Records) -> None:
    tally.patience = 2 * tally.patience if tally.cuts < _FEW_CUTS else 1
    tally.wait = tally.patience


@inner
def _rank(core: Core, visited: Indices, parent: Indices, low: Indices, top: int, last: int) -> None:
    """Order the block whose first link leads to `top` (Tarjan's list method for st-numbers)."""
    before, after, goes_after, tally = core.before, core.after, core.goes_after, core.tally[0]
    start = parent[top]
    after[start], before[top], after[top], goes_after[start] = top, start, 0, False
    for place in range(top + 1, last + 1):
        if core.block[place] == top:
            above = parent[place]
            left = above if goes_after[low[place]] else before[above]
            goes_after[above] = not goes_after[low[place]]
            before[place], after[place] = left, after[left]
            before[after[left]] = place
            after[left] = place
    while start:
        core.members[tally.count] = visited[start]
        tally.count += 1
        core.rank[visited[start]] = tally.count
        start = after[start]
    tally.built = tally.count


@inner
def _count_neighbours(core: Core, lists: Lists, node: int) -> None:
    lower = touching = touched = 0
    for at in range(lists.starts[node], lists.starts[node] + lists.degree[node]):
        other = lists.neighbours[at]
        if core.rank[other]:
            lower += core.rank[other] < core.rank[node]
            touching += 1
            touched ^= other
    core.lower[node], core.higher[node] = lower, touching - lower
    core.touching[node], core.touched[node] = touching, touched


@inner
def _leave(core: Core, lists: Lists, node: int) -> None:
    """Neighbours that must leave too are added to `outside`, once."""
    tally, rank = core.tally[0], core.rank[node]
    core.rank[node] = 0
    tally.count -= 1
    for at in range(lists.starts[node], lists.starts[node] + lists.degree[node]):
        other = lists.neighbours[at]
        core.touching[other] -= 1
        core.touched[other] ^= node
        if core.rank[other]:
            held = core.lower[other] > 0 and core.higher[other] > 0
            core.lower[other] -= core.rank[other] > rank
            core.higher[other] -= core.rank[other] < rank
            if held and not (core.lower[other] and core.higher[other]):
                core.outside[tally.outside] = other
                tally.outside += 1

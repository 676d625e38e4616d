"""One sample of outages of every size, as the tree of the clusters that its links build.

Links are added in the order of their draws. Branch `v` is node `v` alone, each merge makes the next
branch, and the last branch stands for nothing: it is the parent of those that never merge again.
So a parent comes after its children.

A branch's weight is that of the link that made it (see `prior`), and its area is its size times
the weight it holds until its parent is made. A node's connectedness in the sample is then the sum
of the areas from its branch to the top. This is the sum that the delta-tracking union-find keeps,
with the differences left in the tree rather than pushed to every node of the smaller side.
"""

from typing import NamedTuple

import numpy as np

from streamcrit.analysis.prior import weight_of
from streamcrit.analysis.sampling import DRAW_BITS, Links, draw
from streamcrit.jit import Floats, Ints, inner, prefetch, subroutine

# Links are dealt into runs of about 2^11, each sorted and merged while it is in the nearest cache.
_RUN_BITS = 11
_MOST_RUNS_BITS = 10
# Links are merged in blocks, whose ends first take some steps toward their roots together.
_BLOCK = 128
_HOPS = 4


class Tree(NamedTuple):
    parent: Ints
    area: Floats
    weight: Floats

    @classmethod
    def of(cls, size: int) -> "Tree":
        weight = np.ones(2 * size)
        weight[-1] = 0
        return cls(np.empty(2 * size, np.int32), np.empty(2 * size), weight)


class Scratch(NamedTuple):
    """What `grow` works in. `dealt` and `run` have rows of a link's draw and its two ends."""

    draws: Ints
    dealt: Ints
    run: Ints
    run_ends: Ints
    slots: Ints
    # By node: one nearer to its cluster's root, and at a root a row of the size and the branch.
    leader: Ints
    clusters: Ints
    # How far a draw is shifted to give its run, and its slot.
    run_shift: int
    slot_shift: int

    @classmethod
    def of(cls, links: Links) -> "Scratch":
        count = len(links.u)
        bits = count.bit_length()
        run_bits = min(max(bits - _RUN_BITS, 0), _MOST_RUNS_BITS)
        slot_bits = min(bits + 1, DRAW_BITS)
        return cls(
            np.empty(count, np.int32),
            np.empty((count, 3), np.int32),
            np.empty((count, 3), np.int32),
            np.empty(1 << run_bits, np.int32),
            np.empty(1 << (slot_bits - run_bits), np.int32),
            np.empty(links.size, np.int32),
            np.empty((links.size, 2), np.int32),
            DRAW_BITS - run_bits,
            DRAW_BITS - slot_bits,
        )


@subroutine
def grow(links: Links, table: Floats, salt: np.uint64, scratch: Scratch, tree: Tree) -> None:
    """Fill `tree` with the sample that `salt` draws."""
    parent, area, weight = tree
    for branch in range(len(parent)):
        parent[branch], area[branch] = len(parent) - 1, 1.0
    for node in range(links.size):
        scratch.leader[node], scratch.clusters[node, 0], scratch.clusters[node, 1] = node, 1, node
    _deal(links, salt, scratch)
    start, branches = 0, links.size
    for end in scratch.run_ends:
        _sort_run(scratch, start, end)
        branches = _merge_run(scratch, end - start, table, tree, branches)
        start = end
    for branch in range(len(parent)):
        area[branch] *= weight[branch] - weight[np.uint32(parent[branch])]


@inner
def cover(parent: Ints, area: Floats, site: int) -> None:
    """Clear the areas that a site reaches."""
    while site != len(parent) - 1:
        area[site] = 0.0
        site = parent[site]


@inner
def sum_down(parent: Ints, area: Floats, sums: Floats) -> None:
    """Give each branch the sum of the areas from it to the top. `sums` may be `area`."""
    sums[len(parent) - 1] = 0.0
    for step in range(2, len(parent) + 1):
        branch = np.uint32(len(parent) - step)
        sums[branch] = area[branch] + sums[np.uint32(parent[branch])]


@inner
def _deal(links: Links, salt: np.uint64, scratch: Scratch) -> None:
    draws, dealt, ends, shift = scratch.draws, scratch.dealt, scratch.run_ends, scratch.run_shift
    for link in range(len(draws)):
        draws[link] = draw(links.link_hash[link], salt)
    _clear(ends)
    for drawn in draws:
        ends[np.uint32(drawn >> shift)] += 1
    _counts_to_starts(ends)
    for link in range(len(draws)):
        run = np.uint32(draws[link] >> shift)
        at = np.uint32(ends[run])
        ends[run] += 1
        dealt[at, 0], dealt[at, 1], dealt[at, 2] = draws[link], links.u[link], links.v[link]


@inner
def _sort_run(scratch: Scratch, start: int, end: int) -> None:
    """Count into more slots than links, which leaves an insertion sort little to do."""
    dealt, run, slots, shift = scratch.dealt, scratch.run, scratch.slots, scratch.slot_shift
    mask = len(slots) - 1
    _clear(slots)
    for link in range(np.uint32(start), np.uint32(end)):
        slots[np.uint32(dealt[link, 0] >> shift & mask)] += 1
    _counts_to_starts(slots)
    for link in range(np.uint32(start), np.uint32(end)):
        slot = np.uint32(dealt[link, 0] >> shift & mask)
        at = np.uint32(slots[slot])
        slots[slot] += 1
        run[at, 0], run[at, 1], run[at, 2] = dealt[link, 0], dealt[link, 1], dealt[link, 2]
    for link in range(1, end - start):
        while link > 0 and run[link - 1, 0] > run[link, 0]:
            for column in range(3):
                run[link - 1, column], run[link, column] = run[link, column], run[link - 1, column]
            link -= 1


@inner
def _merge_run(scratch: Scratch, count: int, table: Floats, tree: Tree, branches: int) -> int:
    run, leader, clusters = scratch.run, scratch.leader, scratch.clusters
    for start in range(0, count, _BLOCK):
        kept = _look_ahead(scratch, start, min(start + _BLOCK, count))
        for link in range(np.uint32(start), np.uint32(kept)):
            one, other = _root(leader, run[link, 1]), _root(leader, run[link, 2])
            if one == other:
                continue
            size = clusters[one, 0] + clusters[other, 0]
            tree.parent[np.uint32(clusters[one, 1])] = branches
            tree.parent[np.uint32(clusters[other, 1])] = branches
            tree.area[np.uint32(branches)] = size
            tree.weight[np.uint32(branches)] = weight_of(table, run[link, 0])
            larger = other if clusters[other, 0] > clusters[one, 0] else one
            leader[one] = leader[other] = larger
            clusters[one, 0] = clusters[other, 0] = size
            clusters[one, 1] = clusters[other, 1] = branches
            branches += 1
    return branches


@inner
def _look_ahead(scratch: Scratch, start: int, end: int) -> int:
    """Move some links' ends up to their roots, or near, and drop those inside a cluster.

    These loops have no branches, so their loads overlap. Returns where the kept links end.
    """
    run, leader = scratch.run, scratch.leader
    for _ in range(_HOPS):
        for link in range(np.uint32(start), np.uint32(end)):
            run[link, 1] = leader[np.uint32(run[link, 1])]
            run[link, 2] = leader[np.uint32(run[link, 2])]
    kept = np.uint32(start)
    for link in range(np.uint32(start), np.uint32(end)):
        one, other = run[link, 1], run[link, 2]
        prefetch(scratch.clusters, 2 * one)
        prefetch(scratch.clusters, 2 * other)
        run[kept, 0], run[kept, 1], run[kept, 2] = run[link, 0], one, other
        kept = np.uint32(kept + (one != other))
    return int(np.int64(kept))


@inner
def _root(leader: Ints, node: int) -> np.uint32:
    at = np.uint32(node)
    while leader[at] != at:
        at = np.uint32(leader[at])
    return at


@inner
def _clear(counts: Ints) -> None:
    for at in range(len(counts)):
        counts[at] = 0


@inner
def _counts_to_starts(counts: Ints) -> None:
    start = 0
    for at in range(len(counts)):
        counts[at], start = start, start + counts[at]

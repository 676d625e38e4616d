"""One sample of outages of every size, as the tree of the clusters that its links build.

Links are added in the order of their draws. Branch `v` is node `v` alone, each merge makes the next
branch, and the last branch is a placeholder: it is the parent of those that never merge again.
So a parent comes after its children.

A branch's weight is that of the link that made it (see `prior`), and its area is its size times
the weight it holds until its parent is made. A node's connectedness in the sample is then the sum
of the areas from its branch to the top.
"""

from typing import NamedTuple

import numpy as np

from streamcrit.compute.sampling import Links
from streamcrit.kernels.jit import Floats, Ints, inner, subroutine
from streamcrit.measures.connectedness.percolation import (
    BLOCK,
    Scratch,
    deal,
    leader_of,
    look_ahead,
    sort_run,
)
from streamcrit.measures.connectedness.prior import weight_of


class Tree(NamedTuple):
    parent: Ints
    area: Floats
    weight: Floats

    @classmethod
    def of(cls, size: int) -> "Tree":
        weight = np.ones(2 * size)
        weight[-1] = 0
        return cls(np.empty(2 * size, np.int32), np.empty(2 * size), weight)


@subroutine
def grow(links: Links, table: Floats, salt: np.uint64, scratch: Scratch, tree: Tree) -> None:
    """Fill `tree` with the sample that `salt` draws."""
    parent, area, weight = tree
    for branch in range(len(parent)):
        parent[branch], area[branch] = len(parent) - 1, 1.0
    for node in range(links.size):
        cluster = scratch.clusters[node]
        scratch.parent[node], cluster.members, cluster.branch = node, 1, node
    deal(links, salt, scratch)
    start, branches = 0, links.size
    for end in scratch.run_ends:
        sort_run(scratch, start, end)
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
def _merge_run(scratch: Scratch, count: int, table: Floats, tree: Tree, branches: int) -> int:
    run, parent, clusters = scratch.run, scratch.parent, scratch.clusters
    for start in range(0, count, BLOCK):
        kept = look_ahead(scratch, start, min(start + BLOCK, count))
        for link in range(np.uint32(start), np.uint32(kept)):
            one, other = leader_of(parent, run[link].u), leader_of(parent, run[link].v)
            if one == other:
                continue
            size = clusters[one].members + clusters[other].members
            tree.parent[clusters[one].branch] = branches
            tree.parent[clusters[other].branch] = branches
            tree.area[np.uint32(branches)] = size
            tree.weight[np.uint32(branches)] = weight_of(table, run[link].draw)
            larger = other if clusters[other].members > clusters[one].members else one
            parent[one] = parent[other] = larger
            clusters[one].members = clusters[other].members = size
            clusters[one].branch = clusters[other].branch = branches
            branches += 1
    return branches

"""What each of a component's sites adds to those before it, and which nodes it serves.

A node's affinity to a site is the weight of the link that joins them, summed over the samples: the
higher, the earlier they connect. A node belongs to the site of highest affinity, then of fewest
hops, then first by name; so a site belongs to itself. Affinities are exact sums, and are held for
as many sites at a time as fit in `_CELLS`. More sites take more passes over the samples.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from streamcrit.compute.component import Adjacency, Component
from streamcrit.compute.sampling import Estimate, Links, Sampler, Slice, Tally, record, salt_of
from streamcrit.kernels.jit import Floats, Ints, Longs, inner, kernel
from streamcrit.measures.connectedness.dendrogram import Tree, grow
from streamcrit.measures.connectedness.percolation import Scratch

# The most affinities of nodes to sites, and of sites to sites in one sample, that are held.
_CELLS = 1 << 24
_SITE_CELLS = 1 << 20


@dataclass(frozen=True, eq=False)
class Communities:
    """`worth` has each site's gain and then their sum. `served_by` is each node's site, by turn."""

    worth: Estimate
    served_by: Ints

    @classmethod
    def of_one(cls, site: int, connectedness: Estimate) -> Self:
        worth = Estimate(connectedness.score[[site, site]], connectedness.stderr[[site, site]])
        return cls(worth, np.zeros(len(connectedness.score), np.int32))

    @property
    def nbytes(self) -> int:
        return self.worth.nbytes + self.served_by.nbytes


class _Joins(NamedTuple):
    """A row for each sample. In it, a site that each one meets first, and the weight it does at."""

    site: Ints
    weight: Floats

    @classmethod
    def of(cls, samples: int, count: int) -> Self:
        return cls(np.empty((samples, count), np.int32), np.empty((samples, count)))


class _Claims(NamedTuple):
    """For each node, the best site so far, by turn, with its affinity and distance."""

    served_by: Ints
    affinity: Floats
    hops: Ints


def communities(component: Component, sites: Longs, table: Floats, sampler: Sampler) -> Communities:
    links, adjacency = Links.of([component]), component.adjacency()
    size, width = links.size, _width(links.size, len(sites))
    claims = _Claims(np.zeros(size, np.int32), np.full(size, -1.0), np.zeros(size, np.int32))
    for first in range(0, len(sites), width):
        affinities = np.zeros((size, min(width, len(sites) - first)))
        tally = _sample_all((links, table, sites), first, affinities, sampler)
        for column in range(affinities.shape[1]):
            sampler.work.check()
            hops, queue = np.full(size, -1, np.int32), np.empty(size, np.int32)
            _claim(adjacency, sites, first + column, affinities, column, hops, queue, claims)
    ranges = np.full(len(sites) + 1, size - 1.0)
    return Communities(tally.estimate(sampler.samples, ranges), claims.served_by)


def _width(size: int, sites: int) -> int:
    return max(min(_CELLS // size, _SITE_CELLS // sites), 1)


def _sample_all(
    shared: tuple[Links, Floats, Longs], first: int, affinities: Floats, sampler: Sampler
) -> Tally:
    """Add up the affinities to the sites from `first` on, and return the tally of the gains."""
    links, _, sites = shared
    whole, width = Tally.of(len(sites) + 1), affinities.shape[1]
    # Results grow with their samples, so tasks are no longer on a cluster than here.
    burden = 2 * links.cost + affinities.size // 16 + len(sites) * width
    for part, (tally, of_nodes, of_sites) in sampler.run(_sample, shared, links.cost, burden):
        whole.absorb(tally, part)
        between = np.full((part.samples, len(sites), width), -1.0)
        _add_affinities(of_nodes, of_sites, first, between, affinities)
    return whole


def _sample(shared: tuple[Links, Floats, Longs], part: Slice) -> tuple[Tally, _Joins, _Joins]:
    links, table, sites = shared
    joins = _Joins.of(part.samples, links.size), _Joins.of(part.samples, len(sites))
    arrays = Scratch.of(links), Tree.of(links.size), np.empty(2 * links.size, np.int32)
    tally = Tally.of(len(sites) + 1)
    _sample_into(links, table, sites, part, arrays, np.empty(len(sites) + 1), tally, joins)
    return tally, *joins


@kernel
def _sample_into(
    links: Links,
    table: Floats,
    sites: Longs,
    part: Slice,
    arrays: tuple[Scratch, Tree, Ints],
    gains: Floats,
    tally: Tally,
    joins: tuple[_Joins, _Joins],
) -> None:
    (scratch, tree, holder), (of_nodes, of_sites) = arrays, joins
    for sample in range(part.samples):
        grow(links, table, salt_of(part, sample), scratch, tree)
        _climb(tree, sites, holder, gains, of_sites.site[sample], of_sites.weight[sample])
        record(tally, gains, sample)
        # A branch that no site holds takes its parent's site, and the weight at which they met.
        met_at = tree.area
        for branch in range(len(holder) - 2, -1, -1):
            if holder[branch] >= 0:
                met_at[branch] = tree.weight[branch]
            else:
                above = tree.parent[branch]
                holder[branch], met_at[branch] = holder[above], met_at[above]
        for node in range(links.size):
            of_nodes.site[sample, node], of_nodes.weight[sample, node] = holder[node], met_at[node]


@inner
def _climb(tree: Tree, sites: Longs, holder: Ints, gains: Floats, met: Ints, at: Floats) -> None:
    """Let each site hold the branches above it, up to one that an earlier site holds."""
    for branch in range(len(holder)):
        holder[branch] = -1
    total = 0.0
    for turn in range(len(sites)):
        branch, gain = sites[turn], 0.0
        while holder[branch] < 0 and branch < len(holder) - 1:
            holder[branch] = turn
            gain += tree.area[branch]
            branch = tree.parent[branch]
        gains[turn], met[turn], at[turn] = gain, holder[branch], tree.weight[branch]
        total += gain
    gains[len(sites)] = total


@kernel
def _add_affinities(
    of_nodes: _Joins, of_sites: _Joins, first: int, between: Floats, affinities: Floats
) -> None:
    """A node joins a site when it has met its first site, and that one has joined the other."""
    samples, _, width = between.shape
    for sample in range(samples):
        for column in range(width):
            _join_sites(of_sites, sample, first + column, between, column)
    for node in range(len(affinities)):
        row = affinities[node]
        for sample in range(samples):
            weight = of_nodes.weight[sample, node]
            onward = between[sample, of_nodes.site[sample, node]]
            for column in range(width):
                row[column] += weight if weight < onward[column] else onward[column]


@inner
def _join_sites(joins: _Joins, sample: int, turn: int, between: Floats, column: int) -> None:
    """Find the weight at which each site joins one. It is the least on the chain of meetings."""
    least = 1.0
    while turn >= 0:
        between[sample, turn, column] = least
        least = min(least, joins.weight[sample, turn])
        turn = joins.site[sample, turn]
    for other in range(between.shape[1]):
        if between[sample, other, column] < 0:
            onward = between[sample, joins.site[sample, other], column]
            between[sample, other, column] = min(joins.weight[sample, other], onward)


@kernel
def _claim(
    adjacency: Adjacency,
    sites: Longs,
    turn: int,
    affinities: Floats,
    column: int,
    hops: Ints,
    queue: Ints,
    claims: _Claims,
) -> None:
    """Search outward from a site, and give it the nodes that prefer it to their site so far."""
    queue[0], hops[sites[turn]], queued = sites[turn], 0, 1
    for done in range(len(queue)):
        node = queue[done]
        for arc in range(adjacency.starts[node], adjacency.starts[node + 1]):
            if hops[adjacency.neighbours[arc]] < 0:
                queue[queued] = adjacency.neighbours[arc]
                hops[queue[queued]] = hops[node] + 1
                queued += 1
    for node in range(len(hops)):
        affinity = affinities[node, column]
        offer = (-affinity, hops[node], sites[turn])
        if offer < (-claims.affinity[node], claims.hops[node], sites[claims.served_by[node]]):
            claims.served_by[node], claims.affinity[node] = turn, affinity
            claims.hops[node] = hops[node]

"""The greedy sites of one component: each is the node that adds most to those before it.

A node's gain in a sample is the area on its path up the dendrogram that no site's path has. Every
round uses the same samples, which are drawn again rather than kept.

Gains only fall as sites are added, so an old gain bounds a new one. A pass over the samples finds
every node's gain, and keeps each dendrogram pruned to a shortlist of the most promising nodes, as
many as fit in `_SHORTLIST_BYTES`. Further rounds use only these, for as long as the best of the
shortlist beats the bounds of all other nodes. The picks are those of the plain greedy method.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from streamcrit.compute.ranking import TOLERANCE
from streamcrit.compute.sampling import Links, Sampler, Slice, salt_of
from streamcrit.kernels.jit import Floats, Ints, Longs, inner, kernel
from streamcrit.measures.connectedness.dendrogram import Tree, cover, grow, sum_down
from streamcrit.measures.connectedness.percolation import Scratch

_SHORTLIST_BYTES = 48 << 20
# Two branches, each with a parent and an area, for a listed node in a sample.
_BYTES_EACH = 24


@dataclass(frozen=True, eq=False)
class Picks:
    """The sites so far. `bounds` has the most that each node could add, and -1 for a site."""

    given: tuple[int, ...]
    nodes: tuple[int, ...]
    gains: tuple[float, ...]
    bounds: Floats

    @classmethod
    def start(cls, given: tuple[int, ...], connectedness: Floats) -> Self:
        """Without given sites, the first pick takes no more sampling."""
        bounds = connectedness.copy()
        nodes = () if given else (int(_leaders(bounds)[0]),)
        bounds[[*given, *nodes]] = -1
        return cls(given, nodes, tuple(map(connectedness.item, nodes)), bounds)

    @property
    def nbytes(self) -> int:
        return self.bounds.nbytes + 80 * (len(self.given) + len(self.nodes))

    @property
    def next_bound(self) -> float:
        """The most that one more site could add, or -1 if every node is a site."""
        unreached = len(self.bounds) * (1 + TOLERANCE) - sum(self.gains)
        return min(float(self.bounds.max()), unreached)


class _Pruned(NamedTuple):
    """A row for each sample: its dendrogram with a shortlist's nodes as its first branches."""

    parent: Ints
    area: Floats


class _Pass(NamedTuple):
    links: Links
    table: Floats
    sites: Longs
    shortlist: Longs


def extend(picks: Picks, links: Links, table: Floats, sampler: Sampler, most: int) -> Picks:
    """Add between one and `most` sites, for one pass over the samples."""
    sites = np.array([*picks.given, *picks.nodes], np.int64)
    free = links.size - len(sites)
    most = min(most, free)
    length = min(_SHORTLIST_BYTES // (_BYTES_EACH * sampler.samples), free) if most > 1 else 0
    shortlist = np.argpartition(-picks.bounds, length)[:length].copy()
    bounds, pruned = _sample_all(_Pass(links, table, sites, shortlist), sampler)
    bounds[sites] = -1
    places = np.full(links.size, -1)
    places[shortlist] = np.arange(length)

    nodes, gains = list(picks.nodes), list(picks.gains)
    leaders = _leaders(bounds)
    for left in reversed(range(most)):
        node = int(leaders[0])
        nodes.append(node)
        gains.append(bounds.item(node))
        bounds[node] = -1
        # The pruned trees know nothing of a site that is not listed, unless it added nothing.
        if not left or (places[node] < 0 and gains[-1] > 0):
            break
        if gains[-1] > 0:
            listed = _gains_after(pruned, int(places[node]), length, sampler)
            bounds[shortlist] = np.where(bounds[shortlist] < 0, -1, listed)
        leaders = _leaders(bounds)
        if ((places[leaders] < 0) & (bounds[leaders] > 0)).any():
            break
    return Picks(picks.given, tuple(nodes), tuple(gains), bounds)


def _leaders(gains: Floats) -> Longs:
    return np.flatnonzero(gains >= gains.max() * (1 - TOLERANCE))


def _sample_all(shared: _Pass, sampler: Sampler) -> tuple[Floats, list[_Pruned]]:
    totals, kept, cost = np.zeros(shared.links.size), [], shared.links.cost
    for _, (gains, pruned) in sampler.run(_sample, shared, cost, cost / sampler.work.grain):
        totals += gains
        kept.append(pruned)
    return totals / sampler.samples, kept


def _gains_after(pruned: Sequence[_Pruned], place: int, length: int, sampler: Sampler) -> Floats:
    """Make a listed node a site, and return the gains of the shortlist."""
    totals, sums = np.zeros(length), np.empty(2 * length)
    for trees in pruned:
        sampler.work.check()
        _cover_listed(trees, place, sums, totals)
    return totals / sampler.samples


def _sample(shared: _Pass, part: Slice) -> tuple[Floats, _Pruned]:
    links, shape = shared.links, (part.samples, 2 * len(shared.shortlist))
    totals, stand_in = np.zeros(links.size), np.empty(2 * links.size, np.int32)
    pruned = _Pruned(np.full(shape, shape[1] - 1, np.int32), np.zeros(shape))
    _sample_into(shared, part, Scratch.of(links), Tree.of(links.size), stand_in, totals, pruned)
    return totals, pruned


@kernel
def _sample_into(
    shared: _Pass,
    part: Slice,
    scratch: Scratch,
    tree: Tree,
    stand_in: Ints,
    totals: Floats,
    pruned: _Pruned,
) -> None:
    for sample in range(part.samples):
        grow(shared.links, shared.table, salt_of(part, sample), scratch, tree)
        for site in shared.sites:
            cover(tree.parent, tree.area, site)
        if len(shared.shortlist):
            _prune(tree, shared.shortlist, stand_in, pruned.parent[sample], pruned.area[sample])
        sum_down(tree.parent, tree.area, tree.area)
        for node in range(len(totals)):
            totals[node] += tree.area[node]


@inner
def _prune(tree: Tree, shortlist: Longs, stand_in: Ints, parent: Ints, area: Floats) -> None:
    """Keep the paths of the listed nodes, with one branch standing in for each unforked stretch."""
    for branch in range(len(stand_in)):
        stand_in[branch] = -1
    for place in range(len(shortlist)):
        stand_in[shortlist[place]] = place
    made = len(shortlist)
    for branch in range(len(stand_in) - 1):
        own = stand_in[branch]
        if own < 0:
            continue
        area[own] += tree.area[branch]
        above = tree.parent[branch]
        if stand_in[above] < 0:
            stand_in[above] = own
        else:
            parent[own] = parent[stand_in[above]] = made
            stand_in[above] = made
            made += 1


@kernel
def _cover_listed(pruned: _Pruned, place: int, sums: Floats, totals: Floats) -> None:
    for sample in range(len(pruned.parent)):
        cover(pruned.parent[sample], pruned.area[sample], place)
        sum_down(pruned.parent[sample], pruned.area[sample], sums)
        for listed in range(len(totals)):
            totals[listed] += sums[listed]

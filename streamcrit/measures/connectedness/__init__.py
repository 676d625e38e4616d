"""Connectedness centrality (Fushimi, Saito, Ikeda and Kazama): cnc1, sampled as cnc3 is.

In an outage every link survives with one chance s, whatever its own `p`. A node scores the expected
size of its component, itself included, with s drawn from `prior`: a Beta density, or uniform. One
sample covers every s at once, by the delta-tracking union-find: links are added in the order of
their draws, and a merge gives each side the other's size times the link's weight (see `prior`). A
cluster's leader holds its sum, and any other node its difference from its parent.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from streamcrit.compute import ranking
from streamcrit.compute.component import Component
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.sampling import (
    Estimate,
    Links,
    Sampler,
    Slice,
    Tally,
    cost_of,
    in_bundles,
    record,
    salt_of,
    sizes_by_node,
)
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Floats, Records, inner, kernel, record_type
from streamcrit.measures.connectedness.percolation import (
    BLOCK,
    Scratch,
    deal,
    leader_of,
    look_ahead,
    sort_run,
)
from streamcrit.measures.connectedness.prior import prior_of, table_of, weight_of
from streamcrit.protocol.ops import Reply, Request

_MERGE = record_type(small="u4", large="u4")


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    estimates, recomputed = scores(request, graph, work)
    nodes = ranking.rows(graph, estimates, request["top"], {"score": 1.0, "stderr": 0.0})
    return {"nodes": nodes, "recomputed": recomputed}


def scores(
    request: Request, graph: FrozenGraph, work: Work
) -> tuple[list[Estimate], dict[str, int]]:
    """An estimate for each component, and the reply's `recomputed`."""
    return graph.per_component(cache_key(request), lambda missing: estimate(request, missing, work))


def cache_key(request: Request) -> Hashable:
    return "connectedness", prior_of(request["prior"]), request["samples"], request["seed"]


def estimate(request: Request, components: Sequence[Component], work: Work) -> list[Estimate]:
    """Sample these components, whatever is cached."""
    sampler = Sampler(request["samples"], request["seed"], work, cost_of(components))
    table = table_of(prior_of(request["prior"]))

    def compute(bundle: list[Component]) -> Estimate:
        links = Links.of(bundle)
        tally = sampler.tally(_sample, (links, table), links)
        return tally.estimate(sampler.samples, sizes_by_node(bundle) - 1)

    return in_bundles(components, work, compute)


def _sample(shared: tuple[Links, Floats], part: Slice) -> Tally:
    links, table = shared
    tally = Tally.of(links.size)
    _sample_into(links, table, part, Scratch.of(links), np.empty(links.size, _MERGE), tally)
    return tally


@kernel
def _sample_into(
    links: Links, table: Floats, part: Slice, scratch: Scratch, merges: Records, tally: Tally
) -> None:
    clusters = scratch.clusters
    for sample in range(part.samples):
        for node in range(links.size):
            scratch.parent[node], clusters[node].members, clusters[node].partial = node, 1, 1.0
        deal(links, salt_of(part, sample), scratch)
        start = count = 0
        for end in scratch.run_ends:
            sort_run(scratch, start, end)
            count = _merge_run(scratch, end - start, table, merges, count)
            start = end
        for step in range(count):
            merge = merges[np.uint32(count - 1 - step)]
            clusters[merge.small].partial += clusters[merge.large].partial
        record(tally, clusters["partial"], sample)


@inner
def _merge_run(scratch: Scratch, links: int, table: Floats, merges: Records, count: int) -> int:
    """Add a sorted run. Its merges follow the `count` that are in `merges`."""
    run, parent, clusters = scratch.run, scratch.parent, scratch.clusters
    for start in range(0, links, BLOCK):
        end = look_ahead(scratch, start, min(start + BLOCK, links))
        for place in range(np.uint32(start), np.uint32(end)):
            one, other = leader_of(parent, run[place].u), leader_of(parent, run[place].v)
            if one == other:
                continue
            leader = other if clusters[other].members > clusters[one].members else one
            lost = np.uint32(one ^ other ^ leader)
            large, small = clusters[leader], clusters[lost]
            weight = weight_of(table, run[place].draw)
            large.partial += small.members * weight
            small.partial += large.members * weight - large.partial
            large.members += small.members
            merge = merges[np.uint32(count)]
            parent[lost], merge.small, merge.large = leader, lost, leader
            count += 1
    return count

"""Connectedness centrality (Fushimi, Saito, Ikeda and Kazama): cnc1, sampled as cnc3 is.

In an outage every link survives with one chance s, whatever its own `p`. A node scores the expected
size of its component, itself included, with s drawn from `prior`: a Beta density, or uniform. One
sample covers every s at once, by the delta-tracking union-find: links are added in the order of
their draws, and a merge gives each side the other's size times the link's weight (see `prior`). A
root holds its cluster's sum, and any other node its difference from its leader.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from streamcrit.analysis import ranking
from streamcrit.analysis.component import Component
from streamcrit.analysis.frozen import FrozenGraph
from streamcrit.analysis.percolation import BLOCK, Scratch, deal, look_ahead, root_of, sort_run
from streamcrit.analysis.prior import prior_of, table_of, weight_of
from streamcrit.analysis.sampling import (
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
from streamcrit.analysis.work import Work
from streamcrit.jit import Floats, Ints, inner, kernel, prefetch
from streamcrit.protocol import Reply, Request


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
    sums, merged = np.empty(links.size), np.empty(links.size, np.int32)
    _sample_into(links, table, part, Scratch.of(links), sums, merged, tally)
    return tally


@kernel
def _sample_into(
    links: Links,
    table: Floats,
    part: Slice,
    scratch: Scratch,
    sums: Floats,
    merged: Ints,
    tally: Tally,
) -> None:
    leader = scratch.leader
    for sample in range(part.samples):
        for node in range(links.size):
            leader[node], scratch.clusters[node, 0], sums[node] = node, 1, 1.0
        deal(links, salt_of(part, sample), scratch)
        start = count = 0
        for end in scratch.run_ends:
            sort_run(scratch, start, end)
            count = _merge_run(scratch, end - start, table, sums, merged, count)
            start = end
        for step in range(count):
            root = np.uint32(merged[count - 1 - step])
            sums[root] += sums[np.uint32(leader[root])]
        record(tally, sums, sample)


@inner
def _merge_run(
    scratch: Scratch, links: int, table: Floats, sums: Floats, merged: Ints, count: int
) -> int:
    """Add a sorted run. The roots that it merges away follow the `count` that are in `merged`."""
    run, leader, clusters = scratch.run, scratch.leader, scratch.clusters
    for start in range(0, links, BLOCK):
        end = look_ahead(scratch, start, min(start + BLOCK, links))
        kept = range(np.uint32(start), np.uint32(end))
        for link in kept:
            prefetch(sums, run[link, 1])
            prefetch(sums, run[link, 2])
        for link in kept:
            one, other = root_of(leader, run[link, 1]), root_of(leader, run[link, 2])
            if one == other:
                continue
            large = other if clusters[other, 0] > clusters[one, 0] else one
            small = np.uint32(one ^ other ^ large)
            weight = weight_of(table, run[link, 0])
            sums[large] += clusters[small, 0] * weight
            sums[small] += clusters[large, 0] * weight - sums[large]
            clusters[large, 0] += clusters[small, 0]
            leader[small], merged[count] = large, small
            count += 1
    return count

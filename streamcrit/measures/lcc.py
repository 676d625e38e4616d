"""Latent criticalness centrality (Ohara, Saito, Kimura and Motoda).

In a sample, each link fails with its own `p` if it has one, and else with the request's. A node
then scores the ordered pairs of other nodes that are joined through it alone: (|C| - 1)² less the
squared sizes of the pieces that its component C falls into without it. Its LCC is the mean. Where
every link's `p` is 0 or 1 the scores are exact, and one sample is drawn.

With `p` = "observed", a link that was first reported `age` seconds ago and has been down for
`downtime` of them fails with

    (downtime + PRIOR_P * PRIOR_SECONDS) / (age + PRIOR_SECONDS)

as if it had been watched for an hour before that, and been down for a sixteenth of the hour.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from streamcrit.compute import ranking
from streamcrit.compute.component import Component, adjacency_of
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.sampling import (
    DRAW_RANGE,
    Estimate,
    Links,
    Sampler,
    Slice,
    Tally,
    cost_of,
    draw,
    in_bundles,
    record,
    salt_of,
    sizes_by_node,
)
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Floats, Hashes, Ints, inner, kernel
from streamcrit.protocol.ops import Reply, Request

PRIOR_P = 0.0625
PRIOR_SECONDS = 3600.0

# Sums of whole numbers are exact or nearly, and true scores can be close: on a long path, say.
TOLERANCE = 1e-14
# Renumbering the nodes takes about as long as it saves in this many samples.
_RENUMBER_FROM = 4


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    estimates, recomputed = scores(request, graph, work)
    lone = {"score": 0.0, "stderr": 0.0}
    nodes = ranking.rows(graph, estimates, request["top"], lone, TOLERANCE)
    return {"nodes": nodes, "recomputed": recomputed}


def scores(
    request: Request, graph: FrozenGraph, work: Work
) -> tuple[list[Estimate], dict[str, int]]:
    """An estimate for each component, and the reply's `recomputed`."""
    p, samples, seed = request["p"], request["samples"], request["seed"]
    at = graph.at if p == "observed" else None

    def compute(components: Sequence[Component]) -> list[Estimate]:
        sampler = Sampler(samples, seed, work, cost_of(components))

        def estimate(bundle: list[Component]) -> Estimate:
            chances = _failure_chances(bundle, p, graph.at)
            return replace(_estimate(bundle, chances, sampler), at=at)

        return in_bundles(components, work, estimate)

    return graph.per_component(("lcc", p, samples, seed), compute, lambda kept: kept.at != at)


def _failure_chances(bundle: Sequence[Component], p: float | str, at: float) -> Floats:
    usual: Any = p
    if p == "observed":
        age = np.maximum(at - np.concatenate([each.first_seen for each in bundle]), 0)
        downtime = np.minimum(np.concatenate([each.downtime for each in bundle]), age)
        usual = (downtime + PRIOR_P * PRIOR_SECONDS) / (age + PRIOR_SECONDS)
    own = np.concatenate([each.own_p for each in bundle])
    return np.where(np.isnan(own), usual, own)


def _estimate(bundle: Sequence[Component], chances: Floats, sampler: Sampler) -> Estimate:
    links = Links.of(bundle)
    bars = (np.rint(chances * DRAW_RANGE) - 1).astype(np.int32)
    link_starts = np.cumsum([0, *(len(each.u) for each in bundle[:-1])])
    random = np.logical_or.reduceat((chances > 0) & (chances < 1), link_starts)
    if not random.any():
        tally = _sample(_Arcs.of(links, bars), _ONE_SAMPLE)
        sampler.advance(links.cost * sampler.samples)
        return Estimate(tally.total, tally.scatter)

    numbers = np.arange(links.size, dtype=np.int32)
    if sampler.samples >= _RENUMBER_FROM:
        numbers, links, bars = _in_search_order(links, bars, sampler.work)
    tally = sampler.tally(_sample, _Arcs.of(links, bars), links)
    sizes = sizes_by_node(bundle)
    ranges = (sizes - 1) * (sizes - 2) * np.repeat(random, [each.size for each in bundle])
    return Tally(tally.total[numbers], tally.scatter[numbers]).estimate(sampler.samples, ranges)


_ONE_SAMPLE = Slice(np.uint64(0), 0, 1)


class _Arcs(NamedTuple):
    """Each link from both its ends. An arc works in a sample if its draw is above its bar."""

    starts: Ints
    ends: Ints
    link_hash: Hashes
    bars: Ints

    @classmethod
    def of(cls, links: Links, bars: Ints) -> "_Arcs":
        starts, ends, which = adjacency_of(links.size, links.u, links.v, True)
        return cls(starts, ends, links.link_hash[which], bars[which])


def _in_search_order(links: Links, bars: Ints, work: Work) -> tuple[Ints, Links, Ints]:
    """Number the nodes as a search of the whole graph finds them, and have it try that way first.

    A sample's search then mostly steps to the next node in memory, whatever the graph's shape.
    """
    arcs = _Arcs.of(links, np.full_like(bars, -1))
    search = _Search.of(arcs)
    _sample_into(arcs, _ONE_SAMPLE, search, Tally.of(0))
    work.check()
    numbers = search.discovered[:-1] - np.int32(1)
    u, v = numbers[links.u], numbers[links.v]
    rank = np.where(np.abs(u - v) == 1, -np.maximum(u, v), np.minimum(u, v))
    order = np.argsort(rank)
    work.check()
    return numbers, Links(links.size, u[order], v[order], links.link_hash[order]), bars[order]


class _Search(NamedTuple):
    """Room for a depth-first search."""

    # By arc: its end in this sample. One that failed leads to an extra node, found last of all.
    ends: Ints
    # By node: its turn in the search from 1 or 0 until then, the nodes it cuts off, its score.
    discovered: Ints
    severed: Ints
    score: Floats
    # Rows of a node on the path, its next arc and the earliest turn that its subtree reaches.
    path: Ints
    # Rows of a node and the size of a piece that it cuts off.
    cuts: Ints

    @classmethod
    def of(cls, arcs: _Arcs) -> "_Search":
        size = len(arcs.starts) - 1
        discovered, severed = np.empty((2, size + 1), np.int32)
        discovered[size] = size + 1
        path, cuts = np.empty((size, 3), np.int32), np.empty((size, 2), np.int32)
        return cls(np.empty_like(arcs.ends), discovered, severed, np.empty(size), path, cuts)


def _sample(arcs: _Arcs, part: Slice) -> Tally:
    tally = Tally.of(len(arcs.starts) - 1)
    _sample_into(arcs, part, _Search.of(arcs), tally)
    return tally


@kernel
def _sample_into(arcs: _Arcs, part: Slice, search: _Search, tally: Tally) -> None:
    size = len(search.score)
    for sample in range(part.samples):
        for node in range(size):
            search.discovered[node] = search.severed[node] = 0
            search.score[node] = 0.0
        salt, found = salt_of(part, sample), 0
        # Drawing here, where nothing branches, is quicker than drawing on the way.
        for arc in range(len(arcs.ends)):
            works = draw(arcs.link_hash[arc], salt) > arcs.bars[arc]
            search.ends[arc] = arcs.ends[arc] if works else size
        for root in range(size):
            if search.discovered[root] == 0:
                reached, cuts = _explore(arcs.starts, search, root, found)
                _score_cuts(search, cuts, reached - found)
                found = reached
        record(tally, search.score, sample)


@inner
def _explore(starts: Ints, search: _Search, root: int, found: int) -> tuple[int, int]:
    """Search the component of `root`. Return how many nodes are now found, and how many cuts."""
    discovered, path, cuts = search.discovered, search.path, search.cuts
    depth = count = 0
    found += 1
    node, arc, low = np.uint32(root), np.uint32(starts[root]), found
    discovered[node] = found
    while True:
        stop = np.uint32(starts[node + 1])
        while arc < stop:
            end = np.uint32(search.ends[arc])
            arc = np.uint32(arc + 1)
            turn = discovered[end]
            if turn:
                low = min(low, turn)
                continue
            path[depth, 0], path[depth, 1], path[depth, 2] = node, arc, low
            depth += 1
            found += 1
            discovered[end] = low = found
            node, arc, stop = end, np.uint32(starts[end]), np.uint32(starts[end + 1])
        if depth == 0:
            return found, count
        depth -= 1
        below = found - discovered[node] + 1
        node, arc = np.uint32(path[depth, 0]), np.uint32(path[depth, 1])
        cuts[count, 0], cuts[count, 1] = node, below
        count += low >= discovered[node]
        low = min(low, path[depth, 2])


@inner
def _score_cuts(search: _Search, count: int, size: int) -> None:
    """Credit each cut with the pairs between its piece and the rest that no earlier cut has."""
    for cut in range(count):
        node, piece = np.uint32(search.cuts[cut, 0]), search.cuts[cut, 1]
        search.severed[node] += piece
        search.score[node] += 2.0 * piece * (size - 1 - search.severed[node])

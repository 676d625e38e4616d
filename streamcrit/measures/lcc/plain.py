"""The plain estimator: the mean over outages in which each link fails by its own draw."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from streamcrit.compute.component import Component
from streamcrit.compute.disjoint_union import DisjointUnion
from streamcrit.compute.sampling import (
    DRAW_RANGE,
    Estimate,
    Links,
    Sampler,
    Slice,
    Tally,
    draw,
    record,
    salt_of,
)
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Floats, Hashes, Ints, kernel
from streamcrit.measures.lcc.bounds import greatest_score
from streamcrit.measures.lcc.search import NO_DEMAND, Arcs, Scratch, demand_of, score_outage

# Renumbering the nodes takes about as long as it saves in this many samples.
_RENUMBER_FROM = 4
_ONE_SAMPLE = Slice(np.uint64(0), 0, 1)


class _Draws(NamedTuple):
    """By arc. An arc works in a sample if its draw is above its threshold."""

    arcs: Arcs
    link_hash: Hashes
    thresholds: Ints

    @classmethod
    def of(cls, arcs: Arcs, link_hash: Hashes, chances: Floats) -> Self:
        thresholds = (np.rint(np.append(chances, 0) * DRAW_RANGE) - 1).astype(np.int32)
        return cls(arcs, link_hash.take(arcs.links, mode="clip"), thresholds[arcs.links])


def estimate(
    bundle: Sequence[Component], chances: Floats, objective: str, sampler: Sampler
) -> Estimate:
    union = DisjointUnion(bundle)
    links, (root, weight) = Links.of(bundle), demand_of(union, objective)
    random = np.logical_or.reduceat((chances > 0) & (chances < 1), union.link_starts[:-1])
    if not random.any():
        score = exact_score(Arcs.of(links, root, weight), links.link_hash, chances)
        sampler.advance(links.cost * sampler.samples)
        return Estimate(score, np.zeros(links.size))

    numbers = np.arange(links.size, dtype=np.int32)
    if sampler.samples >= _RENUMBER_FROM:
        numbers, links, chances = _in_search_order(links, chances, sampler.work)
        if len(root):
            root[numbers], weight[numbers] = root.copy(), weight.copy()
    draws = _Draws.of(Arcs.of(links, root, weight), links.link_hash, chances)
    tally = sampler.tally(_sample, draws, links)
    ranges = greatest_score(bundle, objective) * np.repeat(random, [each.size for each in bundle])
    return Tally(tally.total[numbers], tally.scatter[numbers]).estimate(sampler.samples, ranges)


def exact_score(arcs: Arcs, link_hash: Hashes, chances: Floats) -> Floats:
    """The scores where every chance is 0 or 1."""
    return _sample(_Draws.of(arcs, link_hash, chances), _ONE_SAMPLE).total


def _in_search_order(links: Links, chances: Floats, work: Work) -> tuple[Ints, Links, Floats]:
    """Number the nodes as a search of the whole graph finds them, and have it try that way first.

    A sample's search then mostly steps to the next node in memory, whatever the graph's shape.
    """
    arcs = Arcs.of(links, *NO_DEMAND)
    draws, scratch = _Draws.of(arcs, links.link_hash, np.zeros_like(chances)), Scratch.of(arcs)
    _sample_into(draws, _ONE_SAMPLE, scratch, Tally.of(0))
    work.check()
    numbers = scratch.discovered[: links.size] - np.int32(1)
    u, v = numbers[links.u], numbers[links.v]
    rank = np.where(np.abs(u - v) == 1, -np.maximum(u, v), np.minimum(u, v))
    order = np.argsort(rank)
    work.check()
    return numbers, Links(links.size, u[order], v[order], links.link_hash[order]), chances[order]


def _sample(draws: _Draws, part: Slice) -> Tally:
    tally = Tally.of(draws.arcs.size)
    _sample_into(draws, part, Scratch.of(draws.arcs), tally)
    return tally


@kernel
def _sample_into(draws: _Draws, part: Slice, scratch: Scratch, tally: Tally) -> None:
    size, ends = len(scratch.score), draws.arcs.ends
    for sample in range(part.samples):
        salt = salt_of(part, sample)
        # Drawing here, where nothing branches, is quicker than drawing on the way.
        for arc in range(len(ends)):
            works = draw(draws.link_hash[arc], salt) > draws.thresholds[arc]
            scratch.ends[arc] = ends[arc] if works else size
        score_outage(draws.arcs, scratch, 0, size)
        record(tally, scratch.score, sample)

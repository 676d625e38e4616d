"""The plain estimator: the mean over outages in which each link fails by its own draw."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from streamcrit.compute.component import Component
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
from streamcrit.measures.lcc.search import Network, Search, demand_of, score_outage

# Renumbering the nodes takes about as long as it saves in this many samples.
_RENUMBER_FROM = 4
_ONE_SAMPLE = Slice(np.uint64(0), 0, 1)


class _Draws(NamedTuple):
    """By arc. An arc works in a sample if its draw is above its bar."""

    network: Network
    link_hash: Hashes
    bars: Ints

    @classmethod
    def of(cls, network: Network, link_hash: Hashes, chances: Floats) -> Self:
        bars = (np.rint(np.append(chances, 0) * DRAW_RANGE) - 1).astype(np.int32)
        return cls(network, link_hash.take(network.links, mode="clip"), bars[network.links])


def estimate(
    bundle: Sequence[Component], chances: Floats, objective: str, sampler: Sampler
) -> Estimate:
    links, (root, weight) = Links.of(bundle), demand_of(bundle, objective)
    link_starts = np.cumsum([0, *(len(each.u) for each in bundle[:-1])])
    random = np.logical_or.reduceat((chances > 0) & (chances < 1), link_starts)
    if not random.any():
        score = exact_score(Network.of(links, root, weight), links.link_hash, chances)
        sampler.advance(links.cost * sampler.samples)
        return Estimate(score, np.zeros(links.size))

    numbers = np.arange(links.size, dtype=np.int32)
    if sampler.samples >= _RENUMBER_FROM:
        numbers, links, chances = _in_search_order(links, chances, sampler.work)
        if len(root):
            root[numbers], weight[numbers] = root.copy(), weight.copy()
    draws = _Draws.of(Network.of(links, root, weight), links.link_hash, chances)
    tally = sampler.tally(_sample, draws, links)
    ranges = greatest_score(bundle, objective) * np.repeat(random, [each.size for each in bundle])
    return Tally(tally.total[numbers], tally.scatter[numbers]).estimate(sampler.samples, ranges)


def exact_score(network: Network, link_hash: Hashes, chances: Floats) -> Floats:
    """The scores where every chance is 0 or 1."""
    return _sample(_Draws.of(network, link_hash, chances), _ONE_SAMPLE).total


def _in_search_order(links: Links, chances: Floats, work: Work) -> tuple[Ints, Links, Floats]:
    """Number the nodes as a search of the whole graph finds them, and have it try that way first.

    A sample's search then mostly steps to the next node in memory, whatever the graph's shape.
    """
    network = Network.of(links, *demand_of((), "pairs"))
    draws, search = _Draws.of(network, links.link_hash, np.zeros_like(chances)), Search.of(network)
    _sample_into(draws, _ONE_SAMPLE, search, Tally.of(0))
    work.check()
    numbers = search.discovered[: links.size] - np.int32(1)
    u, v = numbers[links.u], numbers[links.v]
    rank = np.where(np.abs(u - v) == 1, -np.maximum(u, v), np.minimum(u, v))
    order = np.argsort(rank)
    work.check()
    return numbers, Links(links.size, u[order], v[order], links.link_hash[order]), chances[order]


def _sample(draws: _Draws, part: Slice) -> Tally:
    tally = Tally.of(draws.network.size)
    _sample_into(draws, part, Search.of(draws.network), tally)
    return tally


@kernel
def _sample_into(draws: _Draws, part: Slice, search: Search, tally: Tally) -> None:
    size, ends = len(search.score), draws.network.ends
    for sample in range(part.samples):
        salt = salt_of(part, sample)
        # Drawing here, where nothing branches, is quicker than drawing on the way.
        for arc in range(len(ends)):
            works = draw(draws.link_hash[arc], salt) > draws.bars[arc]
            search.ends[arc] = ends[arc] if works else size
        score_outage(draws.network, search, 0, size)
        record(tally, search.score, sample)

"""The estimator for rare failures, where plain samples would mostly show no failure at all.

An outage's change is what it adds to a node's `base`, the score with no failure. Every outage of
one link is tried, and in a small component every outage of two. Only larger ones are drawn, and
their mean counts by their chance. A drawn outage's change is close to the sum of its links' own
changes, whose mean is known, so only the rest is left to chance: they are a control variate.

The changes of all links for all nodes would fill a square table. So the samples are drawn first
and summed in batches, and each link's change is then taken off the batches in which it failed. The
spread between the batches gives the standard error.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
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
    cost_of,
    draw,
    salt_of,
)
from streamcrit.kernels.jit import Bools, Floats, Hashes, Ints, Longs, kernel, subroutine
from streamcrit.measures.lcc.bounds import greatest_score, unit_score
from streamcrit.measures.lcc.plain import exact_score
from streamcrit.measures.lcc.search import Arcs, Scratch, demand_of, score_outage

# A search for each link takes some seconds at this size.
MOST_LINKS = 25_000
# A search for each two links takes a tenth of a second at this size.
_PAIRED_LINKS = 300
# Where many outages are tried, more draws add little time. So a sample has a draw for every
# `_TRIED_A_DRAW` tried outages, but no more than `_MOST_DRAWS`.
_TRIED_A_DRAW, _MOST_DRAWS = 1000, 8
# With this many, two standard errors cover 94.6% of a normal spread, against 95.4% at best.
_BATCHES = 32


class Effort(NamedTuple):
    """All outages of up to `depth` links are tried. A sample is `draws` of the larger ones."""

    depth: int
    draws: int

    @classmethod
    def of(cls, component: Component) -> Self:
        depth = 2 if len(component.u) <= _PAIRED_LINKS else 1
        return cls(depth, min(-(-_count_tried(component, depth) // _TRIED_A_DRAW), _MOST_DRAWS))


class _Outages(NamedTuple):
    """A bundle of components, and how their links fail."""

    arcs: Arcs
    effort: Effort
    # Where each component's nodes and links start, and where the last one's end.
    node_starts: Longs
    link_starts: Longs
    link_hash: Hashes
    # By link: whether it always fails. Those are part of the base, and have a chance of 0 below.
    broken: Bools
    # Row k has each link's chance, given that k more must fail from it on in its component.
    chances: Floats
    base: Floats

    @classmethod
    def of(cls, bundle: Sequence[Component], chances: Floats, objective: str) -> Self:
        links, effort, broken = Links.of(bundle), Effort.of(bundle[0]), chances == 1
        union = DisjointUnion(bundle)
        arcs = Arcs.of(links, *demand_of(union, objective))
        return cls(
            arcs,
            effort,
            union.node_starts,
            union.link_starts,
            links.link_hash,
            np.append(broken, False),
            np.tile(np.where(broken, 0.0, chances), (effort.depth + 2, 1)),
            exact_score(arcs, links.link_hash, broken * 1.0),
        )


def extra_cost(component: Component, samples: int) -> int:
    """How many more nodes and links this estimator visits than the plain one."""
    depth, draws = Effort.of(component)
    return (_count_tried(component, depth) + samples * (draws - 1)) * cost_of([component])


def _count_tried(component: Component, depth: int) -> int:
    return sum(math.comb(len(component.u), count + 1) for count in range(depth))


def estimate(
    bundle: Sequence[Component], chances: Floats, objective: str, sampler: Sampler
) -> Estimate:
    """The components of `bundle` have the same `Effort`."""
    outages = _Outages.of(bundle, chances, objective)
    draws = sampler.samples * outages.effort.draws
    none, larger = np.empty((2, len(bundle)))
    _condition(outages.chances, outages.link_starts, none, larger)
    drawn, failures = _drawn(outages, sampler)
    sums = _tried(outages, np.vstack([*_link_chances(outages, none), failures]), sampler)
    tried, control_mean, control = sums[0], sums[1], sums[2:]

    rest, variance = _mean_and_variance(drawn - control, draws)
    whole, whole_variance = _mean_and_variance(drawn, draws)
    # On a long chain many links fail at once, and their changes overlap so much that taking them
    # off adds noise. So they stay in if that varies less, for a node that every batch changed.
    overlap = (whole_variance < variance) & drawn.all(axis=0)
    larger = np.repeat(larger, np.diff(outages.node_starts))
    score = outages.base + tried + np.where(overlap, larger * whole, larger * rest + control_mean)
    # One more draw stands for the outages that were missed.
    greatest = greatest_score(bundle, objective)
    unseen = greatest / 2 if draws == 1 else unit_score(bundle, objective) / draws
    error = np.hypot(np.sqrt(np.where(overlap, whole_variance, variance)), unseen)
    can_score = np.diff(outages.arcs.starts) > 1
    return Estimate(score.clip(0, greatest), larger * error * can_score)


def _link_chances(outages: _Outages, none: Floats) -> tuple[Floats, Floats]:
    """By link: the chance that it alone fails, and that it fails in an outage that is not tried."""
    chances, links = outages.chances[0], np.diff(outages.link_starts)
    odds = chances / (1 - chances)
    alone = np.repeat(none, links) * odds
    others = np.repeat(np.add.reduceat(odds, outages.link_starts[:-1]), links) - odds
    return alone, chances - alone * (1 + others if outages.effort.depth == 2 else 1)


def _mean_and_variance(sums: Floats, draws: int) -> tuple[Floats, Floats]:
    """The mean of the draws and its variance, from a row of sums for each batch."""
    batches = len(sums)
    sizes = (draws - np.arange(batches)[:, None] + batches - 1) // batches
    mean = sums.sum(axis=0) / draws
    scatter = ((sums - sizes * mean) ** 2 / sizes).sum(axis=0)
    return mean, scatter / (max(batches - 1, 1) * draws)


def _drawn(outages: _Outages, sampler: Sampler) -> tuple[Floats, Floats]:
    """By batch: the sum of each node's changes, and how often each link failed."""
    nodes, links, draws = len(outages.base), len(outages.link_hash), outages.effort.draws
    batches, cost = min(_BATCHES, sampler.samples * draws), (nodes + links) * draws
    sums, failures = np.zeros((batches, nodes)), np.zeros((batches, links))
    for _, (more, failed) in sampler.run(_draw, outages, cost, cost / sampler.work.grain):
        sums += more[:batches]
        failures += failed[:batches]
    return sums, failures


def _draw(outages: _Outages, part: Slice) -> tuple[Floats, Ints]:
    draws = outages.effort.draws
    part = Slice(part.seed, part.first * draws, part.samples * draws)
    sums = np.zeros((_BATCHES, len(outages.base)))
    failures = np.zeros((_BATCHES, len(outages.link_hash)), np.int32)
    _draw_into(outages, part, Scratch.of(outages.arcs), outages.broken.copy(), sums, failures)
    return sums, failures


def _tried(outages: _Outages, factors: Floats, sampler: Sampler) -> Floats:
    """For each row of `factors`, the sum over the links of factor times change, by node.

    The first row has the chance of each link's outage, and also gets the tried outages of two.
    """
    links = np.diff(outages.link_starts)
    costs = np.repeat(np.diff(outages.node_starts) + links, links)
    if outages.effort.depth == 2:
        costs *= np.repeat(outages.link_starts[1:], links) - np.arange(len(costs))
    spent = np.append(0, np.cumsum(costs))
    ranges = list(pairwise(sampler.cut(spent)))
    tasks = ((first, factors[:, first:end].copy()) for first, end in ranges)
    sums = np.zeros((len(factors), len(outages.base)))
    for more, (first, end) in zip(sampler.work.spread(_try, outages, tasks), ranges, strict=True):
        sums += more
        sampler.advance(int(spent[end] - spent[first]))
    return sums


def _try(outages: _Outages, task: tuple[int, Floats]) -> Floats:
    first, factors = task
    sums = np.zeros((len(factors), len(outages.base)))
    _try_into(outages, first, factors, Scratch.of(outages.arcs), outages.broken.copy(), sums)
    return sums


@kernel
def _condition(chances: Floats, link_starts: Longs, none: Floats, larger: Floats) -> None:
    """Fill in the later rows, and each component's chance of no failure and of a drawn outage."""
    # The chance that at least so many fail, from the link at hand on.
    at_least = np.empty(len(chances))
    for place in range(len(none)):
        for count in range(len(chances)):
            at_least[count] = count == 0
        none[place] = 1.0
        for link in range(link_starts[place + 1] - 1, link_starts[place] - 1, -1):
            p = chances[0, link]
            none[place] *= 1 - p
            for count in range(len(chances) - 1, 0, -1):
                with_it = p * at_least[count - 1]
                at_least[count] = with_it + (1 - p) * at_least[count]
                chances[count, link] = with_it / at_least[count] if with_it else 0.0
        larger[place] = at_least[-1]


@kernel
def _draw_into(
    outages: _Outages, part: Slice, scratch: Scratch, failed: Bools, sums: Floats, failures: Ints
) -> None:
    for place in range(len(outages.link_starts) - 1):
        for sample in range(part.samples):
            salt, batch = salt_of(part, sample), (part.first + sample) % _BATCHES
            owed = outages.effort.depth + 1
            for link in range(outages.link_starts[place], outages.link_starts[place + 1]):
                failed[link] = outages.broken[link]
                if draw(outages.link_hash[link], salt) < outages.chances[owed, link] * DRAW_RANGE:
                    failed[link], owed = True, max(owed - 1, 0)
                    failures[batch, link] += 1
            _score(outages, place, failed, scratch)
            _add_change(outages, place, scratch.score, 1.0, sums[batch])


@kernel
def _try_into(
    outages: _Outages, first: int, factors: Floats, scratch: Scratch, failed: Bools, sums: Floats
) -> None:
    place, chances = 0, outages.chances[0]
    for link in range(first, first + factors.shape[1]):
        while link >= outages.link_starts[place + 1]:
            place += 1
        if chances[link] == 0:
            continue
        failed[link] = True
        _score(outages, place, failed, scratch)
        for row in range(len(factors)):
            if factors[row, link - first]:
                _add_change(outages, place, scratch.score, factors[row, link - first], sums[row])
        end = outages.link_starts[place + 1] if outages.effort.depth == 2 else link
        for other in range(link + 1, end):
            if chances[other]:
                failed[other] = True
                _score(outages, place, failed, scratch)
                both = factors[0, link - first] * chances[other] / (1 - chances[other])
                _add_change(outages, place, scratch.score, both, sums[0])
                failed[other] = False
        failed[link] = False


@subroutine
def _score(outages: _Outages, place: int, failed: Bools, scratch: Scratch) -> None:
    arcs, size = outages.arcs, len(scratch.score)
    first, end = outages.node_starts[place], outages.node_starts[place + 1]
    for arc in range(np.uint32(arcs.starts[first]), np.uint32(arcs.starts[end])):
        scratch.ends[arc] = size if failed[np.uint32(arcs.links[arc])] else arcs.ends[arc]
    score_outage(arcs, scratch, first, end)


@subroutine
def _add_change(outages: _Outages, place: int, score: Floats, factor: float, sums: Floats) -> None:
    first, end = outages.node_starts[place], outages.node_starts[place + 1]
    for node in range(np.uint32(first), np.uint32(end)):
        sums[node] += factor * (score[node] - outages.base[node])

"""Group connectedness (Fushimi, Saito, Ikeda and Kazama, Algorithm 2): where to put k sites.

`score` is the expected number of nodes that can reach a site, sites included, in the outages that
`connectedness` draws. `nodes` lists the `given` sites in the request's order, each once, and then
up to k more: every time the node that raises the score most, ties by name. A row has

    node      the site
    given     whether the request named it
    gain      what it adds to the sites above it, so the gains sum to `score`
    stderr    the standard error of the gain; the reply has one for `score` too
    size      how many nodes it serves, itself included (see `communities`)
    members   their names in order, if asked for

A given site that is down adds nothing and serves no one. Nodes of a component without a site are
served by none. Components do not affect each other, so each keeps its own picks between requests.
"""

import copy
import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from streamcrit.compute.component import Component
from streamcrit.compute.frozen_graph import FrozenGraph, recomputed
from streamcrit.compute.ranking import Ranked
from streamcrit.compute.sampling import Estimate, Links, Sampler, cost_of
from streamcrit.compute.work import Work
from streamcrit.measures import connectedness
from streamcrit.measures.connectedness import siting
from streamcrit.measures.connectedness.communities import Communities, communities
from streamcrit.measures.connectedness.prior import prior_of, table_of
from streamcrit.protocol.ops import Reply, Request

# A pass picks ahead in its component, in case more are wanted: this many, or as many as it has.
_PICKS_AHEAD = 16


class _Offer(NamedTuple):
    """The least is the best. One whose site has no name is only a bound on a component's gain."""

    minus_gain: float
    site: Ranked


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    given = [_site(name, graph) for name in dict.fromkeys(request["given"])]
    study = _Study(request, graph, work, given)
    sites = [*given, *islice(study.picks(), request["k"])]

    down = {site.name for site in given if site.name not in graph.places}
    worths = {name: _alone(name, name not in down, request["members"]) for name, _, _ in sites}
    variance = 0.0
    for place, own in _by_place(sites).items():
        found = study.communities(place, own)
        worths.update(_worths(graph.components[place], own, found, request["members"]))
        variance += found.worth.stderr.item(-1) ** 2
    rows = [
        {"node": site.name, "given": turn < len(given), **worths[site.name]}
        for turn, site in enumerate(sites)
    ]
    return {
        "nodes": rows,
        "score": math.fsum(row["gain"] for row in rows),
        "stderr": math.sqrt(variance),
        "recomputed": recomputed(list(study.sampled)),
    }


def _site(name: str, graph: FrozenGraph) -> Ranked:
    place, node = graph.locate(name) or (None, 0)
    return Ranked(name, place, node)


def _by_place(sites: Sequence[Ranked]) -> dict[int, tuple[int, ...]]:
    nodes = defaultdict(list)
    for site in sites:
        if site.place is not None:
            nodes[site.place].append(site.node)
    return {place: tuple(own) for place, own in nodes.items()}


def _alone(name: str, up: bool, members: bool) -> dict[str, Any]:
    worth = {"gain": float(up), "stderr": 0.0, "size": int(up)}
    return worth | {"members": [name] if up else []} if members else worth


def _worths(
    component: Component, sites: Sequence[int], found: Communities, members: bool
) -> Iterator[tuple[str, dict[str, Any]]]:
    sizes = np.bincount(found.served_by).tolist()
    served = np.argsort(found.served_by, kind="stable") if members else np.arange(0)
    names = iter(component.names.take(served).tolist())
    for turn, site in enumerate(sites):
        gain, stderr = found.worth.score.item(turn), found.worth.stderr.item(turn)
        worth: dict[str, Any] = {"gain": gain, "stderr": stderr, "size": sizes[turn]}
        if members:
            worth["members"] = list(islice(names, sizes[turn]))
        yield component.names[site], worth


class _Study:
    """One request's work on the components. `sampled` has those that the cache did not cover."""

    def __init__(
        self, request: Request, graph: FrozenGraph, work: Work, given: Sequence[Ranked]
    ) -> None:
        self.sampled: set[Component] = set()
        self._request = request
        self._graph = graph
        self._given = _by_place(given)
        self._key = connectedness.cache_key(request)
        self._table = table_of(prior_of(request["prior"]))
        self._estimates: list[Estimate] = []
        self._picks: dict[int, siting.Picks] = {}
        self._picked = 0
        self._shown = 0.0
        self._report = work.progress
        self._work = copy.copy(work)
        self._work.progress = self._progress

    def picks(self) -> Iterator[Ranked]:
        """The greedy sites of the whole graph. A component is sampled when its bound leads."""
        self._estimates, _ = self._graph.per_component(self._key, self._estimate)
        offers = [_Offer(-each.best, Ranked("", at, 0)) for at, each in enumerate(self._estimates)]
        offers += self._lone_offers()
        heapq.heapify(offers)
        taken: dict[int, int] = defaultdict(int)
        while offers:
            self._work.check()
            site = heapq.heappop(offers).site
            if site.name:
                self._picked += 1
                yield site
            if site.place is not None:
                taken[site.place] += bool(site.name)
                if offer := self._offer(site.place, taken[site.place], exact=not site.name):
                    heapq.heappush(offers, offer)

    def communities(self, place: int, sites: tuple[int, ...]) -> Communities:
        if len(sites) == 1 and self._estimates:
            return Communities.of_one(sites[0], self._estimates[place])
        component = self._graph.components[place]
        key = (component.version, ("communities", self._key, sites))
        found: Communities | None = self._graph.cache.get(key)
        if found is None:
            sampler = self._sampler(component)
            found = communities(component, np.array(sites, np.int64), self._table, sampler)
            self._graph.cache.put(key, found, found.nbytes + 40 * len(sites))
        return found

    def _lone_offers(self) -> list[_Offer]:
        lone, given = self._graph.lone, set(self._request["given"])
        count = min(self._request["k"] + len(given), len(lone))
        names = lone.section(0, count).tolist()
        return [_Offer(-1.0, Ranked(name, None, 0)) for name in names if name not in given]

    def _offer(self, place: int, turn: int, exact: bool) -> _Offer | None:
        """A component's pick for this turn, or a bound on it; None if all its nodes are sites."""
        component, given = self._graph.components[place], self._given.get(place, ())
        if len(given) + turn == component.size:
            return None
        key = (component.version, ("picks", self._key, frozenset(given)))
        picks = self._picks.get(place) or self._graph.cache.get(key)
        picks = picks or siting.Picks.start(given, self._estimates[place].score)
        if exact and turn == len(picks.nodes):
            most = min(self._request["k"] - self._picked, max(_PICKS_AHEAD, turn))
            links, sampler = Links.of([component]), self._sampler(component)
            picks = siting.extend(picks, links, self._table, sampler, most)
            self._graph.cache.put(key, picks, picks.nbytes)
        self._picks[place] = picks
        if turn == len(picks.nodes):
            return _Offer(-picks.next_bound, Ranked("", place, 0))
        node = picks.nodes[turn]
        return _Offer(-picks.gains[turn], Ranked(component.names[node], place, node))

    def _estimate(self, components: Sequence[Component]) -> list[Estimate]:
        self.sampled.update(components)
        return connectedness.estimate(self._request, components, self._work)

    def _sampler(self, component: Component) -> Sampler:
        self.sampled.add(component)
        samples, seed = self._request["samples"], self._request["seed"]
        return Sampler(samples, seed, self._work, cost_of([component]))

    def _progress(self, done: float, total: float) -> None:
        """Count each pick as one pass over the samples, and the communities as the last."""
        self._shown = max(self._shown, self._picked + min(done / total, 1))
        self._report(self._shown, self._request["k"] + 1)

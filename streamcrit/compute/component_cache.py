"""From the live graph to a `FrozenGraph`, copying only the components that changed.

The owner's thread takes an excerpt. The worker that needs it first sorts it into components, which
are then cached under their *live* versions, those that each event raises. Requests that come
meanwhile share the excerpt.

A frozen component's own version is a digest of its links, so one that is as it lately was finds its
results again. Roots, weights and risks are no part of that: a change in them copies the component
again, but keeps the results that do not depend on them.
"""

import hashlib
import threading
from collections import deque
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from streamcrit.compute.attributes import Attributes, members_by_risk
from streamcrit.compute.cache import Cache
from streamcrit.compute.component import Component
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.kernels.hashing import mix
from streamcrit.kernels.jit import Floats, Hashes, Ints, Longs, kernel
from streamcrit.kernels.texts import Texts
from streamcrit.live.excerpt import Excerpt, walk
from streamcrit.live.graph import Components, LiveGraph
from streamcrit.live.working_links import WorkingLinks
from streamcrit.protocol.limits import Limits

_LONE = (0, "lone")
# Components and their results are kept for this many states of the graph that were asked about.
_STATES_KEPT = 4


class _Stamp(NamedTuple):
    """The live versions of a component's links and of its attributes."""

    version: int
    described: int


class _Frozen(NamedTuple):
    component: Component
    # What components are sorted by.
    first_name: str
    described: int


class _Lone(NamedTuple):
    names: Texts
    given: Attributes | None
    stamp: Hashable


class ComponentCache:
    def __init__(self, limits: Limits, working: WorkingLinks) -> None:
        self.cache = Cache(limits.cache_bytes)
        self._limits = limits
        self._working = working
        self._drafts: WeakValueDictionary[_Stamp, _Draft] = WeakValueDictionary()
        # Of the latest states: the stamp of the largest component, and all versions.
        self._largest: dict[Hashable, _Stamp] = {}
        self._versions: deque[set[int]] = deque(maxlen=_STATES_KEPT)
        self._lock = threading.Lock()

    def freeze(
        self, graph: LiveGraph, named: Mapping[str, int], *, timed: bool = False
    ) -> Callable[[], FrozenGraph]:
        """Copy what is needed, and return the rest of the work, which any thread may do.

        `named` has the live component of each node that the request names. Only a `timed` request
        may read `first_seen` and `downtime`, which differ even after a flap was undone.
        """
        everything = graph.components()
        joined = everything.only(everything.size > 1)
        if not timed:
            self._recall_largest(graph, joined)
        versions = joined.version.tolist()
        entries = self.cache.get_many((version, "component") for version in versions)
        cached = [
            entry if entry and entry.described == described else None
            for entry, described in zip(entries, joined.described.tolist(), strict=True)
        ]
        drafts = self._draft(graph, joined, [at for at, hit in enumerate(cached) if hit is None])
        lone = self._lone(graph, everything)
        version_of = dict(zip(joined.number.tolist(), versions, strict=True)) if named else {}
        at, roots = graph.time, int(graph.state.roots)

        def finish() -> FrozenGraph:
            frozen = [
                hit or drafts[version].finish()[version]
                for version, hit in zip(versions, cached, strict=True)
            ]
            self._keep({*versions, *(each.component.version for each in frozen)})
            order = sorted(range(len(frozen)), key=[each.first_name for each in frozen].__getitem__)
            components = [frozen[old].component for old in order]
            if timed:
                components = [replace(frozen[at].component, version=versions[at]) for at in order]
            places = {versions[old]: place for place, old in enumerate(order)} if named else {}
            found = {
                name: places.get(version_of.get(live, 0)) for name, live in named.items() if live
            }
            names, given, _ = lone()
            return FrozenGraph(at, components, names, found, self.cache, self._limits, roots, given)

        return finish

    def _recall_largest(self, graph: LiveGraph, joined: Components) -> None:
        """If the graph is as it lately was, give the largest component the stamp it had then.

        That spares copying it only to find its digest unchanged.
        """
        if 2 * joined.size.max(initial=0) <= joined.size.sum():
            return
        place = joined.size.argmax()
        state = self._working.now().fingerprint, int(graph.state.descriptions)
        stamp = self._largest.pop(state, None) or _stamps(joined.only([place]))[0]
        joined.version[place], joined.described[place] = self._largest[state] = stamp
        if len(self._largest) > _STATES_KEPT:
            del self._largest[next(iter(self._largest))]

    def _keep(self, versions: set[int]) -> None:
        with self._lock:
            if not self._versions or versions != self._versions[-1]:
                self._versions.append(versions)
                self.cache.keep_versions(set().union(*self._versions))

    def _draft(
        self, graph: LiveGraph, joined: Components, places: list[int]
    ) -> dict[int, "_Draft"]:
        """A draft for the version of each of these components."""
        drafts, missing = {}, []
        for place, stamp in zip(places, _stamps(joined.only(places)), strict=True):
            if draft := self._drafts.get(stamp):
                drafts[stamp.version] = draft
            else:
                missing.append(place)
        if missing:
            new = joined.only(missing)
            excerpt = graph.excerpt(*walk(graph.tables, new.anchor, new.size.sum(), working=True))
            draft = _Draft(excerpt, new, self.cache)
            self._drafts.update(dict.fromkeys(_stamps(new), draft))
            drafts |= dict.fromkeys(new.version.tolist(), draft)
        return drafts

    def _lone(self, graph: LiveGraph, everything: Components) -> Callable[[], _Lone]:
        lone = everything.size == 1
        # A node that joins them raises the latest version, and one that leaves lowers the count.
        latest = (each[lone].max(initial=0) for each in (everything.version, everything.described))
        stamp = (lone.sum(), *latest)
        kept: _Lone | None = self.cache.get(_LONE)
        if kept and kept.stamp == stamp:
            return lambda: kept
        excerpt = graph.excerpt(everything.anchor[lone])

        def finish() -> _Lone:
            order = excerpt.names.argsort()
            names, given = excerpt.names.take(order), _attributes(excerpt, order, order[:0])
            nbytes = names.nbytes + (given.nbytes if given else 0)
            self.cache.put(_LONE, found := _Lone(names, given, stamp), nbytes)
            return found

        return finish


class _Draft:
    """Whole components that have been copied, and are sorted at most once."""

    def __init__(self, excerpt: Excerpt, components: Components, cache: Cache) -> None:
        self._excerpt: Excerpt | None = excerpt
        self._components = components
        self._cache = cache
        self._lock = threading.Lock()
        self._frozen: dict[int, _Frozen] = {}

    def finish(self) -> dict[int, _Frozen]:
        with self._lock:
            if self._excerpt is not None:
                components = _sort_out(self._excerpt, self._components)
                stamps = _stamps(self._components)
                for each, (version, described) in zip(components, stamps, strict=True):
                    frozen = self._frozen[version] = _Frozen(each, each.names[0], described)
                    self._cache.put((version, "component"), frozen, each.nbytes)
                self._excerpt = None
        return self._frozen


def _stamps(components: Components) -> list[_Stamp]:
    return list(map(_Stamp, components.version.tolist(), components.described.tolist()))


def _attributes(excerpt: Excerpt, nodes: Longs, links: Longs) -> Attributes | None:
    """Those of some nodes and links of an excerpt, or None if they have none."""
    root, weight = excerpt.nodes.root[nodes], excerpt.weights[nodes]
    risks = members_by_risk(
        excerpt.risk_sets, excerpt.nodes.risks[nodes], excerpt.links.risks[links]
    )
    return Attributes(root, weight, risks) if risks or root.any() or (weight != 1).any() else None


def _sort_out(excerpt: Excerpt, components: Components) -> list[Component]:
    """Split an excerpt into its components, which are listed by rising `number`."""
    order = excerpt.names.argsort()
    if len(components.number) > 1:
        order = order[np.argsort(excerpt.nodes.component[order], kind="stable")]
    links, u, v = excerpt.sorted_links(order)
    names, keys = excerpt.names.take(order), excerpt.keys.take(links)
    link_hash = link_hashes(names, u, v, keys)
    columns = excerpt.links
    own_p = np.where(columns.has_p, columns.p, np.nan)[links]
    first_seen, downtime = columns.first_seen[links], np.maximum(columns.downtime[links], 0)
    described = len(excerpt.risk_sets) > 1 or (excerpt.nodes.root | excerpt.nodes.weighted).any()

    node_starts: Longs = np.append(0, np.cumsum(components.size))
    link_starts = np.searchsorted(u, node_starts)
    ranges = zip(pairwise(node_starts.tolist()), pairwise(link_starts.tolist()), strict=True)
    return [
        Component(
            _digest(
                u[start:stop] - first,
                v[start:stop] - first,
                link_hash[start:stop],
                own_p[start:stop],
            ),
            names.section(first, end),
            u[start:stop] - first,
            v[start:stop] - first,
            keys.section(start, stop),
            link_hash[start:stop].copy(),
            own_p[start:stop].copy(),
            first_seen[start:stop].copy(),
            downtime[start:stop].copy(),
            _attributes(excerpt, order[first:end], links[start:stop]) if described else None,
        )
        for (first, end), (start, stop) in ranges
    ]


def _digest(*columns: Ints | Hashes | Floats) -> int:
    """It is negative, so that it cannot equal a live version, which shares the cache with it."""
    digest = hashlib.sha256()
    for column in columns:
        digest.update(column.data)
    return ~int.from_bytes(digest.digest()[:16])


def link_hashes(names: Texts, u: Ints, v: Ints, keys: Texts) -> Hashes:
    """The source of each link's random draws. `u` is the end with the lesser name."""
    hashes = keys.hashes()
    _hash_in_ends(names.hashes(), u, v, hashes)
    return hashes


@kernel
def _hash_in_ends(names: Hashes, u: Ints, v: Ints, hashes: Hashes) -> None:
    for link in range(len(hashes)):
        hashes[link] = mix(mix(hashes[link] + names[u[link]]) + names[v[link]])

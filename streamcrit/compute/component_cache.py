"""From the live graph to a `FrozenGraph`, copying only the components that changed.

The owner's thread takes an excerpt. The worker that needs it first sorts it into components, which
are then cached under their versions. Requests that come meanwhile share the excerpt.

A component whose roots, weights or risks have changed is copied again, but keeps its version, and
with that the results that do not depend on them.
"""

import threading
from collections.abc import Callable, Mapping
from itertools import pairwise
from operator import itemgetter
from weakref import WeakValueDictionary

import numpy as np

from streamcrit.compute.attributes import Attributes, members_by_risk
from streamcrit.compute.cache import Cache
from streamcrit.compute.component import Component
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.kernels.hashing import mix
from streamcrit.kernels.jit import Hashes, Ints, Longs, kernel
from streamcrit.kernels.texts import Texts
from streamcrit.live.excerpt import Excerpt, walk
from streamcrit.live.graph import Components, LiveGraph
from streamcrit.protocol.limits import Limits

# A component under its first name, which is what components are sorted by.
_Named = tuple[str, Component]
_Lone = tuple[Texts, Attributes | None]
_LONE = (0, "lone")


class ComponentCache:
    def __init__(self, limits: Limits) -> None:
        self.cache = Cache(limits.cache_bytes)
        self._limits = limits
        self._drafts: WeakValueDictionary[tuple[int, int], _Draft] = WeakValueDictionary()
        self._versions: list[int] = []

    def freeze(self, graph: LiveGraph, homes: Mapping[str, int]) -> Callable[[], FrozenGraph]:
        """Copy what is needed, and return the rest of the work, which any thread may do.

        `homes` are those of the nodes that the request names.
        """
        everything = graph.components()
        joined = everything.only(everything.size > 1)
        versions = joined.version.tolist()
        if versions != self._versions:
            self._versions = versions
            self.cache.keep_versions(set(versions))
        entries = self.cache.get_many((version, "component") for version in versions)
        cached = [
            entry[1] if entry and entry[0] == described else None
            for entry, described in zip(entries, joined.described.tolist(), strict=True)
        ]
        drafts = self._draft(graph, joined, [at for at, hit in enumerate(cached) if hit is None])
        lone = self._lone(graph, everything)
        version_of = dict(zip(joined.home.tolist(), versions, strict=True)) if homes else {}
        at, roots = graph.time, int(graph.state.roots)

        def finish() -> FrozenGraph:
            named = [
                hit or drafts[version].finish()[version]
                for version, hit in zip(versions, cached, strict=True)
            ]
            components = [component for _, component in sorted(named, key=itemgetter(0))]
            places = {each.version: place for place, each in enumerate(components)} if homes else {}
            found = {
                name: places.get(version_of.get(home, 0)) for name, home in homes.items() if home
            }
            names, given = lone()
            return FrozenGraph(at, components, names, found, self.cache, self._limits, roots, given)

        return finish

    def _draft(
        self, graph: LiveGraph, joined: Components, places: list[int]
    ) -> dict[int, "_Draft"]:
        """A draft for the version of each of these components."""
        drafts, missing = {}, []
        for place, stamp in zip(places, _stamps(joined.only(places)), strict=True):
            if draft := self._drafts.get(stamp):
                drafts[stamp[0]] = draft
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
        hit = self.cache.get(_LONE)
        if hit is not None and hit[0] == stamp:
            return lambda: hit[1]
        excerpt = graph.excerpt(everything.anchor[lone])

        def finish() -> _Lone:
            order = excerpt.names.argsort()
            names, given = excerpt.names.take(order), _attributes(excerpt, order, order[:0])
            nbytes = names.nbytes + (given.nbytes if given else 0)
            self.cache.put(_LONE, (stamp, (names, given)), nbytes)
            return names, given

        return finish


class _Draft:
    """Whole components that have been copied, and are sorted at most once."""

    def __init__(self, excerpt: Excerpt, components: Components, cache: Cache) -> None:
        self._excerpt: Excerpt | None = excerpt
        self._components = components
        self._cache = cache
        self._lock = threading.Lock()
        self._named: dict[int, _Named] = {}

    def finish(self) -> dict[int, _Named]:
        with self._lock:
            if self._excerpt is not None:
                components = _sort_out(self._excerpt, self._components)
                for each, described in zip(components, self._components.described, strict=True):
                    named = self._named[each.version] = (each.names[0], each)
                    self._cache.put(
                        (each.version, "component"), (int(described), named), each.nbytes
                    )
                self._excerpt = None
        return self._named


def _stamps(components: Components) -> list[tuple[int, int]]:
    return list(zip(components.version.tolist(), components.described.tolist(), strict=True))


def _attributes(excerpt: Excerpt, nodes: Longs, links: Longs) -> Attributes | None:
    """Those of some nodes and links of an excerpt, or None if they have none."""
    root, weight = excerpt.nodes.root[nodes], excerpt.weights[nodes]
    risks = members_by_risk(
        excerpt.risk_sets, excerpt.nodes.risks[nodes], excerpt.links.risks[links]
    )
    return Attributes(root, weight, risks) if risks or root.any() or (weight != 1).any() else None


def _sort_out(excerpt: Excerpt, components: Components) -> list[Component]:
    """Split an excerpt into its components, which are listed by rising `home`."""
    order = excerpt.names.argsort()
    if len(components.home) > 1:
        order = order[np.argsort(excerpt.nodes.home[order], kind="stable")]
    links, u, v = excerpt.sorted_links(order)
    names, keys = excerpt.names.take(order), excerpt.keys.take(links)
    link_hash = keys.hashes()
    _hash_in_ends(names.hashes(), u, v, link_hash)
    columns = excerpt.links
    own_p = np.where(columns.has_p, columns.p, np.nan)[links]
    first_seen, downtime = columns.first_seen[links], np.maximum(columns.downtime[links], 0)
    described = len(excerpt.risk_sets) > 1 or (excerpt.nodes.root | excerpt.nodes.weighted).any()

    node_starts: Longs = np.append(0, np.cumsum(components.size))
    link_starts = np.searchsorted(u, node_starts)
    ranges = zip(pairwise(node_starts.tolist()), pairwise(link_starts.tolist()), strict=True)
    return [
        Component(
            version,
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
        for version, ((first, end), (start, stop)) in zip(
            components.version.tolist(), ranges, strict=True
        )
    ]


@kernel
def _hash_in_ends(names: Hashes, u: Ints, v: Ints, hashes: Hashes) -> None:
    for link in range(len(hashes)):
        hashes[link] = mix(mix(hashes[link] + names[u[link]]) + names[v[link]])

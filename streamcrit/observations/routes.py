"""Whom link-state routing really serves, which may be fewer than the cables join.

Within a domain, a route runs through the root's area, the backbone, and the area of the node's own
address, in that order, and through no router that refuses transit. It may leave a domain for the
nodes around it, but does not come back in through them: a customer with two uplinks is no backup.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from streamcrit.protocol.reports import BACKBONE


class Router(NamedTuple):
    """A router or a transit network in a routing database."""

    domain: str
    areas: frozenset[str]
    # The areas that its own address is in. If that is not known, any of its areas serves it.
    own: frozenset[str]
    # Those from which it gets no service, and in which it leads to no other router.
    dead_ends: frozenset[str]
    no_transit: bool
    network: bool
    # Nearly all other routers have their addresses in the areas that are fed, and it has not.
    elsewhere: bool


class Hop(NamedTuple):
    """A working link. Without `areas` it is in no database, but may be `routed` some other way."""

    u: str
    v: str
    key: str
    areas: frozenset[str]
    routed: bool


class Routes(NamedTuple):
    # The routers that no route serves, in the domains that the roots reach at all.
    unserved: frozenset[str] = frozenset()
    # The hops from the nodes that routes use to the others.
    unused: tuple[Hop, ...] = ()
    # The nodes outside the domains that may lie on a way into one. None if a domain has no way in.
    upstream: frozenset[str] | None = frozenset()


class _Place(NamedTuple):
    """Where a route is. It is `outbound` once it has left the backbone."""

    node: str
    area: str
    outbound: bool


def find_routes(routers: Mapping[str, Router], hops: Iterable[Hop], roots: Iterable[str]) -> Routes:
    hops = list(hops)
    search = _Search(routers, hops)
    search.run(roots)
    used = search.served | search.carriers()
    entered = (node for node, router in routers.items() if router.domain in search.entered)
    unused = (hop for hop in hops if (hop.u in used) != (hop.v in used))
    all_entered = all(router.domain in search.entered for router in routers.values())
    upstream = frozenset(search.upstream) if all_entered else None
    return Routes(frozenset(entered) - search.served, tuple(unused), upstream)


class _Search:
    def __init__(self, routers: Mapping[str, Router], hops: Iterable[Hop]) -> None:
        self.served: set[str] = set()
        self.entered: set[str] = set()
        self.upstream: set[str] = set()
        self._routers = routers
        self._hops: defaultdict[str, list[tuple[str, Hop]]] = defaultdict(list)
        for hop in hops:
            self._hops[hop.u].append((hop.v, hop))
            self._hops[hop.v].append((hop.u, hop))
        self._came_from: dict[_Place, _Place | None] = {}
        self._arrivals: list[_Place] = []

    def run(self, roots: Iterable[str]) -> None:
        """In turns, spread outside the domains, and inside those that this has come to."""
        reached = set(roots)
        while reached:
            if entries := self._outside(reached):
                self.upstream = self.served - self._routers.keys()
            self.entered.update(self._routers[node].domain for node in entries)
            reached = {far for node in self._inside(entries) for far in self._exits(node)}

    def carriers(self) -> set[str]:
        """The routers that routes pass through. One may carry them and have no service itself."""
        passed: set[_Place] = set()
        for arrival in self._arrivals:
            place: _Place | None = arrival
            while place and place not in passed:
                passed.add(place)
                place = self._came_from[place]
        return {place.node for place in passed}

    def _outside(self, reached: set[str]) -> set[str]:
        entries, queue = set(), list(reached)
        while queue:
            if (node := queue.pop()) in self._routers:
                entries.add(node)
            elif node not in self.served:
                self.served.add(node)
                queue += self._exits(node)
        return entries

    def _exits(self, node: str) -> Iterator[str]:
        for far, hop in self._hops[node]:
            router = self._routers.get(far)
            returns = router and router.domain in self.entered
            if not hop.areas and far not in self.served and (hop.routed or not returns):
                yield far

    def _inside(self, entries: set[str]) -> list[str]:
        """The routers that are newly served."""
        routers, found = self._routers, []
        queue = [
            _Place(node, area, False)
            for node in sorted(entries)
            for area in sorted(routers[node].own or routers[node].areas)
        ]
        self._came_from.update(dict.fromkeys(queue))
        for place in queue:
            router = routers[place.node]
            if place.node not in self.served and place.area in (router.own or router.areas):
                self.served.add(place.node)
                self._arrivals.append(place)
                found.append(place.node)
            for step in self._steps(place, passes=place.node in entries or not router.no_transit):
                if step not in self._came_from:
                    self._came_from[step] = place
                    queue.append(step)
        return found

    def _steps(self, place: _Place, *, passes: bool) -> Iterator[_Place]:
        node, area, outbound = place
        areas = self._routers[node].areas
        if area == BACKBONE:
            yield from (_Place(node, other, True) for other in sorted(areas - {BACKBONE}))
        elif BACKBONE in areas and not outbound:
            yield _Place(node, BACKBONE, False)
        for far, hop in self._hops[node] if passes else ():
            if area in hop.areas:
                yield _Place(far, area, outbound)

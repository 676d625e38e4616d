"""A cable is not always a path: what the routing databases say of their routers and links.

A link that routing does not use is *idle*. It is shown with one of `REASONS`, and counts for
nothing. That it is passive or in the wrong area follows from the link alone, and `routes` finds
those that are idle only while something else is down.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from streamcrit.observations.claims import Claim, Link, Pair
from streamcrit.observations.evidence import BGP, ROUTING
from streamcrit.observations.routes import Hop, Router
from streamcrit.observations.segments import MANAGEMENT
from streamcrit.observations.weighing import is_bonded
from streamcrit.protocol.reports import BACKBONE

PASSIVE, OTHER_AREA, NO_ROUTE, OVERRULED = "passive", "other_area", "no_route", "overruled"
REASONS = {
    MANAGEMENT: "it is on a management port",
    PASSIVE: "its routers are in one routing database, and have no adjacency on it",
    OTHER_AREA: "it leads from one area to another, and not through the backbone",
    NO_ROUTE: "routing finds no way over it to the nodes that it would serve",
    OVERRULED: "it was described as not counting",
}

_Areas = defaultdict[str, set[str]]


class Routing:
    """A *database* is a topology that a router was asked for. Those that share one are a domain."""

    def __init__(self) -> None:
        self.routers: dict[str, Router] = {}
        self.stale = False
        self._claims: dict[Claim, None] = {}
        # The areas that do not go by the backbone's rules, with their domains.
        self._outer: set[tuple[str, str]] = set()

    def add(self, claim: Claim) -> None:
        self._claims[claim] = None
        self.stale = self.stale or bool(claim.source.node)

    def discard(self, claim: Claim) -> None:
        del self._claims[claim]
        self.stale = self.stale or bool(self.routers)

    def asked(self) -> set[str]:
        return {claim.source.node for claim in self._claims} - {""}

    def refresh(self) -> list[str]:
        """Read the claims again, and return the routers of which something new is known."""
        claims = [claim for claim in self._claims if claim.source.node]
        links = [claim for claim in claims if claim.said.v]
        domains = _domains(links)
        self._outer = _outer_areas(links, domains)
        before, self.routers = self.routers, self._describe(claims, domains)
        self.stale = False
        return sorted(n for n in {*before, *self.routers} if before.get(n) != self.routers.get(n))

    def idle(self, pair: Pair, link: Link, claims: Sequence[Claim], works: bool | None) -> str:
        """Why a link counts for nothing, whatever else is up or down."""
        u, v = map(self.routers.get, pair.ends)
        if not (claims and u and v and u.domain == v.domain):
            return ""
        if areas := self._areas(pair, link):
            return OTHER_AREA if areas <= u.dead_ends | v.dead_ends else ""
        floating = (claim for cable in pair.floating for claim in cable.claims)
        if any(map(is_adjacency, (*claims, *floating))) or is_bonded(pair):
            return ""
        # If one of them is also in an area that no feed sees, their adjacency may be there.
        if u.areas.isdisjoint(v.areas) and not (u.own and v.own):
            return ""
        # A cable that has only ever been seen down may be one that routing will use.
        return PASSIVE if works is not False or link.idle == PASSIVE else ""

    def hop(self, pair: Pair, link: Link) -> Hop:
        if pair.overruled(link.key):
            return Hop(*pair.ends, link.key, frozenset(), True)
        areas = self._areas(pair, link)
        between_routers = not areas and all(map(self.routers.__contains__, pair.ends))
        routed = between_routers and (any(map(is_adjacency, link.claims)) or is_bonded(pair))
        return Hop(*pair.ends, link.key, areas, routed)

    def _areas(self, pair: Pair, link: Link) -> frozenset[str]:
        """Those of its own adjacencies, or else of those that may be on it."""
        if not (router := self.routers.get(pair.ends[0])) or pair.ends[1] not in self.routers:
            return frozenset()
        claims = list(filter(is_from_database, link.claims))
        if not claims:
            cables = pair.cables if len(pair.links) > 1 and is_bonded(pair) else pair.floating
            claims = [claim for each in cables for claim in each.claims if is_from_database(claim)]
        return frozenset(area for claim in claims for area in self._known_as(claim, router.domain))

    def _known_as(self, claim: Claim, domain: str) -> Iterator[str]:
        for area in claim.said.areas or (BACKBONE,):
            yield area if (domain, area) in self._outer else BACKBONE

    def _describe(self, claims: list[Claim], domains: dict[str, str]) -> dict[str, Router]:
        neighbors: defaultdict[str, _Areas] = defaultdict(lambda: defaultdict(set))
        own: _Areas = defaultdict(set)
        no_transit, networks = set(), set()
        for claim in claims:
            said = claim.said
            areas = set(self._known_as(claim, domains.get(said.u, "")))
            if said.v:
                for area in areas:
                    neighbors[said.u][area].add(said.v)
                    neighbors[said.v][area].add(said.u)
                if said.transit:
                    own[said.v] |= areas
                    networks.add(said.v)
            else:
                own[said.u] |= areas if said.areas else set()
                no_transit |= {said.u} if said.no_transit and claim.in_sight else set()
        for node, by_area in neighbors.items():
            if not own[node] and BACKBONE in by_area:
                own[node].add(BACKBONE)
        located = Counter((domains[node], bool(own[node])) for node in neighbors)
        return {
            node: Router(
                domain=domains[node],
                areas=frozenset(by_area),
                own=frozenset(own[node] & by_area.keys()),
                dead_ends=_dead_ends(by_area, own[node]),
                no_transit=node in no_transit,
                network=node in networks,
                elsewhere=not own[node] and _mostly_located(located, domains[node]),
            )
            for node, by_area in neighbors.items()
        }


def is_from_database(claim: Claim) -> bool:
    return claim.view.evidence == "topology" and bool(claim.source.node)


def is_adjacency(claim: Claim) -> bool:
    """A BGP session can go any way, unless it names its port."""
    return claim.layer == ROUTING or (claim.layer == BGP and bool(claim.said.u_port))


def _mostly_located(located: Counter[tuple[str, bool]], domain: str) -> bool:
    return located[domain, True] > 3 * located[domain, False]


def _dead_ends(neighbors: _Areas, own: set[str]) -> frozenset[str]:
    if BACKBONE in neighbors or own.isdisjoint(neighbors):
        return frozenset()
    return frozenset(area for area, far in neighbors.items() if len(far) == 1 and area not in own)


def _domains(links: Iterable[Claim]) -> dict[str, str]:
    """For each router, the first name of the sources that its database shares routers with."""
    members: _Areas = defaultdict(set)
    for claim in links:
        members[claim.source.name].update(claim.said[:2])
    groups: dict[str, set[str]] = {}
    for name, nodes in sorted(members.items()):
        joined = [first for first, others in groups.items() if not nodes.isdisjoint(others)]
        nodes.update(*(groups.pop(first) for first in joined))
        groups[min(joined, default=name)] = nodes
    return {node: name for name, nodes in groups.items() for node in nodes}


def _outer_areas(links: Iterable[Claim], domains: dict[str, str]) -> set[tuple[str, str]]:
    """Those that have a border router. Of the others, and of those they touch, too little is known.

    The backbone may be unseen or absent, or be reached by a virtual link.
    """
    areas: defaultdict[str, set[tuple[str, str]]] = defaultdict(set)
    for said in (claim.said for claim in links):
        for node in said[:2]:
            areas[node].update((domains[node], area) for area in said.areas or (BACKBONE,))
    bordered = {
        area for node, own in areas.items() if (domains[node], BACKBONE) in own for area in own
    }
    unclear = {area for own in areas.values() if not own <= bordered for area in own}
    return {area for area in bordered - unclear if area[1] != BACKBONE}

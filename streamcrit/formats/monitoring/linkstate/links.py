"""From a link-state database to links.

A link counts only if both its ends list it, since a dead router's entry stays for an hour. For the
same reason, nothing vouches for the part of an area that the asked router no longer reaches.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from ipaddress import IPv4Network
from typing import NamedTuple

from streamcrit.formats.monitoring.entries import Observation, present
from streamcrit.formats.monitoring.linkstate import multipoint
from streamcrit.formats.monitoring.linkstate.database import (
    Area,
    Database,
    End,
    Prefix,
    TransitNetwork,
)
from streamcrit.formats.monitoring.linkstate.routers import area_names, devices, routers
from streamcrit.protocol.reports import BACKBONE

# A subnet of so few addresses has no room for a third router, so it is a cable.
_CABLE_ADDRESSES = 4
_UNKNOWN = End("")

# Each router's stub networks, in whichever area.
_Stubs = dict[str, set[Prefix]]


class _Link(NamedTuple):
    """If it is `named`, its addresses tell it from parallel links at any time.

    If it is `counted`, it has parallel links, and its two ends may be of different ones.
    """

    u: str
    v: str
    near: End = _UNKNOWN
    far: End = _UNKNOWN
    named: bool = False
    counted: bool = False
    transit: bool = False


def observations(database: Database) -> tuple[list[Observation], list[Observation]]:
    """Its links, and the observations that make no link."""
    found = []
    unnamed: Counter[tuple[str, str]] = Counter()
    reachable = {database.asked}
    for link, reached, areas in _links(database):
        u, v = link.u, link.v
        near, far = (None, None) if link.counted else (link.near.address, link.far.address)
        observation = {"u": u, "v": v} | present(
            u_address=near and str(near),
            v_address=far and str(far),
            state=None if reached else "lost",
            transit=link.transit or None,
            areas=None if areas == [BACKBONE] else areas,
        )
        if reached:
            reachable |= {u, v}
        if link.near.numbers:
            observation["id"] = " ".join((u, v, *link.near.numbers))
        elif not link.named:
            unnamed[u, v] += 1
            observation["id"] = f"{u} {v} {unnamed[u, v]}"
        found.append(observation)
    context = [*_alone_on_networks(database, reachable), *_awaiting_election(database, reachable)]
    return found, [*context, *routers(database), *devices(database)]


def reached_routers(asked: str, area: Area) -> set[str]:
    stubs = {name: router.stubs for name, router in area.routers.items()}
    return _reached(asked, area, list(_between_routers(area, stubs)), _members(area))


def _awaiting_election(database: Database, reachable: set[str]) -> Iterator[Observation]:
    """A designated router that leaves takes its network's entry along, until another is elected."""
    for area in database.areas:
        for name in sorted(area.routers.keys() & reachable):
            for end in area.routers[name].networks:
                if end.to not in area.networks:
                    link = {"u": name, "v": end.to, "state": "lost", "transit": True}
                    yield link | present(u_address=end.address and str(end.address), if_known=True)


def _alone_on_networks(database: Database, reachable: set[str]) -> Iterator[Observation]:
    """When the other routers have left a transit network, the last one lists it as a stub."""
    listing: defaultdict[Prefix, set[str]] = defaultdict(set)
    for area in database.areas:
        for name in area.routers.keys() & reachable:
            for stub in area.routers[name].stubs:
                if stub.num_addresses > _CABLE_ADDRESSES:
                    listing[stub].add(name)
    for network, (first, *others) in sorted((str(stub), [*on]) for stub, on in listing.items()):
        if not others and network not in reachable:
            yield {"u": first, "v": network, "transit": True, "if_known": True}


def _links(database: Database) -> Iterator[tuple[_Link, bool, list[str]]]:
    """Each link, whether the asked router reaches it, and its areas."""
    stubs: _Stubs = defaultdict(set)
    # The addresses on each transit network, which routers may use for a second area too.
    on_network: dict[tuple[str, str], str] = {}
    for area in database.areas:
        for name, router in area.routers.items():
            stubs[name] |= router.stubs
            on_network |= {(name, end.interface): end.to for end in router.networks if end.address}
    lans: dict[Prefix, set[str]] = {}
    cables: defaultdict[Hashable, list[tuple[_Link, bool, Area]]] = defaultdict(list)
    for area in database.areas:
        members, direct = _members(area), list(_between_routers(area, stubs))
        reached = _reached(database.asked, area, direct, members)
        direct = [link for link in direct if not _crosses_network(link, on_network)]
        for link in [*_over_segments(area, direct), *_over_networks(area, members, reached, lans)]:
            cable = _interfaces(link)
            if not cable or any(other is area for _, _, other in cables[cable]):
                cable = object()
            cables[cable].append((link, link.u in reached, area))
    names = dict(zip(map(id, database.areas), area_names(database), strict=True))
    for copies in cables.values():
        link, _, _ = max(copies, key=lambda copy: _has_its_subnet(copy[0], copy[2]))
        areas = sorted({names[id(area)] for _, _, area in copies})
        yield link, any(is_reached for _, is_reached, _ in copies), areas


def _interfaces(link: _Link) -> Hashable:
    """The same for a cable in each of its areas, or None if the database does not tell."""
    near, far = link.near.interface, link.far.interface
    if link.transit and link.near.if_index:
        return link.u, link.v, near
    # Any number of unnumbered interfaces may borrow the address of the router id.
    if not (near and far) or (near, far) == (link.u, link.v):
        return None
    # In a cable's second area, each end gives the address of the other (RFC 5185).
    swappable = link.near.address and link.far.address
    return link.u, link.v, frozenset((near, far)) if swappable else (near, far)


def _has_its_subnet(link: _Link, area: Area) -> bool:
    """A cable has its subnet only in its first area."""
    return _subnet(link.near, area.routers[link.u].stubs) is not None


def _crosses_network(link: _Link, on_network: dict[tuple[str, str], str]) -> bool:
    """Whether it is an adjacency in a second area, over a transit network of the first."""
    ends = link.near.interface, link.far.interface
    for near, far in (ends, ends[::-1]):
        if (network := on_network.get((link.u, near))) and network == on_network.get((link.v, far)):
            return True
    return False


def _between_routers(area: Area, stubs: _Stubs) -> Iterator[_Link]:
    ends: defaultdict[tuple[str, str], list[End]] = defaultdict(list)
    for name, router in area.routers.items():
        for end in router.neighbors:
            ends[name, end.to].append(end)
    for (u, v), near in ends.items():
        if u < v and (far := ends.get((v, u))):
            if near[0].numbers:
                mirrored = {end.numbers[::-1]: end for end in far if end.numbers}
                for end in near:
                    if end.numbers and end.numbers in mirrored:
                        yield _Link(u, v, end, mirrored[end.numbers])
            else:
                yield from _paired(u, v, (near, far), (stubs[u], stubs[v]))


def _paired(
    u: str, v: str, ends: tuple[list[End], list[End]], stubs: tuple[set[Prefix], set[Prefix]]
) -> Iterator[_Link]:
    """Two ends in one subnet are one link. The others can only be counted."""
    subnets: defaultdict[Prefix | None, tuple[list[End], list[End]]] = defaultdict(lambda: ([], []))
    for side in (0, 1):
        for end in ends[side]:
            subnets[_subnet(end, stubs[side])][side].append(end)
    rest: tuple[list[End], list[End]] = ([], [])
    for subnet, (near, far) in subnets.items():
        if subnet and len(near) == len(far) == 1:
            yield _Link(u, v, near[0], far[0], named=True)
        # If both routers are on the subnet and only one has the other as a neighbour, it is down.
        elif (near and far) or not all(subnet in each for each in stubs):
            rest[0].extend(near)
            rest[1].extend(far)
    near, far = (sorted(each, key=lambda end: int(end.address or end.if_index)) for each in rest)
    for pair in zip(near, far, strict=False):
        yield _Link(u, v, *pair, counted=len(near) + len(far) > 2)


def _subnet(end: End, stubs: set[Prefix]) -> Prefix | None:
    if end.address:
        for length in range(31, 15, -1):
            if (subnet := IPv4Network((int(end.address), length), strict=False)) in stubs:
                return subnet
    return None


def _members(area: Area) -> dict[str, list[tuple[str, End]]]:
    """For each transit network, the routers that list it and that it lists."""
    members = defaultdict(list)
    for name, router in sorted(area.routers.items()):
        for end in router.networks:
            if end.to in area.networks and name in area.networks[end.to].routers:
                members[end.to].append((name, end))
    return members


def _reached(
    asked: str, area: Area, direct: list[_Link], members: dict[str, list[tuple[str, End]]]
) -> set[str]:
    """The routers whose news gets to `asked`. It also travels over virtual links."""
    pairs = [(link.u, link.v) for link in direct]
    pairs += [(each[0][0], name) for each in members.values() for name, _ in each]
    virtual = {(name, end.to) for name, router in area.routers.items() for end in router.virtual}
    pairs += [(u, v) for u, v in virtual if (v, u) in virtual]
    neighbors = defaultdict(list)
    for u, v in pairs:
        neighbors[u].append(v)
        neighbors[v].append(u)
    reached, queue = {asked}, [asked]
    while queue:
        new = set(neighbors[queue.pop()]) - reached
        reached |= new
        queue += new
    return reached


def _over_segments(area: Area, direct: list[_Link]) -> Iterator[_Link]:
    """The links between routers, with a node in place of those that share an interface."""
    pairs = [((link.u, link.near.interface), (link.v, link.far.interface)) for link in direct]
    segments = multipoint.segments(area, pairs)
    attached: dict[tuple[str, str], _Link] = {}
    for link, (near, far) in zip(direct, pairs, strict=True):
        if name := segments.get(near) or segments.get(far):
            for place, end in ((near, link.near), (far, link.far)):
                attached[place] = _to_network(place[0], name, end)
        else:
            yield link
    yield from attached.values()


def _over_networks(
    area: Area,
    members: dict[str, list[tuple[str, End]]],
    reached: set[str],
    lans: dict[Prefix, set[str]],
) -> Iterator[_Link]:
    for key, attached in sorted(members.items()):
        network = area.networks[key]
        if not _is_cable(network, (end for _, end in attached)):
            name = _name(key, network, lans if attached[0][0] in reached else {})
            yield from (_to_network(router, name, end) for router, end in attached)
        elif len(attached) == 2:
            (u, near), (v, far) = attached
            yield _Link(u, v, near, far, named=bool(near.address))


def _to_network(router: str, network: str, end: End) -> _Link:
    near = End(network, end.address, if_index=end.if_index)
    return _Link(router, network, near, named=bool(end.address), transit=True)


def _is_cable(network: TransitNetwork, ends: Iterable[End]) -> bool:
    """Prefix suppression (RFC 6860) hides a network's size, and leaves its routers' addresses."""
    if not network.prefix or len(network.routers) > 2:
        return False
    blocks = {int(end.address) // _CABLE_ADDRESSES for end in ends if end.address}
    return network.prefix.num_addresses <= _CABLE_ADDRESSES and len(blocks) <= 1


def _name(key: str, network: TransitNetwork, lans: dict[Prefix, set[str]]) -> str:
    """Its prefix, which outlasts a designated router. `lans` has the routers of those so named.

    While one designated router takes over from another, both describe the network, and list some of
    the same routers. With none in common, the network is split, or its prefix is used twice.
    """
    if not network.prefix:
        return key
    routers = lans.setdefault(network.prefix, set(network.routers))
    if routers.isdisjoint(network.routers):
        return f"{network.prefix}@{key.split()[0]}"
    routers |= network.routers
    return str(network.prefix)

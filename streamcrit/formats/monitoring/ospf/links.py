"""From a link-state database to links.

A link counts only if both its ends list it, since a dead router's entry stays for an hour. For the
same reason, nothing vouches for the part of an area that the asked router no longer reaches.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from ipaddress import IPv4Address, IPv4Network
from typing import NamedTuple

from streamcrit.formats.monitoring.entries import Observation, present
from streamcrit.formats.monitoring.ospf.database import Area, Database, End, Network, Prefix, Router

# A subnet of so few addresses has no room for a third router, so it is a cable.
_CABLE_ADDRESSES = 4


class _Link(NamedTuple):
    """If it is `named`, its addresses or `numbers` tell it from parallel links at any time."""

    u: str
    v: str
    u_address: IPv4Address | None = None
    v_address: IPv4Address | None = None
    numbers: tuple[str, str] | None = None
    named: bool = False
    transit: bool = False


def observations(database: Database) -> list[Observation]:
    found = []
    unnamed: Counter[tuple[str, str]] = Counter()
    lans: dict[Prefix, set[str]] = {}
    for area in database.areas:
        members = _members(area)
        direct = list(_between_routers(area))
        reached = _reached(database.asked, area, direct, members)
        for link in [*direct, *_over_networks(area, members, reached, lans)]:
            u, v = link.u, link.v
            observation = {"u": u, "v": v} | present(
                u_address=link.u_address and str(link.u_address),
                v_address=link.v_address and str(link.v_address),
                state=None if u in reached else "lost",
                transit=link.transit or None,
            )
            if link.numbers:
                observation["id"] = " ".join((u, v, *link.numbers))
            elif not link.named:
                unnamed[u, v] += 1
                observation["id"] = f"{u} {v} {unnamed[u, v]}"
            found.append(observation)
    return found


def _between_routers(area: Area) -> Iterator[_Link]:
    ends: defaultdict[tuple[str, str], list[End]] = defaultdict(list)
    for name, router in area.routers.items():
        for end in router.neighbors:
            ends[name, end.to].append(end)
    for (u, v), near in ends.items():
        if u < v and (far := ends.get((v, u))):
            if near[0].numbers:
                mirrored = {end.numbers[::-1] for end in far if end.numbers}
                yield from (_Link(u, v, numbers=e.numbers) for e in near if e.numbers in mirrored)
            else:
                yield from _paired(u, v, (near, far), (area.routers[u], area.routers[v]))


def _paired(
    u: str, v: str, ends: tuple[list[End], list[End]], routers: tuple[Router, Router]
) -> Iterator[_Link]:
    """Two ends in one subnet are one link. The others can only be counted."""
    subnets: defaultdict[Prefix | None, tuple[list[End], list[End]]] = defaultdict(lambda: ([], []))
    for side in (0, 1):
        for end in ends[side]:
            subnets[_subnet(end, routers[side])][side].append(end)
    rest: tuple[list[End], list[End]] = ([], [])
    for subnet, (near, far) in subnets.items():
        if subnet and len(near) == len(far) == 1:
            yield _Link(u, v, near[0].address, far[0].address, named=True)
        # If both routers are on the subnet and only one has the other as a neighbour, it is down.
        elif (near and far) or not all(subnet in router.stubs for router in routers):
            rest[0].extend(near)
            rest[1].extend(far)
    if len(rest[0]) == len(rest[1]) == 1:
        yield _Link(u, v, rest[0][0].address, rest[1][0].address)
    else:
        yield from [_Link(u, v)] * min(map(len, rest))


def _subnet(end: End, router: Router) -> Prefix | None:
    if end.address:
        for length in range(31, 15, -1):
            if (subnet := IPv4Network((int(end.address), length), strict=False)) in router.stubs:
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


def _over_networks(
    area: Area,
    members: dict[str, list[tuple[str, End]]],
    reached: set[str],
    lans: dict[Prefix, set[str]],
) -> Iterator[_Link]:
    for key, attached in sorted(members.items()):
        network = area.networks[key]
        if network.prefix and network.prefix.num_addresses <= _CABLE_ADDRESSES:
            if len(attached) == 2:
                (u, near), (v, far) = attached
                yield _Link(u, v, near.address, far.address, named=bool(near.address))
            continue
        name = _name(key, network, lans if attached[0][0] in reached else {})
        for router, end in attached:
            yield _Link(router, name, end.address, named=bool(end.address), transit=True)


def _name(key: str, network: Network, lans: dict[Prefix, set[str]]) -> str:
    """Its prefix, which outlasts a designated router. `lans` has the routers of those so named.

    While one designated router takes over from another, both describe the network, and list some of
    the same routers. With none in common, the network is split, or its prefix is used twice.
    """
    if not network.prefix:
        return key
    routers = lans.setdefault(network.prefix, set(network.routers))
    if routers.isdisjoint(network.routers):
        return f"{network.prefix}@{key}"
    routers |= network.routers
    return str(network.prefix)

"""Point-to-multipoint interfaces, each of which lists several routers as if it had a cable to each.

Those routers share a segment, such as a radio cell or a carrier's LAN.
"""

from collections import defaultdict
from collections.abc import Iterator
from ipaddress import IPv4Network

from streamcrit.formats.monitoring.linkstate.database import Area, End, Router

# A router and one of its interfaces.
Place = tuple[str, str]


def segments(area: Area, adjacencies: list[tuple[Place, Place]]) -> dict[Place, str]:
    """For each interface that has several neighbours, the name of its segment."""
    shared = {
        (name, end.interface): end
        for name, router in area.routers.items()
        for end in _shared_ends(name, router)
    }
    linked = defaultdict(list)
    for near, far in adjacencies:
        if near in shared and far in shared:
            linked[near].append(far)
            linked[far].append(near)
    names: dict[Place, str] = {}
    for first in sorted(shared, key=lambda place: (int(shared[place].address or 0), place)):
        # With its mask an address is the name of no router, whatever the aliases.
        name, queue = f"{first[1]}/32" if shared[first].address else "-".join(first), [first]
        while queue:
            if (place := queue.pop()) not in names:
                names[place] = name
                queue += linked[place]
    return names


def _shared_ends(name: str, router: Router) -> Iterator[End]:
    neighbors: defaultdict[str, list[End]] = defaultdict(list)
    for end in router.neighbors:
        neighbors[end.interface].append(end)
    for interface, ends in neighbors.items():
        if not interface or not 1 < len(ends) == len({end.to for end in ends}):
            continue
        # Separate cables may also have one address, which they borrow from the loopback.
        address = ends[0].address
        if not address or (interface != name and IPv4Network(address) in router.stubs):
            yield ends[0]

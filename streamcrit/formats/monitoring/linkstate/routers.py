"""What a link-state database says of its routers, beside their links."""

from collections import defaultdict
from collections.abc import Iterator
from ipaddress import IPv4Network

from streamcrit.formats.monitoring.entries import Observation, present
from streamcrit.formats.monitoring.linkstate.database import Area, Database
from streamcrit.protocol.reports import BACKBONE


def area_names(database: Database) -> list[str]:
    """The name of each area. One that a virtual link crosses is a part of the backbone."""
    virtual = [
        (name, end.to)
        for area in database.areas
        for name, router in area.routers.items()
        for end in router.virtual
    ]

    def is_crossed(area: Area) -> bool:
        return any(u in area.routers and v in area.routers for u, v in virtual)

    return [BACKBONE if is_crossed(area) else area.name for area in database.areas]


def routers(database: Database) -> Iterator[Observation]:
    """The areas that each router's id is an address in, and whether it refuses transit."""
    names = area_names(database)
    own: defaultdict[str, set[str]] = defaultdict(set)
    refusing = set()
    for area, area_name in zip(database.areas, names, strict=True):
        for name, router in area.routers.items():
            if set(names) != {BACKBONE} and (router.home or IPv4Network(name) in router.stubs):
                own[name].add(area_name)
            if not router.transit:
                refusing.add(name)
    for name in sorted(own.keys() | refusing):
        areas, no_transit = sorted(own[name]) or None, name in refusing or None
        yield {"u": name, "evidence": "router"} | present(areas=areas, no_transit=no_transit)


def devices(database: Database) -> Iterator[Observation]:
    """The other names of each router, which become its aliases."""
    names: defaultdict[str, set[str]] = defaultdict(set)
    for area in database.areas:
        for name, router in area.routers.items():
            names[name] |= router.names - {name}
    for name in sorted(names):
        if names[name]:
            yield {"u": name, "evidence": "device", "names": sorted(names[name])}

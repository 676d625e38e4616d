"""FRR's JSON. A database takes two commands, and so two documents, in either order."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from streamcrit.formats.catalog import SHOW_NETWORKS, SHOW_ROUTERS
from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.entries import Entry
from streamcrit.formats.monitoring.linkstate.database import (
    Area,
    Database,
    End,
    Router,
    TransitNetwork,
    address,
    area_id,
    is_current,
    main_prefix,
    prefix,
    router_id,
)
from streamcrit.formats.text.jsonstream import JsonStream
from streamcrit.protocol.values import BadValue, show

T = TypeVar("T")

_ROUTERS, _NETWORKS = "routerLinkStates", "networkLinkStates"
_SETTINGS6, _AREAS6 = "areas", "areaScopedLinkStateDb"
_PARTS = {_ROUTERS, _NETWORKS, _SETTINGS6, _AREAS6}
_ASK_6 = "`show ipv6 ospf6 json` and `show ipv6 ospf6 database detail json`"


def databases(texts: Iterable[str], reading: Reading) -> Iterator[Database]:
    """An entry that makes no sense fails the whole: to leave it out would take its links down."""
    stream = JsonStream(texts, reading)
    held: Entry = {}
    line = 1
    try:
        while start := stream.peek():
            line = stream.line
            if start != "{":
                raise BadValue("text follows the JSON; run the commands by hand to see it")
            document = _unwrapped(stream.value())
            if document.keys() & held.keys() & _PARTS:
                yield _database(held, reading)
                held = {}
            elif held.get("routerId", asked := document.get("routerId")) != asked and asked:
                raise BadValue("the two parts of the database are from different routers")
            held |= document
            if held.keys() >= {_ROUTERS, _NETWORKS} or held.keys() >= {_SETTINGS6, _AREAS6}:
                yield _database(held, reading)
                held = {}
        if held:
            yield _database(held, reading)
    except BadValue as error:
        raise reading.error(line, error) from None


def _unwrapped(document: Entry) -> Entry:
    """With `vrf NAME` in the command, the answer stands under that name."""
    vrfs = [each for each in document.values() if isinstance(each, dict) and "vrfName" in each]
    if len(vrfs) > 1:
        raise BadValue("it has several VRFs; ask for one")
    document = vrfs[0] if vrfs else document
    if not document.keys() & _PARTS:
        raise BadValue("it holds no OSPF database; is OSPF running?")
    return document


def _database(parts: Entry, reading: Reading) -> Database:
    areas: defaultdict[str, Area] = defaultdict(Area)
    if _ROUTERS in parts:
        protocol, count = "ospf", _read_version_2(parts, areas)
    elif parts.keys() >= {_SETTINGS6, _AREAS6, "asScopedLinkStateDb"}:
        protocol, count = "ospf6", _read_version_3(parts, areas)
    elif _AREAS6 in parts:
        raise BadValue(f"OSPFv3 needs the output of {_ASK_6}")
    else:
        raise BadValue(f"it needs the output of `{SHOW_ROUTERS}`, or of {_ASK_6}")
    if not count:
        raise BadValue("the database is empty; is OSPF running on any interface?")
    reading.tally.used += count
    # One router id may serve several OSPF processes.
    for scope in (parts.get("vrfName"), parts.get("ospfInstance")):
        protocol += "" if scope in (None, "default") else f":{scope}"
    for name, area in areas.items():
        area.name = area_id(name)
    return Database(protocol, router_id(parts.get("routerId")), list(areas.values()))


def _read_version_2(parts: Entry, areas: defaultdict[str, Area]) -> int:
    """With flood reduction FRR does not refresh its own entries, which stay valid at any age."""
    count, asked = 0, router_id(parts.get("routerId"))
    for area, entry in _entries(parts, _ROUTERS):
        count += 1
        if _is_current(entry, "lsaAge") or entry.get("advertisingRouter") == asked:
            router = areas[area].routers[router_id(entry.get("advertisingRouter"))] = _router(entry)
            if router.networks and _NETWORKS not in parts:
                raise BadValue(f"it has transit networks, so it also needs `{SHOW_NETWORKS}`")
    for area, entry in _entries(parts, _NETWORKS) if _NETWORKS in parts else ():
        count += 1
        key = router_id(entry.get("linkStateId"))
        if areas[area].is_designated(asked, key) or _is_current(entry, "lsaAge"):
            subnet = prefix(f"{key}/{_get(entry, 'networkMask', int)}")
            network = areas[area].networks.setdefault(key, TransitNetwork(subnet))
            # Older releases misspell it.
            spelling = "attchedRouters" if "attchedRouters" in entry else "attachedRouters"
            network.routers.update(_get(entry, spelling, dict))
    return count


def _is_current(entry: Entry, age: str) -> bool:
    return is_current(_get(entry, age, int))


def _entries(parts: Entry, part: str) -> Iterator[tuple[str, Entry]]:
    areas = _get(_get(parts, part, dict), "areas", dict)
    return ((area, entry) for area in areas for entry in _objects(_get(areas, area, list)))


def _router(entry: Entry) -> Router:
    router = Router()
    links = _get(entry, "routerLinks", dict) if entry.get("numOfLinks") != 0 else {}
    for link in _objects(links.values()):
        kind = _get(link, "linkType", str).lower()
        if "stub" in kind:
            router.add_link(kind, link.get("networkAddress"), link.get("networkMask"))
        else:
            to = link.get("neighborRouterId", link.get("designatedRouterAddress"))
            router.add_link(kind, to, link.get("routerInterfaceAddress"))
    return router


def _read_version_3(parts: Entry, areas: defaultdict[str, Area]) -> int:
    count = 0
    for scope in _objects(_get(parts, _AREAS6, list)):
        area = areas[str(scope.get("areaId"))]
        for entry in _objects(_get(scope, "lsa", list)):
            count += 1
            if _is_current(entry, "age"):
                _add_version_3(entry, area)
    return count


def _add_version_3(entry: Entry, area: Area) -> None:
    owner, kind = router_id(entry.get("advertisingRouter")), entry.get("type")
    if kind == "Router":
        router = area.routers.setdefault(owner, Router())
        router.transit = "R" in str(entry.get("options", "R")).split("|")
        for link in _objects(_get(entry, "lsaDescription", list)):
            to, kind = router_id(link.get("neighborRouterId")), _get(link, "type", str).lower()
            near, far = (_number(link.get(key)) for key in ("interfaceId", "neighborInterfaceId"))
            end = End(f"{to}-{far}") if "transit" in kind else End(to, numbers=(near, far))
            router.ends(kind).append(end)
    elif kind == "Network":
        key = f"{owner}-{_number(entry.get('linkStateId'))}"
        routers = map(router_id, _get(entry, "attachedRouter", list))
        area.networks.setdefault(key, TransitNetwork()).routers.update(routers)
    elif kind == "Intra-Prefix" and entry.get("reference") == "Network":
        key = f"{owner}-{_number(entry.get('referenceId'))}"
        listed = (each.get("prefix") for each in _objects(_get(entry, "prefix", list)))
        area.networks.setdefault(key, TransitNetwork()).prefix = main_prefix(listed)


def _number(dotted: Any) -> str:
    return str(int(address(dotted)))


def _get(entry: Entry, key: str, kind: type[T]) -> T:
    if not isinstance(value := entry.get(key), kind):
        raise BadValue(f"{show(key)} is missing, or not as FRR writes it: {show(value)}")
    return value


def _objects(values: Iterable[Any]) -> Iterator[Entry]:
    for value in values:
        if not isinstance(value, dict):
            raise BadValue(f"an entry must be an object, got {show(value)}")
        yield value

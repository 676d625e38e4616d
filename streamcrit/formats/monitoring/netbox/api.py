"""NetBox's REST API. The caller makes the requests.

NetBox itself follows each cable to its far end. Only a trace names the panels and circuits on the
way, so a link that is more than one cable costs one more request.

A cable that a report lacks is taken to be gone. So whatever is odd about a reply fails the whole
poll, and no entry is left out for that.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlencode

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import field
from streamcrit.formats.monitoring.entries import Entry, name_at
from streamcrit.formats.monitoring.netbox.inventory import (
    End,
    Link,
    inventory,
    is_lane,
    risk,
    tell_skipped,
    unique_names,
)
from streamcrit.formats.monitoring.netbox.stacks import stack_links
from streamcrit.formats.text import cells
from streamcrit.protocol import values
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue, show

# Gives the JSON of a path below /api/, such as "dcim/devices/?limit=1000".
Get = Callable[[str], Any]
T = TypeVar("T")

MOST_ENTRIES = 1_000_000

_PAGE = 1000
# So many ids fit the URL of one request.
_IDS = 100
_INTERFACE, _PROVIDER_NETWORK = "dcim.interface", "circuits.providernetwork"
# Asking for no more than these saves NetBox most of its work.
_DEVICE_FIELDS = "id,name,display,site,role,status,tags,custom_fields,virtual_chassis,vc_position"
_CIRCUIT_FIELDS = "id,cid,provider,status,termination_a,termination_z"
_INTERFACE_FIELDS = (
    "id,device,name,enabled,lag,parent,mgmt_only,link_peers_type,"
    "connected_endpoints,connected_endpoints_type,connected_endpoints_reachable"
)


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which devices to read, and what makes their roots and weights. Any one of a list will do."""

    site: Sequence[str] = ()
    tag: Sequence[str] = ()
    root_role: Sequence[str] = ()
    root_tag: Sequence[str] = ()
    weight_field: str | None = None


class _Path(NamedTuple):
    """The ids of what lies between a link's ends."""

    panels: set[int]
    circuits: set[int]


def read(get: Get, selection: Selection, reading: Reading) -> list[Event]:
    try:
        return _Poll(get, selection, reading).events()
    except BadValue as error:
        raise reading.error(None, f"its answer is not that of NetBox: {error}") from None


class _Poll:
    def __init__(self, get: Get, selection: Selection, reading: Reading) -> None:
        self._get, self._selection, self._reading = get, selection, reading
        # All of them, so that a node's name does not depend on the selection.
        self._devices = self._list("dcim/devices", _DEVICE_FIELDS, exclude="config_context")
        self._circuits = self._list("circuits/circuits", _CIRCUIT_FIELDS)
        self._names = unique_names(dict(self._possible_names()))
        self._chosen = set(self._devices)
        for key, wanted in (("site", selection.site), ("tags", selection.tag)):
            if wanted:
                self._chosen &= self._having(key, wanted)
        sites = {_site(self._devices[each], "slug") for each in self._chosen}
        near = {"site": sorted(sites)} if selection.site else {}
        self._ports = self._list("dcim/interfaces", _INTERFACE_FIELDS, cabled="true", **near)
        self._ports |= self._list("dcim/interfaces", _INTERFACE_FIELDS, kind="wireless", **near)
        self._disabled = self._disabled_ports()
        self._skipped: defaultdict[str, list[str]] = defaultdict(list)

    def events(self) -> list[Event]:
        nodes = self._nodes()
        links = list(self._links())
        idle = {self._device_name(n) for n in self._chosen if not _is_active(self._devices[n])}
        links += stack_links(self._stacks(), idle, links, self._reading)
        tell_skipped(self._reading, self._skipped)
        return inventory(self._reading, links, nodes, idle)

    def _list(self, path: str, fields: str, **filters: object) -> dict[int, Entry]:
        """All entries of a list, by their ids."""
        query = urlencode({**filters, "fields": fields, "ordering": "id", "limit": _PAGE}, True)
        entries: dict[int, Entry] = {}
        counts = set()
        while True:
            page, before = self._get(f"{path}/?{query}"), len(entries)
            counts.add(count := _at(page, int, "count"))
            if count > MOST_ENTRIES:
                raise self._reading.error(None, f"{path} has more than {MOST_ENTRIES} entries")
            entries |= {_at(each, int, "id"): each for each in _at(page, list, "results")}
            if page.get("next") is None or not before < len(entries) < count:
                break
            # Behind a proxy the link often names a wrong host, so only its query is used.
            query = _at(page, str, "next").partition("?")[2]
        if counts != {len(entries)}:
            raise self._reading.error(None, f"{path} changed while its pages were being read")
        return entries

    def _disabled_ports(self) -> set[int]:
        """The interfaces that are disabled, or belong to a LAG or a parent that is."""
        known = dict(self._ports)
        while missing := sorted({n for each in known.values() for n in _above(each)} - set(known)):
            for start in range(0, len(missing), _IDS):
                wanted = missing[start : start + _IDS]
                known |= self._list("dcim/interfaces", "id,enabled,lag,parent", id=wanted)
            for number in set(missing) - set(known):
                text = "the token does not see every LAG and parent interface"
                self._reading.note("hidden", None, f"{text}, so those count as enabled")
                known[number] = {}
        disabled: set[int] = set()
        found = {number for number, each in known.items() if not each.get("enabled", True)}
        while found:
            disabled |= found
            found = {n for n, each in known.items() if not found.isdisjoint(_above(each))}
            found -= disabled
        return disabled

    def _stacks(self) -> Iterator[list[str]]:
        """The members of each virtual chassis, in the order of their positions."""
        members: defaultdict[int, list[tuple[int, str]]] = defaultdict(list)
        for number in sorted(self._chosen):
            if (device := self._devices[number]).get("virtual_chassis"):
                position = _at(device.get("vc_position") or 0, int)
                stack = members[_at(device, int, "virtual_chassis", "id")]
                stack.append((position, self._device_name(number)))
        return ([name for _, name in sorted(stack)] for stack in members.values())

    def _possible_names(self) -> Iterator[tuple[tuple[str, int], list[str]]]:
        for number, device in self._devices.items():
            name = name_at(device, "name" if device.get("name") else "display")
            yield (_INTERFACE, number), [name, f"{name} ({_site(device)})", f"{name} ({number})"]
        for circuit in self._circuits.values():
            for network in _provider_networks(circuit):
                name, number = name_at(network, "name"), _at(network, int, "id")
                names = [name, f"{name} ({_provider(circuit)})", f"{name} (network {number})"]
                yield (_PROVIDER_NETWORK, number), names

    def _device_name(self, number: int) -> str:
        return self._names[_INTERFACE, number]

    def _having(self, key: str, wanted: Sequence[str]) -> set[int]:
        """The devices whose site, role or tag has one of the `wanted` names or slugs."""
        bearers: defaultdict[str, set[int]] = defaultdict(set)
        for number, device in self._devices.items():
            for each in _at(device, list, key) if key == "tags" else [device.get(key)]:
                for spelling in ("name", "slug"):
                    bearers[_at(each, str, spelling).casefold()].add(number)
        for name in wanted:
            if name.casefold() not in bearers:
                raise self._reading.error(None, f"no device has the {key.rstrip('s')} {show(name)}")
        return set().union(*(bearers[name.casefold()] for name in wanted))

    def _having_role(self, wanted: Sequence[str]) -> set[int]:
        """A role includes its children. A device names only its own, so NetBox is asked."""
        roles = [_at(device, dict, "role") for device in self._devices.values()]
        if not any(role.get("_depth") for role in roles):
            return self._having("role", wanted)
        found: set[int] = set()
        for name in wanted:
            slugs = {
                _at(role, str, "slug")
                for role in roles
                if name.casefold() in (_at(role, str, key).casefold() for key in ("name", "slug"))
            }
            # A role with no devices of its own is known only by its slug, or that of its name.
            slugs = slugs or {re.sub(r"\s+", "-", name.lower())}
            if not (bearers := self._list("dcim/devices", "id", role=sorted(slugs))):
                raise self._reading.error(None, f"no device has the role {show(name)}")
            found |= bearers.keys()
        return found

    def _nodes(self) -> dict[str, Event]:
        roles, tags = self._selection.root_role, self._selection.root_tag
        roots = self._having_role(roles) | self._having("tags", tags) if roles or tags else None
        nodes: dict[str, Event] = {}
        for number in sorted(self._chosen):
            device, name = self._devices[number], self._device_name(number)
            node = nodes.setdefault(name, {"risks": [risk("site", _site(device))]})
            if roots is not None:
                node["root"] = number in roots
            if self._selection.weight_field:
                node["weight"] = self._weight(device, name, self._selection.weight_field)
        return nodes

    def _weight(self, device: Entry, name: str, key: str) -> float:
        custom = _at(device, dict, "custom_fields")
        if key not in custom:
            raise self._reading.error(None, f"its devices have no custom field {show(key)}")
        try:
            if custom[key] not in (None, ""):
                return field(key, lambda value: values.weight(cells.number(value)), custom[key])
        except BadValue as error:
            self._reading.leave_out(None, f"{show(name)}: {error}")
        return 1.0

    def _links(self) -> Iterator[Link]:
        # A port that is split into channels has the cable, and its channels have the paths.
        parents = {number for port in self._ports.values() for number in _above(port)}
        for number, port in self._ports.items():
            kind, way = port.get("connected_endpoints_type"), None
            if _device_of(port) not in self._chosen or not (kind or port.get("link_peers_type")):
                continue
            if kind not in (_INTERFACE, _PROVIDER_NETWORK):
                if number not in parents:
                    self._skip(port, "the path ends at no device")
                continue
            for far in _at(port, list, "connected_endpoints"):
                if kind == _INTERFACE:
                    far = self._ports.get(_at(far, int, "id")) or far
                    if not self._is_wanted(port, far):
                        continue
                way = way or self._way(number, port)
                yield self._link(port, kind, far, way)

    def _is_wanted(self, port: Entry, far: Entry) -> bool:
        """Both ends list a link, and it is taken from the one with the lower id."""
        near, nears = self._end(port), self._far_ends(far)
        if _device_of(far) not in self._chosen:
            hidden = _device_of(far) not in self._devices
            self._skip(port, f"the far device is {'hidden' if hidden else 'not selected'}")
        elif (
            _device_of(far) == _device_of(port)
            or (far["id"] < port["id"] and near in nears)
            or not is_lane(near, nears, self._end(far), self._far_ends(port), self._reading)
        ):
            pass
        elif port.get("mgmt_only") or far.get("mgmt_only"):
            self._skip(port, "the link is for management only")
        else:
            return True
        return False

    def _end(self, port: Entry) -> End:
        number = _device_of(port)
        return self._names.get((_INTERFACE, number), str(number)), name_at(port, "name")

    def _far_ends(self, port: Entry) -> list[End]:
        if port.get("connected_endpoints_type") != _INTERFACE:
            return []
        return list(map(self._end, _at(port, list, "connected_endpoints")))

    def _skip(self, port: Entry, reason: str) -> None:
        self._skipped[reason].append(" ".join(self._end(port)))

    def _way(self, number: int, port: Entry) -> _Path:
        way = _Path(set(), set())
        # A wireless link names no type.
        if port.get("link_peers_type") in (_INTERFACE, None):
            return way
        for segment in _at(self._get(f"dcim/interfaces/{number}/trace/"), list):
            if not isinstance(segment, list) or len(segment) != 3:
                raise values.refuse("a trace", segment)
            for end in _at(segment[2], list):
                if "/interfaces/" in _at(end, str, "url"):
                    return way  # A trace goes on through a device that bridges its ports.
                if "circuit" in end:
                    way.circuits.add(_at(end, int, "circuit", "id"))
                elif "device" in end:
                    way.panels.add(_device_of(end))
        return way

    def _link(self, port: Entry, kind: str, far: Entry, way: _Path) -> Link:
        ports = [port, far] if kind == _INTERFACE else [port]
        v = self._names.get((kind, _device_of(far) if kind == _INTERFACE else _at(far, int, "id")))
        u, u_port = self._device_name(_device_of(port)), name_at(port, "name")
        if v is None or not way.circuits <= self._circuits.keys():
            cause = f"a circuit of {show(u)} is not listed; the token must see all circuits"
            raise self._reading.error(None, cause)
        circuits = [self._circuits[each] for each in way.circuits]
        panels = way.panels & self._devices.keys()
        in_service = (
            _at(port, bool, "connected_endpoints_reachable")
            and self._disabled.isdisjoint(each["id"] for each in ports)
            and all(map(_is_active, [*circuits, *(self._devices[each] for each in panels)]))
        )
        risks = {risk("circuit", f"{_provider(each)}/{name_at(each, 'cid')}") for each in circuits}
        risks |= {risk("panel", self._device_name(each)) for each in panels}
        # The sites of its ends take a link down with their nodes.
        sites = {_site(self._devices[each]) for each in panels}
        sites -= {_site(self._devices[_device_of(each)]) for each in ports}
        risks |= {risk("site", each) for each in sites}
        v_port = name_at(far, "name") if kind == _INTERFACE else ""
        return Link(u, u_port, v, v_port, in_service, frozenset(risks))


def _at(value: Any, kind: type[T], *keys: str) -> T:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    if not isinstance(value, kind):
        raise BadValue(f"{'.'.join(keys) or 'a part'} is no {kind.__name__}, but {show(value)}")
    return value


def _device_of(port: Entry) -> int:
    return _at(port, int, "device", "id")


def _above(port: Entry) -> list[int]:
    return [_at(port, int, key, "id") for key in ("lag", "parent") if port.get(key)]


def _site(device: Entry, key: str = "name") -> str:
    return name_at(_at(device, dict, "site"), key)


def _provider(circuit: Entry) -> str:
    return name_at(_at(circuit, dict, "provider"), "name")


def _is_active(entry: Entry) -> bool:
    return _at(entry, str, "status", "value") == "active"


def _provider_networks(circuit: Entry) -> Iterator[Entry]:
    for side in ("termination_a", "termination_z"):
        end = _at(circuit.get(side) or {}, dict)
        if end.get("termination_type") == _PROVIDER_NETWORK:
            yield _at(end, dict, "termination")
        elif end.get("provider_network"):  # Before NetBox 4.2.
            yield _at(end, dict, "provider_network")
